"""Spreads whole runs over an executor, a map-like callable or a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from hbbo_core.evaluate.run import Run
from hbbo_core.parallel.executors import Parcel, Submissions, executor_or_map, is_dask_client, map_over
from hbbo_core.runs.campaign import Campaign
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Plan, Task

SECONDS_TO_CONNECT = 10
SECONDS_FOR_LAST_ANSWERS = 1.0

# The campaigns that were interrupted, as this process has been told. A running call cannot be cancelled.
_abandoned: set[bytes] = set()


def spread(campaign: Campaign, scheduler: Any, workers: Any) -> None:
    if scheduler is not None and workers is not None:
        raise ValueError("give either scheduler or workers, not both")
    if campaign.after_step is not None:
        raise ValueError("a callback cannot follow runs that are carried out elsewhere; use progress")
    if scheduler is None and not is_dask_client(workers):
        _spread(campaign, executor_or_map(workers), _abandon)
        return
    # Dask repeats the runs of a worker that dies, and their seeds make them end the same way.
    with _client(workers if scheduler is None else scheduler) as client:
        _spread(campaign, executor_or_map(client), partial(client.run, _abandon, on_error="ignore"))


def _spread(campaign: Campaign, workers: Any, abandon: Callable[[bytes], object]) -> None:
    indices, token = campaign.unfinished(), os.urandom(12)
    tasks = [campaign.tasks[index] for index in indices]
    # `replace` leaves behind what a problem has cached, which belongs to this process.
    parcels = {problem: Parcel(replace(problem)) for problem in {task.problem for task in tasks}}
    orders = [(parcels[task.problem], task.plan, task.seed, token) for task in tasks]

    def receive(position: int, outcome: Outcome | None) -> None:
        if outcome is not None:
            campaign.record(indices[position], outcome)

    def keep_waiting() -> bool:
        campaign.attend()
        return True

    if not isinstance(workers, Executor):
        map_over(workers, _perform, orders, receive)
        return
    submissions = Submissions(workers, _perform, orders)
    try:
        submissions.collect(receive, keep_waiting)
    except BaseException:
        with suppress(Exception):  # what ended the campaign matters more than trouble in winding it up
            abandon(token)
            deadline = time.monotonic() + SECONDS_FOR_LAST_ANSWERS
            submissions.collect(receive, lambda: time.monotonic() < deadline)
        raise
    finally:
        submissions.cancel()


def _perform(order: tuple[Parcel, Plan, int, bytes]) -> Outcome | None:
    """Carry out one run on a worker."""
    parcel, plan, seed, token = order

    def watch(run: Run) -> None:
        if token in _abandoned:
            run.halt("interrupted")

    if token in _abandoned:
        return None
    campaign = Campaign([Task(parcel.content, plan, seed)])
    with suppress(KeyboardInterrupt):  # a terminal's Ctrl-C reaches local worker processes too
        campaign.perform(0, watch)
    return campaign.outcomes[0]


def _abandon(token: bytes) -> None:
    _abandoned.add(token)


@contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    if is_dask_client(scheduler):
        yield scheduler
        return
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str) or not address:
        raise ValueError(f"scheduler must be an address such as 'tcp://host:8786', not {scheduler!r}")
    try:
        from distributed import Client
    except ImportError:
        raise ModuleNotFoundError(
            "a scheduler needs Dask: pip install 'hbbo[dask]'", name="distributed"
        ) from None
    try:
        client = Client(address, timeout=SECONDS_TO_CONNECT, set_as_default=False)  # type: ignore[no-untyped-call]
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {address}") from error
    except ValueError as error:
        raise ValueError(f"{address!r} is not the address of a scheduler: {error}") from None
    with client:
        yield client
