"""`param` statements, and the values from outside that replace theirs."""

from collections.abc import Mapping, Sequence

import numpy as np

from hbbo_dsl.elaborate.context import Context, Function
from hbbo_dsl.elaborate.definitions import define
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.tables import Key, Value, describe_shape, entry_name, from_entries, shape_of
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.model import ModelParam
from hbbo_dsl.model.overrides import Array, param_array, param_of
from hbbo_dsl.syntax.diagnostics import Diagnostic, did_you_mean
from hbbo_dsl.syntax.tree import TextError, Tree


class Params:
    def __init__(self, expressions: Expressions, overrides: Mapping[str, object]) -> None:
        self.changed = False  # an override differs from the file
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
        name, body = statement.parts[0], statement.parts[-1]
        value = define(statement, self._expressions)
        assert not isinstance(value, Function)
        entries = self._context.entries(value, body)
        keys = [key for key, _ in entries]
        terms = [term for _, term in entries]
        numbers = [self._value(term, body) for term in terms]
        shape = shape_of(keys)
        if name.text in self._overrides:
            return self._override(statement, keys, numbers)
        if changes := self._entry_overrides(name, keys):
            for place, number in changes.items():
                self.changed |= number != numbers[place]
                terms[place] = numbers[place] = number
            value = from_entries(zip(keys, terms, strict=True))
        if all(type(term) is float for term in terms):
            return self._add_input(name.text, keys, shape, numbers)
        formulas = tuple(map(self._context.terms.expression, terms))
        self._params.append(ModelParam(name.text, shape, formulas, tuple(numbers), derived=True))
        return value

    def _value(self, term: Term, where: Tree) -> float:
        number = self._context.terms.value(term)
        if number is None:
            raise TextError(where, "a param cannot depend on a variable", "write 'let' in place of 'param'")
        return number

    def _add_input(
        self, name: str, keys: Sequence[Key], shape: tuple[int, ...], numbers: list[float]
    ) -> Value:
        names = [entry_name(name, key) for key in keys]
        symbols = self._context.terms.new_param(name, zip(names, numbers, strict=True))
        self._params.append(ModelParam(name, shape, tuple(symbols), tuple(numbers)))
        return from_entries(zip(keys, symbols, strict=True))

    def _override(self, statement: Tree, keys: list[Key], stated: list[float]) -> Value:
        name, shape = statement.parts[0], shape_of(keys)
        array = self._given(name.text, name)
        is_resized = array.shape != shape
        if is_resized:
            if array.ndim != len(shape) or statement.part("indices") or not array.size:
                raise _wrong_shape(name, shape, array.shape)
            self._context.pay(array.size, name)
            keys = [tuple(index + 1 for index in key) for key in np.ndindex(array.shape)]
        numbers = array.ravel().tolist()
        for place, number in self._entry_overrides(name, keys).items():
            numbers[place] = number
        self.changed |= numbers != stated
        table = self._add_input(name.text, keys, array.shape, numbers)
        if is_resized:
            self._resized.append((name, self._params[-1], table, shape))
        return table

    def _entry_overrides(self, param: Tree, keys: Sequence[Key]) -> dict[int, float]:
        """Return the values that are given for single entries, by their places among the keys."""
        names = self._entries.get(param.text, ())
        places = {entry_name(param.text, key): place for place, key in enumerate(keys)} if names else {}
        changes = {}
        for name in names:
            if name not in places:
                raise TextError(param, f"there is no entry '{name}' to set", _entries_help(param.text, keys))
            array = self._given(name, param)
            if array.ndim:
                message = (
                    f"'{name}' is one number, but the value given for it is {describe_shape(array.shape)}"
                )
                raise TextError(param, message, f"give one number, or all of '{param.text}'")
            changes[places[name]] = float(array)
        return changes

    def _given(self, name: str, where: Tree) -> Array:
        array = param_array(self._overrides[name])
        if array is None:
            help = "give a number, or a list or an array of numbers with rows of one length, and no NaN"
            raise TextError(where, f"the value given for '{name}' is not made of real numbers", help)
        return array

    def check_names(self) -> None:
        """Report each override that is not for a param of this file."""
        declarations, source = self._context.declarations, self._context.source
        names = [name for name, tree in declarations.items() if tree.text == "param"]
        for name in dict.fromkeys(param_of(str(name)) for name in self._overrides):
            if name not in declarations:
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
            is_used = param.name in self._context.terms.structural or used.issuperset(map(id, param.entries))
            if not (is_measured or is_used):
                self._context.source.report(_wrong_shape(name, shape, param.shape))

    def finished(self) -> tuple[ModelParam, ...]:
        structural = self._context.terms.structural
        return tuple(param._replace(structural=param.name in structural) for param in self._params)


def _entries_help(name: str, keys: Sequence[Key]) -> str:
    if not keys or keys == [()]:
        return f"'{name}' {'is one number' if keys else 'has no entries'}: leave out the index"
    return f"the entries run from {entry_name(name, keys[0])} to {entry_name(name, keys[-1])}"


def _wrong_shape(name: Tree, stated: Sequence[int], given: Sequence[int]) -> TextError:
    message = (
        f"'{name.text}' is {describe_shape(stated)}, but the value given for it is {describe_shape(given)}"
    )
    return TextError(name, message, "give a value of the same shape")
