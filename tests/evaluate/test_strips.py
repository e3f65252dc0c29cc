"""Programs made of strips, in every arrangement, against the same rows taken one at a time."""

import numpy as np
import pytest

from hbbo_core.evaluate.derivatives import Derivatives
from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.evaluate.program import Formulas, Program
from hbbo_core.evaluate.strips import strips_of
from hbbo_dsl.compile.native import compile_formulas

WIDTH = 40
NAMES = [
    "ADD",
    "SUBTRACT",
    "MULTIPLY",
    "MAX",
    "ABS",
    "NEGATE",
    "SELECT",
    "SQUARE",
]  # exact in either evaluator


def random_program(seed):
    """Each operand is one row, a stretch of an earlier strip, or for a, perhaps the row before."""
    random = np.random.default_rng(seed)
    code = [
        (OPERATIONS[name].code, k, 0, 0)
        for name, count in [("VARIABLE", WIDTH), ("INPUT", 600)]
        for k in range(count)
    ]
    strips = [(0, WIDTH), (WIDTH, 600)]
    for _ in range(14):
        operation, count = OPERATIONS[random.choice(NAMES)], random.choice([1, WIDTH, 300, 300, 555])
        operands = np.zeros((3, count), int)
        for k in range(operation.arity):
            first, length = strips[-1 if random.random() < 0.4 else random.integers(len(strips))]
            moves = length >= count and random.random() < 0.9
            operands[k] = first + random.integers(length - moves * (count - 1)) + moves * np.arange(count)
        if operation.name in ("ADD", "MAX") and random.random() < 0.5:
            operands[0, 1:] = len(code) + np.arange(count - 1)
        strips.append((len(code), count))
        code += [(operation.code, *row) for row in operands.T.tolist()]
    outputs = []
    for first, count in strips[2:]:  # their sums, which need every row
        code += [(OPERATIONS["ADD"].code, len(code) + i - 1 if i else 0, first + i, 0) for i in range(count)]
        outputs.append(len(code) - 1)
    outputs = [*random.choice(outputs, 6), *random.integers(len(code), size=seed % 3)]
    return Program(WIDTH, 600, np.array(code, np.int32), np.empty(0), np.array(outputs, np.int32))


def without_strips(program):
    """An idle row after each."""
    code = np.zeros((2 * len(program.code), 4), np.int32)
    code[::2], code[1::2, 0] = program.code, OPERATIONS["INPUT"].code
    code[::2][program.code[:, 0] > OPERATIONS["CONSTANT"].code, 1:] *= 2
    assert not strips_of(code)
    return Program(WIDTH, 600, code, program.constants, 2 * program.outputs)


@pytest.mark.parametrize("seed", range(12))
def test_values_and_slopes(seed):
    program, random = random_program(seed), np.random.default_rng(seed)
    inputs, points = random.uniform(-1, 1, 600), random.uniform(-1, 1, (9, WIDTH))
    inputs[::7] = 0
    ours, plain = compile_formulas(program, inputs), Formulas(without_strips(program), inputs)
    assert ours.tape.work < plain.tape.work / 2
    assert ours.evaluator().kind == "native"
    values, slopes = plain.evaluator()(points), plain.evaluator().slopes(points[0])
    assert ours.evaluator()(points).tolist() == values.tolist()
    assert ours.tape.row_values(points[0])[program.outputs].tolist() == values[0].tolist()
    close = pytest.approx(slopes, abs=1e-12 * np.abs(slopes).max())
    assert ours.evaluator().slopes(points[0]) == close
    assert Derivatives(ours.tape).jacobian(points[0], list(range(WIDTH))) == close
