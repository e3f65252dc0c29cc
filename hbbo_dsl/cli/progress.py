"""A progress bar that appears only when work turns out to be long and a terminal is watching."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from hbbo_dsl.report.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress

PATIENCE = 0.5  # seconds; quicker work never pays for importing Rich


class ProgressBar:
    """Call it with the share of the work that is done, and the best objective if there is one."""

    def __init__(self, label: str, cleanup: ExitStack) -> None:
        self._label = printable(label)[:28]
        self._cleanup = cleanup
        self._due = time.monotonic() + PATIENCE if sys.stderr.isatty() else math.inf
        self._display: Progress | None = None
        self._bound = ""

    def show_bound(self, words: str) -> None:
        self._bound = words

    def __call__(self, fraction: float, best: float | None = None) -> None:
        if time.monotonic() < self._due:
            return
        if self._display is None:
            self._display = _display(self._label)
            self._cleanup.callback(self._display.stop)  # first, or Ctrl-C could leave the cursor hidden
            self._display.start()
        note = "" if best is None or not math.isfinite(best) else f"best {best:.10g}"
        self._display.update(
            self._display.task_ids[0], completed=fraction, note=f"{note}  {self._bound}".strip()
        )


@contextmanager
def progress_bar(label: str) -> Iterator[ProgressBar]:
    """A bar on standard error, which leaves no trace after the block."""
    with ExitStack() as cleanup:
        yield ProgressBar(label, cleanup)


def _display(label: str) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    display = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[note]}"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    display.add_task(label, total=1, note="")
    return display
