"""Spreads whole runs over an executor, a map-like callable or a Dask cluster."""

import atexit
import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

from hbbo_core.evaluate.run import Run
from hbbo_core.parallel.executors import Receive, Submissions, dask_client_of, executor_or_map, naming_losses
from hbbo_core.parallel.maps import answers
from hbbo_core.parallel.parcel import Parcel
from hbbo_core.runs.bookmark import Bookmark
from hbbo_core.runs.campaign import Campaign
from hbbo_core.runs.outcome import Outcome
from hbbo_core.runs.task import Plan, Task
from hbbo_core.support.termination import postponed_interrupt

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
    bookmark: Bookmark | None  # if there is a checkpoint
    flag: str


_Answer = tuple[Outcome | None, Bookmark | None]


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
    indices, client, backend = campaign.unfinished(), dask_client_of(workers), executor_or_map(workers)
    flag = os.path.join(tempfile.gettempdir(), f"hbbo-stop-{os.urandom(12).hex()}")
    orders = _orders(campaign, indices, flag, is_for_dask=client is not None)

    def receive(position: int, answer: _Answer) -> None:
        outcome, bookmark = answer
        if outcome is not None:
            if bookmark is not None:
                campaign.bookmarks[indices[position]] = bookmark
            campaign.record(indices[position], outcome)

    def keep_waiting() -> bool:
        campaign.attend()
        return True

    if isinstance(backend, Executor):
        with naming_losses(client):
            _submit(backend, client, orders, receive, keep_waiting, partial(_raise_flag, flag, client))
        return
    try:  # a map may answer only at its end, to which the flag hurries it
        with postponed_interrupt(partial(_raise_flag, flag, None)):
            for position, answer in answers(backend, _perform, orders):
                receive(position, answer)
                campaign.attend()
    except BaseException:
        _raise_flag(flag, None)
        raise


def _submit(
    executor: Executor,
    client: Any,
    orders: list[_Order],
    receive: Receive,
    keep_waiting: Callable[[], bool],
    abandon: Callable[[], None],
) -> None:
    """Dask repeats the runs of a worker that dies, and their seeds make them end the same way."""
    if client is not None:  # one that is ours to shut down, with the settings of any that was given
        executor = client.get_executor(**getattr(executor, "_kwargs", {}))
    submissions = Submissions(executor, _perform, orders, WINDOW)
    try:
        submissions.collect(receive, keep_waiting)
    except BaseException:
        try:
            abandon()
            submissions.wind_up(receive, SECONDS_FOR_LAST_ANSWERS)
        finally:
            if client is None:
                submissions.cancel()
            elif client.status == "running":
                with suppress(Exception):  # cancelled one by one, Dask's futures race with their answers
                    executor.shutdown(wait=False)
        raise


def _orders(campaign: Campaign, indices: list[int], flag: str, is_for_dask: bool) -> list[_Order]:
    # `replace` leaves behind what a problem has cached, which belongs to this process.
    parcel_of = cache(lambda problem: Parcel.for_workers(replace(problem), is_for_dask))
    orders = []
    for index in indices:
        problem, plan, seed = campaign.tasks[index]
        bookmark = campaign.bookmarks[index] if campaign.bookmarks else None
        orders.append(_Order(parcel_of(problem), plan, seed, bookmark, flag))
    return orders


def _perform(order: _Order) -> _Answer:
    """Carry out one run on a worker."""

    def is_abandoned() -> bool:
        return order.flag in _raised_flags or os.path.exists(order.flag)

    def watch(run: Run) -> None:
        if is_abandoned():
            run.halt("interrupted")

    if is_abandoned():
        return None, None
    campaign = Campaign([Task(order.problem.content, order.plan, order.seed)])
    bookmark = order.bookmark and Bookmark(order.bookmark.record)  # a thread is given the caller's own
    if bookmark is not None:
        bookmark.reopen(campaign.tasks[0])
        campaign.resume([bookmark])
    with suppress(KeyboardInterrupt):  # a terminal's Ctrl-C reaches local worker processes too
        campaign.perform(0, watch)
    return campaign.outcomes[0], bookmark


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
