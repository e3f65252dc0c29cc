"""The paper's 16 problems in the forms that other solvers take, and one judge of who has solved them."""

import math
from pathlib import Path

import numpy as np

import hbbo_dsl
from hbbo_core.evaluate.operations import OPERATIONS

PROBLEMS = Path(__file__).parent.parent / "problems"
NAMES = [f"g{number:02}" for number in range(1, 13)] + [
    "welded_beam",
    "spring",
    "speed_reducer",
    "three_bar_truss",
]

# Local solvers and SCIP end a little outside their constraints, so peers are forgiven this much.
LENIENCY = 1e-6

_SPELLINGS = {
    "ADD": "{} + {}",
    "SUBTRACT": "{} - {}",
    "MULTIPLY": "{} * {}",
    "DIVIDE": "{} / {}",
    "NEGATE": "-{}",
    "SQUARE": "{} ** 2",
    "WHOLE_POWER": "{} ** {}",
    "POWER": "{} ** {}",
    "SQRT": "sqrt({})",
    "SIN": "sin({})",
    "COS": "cos({})",
    "ABS": "abs({})",
    "MIN": "min({}, {})",
}
_OPERATIONS = {operation.code: operation for operation in OPERATIONS.values()}


class Solved(BaseException):
    """Ends a peer's search from inside its objective, at the first point that is good enough."""


class GaveUp(BaseException):
    """Ends a peer's search at its cap."""


class Case:
    """A problem as a minimisation, with the stated tolerance of each equality made into a band."""

    def __init__(self, name, path=None):
        self.name, self.problem = name, hbbo_dsl.load(path or PROBLEMS / f"{name}.hbp")
        problem = self.problem
        self.sign = -1 if problem.sense == "maximize" else 1
        self.target_cost = self.sign * problem.best + 1e-6 * max(abs(problem.best), 0.01)
        self.bounds = np.array([(variable.lower, variable.upper) for variable in problem.variables])
        self.integrality = np.array([variable.step > 0 for variable in problem.variables])
        ends = np.array([(constraint.lower, constraint.upper) for constraint in problem.constraints])
        band = np.where(ends[:, 0] == ends[:, 1], problem.options.get("equality_tolerance", 0), 0)
        self.lower, self.upper = ends[:, 0] - band, ends[:, 1] + band
        self.evaluator = problem._functions.evaluator()

    def is_solved(self, points, leniency=LENIENCY):
        """Return whether any of the points is feasible and within 1e-6 * max(|best|, 0.01) of the best."""
        points = np.atleast_2d(points)
        outputs = self.evaluator(np.where(self.integrality, np.round(points), points))
        inside = (outputs[:, 1:] >= self.lower - leniency) & (outputs[:, 1:] <= self.upper + leniency)
        return bool(np.any(inside.all(axis=1) & (self.sign * outputs[:, 0] <= self.target_cost)))

    def python_functions(self):
        """Return the cost and the constraints' bodies as two plain Python functions of an array."""
        names = {"sqrt": math.sqrt, "sin": math.sin, "cos": math.cos}
        outputs = self.problem._functions.program.outputs.tolist()
        objective, bodies = self.written_out(outputs[:1], names), self.written_out(outputs[1:], names)

        def cost(x):
            try:
                return self.sign * objective(x.tolist())[0]
            except (ArithmeticError, ValueError):
                return math.inf

        def constraints(x):
            try:
                return bodies(x.tolist())
            except (ArithmeticError, ValueError):
                return [math.inf] * len(self.lower)

        return cost, constraints

    def written_out(self, results, names):
        """Return a function that computes some rows of the Program, with `names` for sqrt, sin and so on."""
        formulas = self.problem._functions
        code, needed, lines = formulas.program.code.tolist(), set(results), []
        for row in reversed(range(len(code))):
            if row in needed:
                operation, a = _OPERATIONS[code[row][0]], code[row][1]
                operands = code[row][1 : 1 + operation.arity]
                needed.update(operands)
                if operation.name == "VARIABLE":
                    formula = f"x[{a}]"
                elif operation.name in ("CONSTANT", "INPUT"):
                    numbers = formulas.inputs if operation.name == "INPUT" else formulas.program.constants
                    formula = repr(float(numbers[a]))
                else:
                    formula = _SPELLINGS[operation.name].format(*(f"r{operand}" for operand in operands))
                lines.append(f"    r{row} = {formula}")
        returned = ", ".join(f"r{row}" for row in results)
        scope = dict(names)
        exec("\n".join(["def function(x):", *reversed(lines), f"    return [{returned}]"]), scope)
        return scope["function"]


def median_or_infinity(measure, seeds):
    """Return the median of `measure(seed)`, skipping the remaining seeds once most have failed."""
    values = []
    for seed in range(seeds):
        values.append(measure(seed))
        if values.count(math.inf) >= seeds / 2:
            return math.inf
    return float(np.median(values))
