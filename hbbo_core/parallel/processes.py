"""Worker processes, each on a socket of its own that the calling thread reads and writes.

An executor's queues and threads cost several times as much for each message, and a search sends many
small ones. The processes are new interpreters that never import the main script, so it needs no guard.
"""

import math
import os
import pickle
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from hbbo_core.parallel.executors import SECONDS_BETWEEN_CHECKS, Receive
from hbbo_core.parallel.worker_main import Briefing, Failure, send, serve

# Given an item's index, and its dead worker's exit status or None after a time-out. Returns whether the item
# is done with; otherwise it is sent again.
Lose = Callable[[int, int | None], bool]

RESTARTS = 2  # for one item, while no other is finished

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {serve.__module__} import serve; serve()"


class WorkerTraceback(Exception):  # noqa: N818 (shown as the cause of an error)
    """Where in a worker an exception was raised."""


class _DiedError(Exception):
    """A worker ended without answering."""


class _Worker:
    """One process, which is given one item at a time. It leads a process group, to be killed as a whole."""

    def __init__(self, tracker: int | None) -> None:
        self.is_busy = self.is_overdue = self._is_ready = False
        self.deadline = math.inf  # of its call
        ours, theirs = socket.socketpair()
        with ours, theirs:
            for end in (ours, theirs):
                end.setblocking(True)  # whatever socket.setdefaulttimeout says
            self.process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *(entry for entry in sys.path if isinstance(entry, str))],
                stdin=theirs.fileno(),
                pass_fds=() if tracker is None else (tracker,),
                process_group=0,
            )
            self.descriptor = ours.fileno()
            self._stream: Any = ours.makefile("rwb")  # keeps the socket open

    def tell(self, message: object) -> None:
        with suppress(ConnectionError):  # a death shows when the answer is read
            send(self._stream, message)

    def begin(self, item: Any, timeout: float | None) -> None:
        """The time that it takes to start, and to import what the function needs, is not the call's."""
        if timeout and not self._is_ready:
            with suppress(_DiedError):
                self._is_ready = self.answer()
        self.is_busy = True
        self.tell(item)
        self.deadline = time.monotonic() + (timeout or math.inf)

    def answer(self) -> Any:
        if self.is_overdue:
            raise _DiedError
        try:
            answer = pickle.load(self._stream)
        except (EOFError, ConnectionError, pickle.UnpicklingError):
            raise _DiedError from None
        self.is_busy = False
        return answer

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):  # macOS gives the latter for a zombie
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def discard(self) -> None:
        if self.is_busy or self.process.poll() is None:
            self.kill()
        with suppress(ConnectionError):
            self._stream.close()


class ProcessPool:
    """Calls one pickled function. Threads may share the pool, and a worker that dies is replaced."""

    def __init__(self, function: bytes, count: int, timeout: float | None = None) -> None:
        self._briefing, self._timeout = _briefing(function, bool(timeout)), timeout
        self._change = threading.Condition()
        self._vacancies = 0  # left by workers that died, or were killed in a call
        self._queueing = 0  # threads that wait for a worker
        self._is_closed = False
        self._idle: list[_Worker] = []
        self._lent: set[_Worker] = set()
        try:
            self._idle.extend(_Worker(self._briefing.tracker) for _ in range(count))
            for worker in self._idle:  # only now, since a long message waits for its reader to start
                worker.tell(self._briefing)
        except BaseException:
            for worker in self._idle:
                worker.discard()
            raise

    def map(self, items: Sequence[Any], receive: Receive, is_wanted: Callable[[], bool], lose: Lose) -> None:
        """Pass on the answers as they come. Once they are no longer wanted, no more calls are begun."""
        waiting, deaths = deque(range(len(items))), Counter[int]()
        calls: dict[_Worker, int] = {}
        wanted = True
        try:
            while ((wanted := wanted and is_wanted()) and waiting) or calls:
                while wanted and waiting and (worker := self._borrow(wait=not calls)):
                    calls[worker] = waiting.popleft()
                    worker.begin(items[calls[worker]], self._timeout)
                for worker in _finished(calls):
                    index = calls.pop(worker)
                    try:
                        answer = worker.answer()
                    except _DiedError:
                        worker.kill()
                        if not lose(index, None if worker.is_overdue else worker.process.returncode):
                            waiting.appendleft(index)
                            deaths[index] += 1
                            _check_deaths(deaths[index])
                        continue
                    finally:
                        self._give_back(worker)
                    if isinstance(answer, Failure):
                        raise _exception(answer)
                    deaths.clear()
                    receive(index, answer)
        finally:
            for worker in calls:
                self._give_back(worker)

    def close(self) -> None:
        """Idle workers leave in good order, which flushes what they have printed."""
        with self._change:
            self._is_closed = True
            idle, self._idle = self._idle, []
            for worker in self._lent:
                worker.kill()
        with ExitStack() as stack:
            for worker in idle:
                stack.callback(worker.discard)
                worker.tell(None)
            for worker in idle:
                worker.process.wait()

    def _borrow(self, wait: bool) -> _Worker | None:
        with self._change:
            if len(self._idle) + self._vacancies <= self._queueing:  # those who came first go first
                if not wait:
                    return None
                self._queueing += 1
                try:
                    self._change.wait(SECONDS_BETWEEN_CHECKS)
                finally:
                    self._queueing -= 1
            if self._is_closed:
                raise RuntimeError("the worker processes have been shut down")
            if self._idle:
                self._lent.add(worker := self._idle.pop())
                return worker
            if not self._vacancies:
                return None
            self._lent.add(worker := _Worker(self._briefing.tracker))
            self._vacancies -= 1
        worker.tell(self._briefing)
        return worker

    def _give_back(self, worker: _Worker) -> None:
        """A worker that still owes an answer is killed, or another call would receive it."""
        with self._change:
            if worker.is_busy or self._is_closed:
                worker.discard()
                self._vacancies += 1
            else:
                self._idle.append(worker)
            self._lent.remove(worker)
            self._change.notify()


def _briefing(function: bytes, greets: bool) -> Briefing:
    """Pass on what multiprocessing gives its own children, if the program uses it."""
    processes, tracking = (sys.modules.get(f"multiprocessing{part}") for part in ("", ".resource_tracker"))
    authkey = bytes(processes.current_process().authkey) if processes else None
    return Briefing(function, os.getpid(), sys.argv, authkey, tracking.getfd() if tracking else None, greets)


def _finished(workers: Collection[_Worker]) -> list[_Worker]:
    """Wait a moment for workers that have answered, died or run out of time."""
    if not workers:
        return []
    poll = select.poll()
    for worker in workers:
        poll.register(worker.descriptor, select.POLLIN)
    ready = dict(poll.poll(1000 * SECONDS_BETWEEN_CHECKS))
    for worker in workers:
        if worker.descriptor not in ready and time.monotonic() > worker.deadline:
            worker.is_overdue = True
            worker.kill()
        elif not ready and worker.process.poll() is not None:
            worker.kill()  # a process that it forked is holding the socket open
    return [worker for worker in workers if worker.descriptor in ready or worker.is_overdue]


def _check_deaths(count: int) -> None:
    if count > RESTARTS:
        raise RuntimeError(
            f"the worker processes died {count} times in a row, so the function "
            "probably crashes or runs out of memory"
        ) from None


def _exception(failure: Failure) -> BaseException:
    try:
        error: BaseException = pickle.loads(failure.error)
        error.__cause__ = WorkerTraceback(f"\n{failure.traceback}")
    except Exception:
        return RuntimeError(f"a worker raised an exception that cannot be pickled:\n{failure.traceback}")
    return error
