"""The same problem in other units, another origin or another order."""

from dataclasses import replace

import numpy as np

from hbbo_core.evaluate.operations import OPERATIONS
from hbbo_core.evaluate.program import Formulas, Program
from hbbo_core.problem import Problem


def disguised(problem, factor=1.0, shifted=False, reordered=False):
    """Multiply the objective, constraints and tolerances by a factor, and move or shuffle the variables."""
    rng, count = np.random.default_rng(1), len(problem.variables)
    widths = np.array([variable.upper - variable.lower for variable in problem.variables])
    shifts = np.ceil(widths * rng.uniform(-20, 20, count)) * shifted
    places = rng.permutation(count) if reordered else np.arange(count)
    variables = [
        variable._replace(lower=variable.lower + shift, upper=variable.upper + shift)
        for variable, shift in zip(problem.variables, shifts.tolist(), strict=True)
    ]
    constraints = [c._replace(lower=c.lower * factor, upper=c.upper * factor) for c in problem.constraints]
    return Problem(
        problem.title,
        problem.sense,
        tuple(variables[j] for j in np.argsort(places)),
        tuple(constraints),
        replace(
            problem._functions, program=_rewritten(problem._functions, factor, shifts, places), kernel=None
        ),
        {name: value * factor for name, value in problem.options.items() if name.endswith("_tolerance")},
        tuple(tolerance * factor for tolerance in problem._default_tolerances),
    )


def _rewritten(formulas: Formulas, factor, shifts, places):
    old, code, moved = formulas.program, [], []
    arities = {operation.code: operation.arity for operation in OPERATIONS.values()}

    def emit(name, a, b=0):
        code.append((OPERATIONS[name].code, a, b, 0))
        return len(code) - 1

    factor_row, *shift_rows = (emit("CONSTANT", len(old.constants) + k) for k in range(len(shifts) + 1))
    for operation, *operands in old.code.tolist():
        if operation == OPERATIONS["VARIABLE"].code:
            emit("SUBTRACT", emit("VARIABLE", places[operands[0]]), shift_rows[operands[0]])
        else:
            arity = arities[operation]
            code.append((operation, *(moved[row] for row in operands[:arity]), *operands[arity:]))
        moved.append(len(code) - 1)
    outputs = [emit("MULTIPLY", moved[row], factor_row) for row in old.outputs]
    constants = np.r_[old.constants, factor, shifts]
    return Program(old.variable_count, old.input_count, np.array(code), constants, np.array(outputs))
