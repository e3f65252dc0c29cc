"""From the bytes of a `.hbp` file to its Model."""

import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from hbbo_dsl.elaborate.statements import Reader
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.model.collector import collector_paused
from hbbo_dsl.model.model import Model
from hbbo_dsl.syntax.decode import decode
from hbbo_dsl.syntax.limits import MAX_NESTING
from hbbo_dsl.syntax.parser import parse
from hbbo_dsl.syntax.source import Source

_FRAMES_A_LEVEL = 40  # the most that one level of nesting takes, with every kind of operator in it
_READING = threading.Lock()


def read_model(
    source: bytes | str,
    file: str = "<text>",
    params: Mapping[str, object] | None = None,
    may_roll: bool = True,
) -> Model:
    """Raise ModelError with every independent fault.

    A param's value may be text, as in `--set`. That of each table must be there, as a DataFile.
    Unless it `may_roll`, every loop is written out, and each entry of a param is a symbol of its own.
    """
    with _room_to_read(), suppress(WriteOutError):
        text = Source(decode(source, file), file)
        return Reader(text, params or {}, may_roll).read(list(parse(text)))
    return read_model(source, file, params, may_roll=False)  # something needs to look inside a rolled loop


@contextmanager
def _room_to_read() -> Iterator[None]:
    """Allow for the deepest nesting. The limit belongs to the whole process, hence the lock."""
    with _READING, collector_paused():
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(limit + _FRAMES_A_LEVEL * MAX_NESTING)
        try:
            yield
        finally:
            sys.setrecursionlimit(limit)
