"""What `hbbo-solve --json` prints: strict JSON, in which an infinite or undefined number is null."""

import json
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from hbbo_core.problem import Variable
from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report import catalogue
from hbbo_dsl.report.domains import ranges, variable_kind
from hbbo_dsl.studies.holding import held_values

if TYPE_CHECKING:
    from hbbo_dsl.studies.alternatives import Alternatives
    from hbbo_dsl.studies.grids import Grid
    from hbbo_dsl.studies.sweeps import Sweep


class JsonPrinter:
    def result(
        self, problem: LoadedProblem, result: Result, sensitivity: bool, alternatives: "Alternatives | None"
    ) -> None:
        content = result.to_dict() | {"best_known": problem.best} | _held(problem)
        if sensitivity:
            content |= {"sensitivities": result.sensitivities, "sensitivity_notes": result.sensitivity_notes}
        if alternatives is not None:
            content["alternatives"] = [each.to_dict() for each in alternatives]
        _print(content)

    def sweep(self, study: "Sweep | Grid") -> None:
        _print(study.to_dict() | _held(study.problem))

    def model(self, problem: LoadedProblem) -> None:
        _print(_description(problem) | _held(problem))

    def catalogue(self) -> None:
        _print({"problems": [entry._asdict() for entry in catalogue.entries()]})


def _print(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def _held(problem: LoadedProblem) -> dict[str, Any]:
    return {"fixed": dict(values)} if (values := held_values(problem)) else {}


def _description(problem: LoadedProblem) -> dict[str, Any]:
    variables = [_variable(problem, variable) for variable in problem.variables]
    for index, pairs in ranges(problem).items():
        variables[index]["ranges"] = _finite(list(map(list, pairs)))
    return {
        "problem": problem.title,
        "sense": problem.sense if problem._has_objective else None,
        "variables": variables,
        "constraints": [
            {"name": row.name, "equality": row.lower == row.upper} for row in problem.constraints
        ],
        "params": {name: _finite(np.asarray(value).tolist()) for name, value in problem.params.items()},
        "shown": problem._readings.shown if problem._readings else [],
        "units": problem._legend.all_units() | dict(problem._legend.param_units),
        "options": {name: _finite(value) for name, value in problem.options.items()},
        "best_known": problem.best,
        "operations": len(problem._flat.program.code),
        "evaluator": problem._functions.evaluator().kind,
        "warnings": [{"line": warning.line, "message": warning.message} for warning in problem.warnings],
    } | ({"senses": dict(problem.objectives)} if problem._objectives else {})


def _variable(problem: LoadedProblem, variable: Variable) -> dict[str, object]:
    labels = problem._legend.labels.get(variable.name)
    return {
        "name": variable.name,
        "kind": variable_kind(problem, variable),
        "lower": _finite(variable.lower),
        "upper": _finite(variable.upper),
        "start": variable.start,
        "step": variable.step or None,
        "values": variable.values or None,
    } | ({"labels": labels} if labels else {})


def _finite(value: object) -> object:
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and math.isinf(value) else value
