"""From the bytes of a `.hbp` file to its Model."""

import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from hbbo_dsl.elaborate.context import Context
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.statements import Reader
from hbbo_dsl.elaborate.tables import Value
from hbbo_dsl.model.collector import collector_paused
from hbbo_dsl.model.model import Model
from hbbo_dsl.syntax.decode import decode
from hbbo_dsl.syntax.limits import MAX_NESTING
from hbbo_dsl.syntax.lines import too_deep
from hbbo_dsl.syntax.parser import parse
from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tree import TextError

_FRAMES_A_LEVEL = 40  # the most that one level of nesting takes, with every kind of operator in it
_READING = threading.Lock()


def read_model(
    source: bytes | str, file: str = "<text>", params: Mapping[str, object] | None = None
) -> Model:
    """Raise ModelError with every independent fault. A param's value may be text, as in `--set`."""
    with _room_to_read():
        overrides = {
            name: _constant(value, f"<value of {name}>") if isinstance(value, str) else value
            for name, value in (params or {}).items()
        }
        text = Source(decode(source, file), file)
        return Reader(text, overrides).read(list(parse(text)))


def _constant(text: str, file: str) -> object:
    """Read a number or a list that is written in the language."""
    source = Source(decode(text, file), file)
    statements = list(parse(source))
    source.raise_errors()
    if [statement.kind for statement in statements] != ["constraint"] or len(statements[0].parts) > 1:
        return None
    context, tree = Context(source), statements[0].parts[0]
    try:
        value = context.run(Expressions(context).resolve(tree, {}))
        context.entries(value, tree)
        return _as_lists(value)
    except TextError as error:
        source.report(error)
    except RecursionError:
        source.report(too_deep(tree))
    raise source.failure()


def _as_lists(value: Value) -> object:
    return [_as_lists(item) for item in value.values()] if type(value) is dict else value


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
