"""Which of the values from outside is for which param or entry, and whether it fits there."""

from collections.abc import Iterable, Mapping, Sequence

from hbbo_dsl.elaborate.context import Context
from hbbo_dsl.elaborate.given import given_labels, given_numbers
from hbbo_dsl.elaborate.tables import DataTable, Key, Value, describe_shape, entry_name, from_entries, is_list
from hbbo_dsl.elaborate.units import Unit
from hbbo_dsl.model.overrides import Array, param_of, plain_name
from hbbo_dsl.syntax.diagnostics import Diagnostic, did_you_mean
from hbbo_dsl.syntax.tree import TextError, Tree

Shape = tuple[int, ...]


class Overrides:
    def __init__(self, given: Mapping[str, object]) -> None:
        self.given = given
        self.entries: dict[str, list[str]] = {}  # the names such as `cost[2]`, by their param
        for name in map(str, given):
            if (param := param_of(name)) != name:
                self.entries.setdefault(param, []).append(name)

    def labels(self, name: Tree, value: Value, keys: Sequence[Key]) -> Value:
        """They are no inputs, so they are only ever replaced whole."""
        if name.text not in self.given and name.text not in self.entries:
            return value
        is_plain = not isinstance(value, DataTable) and name.text not in self.entries and len(keys[0]) <= 1
        given = given_labels(name.text, self.given[name.text], bool(keys[0])) if is_plain else None
        if given is None:
            help = 'give one label for one, or for a plain list, all of its labels: ["a", "b"]'
            raise TextError(name, f"the value given for '{name.text}' cannot replace its labels", help)
        if not is_list(given) or keys == [(k + 1,) for k in range(len(keys))]:
            return given
        if len(given) != len(keys):
            raise wrong_shape(name, [len(keys)], [len(given)])
        return from_entries(zip(keys, given.values(), strict=True))

    def whole(self, name: Tree, unit: Unit, shape: Shape, may_resize: bool) -> Array | None:
        """Return the numbers that replace all of a param's, if any do."""
        if name.text not in self.given:
            return None
        array = self._numbers(name.text, name, unit)
        if array.shape != shape and not (may_resize and array.size and array.ndim == len(shape)):
            raise wrong_shape(name, shape, array.shape)
        return array

    def single(self, param: Tree, keys: Iterable[Key], units: Sequence[Unit]) -> dict[int, float]:
        """Return the values that are given for single entries, by their places among the keys."""
        if not (names := self.entries.get(param.text)):
            return {}
        keys = list(keys)
        places = {plain_name(entry_name(param.text, key)): place for place, key in enumerate(keys)}
        changes = {}
        for name in names:
            if (place := places.get(plain_name(name))) is None:
                raise TextError(param, f"there is no entry '{name}' to set", _entries_help(name, keys))
            array = self._numbers(name, param, units[place])
            if array.ndim:
                message = (
                    f"'{name}' is one number, but the value given for it is {describe_shape(array.shape)}"
                )
                raise TextError(param, message, f"give one number, or all of '{param.text}'")
            changes[place] = float(array)
        return changes

    def _numbers(self, name: str, where: Tree, unit: Unit) -> Array:
        array = given_numbers(name, self.given[name], unit)
        if array is None:
            help = "give a number, or a list or an array of numbers with rows of one length, and no NaN"
            raise TextError(where, f"the value given for '{name}' is not made of real numbers", help)
        return array

    def check_names(self, params: Iterable[str], context: Context) -> None:
        """Report each that is not for a param of this file."""
        declarations, source = context.declarations, context.source
        names = [name for name, tree in declarations.items() if tree.text == "param"]
        names += [param for param in params if param not in declarations]  # columns in use
        for name in dict.fromkeys(param_of(str(name)) for name in self.given):
            if name not in declarations and name not in names:
                listed = f"the params are {', '.join(names[:12])}" if names else "this model has no params"
                help = did_you_mean(name, names) or listed
                source.errors.append(Diagnostic(f"there is no param '{name}' to set", source.file, help=help))
            elif name not in names:
                message = f"'{name}' cannot be set: it is a {declarations[name].text}, not a param"
                source.report(TextError(declarations[name], message, "only a param can be given a value"))


def wrong_shape(name: Tree, stated: Sequence[int], given: Sequence[int]) -> TextError:
    message = (
        f"'{name.text}' is {describe_shape(stated)}, but the value given for it is {describe_shape(given)}"
    )
    return TextError(name, message, "give a value of the same shape")


def _entries_help(entry: str, keys: Sequence[Key]) -> str:
    name = param_of(entry)
    if not keys or keys == [()]:
        return f"'{name}' {'is one number' if keys else 'has no entries'}: leave out the index"
    if str in map(type, keys[0]) and (
        nearest := did_you_mean(entry, (entry_name(name, key) for key in keys))
    ):
        return nearest
    return f"the entries run from {entry_name(name, keys[0])} to {entry_name(name, keys[-1])}"
