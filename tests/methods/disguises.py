"""The same problem in other units, from another origin or in another order."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.evaluate.program import Program
from hbbo_core.problem import Problem


class Disguise(NamedTuple):
    """A variable or an output becomes `value*factor + shift`. Variables come first, then the objective."""

    factors: np.ndarray
    shifts: np.ndarray
    places: np.ndarray  # of the variables

    def original(self, x):
        return (x[self.places] - self.shifts[: len(x)]) / self.factors[: len(x)]


def plain(problem):
    count = len(problem.variables) + 1 + len(problem.constraints)
    return Disguise(np.ones(count), np.zeros(count), np.arange(len(problem.variables)))


def disguised(problem, disguise):
    """Tolerances take the greatest factor of their kind. A discrete variable must keep its unit."""
    n, is_equality = len(problem.variables), np.array([c.lower == c.upper for c in problem.constraints], bool)
    maps = list(zip(disguise.factors.tolist(), disguise.shifts.tolist(), strict=True))
    variables = [_moved(each, *pair) for each, pair in zip(problem.variables, maps, strict=False)]
    constraints = [_moved(each, *pair) for each, pair in zip(problem.constraints, maps[n + 1 :], strict=True)]
    factors = [max(disguise.factors[n + 1 :][kind].tolist() or [1]) for kind in (is_equality, ~is_equality)]
    stated = zip(("equality_tolerance", "inequality_tolerance"), factors, strict=True)
    formulas = problem._functions
    return Problem(
        problem.title,
        problem.sense,
        tuple(variables[j] for j in np.argsort(disguise.places)),
        tuple(constraints),
        replace(formulas, program=_rewritten(formulas.program, disguise), kernel=None),
        {name: problem.options[name] * factor for name, factor in stated if name in problem.options},
        tuple(np.multiply(problem._default_tolerances, factors).tolist()),
    )


def _moved(item, factor, shift):
    return item._replace(lower=item.lower * factor + shift, upper=item.upper * factor + shift)


def _rewritten(old, disguise):
    code, moved, count = [], [], len(disguise.factors)
    arities = {operation.code: operation.arity for operation in OPERATIONS.values()}

    def emit(name, a, b=0):
        code.append((OPERATIONS[name].code, a, b, 0))
        return len(code) - 1

    rows = [emit("CONSTANT", len(old.constants) + k) for k in range(2 * count)]
    factors, shifts = rows[:count], rows[count:]
    for operation, *operands in old.code.tolist():
        if operation == OPERATIONS["VARIABLE"].code:
            j = operands[0]
            emit("DIVIDE", emit("SUBTRACT", emit("VARIABLE", disguise.places[j]), shifts[j]), factors[j])
        else:
            arity = arities[operation]
            code.append((operation, *(moved[row] for row in operands[:arity]), *operands[arity:]))
        moved.append(len(code) - 1)
    outputs = [
        emit("ADD", emit("MULTIPLY", moved[row], factors[k]), shifts[k])
        for k, row in enumerate(old.outputs, old.variable_count)
    ]
    constants = np.r_[old.constants, disguise.factors, disguise.shifts]
    return Program(old.variable_count, old.input_count, np.array(code), constants, np.array(outputs))
