"""The dense kernels against NumPy, and against themselves without vector instructions."""

import ctypes
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
SHAPES = [(count, width, width + spare) for count in (0, 1, 2, 7) for width in (8, 24) for spare in (0, 8)]
KERNELS = """
#include "hbbo_core/linalg/dense.h"
void *const combine = hbbo_combine, *const project = hbbo_project;
void *const add_outer = hbbo_add_outer, *const rotate = hbbo_rotate;
"""


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    def build(*flags):
        library = tmp_path_factory.mktemp("dense") / "dense.so"
        compiler = [*shlex.split(os.environ.get("CC", "cc")), "-shared", "-fPIC", "-ffp-contract=off", *flags]
        subprocess.run(
            [*compiler, "-I", ROOT, "-o", library, "-xc", "-"], input=KERNELS, text=True, check=True
        )
        return ctypes.CDLL(library)

    return build("-O0"), build("-O3", "-fopenmp-simd")


@pytest.fixture
def call(builds):
    """Runs a kernel of each build on copies of the arguments, and returns the arrays as it left them."""

    def as_c(value):
        if isinstance(value, np.ndarray):
            return ctypes.c_void_p(value.ctypes.data)
        return ctypes.c_double(value) if isinstance(value, float) else ctypes.c_int(value)

    def call_one(build, name, arguments):
        copies = [value.copy() if isinstance(value, np.ndarray) else value for value in arguments]
        kernel = ctypes.CFUNCTYPE(None)(ctypes.c_void_p.in_dll(build, name).value)
        kernel.argtypes = None
        kernel(*map(as_c, copies))
        return [value for value in copies if isinstance(value, np.ndarray)]

    def call_both(name, *arguments):
        plain, fast = (call_one(build, name, arguments) for build in builds)
        assert all(map(np.array_equal, plain, fast))
        return fast

    return call_both


@pytest.mark.parametrize(("count", "width", "stride"), SHAPES)
def test_products_agree_with_numpy(call, count, width, stride):
    rng = np.random.default_rng(count)
    rows, weights, vector = rng.normal(size=(count, stride)), rng.normal(size=count), rng.normal(size=width)
    weights[:1] = 0 if count > 2 else weights[:1]
    shape, outer = (count, stride, width), np.pad(np.outer(weights, vector), [(0, 0), (0, stride - width)])

    assert call("combine", np.ones(width), rows, weights, *shape)[0] == pytest.approx(
        weights @ rows[:, :width]
    )
    assert call("project", np.ones(count), rows, vector, *shape)[0] == pytest.approx(rows[:, :width] @ vector)
    assert call("add_outer", rows, -2.5, weights, vector, *shape)[0] == pytest.approx(rows - 2.5 * outer)


def test_a_rotation_agrees_with_numpy(call):
    pair = np.random.default_rng(0).normal(size=(2, 16))
    rotated = call("rotate", pair[0], pair[1], 0.6, 0.8, 16)
    assert np.array(rotated) == pytest.approx(np.array([[0.6, 0.8], [-0.8, 0.6]]) @ pair)
