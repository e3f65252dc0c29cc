"""How many threads or processes to use."""

import os

from hbbo_core.support.arguments import whole_number


def parallel_count(name: str, value: object) -> int:
    """Check a number of threads or processes, where -1 means one for each core."""
    return core_count() if value == -1 else whole_number(name, value, lowest=1)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
