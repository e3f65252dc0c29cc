"""Runs the body of a long loop once, with an array for each index, in the place of once a pass.

Whatever cannot be done so gives None, and the loop is written out. That goes for every fault too, so an
error is found in its own pass, with the usual words.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from hbbo_dsl.elaborate.array_tables import LONG, ArrayTable, Axis
from hbbo_dsl.elaborate.context import Context, Formula
from hbbo_dsl.elaborate.loops import Domain, Loops
from hbbo_dsl.elaborate.tables import Value
from hbbo_dsl.elaborate.terms import WriteOutError
from hbbo_dsl.syntax.tree import Tree

_PARAM_SHARE = 1 / 8  # of its operations that a param pays for, since none is left for the search to do


def is_long(domains: Sequence[Domain]) -> bool:
    """Loops of several indices have more to share when they are written out, so they must be longer."""
    return bool(domains) and math.prod(map(len, domains)) >= LONG ** min(len(domains), 2)


def rolled_list(loops: Loops, body: Formula, where: Tree, context: Context) -> ArrayTable | None:
    def roll() -> ArrayTable | None:
        if not is_long(domains := loops.plain_domains()):
            return None
        array, count = _run(loops, domains, body, where, context)
        return context.arrays.table([Axis(range(1, count + 1))], array)

    return context.attempt(roll)


def rolled_family(loops: Loops, body: Formula, statement: Tree, context: Context) -> ArrayTable | None:
    def roll() -> ArrayTable | None:
        if loops.filters or not is_long(domains := loops.plain_domains()):
            return None
        axes, share = list(map(_axis, domains)), _PARAM_SHARE if statement.kind == "param" else 1
        return context.arrays.table(axes, _run(loops, domains, body, statement, context, share)[0])

    return context.attempt(roll)


def _axis(domain: Domain) -> Axis:
    if not isinstance(domain, Mapping):
        return Axis(domain)
    labels = [str(item) for item in domain.values() if isinstance(item, str)]
    if len(set(labels)) < len(domain):
        raise WriteOutError
    return Axis(labels)


def _run(
    loops: Loops, domains: Sequence[Domain], body: Formula, where: Tree, context: Context, share: float = 1
) -> tuple[Value, int]:
    """Also return the number of passes that the filters have left."""
    arrays, shape = context.arrays, list(map(len, domains))
    context.pay(share * (count := math.prod(shape)), where)
    places = np.unravel_index(np.arange(count), shape)
    indices = [
        arrays.select(_array_of(domain, context), each) for domain, each in zip(domains, places, strict=True)
    ]
    for condition in loops.filters:
        loops.enter(tuple(indices))
        with context.rolling(share * count):
            is_kept = context.run(condition)
        kept = np.flatnonzero(context.terms.settle_array(is_kept)) if arrays.is_array(is_kept) else ()
        if (count := len(kept)) < LONG:
            raise WriteOutError
        indices = [arrays.select(index, np.asarray(kept)) for index in indices]
    loops.enter(tuple(indices))
    with context.rolling(share * count):
        return context.run(body), count


def _array_of(domain: Domain, context: Context) -> Value:
    if isinstance(domain, ArrayTable) and len(domain.axes) == 1:
        return domain.whole()
    return context.arrays.of(list(domain.values()) if isinstance(domain, Mapping) else domain)
