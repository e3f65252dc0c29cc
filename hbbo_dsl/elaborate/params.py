"""`param` statements, and the columns of tables: their numbers become the inputs of the Model."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import cast

import numpy as np

from hbbo_dsl.elaborate.array_tables import LONG, ArrayTable, Axis
from hbbo_dsl.elaborate.context import Context, Function
from hbbo_dsl.elaborate.data import FORM, CsvTable, check_form, is_table
from hbbo_dsl.elaborate.definitions import define
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.overrides import Overrides, Shape, wrong_shape
from hbbo_dsl.elaborate.tables import (
    DataTable,
    Key,
    Pick,
    Table,
    Value,
    axes_of,
    entry_name,
    from_entries,
    shape_of,
)
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.elaborate.units import PLAIN, Unit
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.model import ModelParam
from hbbo_dsl.model.overrides import DataFile
from hbbo_dsl.syntax.tree import TextError, Tree


class Params:
    def __init__(self, expressions: Expressions, overrides: Mapping[str, object]) -> None:
        self.changed = False  # an override differs from the file
        self.units: dict[str, str] = {}  # by the param's name; or if its entries differ, by theirs
        self._expressions = expressions
        self._context: Context = expressions.context
        self._overrides = Overrides(overrides)
        self._params: list[ModelParam] = []
        self._resized: list[tuple[Tree, ModelParam, Value, Shape]] = []

    def declare(self, statement: Tree) -> Value:
        name, body, context = statement.parts[0], statement.parts[-1], self._context
        if is_table(statement, context):
            return self._table(statement)
        value = define(statement, self._expressions)
        assert not isinstance(value, Function)
        may_resize = not statement.part("indices")
        if isinstance(value, ArrayTable) and id(array := value.whole()) in context.terms.known_arrays:
            unit = context.quantities.own_unit(array)
            return self._long(name, value.axes, context.quantities.number(array, unit), unit, may_resize)
        entries = context.entries(value, body)
        keys = [key for key, _ in entries]
        if isinstance(value, DataTable) or (entries and all(isinstance(item, str) for _, item in entries)):
            labels = self._overrides.labels(name, value, keys)
            self.changed |= labels != value
            return labels
        terms = [self._constant(item, body) for _, item in entries]
        units = context.quantities.own_units(terms)
        numbers = list(map(context.quantities.number, terms, units))
        is_uniform = len(set(units)) == 1 and set(map(type, numbers)) == {float}
        if is_uniform and self._is_long(name, len(keys)) and (axes := axes_of(keys)):
            array = context.terms.numbers(np.array(numbers))
            return self._long(name, list(map(Axis, axes)), array, units[0], may_resize)
        return self._short(name, keys, numbers, units, may_resize)

    def _is_long(self, name: Tree, size: int) -> bool:
        given = self._overrides.given.get(name.text)
        return self._context.may_roll and (given.size if isinstance(given, np.ndarray) else size) >= LONG

    def _constant(self, value: Value, where: Tree) -> Term:
        if isinstance(value, Pick) or self._context.terms.value(self._context.number(value, where)) is None:
            raise TextError(where, "a param cannot depend on a variable", "write 'let' in place of 'param'")
        return value

    def _table(self, statement: Tree) -> DataTable:
        def column(name: Tree, axis: Axis, cells: list[float], unit: Unit) -> Table:
            if self._is_long(name, len(cells)):
                return self._long(name, [axis], self._context.terms.numbers(np.array(cells)), unit, False)
            self._context.pay(len(cells), name)
            keys: list[Key] = [(index,) for index in axis.indices]
            return cast(Table, self._short(name, keys, [*cells], [unit] * len(keys), False))

        name = statement.parts[0]
        check_form(statement.parts[-1])
        if cells := self._overrides.entries.get(name.text):
            help = f"name a cell by its column and its row: {name.text}.heading[row]"
            raise TextError(name, f"there is no entry '{cells[0]}' to set", help)
        file = self._overrides.given.get(name.text)
        if not isinstance(file, DataFile):
            raise TextError(statement.parts[-1], "this table has not been read", FORM)
        return CsvTable(statement, file, self._context, column)

    def _short(
        self, name: Tree, keys: list[Key], numbers: list[Term], units: list[Unit], may_resize: bool
    ) -> Value:
        """Plain numbers become inputs, and formulas of other params stay as they are. Each is in its unit."""
        terms, stated_shape = self._context.terms, shape_of(keys)
        stated, shape = list(map(terms.value, numbers)), stated_shape
        unit = units[0] if len(set(units)) == 1 else PLAIN
        may_resize &= len(set(units)) <= 1 and str not in map(type, keys[0] if keys else ())
        if (given := self._overrides.whole(name, unit, shape, may_resize)) is not None:
            numbers, shape = given.ravel().tolist(), given.shape
        if shape != stated_shape:
            self._context.pay(len(numbers), name)
            keys, units = list(product(*(range(1, length + 1) for length in shape))), [unit] * len(numbers)
        for place, number in self._overrides.single(name, keys, units).items():
            numbers[place] = number
        values = tuple(cast(float, terms.value(number)) for number in numbers)
        self.changed |= list(values) != stated
        names = [entry_name(name.text, key) for key in keys]
        is_derived = any(type(number) is not float for number in numbers)
        entries = numbers if is_derived else terms.new_param(name.text, zip(names, values, strict=True))
        axes = () if keys == [()] else ([entry[len(name.text) + 1 : -1] for entry in names],)
        param = ModelParam(
            name.text, shape, tuple(map(terms.expression, entries)), values, is_derived, axes=axes
        )
        named = [(name.text, unit)] if unit.text else zip(names, units, strict=True)
        self.units |= {entry: each.text for entry, each in named if each.text}
        table = from_entries(zip(keys, map(self._context.quantities.measured, entries, units), strict=True))
        self._register(name, param, table, stated_shape)
        return table

    def _long(self, name: Tree, axes: Sequence[Axis], array: Term, unit: Unit, may_resize: bool) -> Table:
        """The same for an array."""
        context, terms = self._context, self._context.terms
        values = stated = terms.known_arrays[id(array)]
        shape = stated_shape = tuple(len(axis.indices) for axis in axes)
        may_resize &= not any(isinstance(axis.indices[0], str) for axis in axes)
        if (given := self._overrides.whole(name, unit, shape, may_resize)) is not None:
            values, shape = given.ravel(), given.shape
        if shape != stated_shape:
            axes = [Axis(range(1, length + 1)) for length in shape]
        indices, is_derived = (
            tuple(axis.indices for axis in axes),
            given is None and not terms.is_settled(array),
        )
        if changes := self._overrides.single(name, product(*indices), [unit] * len(values)):
            if is_derived:
                raise WriteOutError
            values = values.copy()
            values[list(changes)] = list(changes.values())
        self.changed |= not np.array_equal(values, stated)
        array = array if is_derived else terms.new_long_param(name.text, values)
        self.units |= {name.text: unit.text} if unit.text else {}
        table = context.arrays.table(axes, context.quantities.measured(array, unit))
        self._register(
            name,
            ModelParam(name.text, shape, (array,), values, is_derived, axes=indices),
            table,
            stated_shape,
        )
        return table

    def _register(self, name: Tree, param: ModelParam, table: Value, stated_shape: Shape) -> None:
        self._params.append(param)
        if param.shape != stated_shape:
            self._resized.append((name, param, table, stated_shape))

    def check_names(self) -> None:
        self._overrides.check_names([param.name for param in self._params], self._context)

    def check_sizes(self, used: set[int]) -> None:
        """A list may be given another length only if the model follows it, and so ignores none of it."""
        for name, param, table, shape in self._resized:
            is_measured = id(table) in self._context.measured and param.shape[1:] == shape[1:]
            terms, symbols = self._context.terms, list(map(id, param.entries))
            is_used = used.issuperset(symbols) and not (param.is_array and terms.unread[symbols[0]].any())
            if not (is_measured or is_used or param.name in terms.structural):
                self._context.source.report(wrong_shape(name, shape, param.shape))

    def finished(self) -> tuple[ModelParam, ...]:
        structural = self._context.terms.structural
        return tuple(param._replace(structural=param.name in structural) for param in self._params)
