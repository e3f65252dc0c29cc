"""The functions that unroll into ordinary operations: `squares`, `solve`, `interp`, `spline`, `ode`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from hbbo_dsl.elaborate import matrices, ode
from hbbo_dsl.elaborate.arithmetic import Arithmetic
from hbbo_dsl.elaborate.array_tables import ArrayTable
from hbbo_dsl.elaborate.context import Context, Formula, Function, Scope
from hbbo_dsl.elaborate.curves import Curve
from hbbo_dsl.elaborate.names import look_up
from hbbo_dsl.elaborate.tables import Table, Value, is_list, show
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.model.nodes import Add
from hbbo_dsl.syntax.tree import TextError, Tree

if TYPE_CHECKING:
    from hbbo_dsl.elaborate.expressions import Expressions


def resolve(word: str, call: Tree, scope: Scope, expressions: Expressions) -> Formula:
    context, trees, (make, form, least) = expressions.context, call.parts[1:], LIBRARY[word]
    most = form.count(",") + 1
    if not least <= len(trees) <= most:
        wanted = f"{least} or {most}" if least < most else str(most)
        message = f"'{word}' takes {wanted} argument{'s' * (most != 1)}, not {len(trees)}"
        raise TextError(call, message, f"write {word}({form})")
    if word == "ode":
        make, trees = partial(make, _rates(trees[0], scope, context)), trees[1:]
    arguments = [expressions.resolve(tree, scope) for tree in trees]

    def run() -> Value:
        if context.passes_at_once and word in ("solve", "ode"):
            raise WriteOutError
        return make(call, context, *(each.run() for each in arguments))

    return Formula.of(run, 1, call, *arguments)


def _squares(call: Tree, context: Context, values: Value) -> Value:
    where = call.parts[1]
    by = Arithmetic(context, call, is_checked=True)
    if isinstance(values, ArrayTable):
        context.pay(3 * values.places.size, call)
        residuals = [values.whole()]
        total = context.fold(Add, by.square(residuals[0]), call)
    else:
        entries = context.entries(_list(values, where, call, context), where)
        residuals = [context.number(item, where) for _, item in entries]
        total = by.sum(*map(by.square, residuals))
    if type(total) is not float:
        context.residuals[id(total)] = residuals
    return total


def _solve(call: Tree, context: Context, *values: Value) -> Value:
    matrix, loads = (
        matrices.as_matrix(*pair, context, "solve") for pair in zip(values, call.parts[1:], strict=True)
    )
    return matrices.solve(matrix, loads, call, context)


def _curve(is_smooth: bool, call: Tree, context: Context, x: Value, *lists: Value) -> Value:
    key = call, *map(id, lists)
    if key not in context.curves:
        xs, ys = (
            context.numbers(_list(value, tree, call, context), tree)
            for value, tree in zip(lists, call.parts[2:], strict=True)
        )
        context.curves[key] = Curve(xs, ys, is_smooth, call, context).at, lists  # which keeps their ids taken
    return context.curves[key][0](context.number(x, call.parts[1]))


def _ode(
    f: Function,
    call: Tree,
    context: Context,
    start: Value,
    times: Value,
    steps: Value = float(ode.DEFAULT_STEPS),
) -> Value:
    count = context.settled(steps, call.parts[-1], "the number of steps")
    if not (count.is_integer() and count >= 1):
        message = f"the number of steps must be a whole number of at least 1, not {show(count)}"
        raise TextError(call.parts[-1], message, f"leave it out for {ode.DEFAULT_STEPS}")
    if not (moments := _list(times, call.parts[3], call, context)) or start == {}:
        raise TextError(call, "'ode' needs a state and a time to start from", "one of these lists is empty")
    return ode.integrate(f, start, moments, int(count), call, context)


def _rates(name: Tree, scope: Scope, context: Context) -> Function:
    meaning = look_up(name, scope, context) if name.kind == "NAME" else None
    if not (isinstance(meaning, Function) and len(meaning.arguments) == 2):
        message = f"'ode' needs a function of two arguments, and '{context.source.quote(name)}' is not one"
        raise TextError(name, message, "define it above, and give its name alone: let rate(t, y) = [-k*y[1]]")
    return meaning


def _list(value: Value, where: Tree, call: Tree, context: Context) -> Table:
    if not is_list(value):
        word = call.parts[0].text.lower()
        message = f"'{word}' needs a list here, and '{context.source.quote(where)}' is not one"
        raise TextError(where, message, f"write {word}({LIBRARY[word].form})")
    return value


class _Entry(NamedTuple):
    make: Callable[..., Value]
    form: str
    least: int  # arguments


LIBRARY = {
    "squares": _Entry(_squares, "y[i] - fit[i] for i in 1..n", 1),
    "solve": _Entry(_solve, "matrix, loads", 2),
    "interp": _Entry(partial(_curve, False), "x, xs, ys", 3),
    "spline": _Entry(partial(_curve, True), "x, xs, ys", 3),
    "ode": _Entry(_ode, "rate, start, times, steps", 3),
}
