"""`param` statements, and the values from outside that replace theirs."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import cast

import numpy as np

from hbbo_dsl.elaborate.array_tables import LONG, ArrayTable, Axis
from hbbo_dsl.elaborate.context import Context, Function
from hbbo_dsl.elaborate.data import FORM, CsvTable, check_form, is_table
from hbbo_dsl.elaborate.definitions import define
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.given import given_labels, given_numbers
from hbbo_dsl.elaborate.tables import (
    DataTable,
    Key,
    Pick,
    Table,
    Value,
    axes_of,
    describe_shape,
    entry_name,
    from_entries,
    is_list,
    shape_of,
)
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.elaborate.units import PLAIN, Unit
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.model import ModelParam
from hbbo_dsl.model.overrides import Array, DataFile, param_of, plain_name
from hbbo_dsl.syntax.diagnostics import Diagnostic, did_you_mean
from hbbo_dsl.syntax.tree import TextError, Tree


class Params:
    def __init__(self, expressions: Expressions, overrides: Mapping[str, object]) -> None:
        self.changed = False  # an override differs from the file
        self.units: dict[str, str] = {}  # by the param's name; or if its entries differ, by theirs
        self._expressions = expressions
        self._context: Context = expressions.context
        self._overrides = overrides
        self._entries: dict[str, list[str]] = {}  # the overrides such as `cost[2]`, by their param
        for name in map(str, overrides):
            if (param := param_of(name)) != name:
                self._entries.setdefault(param, []).append(name)
        self._params: list[ModelParam] = []
        self._resized: list[tuple[Tree, ModelParam, Value, tuple[int, ...]]] = []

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
        if isinstance(value, DataTable) or (entries and all(isinstance(item, str) for _, item in entries)):
            return self._labels(name, value, [key for key, _ in entries])
        terms = [self._constant(item, body) for _, item in entries]
        units = context.quantities.own_units(terms)
        numbers = list(map(context.quantities.number, terms, units))
        keys = [key for key, _ in entries]
        if (
            self._is_long(name, len(keys))
            and len(set(units)) == 1
            and set(map(type, numbers)) == {float}
            and (axes := axes_of(keys))
        ):
            return self._long(
                name, list(map(Axis, axes)), context.terms.numbers(np.array(numbers)), units[0], may_resize
            )
        return self._numbers(name, keys, numbers, units, may_resize)

    def _is_long(self, name: Tree, size: int) -> bool:
        given = self._overrides.get(name.text)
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
            return cast(Table, self._numbers(name, keys, [*cells], [unit] * len(keys), False))

        name = statement.parts[0]
        check_form(statement.parts[-1])
        if cells := self._entries.get(name.text):
            help = f"name a cell by its column and its row: {name.text}.heading[row]"
            raise TextError(name, f"there is no entry '{cells[0]}' to set", help)
        file = self._overrides.get(name.text)
        if not isinstance(file, DataFile):
            raise TextError(statement.parts[-1], "this table has not been read", FORM)
        return CsvTable(statement, file, self._context, column)

    def _labels(self, name: Tree, value: Value, keys: Sequence[Key]) -> Value:
        """They are no inputs, so they are only ever replaced whole."""
        if name.text not in self._overrides and name.text not in self._entries:
            return value
        is_plain = not isinstance(value, DataTable) and name.text not in self._entries and len(keys[0]) <= 1
        given = given_labels(name.text, self._overrides[name.text], bool(keys[0])) if is_plain else None
        if given is None:
            help = 'give one label for one, or for a plain list, all of its labels: ["a", "b"]'
            raise TextError(name, f"the value given for '{name.text}' cannot replace its labels", help)
        self.changed |= given != value
        if not is_list(given) or keys == [(k + 1,) for k in range(len(keys))]:
            return given
        if len(given) != len(keys):
            raise _wrong_shape(name, [len(keys)], [len(given)])
        return from_entries(zip(keys, given.values(), strict=True))

    def _numbers(
        self, name: Tree, keys: list[Key], numbers: list[Term], units: list[Unit], may_resize: bool
    ) -> Value:
        """The numbers are in these units, as are those that replace them."""
        terms, stated_shape = self._context.terms, shape_of(keys)
        stated, shape = list(map(terms.value, numbers)), stated_shape
        unit = units[0] if len(set(units)) == 1 else PLAIN
        if name.text in self._overrides:
            array = self._given(name.text, name, unit)
            numbers, shape = array.ravel().tolist(), array.shape
            if shape != stated_shape:
                _check_resizing(
                    name, stated_shape, shape, keys[0] if keys else (), may_resize and len(set(units)) <= 1
                )
                self._context.pay(array.size, name)
                keys, units = (
                    [tuple(index + 1 for index in key) for key in np.ndindex(shape)],
                    [unit] * array.size,
                )
        for place, number in self._entry_overrides(name, keys, units).items():
            numbers[place] = number
        self.changed |= list(map(terms.value, numbers)) != stated
        entries = self._register(name.text, keys, shape, numbers)
        named = (
            {name.text: unit}
            if unit.text
            else {entry_name(name.text, k): u for k, u in zip(keys, units, strict=True) if u.text}
        )
        self.units |= {entry: each.text for entry, each in named.items()}
        table = from_entries(zip(keys, map(self._context.quantities.measured, entries, units), strict=True))
        if shape != stated_shape:
            self._resized.append((name, self._params[-1], table, stated_shape))
        return table

    def _long(self, name: Tree, axes: Sequence[Axis], array: Term, unit: Unit, may_resize: bool) -> Table:
        """As `_numbers`, for an array."""
        context, terms = self._context, self._context.terms
        values = stated = terms.known_arrays[id(array)]
        shape = stated_shape = tuple(len(axis.indices) for axis in axes)
        is_derived = not terms.is_settled(array) and name.text not in self._overrides
        if name.text in self._overrides:
            given = self._given(name.text, name, unit)
            values, shape = given.ravel(), given.shape
            if shape != stated_shape:
                _check_resizing(
                    name, stated_shape, shape, tuple(axis.indices[0] for axis in axes), may_resize
                )
                axes = [Axis(range(1, length + 1)) for length in shape]
        indices = tuple(axis.indices for axis in axes)
        if name.text in self._entries:
            if is_derived:
                raise WriteOutError
            changes = self._entry_overrides(name, list(product(*indices)), [unit] * len(values))
            values = values.copy()
            values[list(changes)] = list(changes.values())
        self.changed |= not np.array_equal(values, stated)
        array = array if is_derived else terms.new_long_param(name.text, values)
        self._params.append(ModelParam(name.text, shape, (array,), values, is_derived, axes=indices))
        self.units |= {name.text: unit.text} if unit.text else {}
        table = context.arrays.table(axes, context.quantities.measured(array, unit))
        if shape != stated_shape:
            self._resized.append((name, self._params[-1], table, stated_shape))
        return table

    def _register(
        self, name: str, keys: Sequence[Key], shape: tuple[int, ...], numbers: list[Term]
    ) -> list[Term]:
        """Plain numbers become inputs. Formulas of other params stay as they are."""
        terms = self._context.terms
        values = tuple(
            terms.value(number) or 0.0 if type(number) is not float else number for number in numbers
        )
        is_derived = any(type(number) is not float for number in numbers)
        if not is_derived:
            numbers = terms.new_param(name, zip([entry_name(name, key) for key in keys], values, strict=True))
        axes = () if keys == [()] else ([entry_name("", key)[1:-1] for key in keys],)
        entries = tuple(map(terms.expression, numbers))
        self._params.append(ModelParam(name, shape, entries, values, is_derived, axes=axes))
        return numbers

    def _entry_overrides(self, param: Tree, keys: Sequence[Key], units: Sequence[Unit]) -> dict[int, float]:
        """Return the values that are given for single entries, by their places among the keys."""
        names = self._entries.get(param.text, ())
        places = (
            {plain_name(entry_name(param.text, key)): place for place, key in enumerate(keys)}
            if names
            else {}
        )
        changes = {}
        for name in names:
            if (place := places.get(plain_name(name))) is None:
                raise TextError(param, f"there is no entry '{name}' to set", _entries_help(name, keys))
            array = self._given(name, param, units[place])
            if array.ndim:
                message = (
                    f"'{name}' is one number, but the value given for it is {describe_shape(array.shape)}"
                )
                raise TextError(param, message, f"give one number, or all of '{param.text}'")
            changes[place] = float(array)
        return changes

    def _given(self, name: str, where: Tree, unit: Unit) -> Array:
        array = given_numbers(name, self._overrides[name], unit)
        if array is None:
            help = "give a number, or a list or an array of numbers with rows of one length, and no NaN"
            raise TextError(where, f"the value given for '{name}' is not made of real numbers", help)
        return array

    def check_names(self) -> None:
        """Report each override that is not for a param of this file."""
        declarations, source = self._context.declarations, self._context.source
        names = [name for name, tree in declarations.items() if tree.text == "param"]
        names += [param.name for param in self._params if param.name not in declarations]  # columns in use
        for name in dict.fromkeys(param_of(str(name)) for name in self._overrides):
            if name not in declarations and name not in names:
                listed = f"the params are {', '.join(names[:12])}" if names else "this model has no params"
                help = did_you_mean(name, names) or listed
                source.errors.append(Diagnostic(f"there is no param '{name}' to set", source.file, help=help))
            elif name not in names:
                message = f"'{name}' cannot be set: it is a {declarations[name].text}, not a param"
                source.report(TextError(declarations[name], message, "only a param can be given a value"))

    def check_sizes(self, used: set[int]) -> None:
        """A list may be given another length only if the model follows it, and so ignores none of it."""
        for name, param, table, shape in self._resized:
            is_measured = id(table) in self._context.measured and param.shape[1:] == shape[1:]
            terms, symbols = self._context.terms, list(map(id, param.entries))
            is_used = used.issuperset(symbols) and not (param.is_array and terms.unread[symbols[0]].any())
            if not (is_measured or is_used or param.name in terms.structural):
                self._context.source.report(_wrong_shape(name, shape, param.shape))

    def finished(self) -> tuple[ModelParam, ...]:
        structural = self._context.terms.structural
        return tuple(param._replace(structural=param.name in structural) for param in self._params)


def _entries_help(entry: str, keys: Sequence[Key]) -> str:
    name = param_of(entry)
    if not keys or keys == [()]:
        return f"'{name}' {'is one number' if keys else 'has no entries'}: leave out the index"
    if str in map(type, keys[0]) and (
        nearest := did_you_mean(entry, (entry_name(name, key) for key in keys))
    ):
        return nearest
    return f"the entries run from {entry_name(name, keys[0])} to {entry_name(name, keys[-1])}"


def _check_resizing(
    name: Tree, stated: Sequence[int], given: Sequence[int], first: Key, may_resize: bool
) -> None:
    if len(given) != len(stated) or 0 in given or str in map(type, first) or not may_resize:
        raise _wrong_shape(name, stated, given)


def _wrong_shape(name: Tree, stated: Sequence[int], given: Sequence[int]) -> TextError:
    message = (
        f"'{name.text}' is {describe_shape(stated)}, but the value given for it is {describe_shape(given)}"
    )
    return TextError(name, message, "give a value of the same shape")
