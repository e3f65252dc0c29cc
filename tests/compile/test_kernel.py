"""The generated C, held against the core's scalar arithmetic and the portable evaluator."""

import itertools
import math
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hbbo_dsl
from hbbo_core.evaluate.operations import OPERATIONS, apply
from hbbo_core.evaluate.program import Formulas, Program
from hbbo_dsl.compile import generate, toolchain
from hbbo_dsl.compile.native import compile_formulas
from hbbo_dsl.compile.statements import Cutter, Units

CODES = {name: operation.code for name, operation in OPERATIONS.items()}
GENERAL = [op for op in OPERATIONS.values() if op.formula and op.name != "WHOLE_POWER"]
EXACT = [op for op in GENERAL if not any(f"{name}(" in op.formula for name in generate.VECTOR_FUNCTIONS)]
EDGES = [0.0, -0.0, 1, -1, 0.5, -2.5, 3, 1e-9, 5e-324, 710, -1e22, 1.7e308, math.inf, -math.inf, math.nan]
TABLE = np.array([9.0, 4.0, -1.5, 7.0])
CPU_FLAGS = Path("/proc/cpuinfo").read_text().split() if Path("/proc/cpuinfo").exists() else []


def program_of(rows, constants=(), outputs=None):
    """The three variables come first, as rows 0 to 2."""
    code = np.array([*((CODES["VARIABLE"], j, 0, 0) for j in range(3)), *rows], dtype=np.int32)
    outputs = np.array(range(3, len(code)) if outputs is None else outputs, dtype=np.int32)
    return Program(3, len(TABLE), code, np.array(constants, dtype=float), outputs)


def native(program):
    evaluator = compile_formulas(program, TABLE).evaluator()
    assert evaluator.kind == "native"
    return evaluator


def assert_identical(found, expected):
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_array_equal(np.signbit(found[found == 0]), np.signbit(expected[expected == 0]))


EVERY_OPERATION = program_of([(op.code, *(0, 1, 2)[: op.arity], *[0] * (3 - op.arity)) for op in GENERAL])


@pytest.fixture(params=["native", "avx2", "sse2"])
def _each_vector_width(request, monkeypatch, tmp_path):
    if request.param != "native":
        if request.param not in CPU_FLAGS:
            pytest.skip(f"this CPU has no {request.param}")
        monkeypatch.setattr(toolchain, "X86_FLAGS", ("-march=x86-64", f"-m{request.param}"))
        monkeypatch.setenv("HBBO_CACHE_DIR", str(tmp_path))


@pytest.mark.usefixtures("_each_vector_width")
def test_every_operation_agrees_with_scalar_arithmetic_at_any_place_in_a_block():
    random = np.random.default_rng(0)
    points = np.array([*itertools.product(EDGES, EDGES, [2.0]), *random.normal(0, 2, (200, 3))])
    evaluator = native(EVERY_OPERATION)
    found = evaluator(points)
    for column, op in zip(found.T, GENERAL, strict=True):
        expected = np.array([apply(op.code, *point) for point in points])
        if op in EXACT:
            assert_identical(column, expected)
        else:
            np.testing.assert_allclose(column, expected, rtol=2e-15, atol=1e-320, err_msg=op.name)
    order = random.permutation(len(points))
    assert_identical(evaluator(points[order]), found[order])
    assert_identical(np.concatenate([evaluator([point]) for point in points]), found)


@pytest.mark.usefixtures("_each_vector_width")
def test_vector_functions_keep_the_exact_cases_that_models_rely_on():
    problem = hbbo_dsl.loads(
        "var k\nminimize log10(10^k)\nsubject to\n log2(2^k) <= 0\n 3^k <= 0\n acos(cos(k*1e-13)) <= 0"
    )
    values = problem._functions.evaluator()([[k] for k in range(23)])
    assert values[:, :3].tolist() == [[k, k, 3**k] for k in range(23)]
    assert (values[:, 3] < 1e-7).all()


@pytest.mark.skipif("avx2" not in CPU_FLAGS, reason="reads x86-64 assembly")
def test_the_machine_code_is_vector_code(tmp_path):
    compiler = toolchain.Compiler().command
    if "Free Software" not in subprocess.check_output([*compiler, "--version"], text=True):
        pytest.skip("reads gcc's assembly")
    available = toolchain.available_vector_functions()
    source = tmp_path / "kernel.c"
    source.write_text(generate.generate_c(EVERY_OPERATION, available))
    command = [*compiler, *toolchain.FLAGS, *toolchain.X86_FLAGS, "-S", "-o", "-", source]
    assembly = subprocess.check_output(command, text=True)
    functions = re.findall(r"^(\w+)[.\w]*:\n(.*?)\.cfi_endproc", assembly, re.MULTILINE | re.DOTALL)
    scalar = {name for name, code in functions if re.search(r"(add|mul|div|sqrt|comi)sd|call\t[a-z]", code)}
    lacking = {name.upper() for name in generate.VECTOR_FUNCTIONS.keys() - available}
    special = {"NORMCDF", "NORMINV", "LOGMEAN"}  # whose helpers the compiler may or may not inline
    assert {name for name in scalar if not name.startswith("hbbo_")} == {"LOG10", "MOD", *special, *lacking}
    assert "vzeroupper" in dict(functions)["kernel"]  # without it, the caller's SSE code slows down


