"""A room imports only from earlier rows, as docs/architecture.md says."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = sorted(
    path for path in ROOT.glob("hbbo_*/**/*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd", ".h")
)
NOT_ROOMS = {"docs", "fuzz", "problems", "stored"}  # among the folders of tests


def documented_rows():
    """The first cell of each row of the two tables names its rooms."""
    page, rows = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"), []
    for package, table in re.findall(r"^\| `(hbbo_\w+)/` \|.*\n.*\n((?:\|.*\n)+)", page, re.MULTILINE):
        cells = [line.split("|")[1] for line in table.splitlines()]
        rows += [[f"{package}.{name}" for name in re.findall(r"`(\w+)", cell)] for cell in cells]
    return rows


ROW_OF = {room: number for number, row in enumerate(documented_rows()) for room in row}


def room_of(path):
    package, name = path.relative_to(ROOT).parts[:2]
    return f"{package}.{name.partition('.')[0]}"


def rooms_used(text):
    """By `import`, `cimport`, `cdef extern from` or `#include`. A notebook's view may look ahead."""
    text = re.sub(r"def _repr_html_.*\n(?:(?: {8}.*)?\n)*", "", text)
    statement = r'^\s*(?:from|c?import|cdef extern from|#include) "?(hbbo_\w+)[./](\w+)'
    used = re.findall(statement, text, re.MULTILINE)
    for package, names in re.findall(r"^\s*from (hbbo_\w+) c?import (.*)", text, re.MULTILINE):
        used += [
            (package, name if f"{package}.{name}" in ROW_OF else "__init__") for name in names.split(", ")
        ]
    return {f"{package}.{name}" for package, name in used}


def faults(room, text):
    """Top-level modules that share a row may use each other; folders may not."""
    row = ROW_OF[room] + (ROOT / f"{room.replace('.', '/')}.py").exists()
    return {used for used in rooms_used(text) if used != room and ROW_OF[used] >= row}


def test_the_documented_rooms_are_those_that_exist():
    assert set(ROW_OF) == set(map(room_of, SOURCES))


def test_no_room_uses_a_later_one():
    found = {path: faults(room_of(path), path.read_text(encoding="utf-8")) for path in SOURCES}
    assert {path: rooms for path, rooms in found.items() if rooms} == {}


def test_imports_name_their_room():
    relative = re.compile(r'^\s*(from \.|#include "\.\.)', re.MULTILINE)
    assert [path for path in SOURCES if relative.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize(
    "line",
    [
        "from hbbo_core.tree.branching cimport Tree",
        "cimport hbbo_core.interval.fbbt",
        "    import hbbo_dsl.model.nodes",
        "from hbbo_core import solve",
        "from hbbo_core import options, runs",
        '#include "hbbo_core/interval/arithmetic.h"',
    ],
)
def test_each_way_to_break_the_order_is_seen(line):
    assert faults("hbbo_core.local", line)


def test_each_folder_of_tests_is_named_after_a_room():
    folders = {path.parent.name for path in ROOT.glob("tests/*/*.py")}
    assert folders - NOT_ROOMS <= {path.parent.name for path in ROOT.glob("hbbo_*/*/__init__.py")}
