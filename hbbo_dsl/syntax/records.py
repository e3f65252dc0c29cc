"""The text of a CSV file as rows of cells, and the place of each."""

import csv
import io
import re
from itertools import accumulate
from typing import NamedTuple

from hbbo_dsl.syntax.cells import is_number
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError
from hbbo_dsl.syntax.limits import MAX_TABLE_CELLS, MAX_TABLE_LINES

_SEPARATORS = "\t;,"  # the likelier first, where they fit alike: a cell often holds a comma, and seldom a tab
_NO_SEPARATOR = "\0"  # for a file of one column, since no text holds it
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_LINES = 200

_BARE = bytes([ord("\n"), *range(ord("#"), ord("~") + 1)])  # with no quote and no space
_QUOTED = r'"(?:[^"]++|"")*+"'
_DECLARATION = re.compile(r'\s*+"?sep=([\t;,])"?[\t;, ]*+\n', re.IGNORECASE)
_HASH = r" *+#(?![0-9])"  # `#4` is a size
_COMMENT = re.compile(_HASH)


class Record(NamedTuple):
    start: int  # in the text
    cells: tuple[str, ...]  # without outer spaces


class Records:
    """A file's text, and the separator of its cells."""

    def __init__(self, text: str, file: str) -> None:
        self.text = text
        self.file = file
        declaration = _DECLARATION.match(text)
        self.separator = declaration[1] if declaration else _separator(_sample(text))
        self._start = declaration.end() if declaration else 0
        self._cell = re.compile(rf' *+({_QUOTED}|(?!")[^{self.separator}\n]*+) *+')

    def read(self) -> list[Record]:
        """Return every row, with the empty ones."""
        self._check_size()
        self._check_quotes()
        if (lines := self._bare_lines()) is not None:
            starts = accumulate([len(line) + 1 for line in lines], initial=self._start)
            rows = [tuple(line.split(self.separator)) if line else () for line in lines]
            return list(map(Record._make, zip(starts, rows, strict=False)))
        stream = io.StringIO(self.text)
        start = stream.seek(self._start)
        records = []
        try:
            for cells in csv.reader(stream, delimiter=self.separator, skipinitialspace=True):
                records.append(Record(start, tuple(map(str.strip, cells))))
                start = stream.tell()
        except csv.Error:
            message = f"a cell of this row is longer than the limit of {csv.field_size_limit():,} characters"
            raise ModelError(self._at(start, 1, message, "shorten it, or remove its column")) from None
        return records

    def _bare_lines(self) -> list[str] | None:
        """Return the lines if they only need splitting, as most long tables do, which is thrice as quick."""
        body = self.text[self._start :].removesuffix("\n")
        if not (body and body.isascii()) or body.encode().translate(None, _BARE + self.separator.encode()):
            return None
        lines = body.split("\n")
        return lines if max(map(len, lines)) <= csv.field_size_limit() else None

    def is_comment(self, record: Record) -> bool:
        return bool(_COMMENT.match(self.text, record.start))

    def is_quoted(self, record: Record) -> bool:
        """Say whether a row has every one of its cells in quotes."""
        return self.text.startswith(self.separator.join(f'"{cell}"' for cell in record.cells), record.start)

    def fault(self, record: Record, column: int, message: str, help: str) -> Diagnostic:
        """Point at a cell, or at the end of a row that is too short to have it."""
        start = record.start
        while cell := self._cell.match(self.text, start):
            if column == 0:
                return self._at(cell.start(1), len(cell[1].rstrip()), message, help)
            start = cell.end()
            if not self.text.startswith(self.separator, start):
                break
            start, column = start + 1, column - 1
        return self._at(start, 1, message, help)

    def _at(self, start: int, length: int, message: str, help: str) -> Diagnostic:
        line_start = self.text.rfind("\n", 0, start) + 1
        line, column = self.text.count("\n", 0, start) + 1, start - line_start + 1
        line_end = self.text.find("\n", start)
        excerpt = self.text[line_start : line_end if line_end >= 0 else None]
        return Diagnostic(message, self.file, line, column, help).pointing_at(excerpt, length)

    def _check_size(self) -> None:
        lines = self.text.count("\n", 0, -1) + 1
        cells = lines + self.text.count(self.separator)
        for count, limit, noun in (lines, MAX_TABLE_LINES, "lines"), (cells, MAX_TABLE_CELLS, "cells"):
            if count > limit:
                message = f"the table has {count:,} {noun}, and the limit is {limit:,}"
                help = "keep only the rows and columns that the model uses; empty ones count too"
                raise ModelError(Diagnostic(message, self.file, help=help))

    def _check_quotes(self) -> None:
        """`csv` lets a stray quote swallow rows, or if strict refuses even a space after a quote."""
        if '"' not in self.text:
            return
        comment = rf'{_HASH}(?:[^"\n]++|"[^"\n]*+")*+'
        cell = rf"{self._cell.pattern}(?:[{self.separator}\n]|\Z)"
        sound = re.compile(rf"(?:(?:{comment})?\n)*+(?:{cell})*+").match(self.text, self._start)
        if sound and sound.end() < len(self.text):
            message = "this quote is not closed at the end of its cell"
            help = 'put quotes round the whole cell, and double any inside it, as in "2"" pipe"'
            raise ModelError(self._at(self.text.index('"', sound.end()), 1, message, help))


def _sample(text: str) -> list[str]:
    """Return the first lines, without quoted text, and without comments unless one may head numbers."""
    text = re.sub(rf"(?<![^{_SEPARATORS}\n ]){_QUOTED}", "text", text[:_SAMPLE_CHARACTERS])
    text = re.sub(rf"(?m)^{_HASH}.*+\n(?![-+.#]?[0-9])", "", text)
    return [line for line in text.split("\n") if line.strip()][:_SAMPLE_LINES]


def _separator(lines: list[str]) -> str:
    """Choose the separator that leaves the others in the fewest lines, decimal commas aside."""

    def splits_most(separator: str) -> bool:
        # The commas of `x`, `0,5`, `1,5` are decimal: no heading is split.
        splits = (i for i, line in enumerate(lines) if separator in line and not is_number(line.strip()))
        table = lines[next(splits, len(lines)) :]
        count = sum(separator in line for line in table)
        is_stray = count == 1 and len(table) < len(lines)  # one label of a lone column
        return 0 < len(table) <= 2 * count and not is_stray

    def misfits(separator: str) -> int:
        return sum(any(map(_holds_separator, line.split(separator))) for line in lines)

    return min(filter(splits_most, _SEPARATORS), key=misfits, default=_NO_SEPARATOR)


def _holds_separator(cell: str) -> bool:
    cell = cell.strip()
    return any(separator in cell for separator in _SEPARATORS) and not is_number(cell)
