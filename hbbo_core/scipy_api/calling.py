"""Reads the keywords that say how a simulation is called."""

from typing import Any

import numpy as np

from hbbo_core.blackbox.sampler import Sampler
from hbbo_core.problem import Problem
from hbbo_core.runs.task import Calling, Plan
from hbbo_core.support.arguments import positive_number, whole_number

MOST_IN_A_BATCH = 100_000


def with_calling(plan: Plan, problem: Problem, noisy: Any, batch: Any, keep_calls: Any) -> Plan:
    if noisy is not None and not isinstance(noisy, (bool, np.bool_)):
        raise TypeError(f"noisy must be True, False or None, not {noisy!r}")
    calling = Calling(None if noisy is None else bool(noisy), read_batch("batch", batch), bool(keep_calls))
    for name in ("noisy",) * bool(noisy) + ("batch",) * (calling.batch > 1):
        if plan.method != "auto":
            raise ValueError(f"{name} needs the method auto, not {plan.method}")
        if problem._objectives:
            raise ValueError(f"{name} needs one objective, not {len(problem._objectives)}")
    starts, population = 1 + len(problem._further_starts), plan.settings.get("population")
    if population is not None and starts > int(population):
        raise ValueError(f"x0 has {starts} points, but {plan.method} has a population of {population}")
    return plan._replace(calling=calling)


def read_batch(name: str, size: Any) -> int:
    if (count := whole_number(name, size, lowest=1)) > MOST_IN_A_BATCH:
        raise ValueError(f"{name} must be at most {MOST_IN_A_BATCH:,}, not {count:,}")
    return count


def with_faults(sampler: Sampler, on_error: Any, call_timeout: Any) -> Sampler:
    if not isinstance(on_error, str) or on_error not in ("raise", "undefined"):
        raise ValueError(f"on_error must be 'raise' or 'undefined', not {on_error!r}")
    timeout = None if call_timeout is None else positive_number("call_timeout", call_timeout)
    return sampler._replace(forgives=on_error == "undefined", timeout=timeout)
