"""A Result as plain data, for JSON."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hbbo_core.activity import ConstraintReport
from hbbo_core.runs.outcome import Outcome

if TYPE_CHECKING:
    from hbbo_core.result import Result


def as_dict(result: "Result") -> dict[str, Any]:
    document = {
        "problem": result.problem,
        "method": result.method,
        "seed": result.seed,
        "sense": result.sense,
        "feasible": result.success,
        "objective": _plain(result.fun),
        "max_violation": _plain(result.max_violation),
        "bound": result.bound,
        "gap": result.gap,
        "proved": result.proved,
        "rigorous": result.rigorous,
        "nodes": result.nodes,
        "stop": result.stop,
        "evaluations": result.evaluations,
        "gradient_evaluations": result.gradient_evaluations,
        "undefined_evaluations": result._best.undefined,
        "seconds": result.seconds,
        "evaluator": result.evaluator,
        "rounds": result.rounds,
        "rounds_at_best": result.rounds_at_best,
        "variables": dict(result.variables),
        "at_bounds": dict(result.at_bounds),
        "shown": _plain(result.shown),
        "units": dict(result.units),
        "fit": result.fit and _plain_fields(result.fit),
        "constraints": [_plain_constraint(result, report) for report in result.constraints],
        "conflict": list(result.conflict),
        "warnings": list(result.warnings),
        "statistics": result.statistics and _plain_fields(result.statistics),
        "runs": [_plain_run(outcome) for outcome in result._outcomes],
    }
    if result.fun_error is not None:
        document["objective_error"] = _plain(result.fun_error)
    if result._best.failures:
        document["failed_evaluations"] = result._best.failures
    return document | _plain_trade_off(result) if result._trade_off else document


def _plain_trade_off(result: "Result") -> dict[str, Any]:
    runs = zip(result._outcomes, result._scores, strict=True)
    return {
        "senses": dict(result._trade_off.objectives if result._trade_off else ()),
        "objectives": _plain(result.objectives),
        "exchange_rates": _plain(result.exchange_rates),
        "front": list(map(_plain, result.front)),
        "runs": [_plain_run(outcome) | {"hypervolume": volume} for outcome, volume in runs],
    }


def _plain_constraint(result: "Result", report: ConstraintReport) -> dict[str, object]:
    usage = _plain_fields(result.usage[report.name])
    extras = {"side": result.sides.get(report.name), "unit": usage.pop("unit"), "usage": usage}
    return _plain_fields(report) | {key: value for key, value in extras.items() if value}


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else list(map(_plain, value.tolist()))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _plain_fields(record: NamedTuple) -> dict[str, object]:
    return {name: _plain(value) for name, value in record._asdict().items()}


def _plain_run(outcome: Outcome) -> dict[str, object]:
    return {
        "seed": outcome.seed,
        "feasible": outcome.violation == 0,
        "objective": _plain(outcome.objective),
        "evaluations": outcome.evaluations,
        "seconds": outcome.seconds,
        "stop": outcome.stop,
    }
