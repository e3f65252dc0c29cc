"""Tells whether a checkpoint belongs to a search, in ways that outlive changes to the compiler.

Settings, bounds and constraint ends are compared exactly. Functions are compared by their values at some
saved points, the witnesses.
"""

import math
from collections.abc import Sequence
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hbbo_core.blackbox.calls import BlackBox
from hbbo_core.evaluate.program import Formulas
from hbbo_core.problem import Problem
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Task

Array = NDArray[np.float64]

WITNESSES = 16
AGREEMENT = 1e-9  # another CPU's exp or sin may differ in the last digits


def settings_of(first: Task, runs: int) -> dict[str, str]:
    """Return all that shapes the runs but the time limit, which is granted anew to a resumed run."""
    plan = first.plan
    settings = {
        "method": plan.method,
        "seed": first.seed,
        "runs": runs,
        "max_evaluations": plan.max_evaluations,
        "target": plan.target,
        "equality_tolerance": plan.tolerances.sizes[0],
        "inequality_tolerance": plan.tolerances.sizes[1],
        "stated_tolerances": "".join("ny"[stated] for stated in plan.tolerances.stated),
        **plan.settings,
        **plan.calling._asdict(),
    }
    return {name: str(value) for name, value in settings.items()}


def describe(problem: Problem) -> dict[str, Any]:
    """Return what identifies a problem. For a black box, the witnesses come from `called_witness`."""
    description: dict[str, Any] = {"frame": _frame(problem)}
    functions = problem._functions
    if isinstance(functions, Formulas):
        points = _spread_points(problem)
        description["code"] = _digest(functions.program.code, functions.program.outputs)
        description["numbers"] = _digest(functions.program.constants, functions.inputs)
        description["witnesses"] = {"points": points, "values": functions.evaluator()(points)}
    return description


def called_witness(problem: Problem, outcome: Outcome | None) -> dict[str, Array] | None:
    """Return a call that was made anyway. If the runs are carried out elsewhere, only outcomes show any."""
    box = problem._functions
    if not isinstance(box, BlackBox):
        return None
    if box.witness.call is not None:
        point, rows = box.witness.call
        return {"points": point[None], "values": rows[None, box.layout.called_rows]}
    return outcome and {"points": outcome.x[None], "values": outcome.outputs[None, box.layout.called_outputs]}


def difference(saved: dict[str, Any], problem: Problem, current: dict[str, Any]) -> str | None:
    """Name what differs between two descriptions, as far as can be told without evaluating."""
    if saved["frame"] != current["frame"] or ("code" in saved) != ("code" in current):
        return "its variables or constraints differ"
    if "code" in current and saved["code"] == current["code"] and saved["numbers"] != current["numbers"]:
        return "its params or constants differ"
    if saved["witnesses"] is not None:
        _check_witnesses(problem, **saved["witnesses"])
    return None


def _check_witnesses(problem: Problem, points: Array, values: Array) -> None:
    functions = problem._functions
    shape = WITNESSES, len(problem._rows) + 1
    if isinstance(functions, BlackBox):
        shape = 1, len(functions.layout.called_rows)
    if not (points.dtype == values.dtype == float and values.shape == shape and len(points) == shape[0]):
        raise ValueError("the witnesses have the wrong form")
    if not all(is_legal(problem, point) for point in points):
        raise ValueError("a witness is not a point of the problem")


def gives_values(problem: Problem, witnesses: dict[str, Array], outcomes: Sequence[Outcome]) -> bool:
    """Formulas are cheap, so they must give the values of the saved best points too."""
    functions, points, values = problem._functions, witnesses["points"], witnesses["values"]
    if not isinstance(functions, BlackBox):
        points = np.vstack([points, *(outcome.x for outcome in outcomes)])
        values = np.vstack([values, *(outcome.outputs for outcome in outcomes)])
        return _agree(functions.evaluator()(points), values)
    (point,), called = points, functions.layout.called_rows
    fresh = functions.rows_at(point)[None, called]
    # A function that disagrees with itself is noisy, so its values cannot speak against it.
    return _agree(fresh, values) or not _agree(functions.rows_at(point)[None, called], fresh)


def is_legal(problem: Problem, x: Array) -> bool:
    return x.shape == (len(problem.variables),) and all(
        math.isfinite(value)
        and variable.lower <= value <= variable.upper
        and problem._space.nearest(index, value) == value
        for index, (variable, value) in enumerate(zip(problem.variables, x.tolist(), strict=True))
    )


def _agree(values: Array, others: Array) -> bool:
    sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
    with np.errstate(all="ignore"):
        near = np.abs(values - others) <= AGREEMENT * np.maximum(sizes, np.median(sizes[:WITNESSES], axis=0))
    return bool(np.all(near | (values == others) | (np.isnan(values) & np.isnan(others))))


def _frame(problem: Problem) -> str:
    """Return a digest of the sense, the variables and the constraints' ends. Names play no part."""
    parts: list[ArrayLike] = [[problem.sense == "maximize", len(problem.variables), len(problem.constraints)]]
    for _, lower, upper, start, step, values in problem.variables:
        parts.append([lower, upper, math.inf if start is None else start, step, len(values), *values])
    parts += [[constraint.lower, constraint.upper] for constraint in problem.constraints]
    parts += problem._further_starts
    parts += [[gaps.variable, *gaps.ends] for gaps in problem._gaps]
    parts += [[sense == "maximize"] for _, sense in problem._objectives]
    if isinstance(problem._functions, BlackBox):
        parts.append(problem._functions.layout.matrix)
    return _digest(*parts)


def _digest(*parts: ArrayLike) -> str:
    digest = sha256()
    for part in parts:
        digest.update((np.asarray(part, float) + 0.0).astype("<f8").tobytes())  # adding 0 turns -0.0 into 0.0
    return digest.hexdigest()


def _spread_points(problem: Problem) -> Array:
    shares = np.random.default_rng(0).random((WITNESSES, len(problem.variables)))
    points = np.empty_like(shares)
    for index, variable in enumerate(problem.variables):
        lower = variable.lower if variable.lower > -math.inf else min(variable.upper, 10.0) - 20
        upper = variable.upper if variable.upper < math.inf else max(lower, -10.0) + 20
        values = np.clip(lower * (1 - shares[:, index]) + upper * shares[:, index], lower, upper)
        points[:, index] = [problem._space.nearest(index, value) for value in values]
    return points
