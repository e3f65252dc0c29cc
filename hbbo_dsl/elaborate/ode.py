"""`ode(f, start, times, steps)`: the classical Runge-Kutta method, unrolled."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from hbbo_core.problem import Integration
from hbbo_dsl.elaborate.arithmetic import Arithmetic
from hbbo_dsl.elaborate.context import Context, Function
from hbbo_dsl.elaborate.curves import check_rising
from hbbo_dsl.elaborate.tables import Table, Value, describe_shape, is_list, shape_of_value
from hbbo_dsl.model.builder import Term
from hbbo_dsl.syntax.tree import TextError, Tree

State = list[Term]
Rates = Callable[[Term, State], State]

DEFAULT_STEPS = 10
_STEP_COST = 13  # operations for each state, beside those of the rates


def integrate(f: Function, start: Value, times: Table, steps: int, call: Tree, context: Context) -> Table:
    """Return the state at each of the times, in the form of `start`: a list, or one number."""

    def shaped(state: State) -> Value:
        return dict(zip(start, state, strict=True)) if is_list(start) else state[0]

    def rates(t: Term, state: State) -> State:
        context.pay(f.body.cost, call)
        value = f.call([t, shaped(state)], call)
        if shape_of_value(value) != shape_of_value(start):
            given, wanted = (describe_shape(shape_of_value(each)) for each in (value, start))
            message = f"'{call.parts[1].text}' gives {given}, but the start is {wanted}"
            raise TextError(call, message, "give one rate for each state")
        return _listed(value, call.parts[1], context)

    first, moments = _listed(start, call.parts[2], context), context.numbers(times, call.parts[3])
    check_rising(moments, call.parts[3], context)
    context.afford(3 * steps * (len(moments) - 1) * (4 * f.body.cost + _STEP_COST * len(first)), call)
    by = Arithmetic(context, call, is_checked=True)
    states, finer = (_trajectory(rates, first, moments, count, by) for count in (steps, 2 * steps))
    integration = Integration(context.source.line_of(call), steps, len(moments), len(first))
    outputs = tuple(context.terms.expression(term) for state in states + finer for term in state)
    context.integrations.append((integration, outputs))
    return dict(zip(times, map(shaped, states), strict=True))


def _listed(value: Value, where: Tree, context: Context) -> State:
    return context.numbers(value, where) if is_list(value) else [context.number(value, where)]


def _trajectory(rates: Rates, state: State, times: Sequence[Term], steps: int, by: Arithmetic) -> list[State]:
    states = [state]
    for begin, end in pairwise(times):
        h = by.quotient(by.difference(end, begin), float(steps))
        # The last is `end` itself, which rounding must not carry past the end of an `interp`.
        marks = [begin, *(by.sum(begin, by.product(float(k), h)) for k in range(1, steps)), end]
        for t, later in pairwise(marks):
            state = _step(rates, state, t, later, h, by)
        states.append(state)
    return states


def _step(rates: Rates, y: State, t: Term, later: Term, h: Term, by: Arithmetic) -> State:
    def along(slopes: State, length: Term) -> State:
        return [by.sum(value, by.product(length, slope)) for value, slope in zip(y, slopes, strict=True)]

    half = by.product(0.5, h)
    k1 = rates(t, y)
    k2 = rates(middle := by.sum(t, half), along(k1, half))
    k3 = rates(middle, along(k2, half))
    k4 = rates(later, along(k3, h))
    weighted = [
        by.sum(a, by.product(2.0, by.sum(b, c)), d) for a, b, c, d in zip(k1, k2, k3, k4, strict=True)
    ]
    return along(weighted, by.quotient(h, 6.0))
