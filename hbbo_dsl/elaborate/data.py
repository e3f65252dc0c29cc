"""`table("foods.csv", "food")`. A column is read when it is first used, and its numbers become a param."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import cast

from hbbo_dsl.elaborate.array_tables import ArrayTable, Axis
from hbbo_dsl.elaborate.context import Context
from hbbo_dsl.elaborate.tables import CellLabel, DataTable, FaultyCell, Index, Table, Value
from hbbo_dsl.elaborate.units import PLAIN, Unit, UnitError
from hbbo_dsl.model.overrides import DataFile
from hbbo_dsl.syntax.cells import Cell
from hbbo_dsl.syntax.diagnostics import ModelError, did_you_mean
from hbbo_dsl.syntax.sheet import Unusable, read_sheet
from hbbo_dsl.syntax.tree import DataError, TextError, Tree

FORM = 'write param foods = table("foods.csv"), or with a column of labels, table("foods.csv", "food")'
ColumnMaker = Callable[[Tree, Axis, list[float], Unit], Table]


def is_table(statement: Tree, context: Context) -> bool:
    body = statement.parts[-1]
    if statement.kind != "param" or statement.part("indices") or body.kind != "call":
        return False
    return body.parts[0].text.lower() == "table" and context.names.keys().isdisjoint(
        ("table", body.parts[0].text)
    )


def check_form(call: Tree) -> None:
    if [part.kind for part in call.parts[1:]] not in (["STRING"], ["STRING", "STRING"]):
        raise TextError(call, "'table' takes a path in quotes, and perhaps a heading", FORM)


class CsvTable(DataTable):
    def __init__(self, statement: Tree, file: DataFile, context: Context, make_column: ColumnMaker) -> None:
        self._name, self._context, self._make_column = statement.parts[0], context, make_column
        path, *heading = statement.parts[-1].parts[1:]
        if file.fault:
            raise TextError(path, f"cannot read the table '{file.path}': {file.fault}", file.help)
        self._path = file.path
        self._columns: dict[int, Table] = {}
        self._places: dict[str, int] = {}
        with _reported_in_place(path):
            if self._name.text not in context.sheets:
                context.sheets[self._name.text] = read_sheet(file.content, file.path)
            self._sheet = context.sheets[self._name.text]
            self._labelling = self._find(heading[0].text[1:-1], heading[0]) if heading else None
            labels = None if self._labelling is None else self._sheet.labels(self._labelling)
        self.indices: Sequence[Index] = labels or range(1, len(self._sheet) + 1)
        self._axis = Axis(self.indices)

    def column(self, heading: str, where: Tree) -> Table:
        if heading not in self._places:
            self._places[heading] = self._find(heading, where)
        return self._column(self._places[heading], where)

    def rows(self) -> Table:
        with self._context.rolling(0):
            return self._rows

    @cached_property
    def _rows(self) -> Table:
        named = [(place, heading.name) for place, heading in enumerate(self._sheet.headings) if heading.name]
        columns = {name: self._column(place, self._name) for place, name in named if place != self._labelling}
        return self._context.attempt(lambda: self._joined(columns)) or {
            index: {name: column[index] for name, column in columns.items()} for index in self.indices
        }

    def _joined(self, columns: dict[str, Table]) -> Table | None:
        arrays = self._context.arrays
        parts = [column.whole() for column in columns.values() if isinstance(column, ArrayTable)]
        if not parts or len(parts) < len(columns):
            return None
        by_column = arrays.table([Axis(list(columns)), self._axis], arrays.join(parts))
        return replace(by_column, axes=by_column.axes[::-1], places=by_column.places.T)

    def _find(self, heading: str, where: Tree) -> int:
        place = self._sheet.find(heading)
        if place is None:
            names = [each.name for each in self._sheet.headings]
            help = did_you_mean(heading, names) or f"its headings are {', '.join(map(repr, names[:8]))}"
            raise TextError(where, f"the table '{self._path}' has no column '{heading}'", help)
        return place

    def _column(self, place: int, where: Tree) -> Table:
        if place not in self._columns:
            with self._context.rolling(0):  # it is read once, whatever loop first asks for it
                self._columns[place] = self._read(place, where)
        return self._columns[place]

    def _read(self, place: int, where: Tree) -> Table:
        if place == self._labelling:
            self._context.pay(len(self.indices), where)
            return dict(zip(self.indices, self.indices, strict=True))
        with _reported_in_place(where):
            cells = self._sheet.cells(place)
        name = replace(self._name, text=f"{self._name.text}.{self._sheet.headings[place].name}")
        if set(map(type, cells)) == {float}:
            return self._make_column(name, self._axis, cast(list[float], cells), self._unit(place, where))
        numbers = {
            index: cell for index, cell in zip(self.indices, cells, strict=True) if type(cell) is float
        }
        self._context.pay(len(cells) - len(numbers), where)
        param: Table = {}
        if numbers:
            param = self._make_column(name, Axis([*numbers]), [*numbers.values()], self._unit(place, where))
        return dict(zip(self.indices, self._mixed(place, cells, param), strict=True))

    def _mixed(self, place: int, cells: Sequence[Cell], param: Table) -> Iterator[Value]:
        for row, (index, cell) in enumerate(zip(self.indices, cells, strict=True)):
            if isinstance(cell, Unusable):
                yield FaultyCell(partial(self._sheet.fault, row, place, cell.message, cell.help))
            elif isinstance(cell, str):
                yield CellLabel(cell, partial(self._sheet.fault, row, place, ""))
            else:
                yield param[index]

    def _unit(self, place: int, where: Tree) -> Unit:
        text = self._sheet.headings[place].unit
        try:
            return PLAIN if text in ("", "-") else self._context.quantities.named_unit(text, where)
        except UnitError as error:
            raise DataError(where, self._sheet.fault(None, place, *error.args)) from None


@contextmanager
def _reported_in_place(where: Tree) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise DataError(where, error.diagnostics[0]) from None
