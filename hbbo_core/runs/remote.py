"""Spreads whole runs over an executor, a map-like callable or a Dask cluster."""

import atexit
import logging
import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from hbbo_core.evaluate.run import Run
from hbbo_core.parallel.executors import Submissions, dask_client_of, executor_or_map
from hbbo_core.parallel.maps import BackgroundMap
from hbbo_core.parallel.parcel import Parcel
from hbbo_core.runs.bookmark import Bookmark
from hbbo_core.runs.campaign import Campaign
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.record import Record
from hbbo_core.runs.task import Plan, Task

SECONDS_TO_CONNECT = 10
SECONDS_FOR_LAST_ANSWERS = 1.0
WINDOW = 2000  # the most runs submitted at a time: enough for a large cluster, and quick to withdraw

# A running call cannot be cancelled, so runs watch for their campaign's flag. Raising it puts it in this set,
# here and on Dask's workers, and makes a file of that name for this machine's other processes.
_raised_flags: set[str] = set()


class _Order(NamedTuple):
    problem: Parcel
    plan: Plan
    seed: int
    records: list[Record | None]  # the run's own, if there is a checkpoint
    flag: str


_Answer = tuple[Outcome | None, list[Bookmark]]


def spread(campaign: Campaign, scheduler: Any, workers: Any) -> None:
    if scheduler is not None and workers is not None:
        raise ValueError("give either scheduler or workers, not both")
    if campaign.after_step is not None:
        raise ValueError("a callback cannot follow runs that are carried out elsewhere; use progress")
    if scheduler is None:
        _spread(campaign, workers)
    elif campaign.unfinished():
        with _client(scheduler) as client:
            _spread(campaign, client)


def _spread(campaign: Campaign, workers: Any) -> None:
    """Dask repeats the runs of a worker that dies, and their seeds make them end the same way."""
    indices, client, backend = campaign.unfinished(), dask_client_of(workers), executor_or_map(workers)
    flag = os.path.join(tempfile.gettempdir(), f"hbbo-stop-{os.urandom(12).hex()}")
    orders = _orders(campaign, indices, flag, is_for_dask=client is not None)
    if client is not None:  # an executor that is ours to shut down, with the settings of any that was given
        backend = client.get_executor(**getattr(backend, "_kwargs", {}))
    calls = (
        Submissions(backend, _perform, orders, WINDOW)
        if isinstance(backend, Executor)
        else BackgroundMap(backend, _perform, orders)
    )

    def receive(position: int, answer: _Answer) -> None:
        outcome, bookmarks = answer
        if outcome is not None:
            if bookmarks:
                campaign.bookmarks[indices[position]] = bookmarks[0]
            campaign.record(indices[position], outcome)

    def keep_waiting() -> bool:
        campaign.attend()
        return True

    try:
        calls.collect(receive, keep_waiting)
    except BaseException as error:
        try:
            _raise_flag(flag, client)
            calls.wind_up(receive, SECONDS_FOR_LAST_ANSWERS)
        finally:
            if client is None:
                calls.cancel()
            else:
                _withdraw(backend, client)
        if client is not None and (loss := _loss(client, error)):
            raise ConnectionError(f"the Dask cluster {loss} before the runs were finished") from error
        raise


def _orders(campaign: Campaign, indices: list[int], flag: str, is_for_dask: bool) -> list[_Order]:
    # `replace` leaves behind what a problem has cached, which belongs to this process.
    parcel_of = cache(lambda problem: Parcel.for_workers(replace(problem), is_for_dask))
    orders = []
    for index in indices:
        problem, plan, seed = campaign.tasks[index]
        records = [campaign.bookmarks[index].record] if campaign.bookmarks else []
        orders.append(_Order(parcel_of(problem), plan, seed, records, flag))
    return orders


def _perform(order: _Order) -> _Answer:
    """Carry out one run on a worker."""

    def is_abandoned() -> bool:
        return order.flag in _raised_flags or os.path.exists(order.flag)

    def watch(run: Run) -> None:
        if is_abandoned():
            run.halt("interrupted")

    if is_abandoned():
        return None, []
    campaign = Campaign([Task(order.problem.content, order.plan, order.seed)])
    campaign.resume([Bookmark(record) for record in order.records])
    with suppress(KeyboardInterrupt):  # a terminal's Ctrl-C reaches local worker processes too
        campaign.perform(0, watch)
    return campaign.outcomes[0], campaign.bookmarks


def _raise_flag(flag: str, client: Any) -> None:
    """What ended the campaign matters more than trouble in winding it up."""
    _note_flag(flag)
    with suppress(OSError), open(flag, "x"):
        atexit.register(_remove_flag, flag)
    if client is not None and client.status == "running":
        with suppress(Exception):
            client.run(_note_flag, flag, on_error="ignore")


def _note_flag(flag: str) -> None:
    _raised_flags.add(flag)


def _remove_flag(flag: str) -> None:
    with suppress(OSError):
        os.remove(flag)


def _withdraw(executor: Any, client: Any) -> None:
    """Cancelled one by one, Dask's futures race with their answers, and it logs a traceback for each."""
    if client.status == "running":
        with suppress(Exception):
            executor.shutdown(wait=False)


def _loss(client: Any, error: BaseException) -> str | None:
    """Say what has become of the cluster, if that is behind the error."""
    from distributed import KilledWorker

    if isinstance(error, KilledWorker):
        return "lost its workers"
    is_gone = isinstance(error, CancelledError) or client.status != "running"
    return "went away" if is_gone and isinstance(error, Exception) else None


@contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    if client := dask_client_of(scheduler):
        yield client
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
    logger = logging.getLogger("distributed.client")
    logger.addFilter(is_news := lambda entry: not (entry.exc_info and client.status != "running"))
    try:  # closing a client while it tries to reconnect logs a traceback
        with client:
            yield client
    finally:
        logger.removeFilter(is_news)
