"""A model as plain data, for `--check --json` and `--list`."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from hbbo_core.problem import Variable
from hbbo_dsl.compile.loading import LoadedProblem
from hbbo_dsl.report.sentences import variable_kind


def describe(problem: LoadedProblem) -> dict[str, Any]:
    """Strict JSON, in which an infinite number is null."""
    return {
        "problem": problem.title,
        "sense": problem.sense if problem._has_objective else None,
        "variables": list(map(_variable, problem.variables)),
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


def summarize(name: str, path: str) -> dict[str, str]:
    """A shipped problem's title, taken straight from its file: loading them all would take seconds."""
    title = re.search(r'^problem "(.*?)"', Path(path).read_text(encoding="utf-8"), re.MULTILINE)
    return {"name": name, "title": title[1] if title else name, "path": path}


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
