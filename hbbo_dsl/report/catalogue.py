"""The shipped problems, for `--list`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hbbo_dsl.loading.source import shipped_problems


class Entry(NamedTuple):
    name: str
    title: str
    path: str


def entries() -> Iterator[Entry]:
    """Titles are taken straight from the files: loading them all would take seconds."""
    for name, path in shipped_problems().items():
        with open(path, encoding="utf-8") as file:
            title = re.search(r'^problem "(.*?)"', file.read(), re.MULTILINE)
        yield Entry(name, title[1] if title else name, path)
