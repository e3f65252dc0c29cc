"""A table from a CSV file, as spreadsheets and programs save them. Imports neither Lark, SymPy nor Pint."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from hbbo_dsl.syntax.cells import Cell, Columns, Unusable, quoted
from hbbo_dsl.syntax.decode import plain_text
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError
from hbbo_dsl.syntax.layout import find_table
from hbbo_dsl.syntax.limits import MAX_TABLE_BYTES
from hbbo_dsl.syntax.records import Record, Records

__all__ = ["Heading", "Sheet", "Unusable", "read_sheet"]

_ROUNDING = 0.01  # how far a total may be from the sum of its parts, as they are shown
_WITH_UNIT = re.compile(r"([^\[\]]++)\[(?!(?<! \[)[\d, ]++\])([^\[\]]*+)\]")  # `x[1]` has none
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt(summe|ergebnis)?|ergebnis):?", re.IGNORECASE)


class Heading(NamedTuple):
    text: str  # "bore [mm]"
    name: str  # "bore", or "" for a column with no heading
    unit: str  # "mm", or ""


class Sheet:
    """Headings, and the rows under them. Rows and columns count from 0."""

    def __init__(self, records: Records, head: Record, rows: list[Record]) -> None:
        self._records, self._head, self._starts = records, head, [row.start for row in rows]
        columns = list(zip(*(row.cells for row in rows), strict=False))
        self._places = [
            j for j, texts in enumerate(columns[: len(head.cells)]) if head.cells[j] or any(texts)
        ]
        self._columns = Columns([columns[j] for j in self._places], records.separator)
        self.headings = [_heading(head.cells[j], is_first=j == 0) for j in self._places]
        if repeat := _first_repeat([heading.name for heading in self.headings]):
            first, again = repeat
            message = f"{quoted(self.headings[again].name)} already heads column {self._places[first] + 1}"
            raise ModelError(self.fault(None, again, message, "give each column a name of its own"))

    def __len__(self) -> int:
        return len(self._starts)

    def find(self, name: str) -> int | None:
        """Find a column by its name or its whole heading. Letter case may differ if no other matches."""
        matches = self._spellings.get(name.casefold(), [])
        exact = (j for j in matches if name in (self.headings[j].name, self.headings[j].text))
        return matches[0] if len(matches) == 1 else next(exact, None)

    def labels(self, column: int) -> list[str]:
        """Read a column that labels the rows: as text, even where it looks like numbers."""
        labels = list(self._columns.texts[column])
        if "" in labels:
            help = "give it one, or remove the row; units go in the headings, as in 'bore [mm]'"
            raise ModelError(self.fault(labels.index(""), column, "this row has no label", help))
        if repeat := _first_repeat(labels):
            first, again = repeat
            message = f"{quoted(labels[again])} already labels line {self.fault(first, column, '').line}"
            raise ModelError(self.fault(again, column, message, "give each row a label of its own"))
        return labels

    def cells(self, column: int) -> list[Cell]:
        """Read a column as numbers, or as labels if it has no number."""
        return self._columns.cells(column)

    def is_row_count(self, column: int) -> bool:
        """Say whether a column has no heading and only counts the rows: from 0 for pandas, or 1 for R."""
        texts = self._columns.texts[column]
        return not self.headings[column].name and any(
            all(text == str(i) for i, text in enumerate(texts, first)) for first in (0, 1)
        )

    def fault(self, row: int | None, column: int, message: str, help: str = "") -> Diagnostic:
        """Point at a cell, or at a heading if `row` is None."""
        record = self._head if row is None else Record(self._starts[row], ())
        return self._records.fault(record, self._places[column], message, help)

    @cached_property
    def _spellings(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, heading in enumerate(self.headings):
            for spelling in {heading.name.casefold(), heading.text.casefold()}:
                columns.setdefault(spelling, []).append(column)
        return columns


def read_sheet(content: bytes, file: str) -> Sheet:
    """Read a table, or raise ModelError with a place in `file`."""
    records = Records(_text(content, file), file)
    head, body = find_table(records)
    sheet = Sheet(records, head, body)
    _check_total(sheet, body[-1])
    return sheet


def _text(content: bytes, file: str) -> str:
    if len(content) > MAX_TABLE_BYTES:
        message = f"the table is larger than the limit of {MAX_TABLE_BYTES // 2**20} MB"
        raise ModelError(Diagnostic(message, file, help="keep only the rows and columns that the model uses"))
    try:
        return plain_text(content, file)
    except ModelError as error:
        help = "save the table as CSV, in UTF-8"
        raise ModelError(error.diagnostics[0]._replace(help=help)) from None


def _check_total(sheet: Sheet, last: Record) -> None:
    """Refuse a spreadsheet's row of totals, which would count as one more item."""
    if len(sheet) < 3 or not any(map(_TOTAL.fullmatch, last.cells)):
        return
    for column in range(len(sheet.headings)):
        *cells, total = sheet.cells(column)
        parts = sum(cell for cell in cells if isinstance(cell, float))
        if parts and isinstance(total, float) and math.isclose(total, parts, rel_tol=_ROUNDING):
            help = "remove this row; if it is an item like the others, give it another name"
            raise ModelError(sheet.fault(len(sheet) - 1, column, "this is the total of the rows above", help))


def _heading(cell: str, is_first: bool) -> Heading:
    text = " ".join(cell.split())
    name = text.removeprefix("# ") if is_first else text
    if match := _WITH_UNIT.fullmatch(name):
        unit = match[2].strip()
        return Heading(text, match[1].strip(), "" if unit == "-" else unit)
    return Heading(text, name, "")


def _first_repeat(names: Sequence[str]) -> tuple[int, int] | None:
    """Return where a name first stood, and where it comes again."""
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        if name and seen.setdefault(name, index) != index:
            return seen[name], index
    return None