def test_constants_keep_every_bit():
    constants = [*EDGES, 0.1, 1 / 3, 1e30, 2.0**-1050]
    program = program_of([(CODES["CONSTANT"], k, 0, 0) for k in range(len(constants))], constants)
    assert_identical(native(program)([[0, 0, 0]])[0], np.array(constants))


def random_program(seed, length):
    """Chains, shared values, unused rows and repeated outputs, of operations that round exactly."""
    random = np.random.default_rng(seed)
    exponents = [3.0, -2.0, 63.0]
    rows = [*((CODES["CONSTANT"], k, 0, 0) for k in range(3)), (CODES["INPUT"], 1, 0, 0)]
    tame = [OPERATIONS[name] for name in ("ADD", "SUBTRACT", "MIN", "NEGATE")]
    while (count := 3 + len(rows)) < length:
        a, b, c = random.permutation([count - 1, random.integers(count), random.integers(7)])
        draw = random.random()
        if draw < 0.01:
            rows.append((CODES["LOOKUP"], a, 1, 3))
        elif draw < 0.03:
            rows.append((CODES["WHOLE_POWER"], a, random.integers(3, 6), 0))
        else:
            choices = EXACT if draw < 0.3 else tame
            op = choices[random.integers(len(choices))]
            rows.append((op.code, *(a, b, c)[: op.arity], *[0] * (3 - op.arity)))
    return program_of(rows, exponents, [0, 3, *random.integers(length, size=length // 4)])


@settings(max_examples=settings().max_examples // 10)
@given(st.integers(0, 2**32), st.sampled_from([30, 200, 600, 1500]))
def test_random_programs_agree_with_the_portable_evaluator(seed, length):
    program = random_program(seed, length)
    points = np.random.default_rng(seed).uniform(0.5, 3, (70, 3))
    assert_identical(native(program)(points), Formulas(program, TABLE).evaluator()(points))


def packing(circles):
    return f"""
        var x[1..{circles}] in [0, 1]
        var y[1..{circles}] in [0, 1]
        maximize min((x[i] - x[j])^2 + (y[i] - y[j])^2 for i in 1..{circles}, j in 1..i-1)
    """


def test_a_long_program_is_native_and_its_code_stays_short():
    problem = hbbo_dsl.loads(packing(40))
    formulas = problem._functions
    points = np.random.default_rng(0).random((11, 80))
    places = points.reshape(11, 2, 40, 1)
    distances = ((places - places.swapaxes(2, 3)) ** 2).sum(axis=1) + 9 * np.eye(40)
    assert formulas.evaluator().kind == "native"
    assert formulas.evaluator()(points)[:, 0].tolist() == distances.min(axis=(1, 2)).tolist()
    assert generate.generate_c(formulas.program).count("SQUARE(") < 100
    cutter = Cutter(Units(formulas.program), 24)
    assert len(list(cutter.statements())) > 150
    assert cutter.slot_count < 90  # the variables and a few more, however many terms there are


def test_many_constraints_on_few_operations_make_short_code_too():
    formulas = hbbo_dsl.loads("var x[0..1]\nsubject to c[i in 1..600]: x[i % 2] <= i")._functions
    assert generate.generate_c(formulas.program).count("OUTPUT(") < 10
    assert formulas.evaluator()([[3, 4]])[0, 1:].tolist() == [4, 3] * 300


def test_the_tables_of_a_long_program_are_strings_which_cost_a_compiler_little():
    text = "var x[0..1]\nminimize sum(abs(x[i % 2] - i/7) for i in 1..2000)"
    formulas = hbbo_dsl.loads(text)._functions
    assert generate.generate_c(formulas.program).count(",") < 500
    assert formulas.evaluator()([[0, 0]])[0, 0] == pytest.approx(2000 * 2001 / 14)


def test_an_irregular_program_falls_back_on_smaller_trees():
    source = generate.generate_c(random_program(0, 3000))
    assert sum(line.count("(") for line in source.splitlines() if "case " in line) < 1000


def test_no_text_of_the_user_reaches_the_c():
    text = 'problem "*/ system(1); /*"\nparam secret = 2\nvar hidden\nminimize unseen: secret*hidden'
    source = generate.generate_c(hbbo_dsl.loads(text)._functions.program)
    assert not re.search("system|secret|hidden|unseen", source)
