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

if TYPE_CHECKING:
    from hbbo_dsl.studies.sweeps import Sweep


class JsonPrinter:
    def result(self, problem: LoadedProblem, result: Result) -> None:
        _print(result.to_dict() | {"best_known": problem.best})

    def sweep(self, sweep: "Sweep") -> None:
        _print(sweep.to_dict())

    def model(self, problem: LoadedProblem) -> None:
        _print(_description(problem))

    def catalogue(self) -> None:
        _print({"problems": [entry._asdict() for entry in catalogue.entries()]})


def _print(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def _description(problem: LoadedProblem) -> dict[str, Any]:
    variables = list(map(_variable, problem.variables))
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
        "options": {name: _finite(value) for name, value in problem.options.items()},
        "best_known": problem.best,
        "operations": len(problem._flat.program.code),
        "evaluator": problem._functions.evaluator().kind,
        "warnings": [{"line": warning.line, "message": warning.message} for warning in problem.warnings],
    }


def _variable(variable: Variable) -> dict[str, object]:
    return {
        "name": variable.name,
        "kind": variable_kind(variable),
        "lower": _finite(variable.lower),
        "upper": _finite(variable.upper),
        "start": variable.start,
        "step": variable.step or None,
        "values": variable.values or None,
    }


def _finite(value: object) -> object:
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and math.isinf(value) else value
