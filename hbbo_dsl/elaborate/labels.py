"""Labels: text that can be an index or be compared, and the variables that pick one."""

from collections.abc import Iterable

import numpy as np

from hbbo_dsl.elaborate.tables import Pick
from hbbo_dsl.elaborate.terms import Terms
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.nodes import Add, Equal, Lookup, NotEqual, Select
from hbbo_dsl.syntax.diagnostics import did_you_mean
from hbbo_dsl.syntax.tree import TextError, Tree

_MOST_LISTED = 6


def unknown_label(label: str, known: Iterable[str], where: Tree, owner: str) -> TextError:
    labels = list(dict.fromkeys(known))
    listed = ", ".join(f'"{each}"' for each in labels[:_MOST_LISTED]) + ", ..." * (len(labels) > _MOST_LISTED)
    help = did_you_mean(label, labels) or f"its labels are {listed}"
    return TextError(where, f"'{owner}' has no label \"{label}\"", help)


def as_pick(label: str | Pick) -> Pick:
    return label if isinstance(label, Pick) else Pick(1.0, (label,))


def compare(terms: Terms, left: str | Pick, right: str | Pick, are_equal: bool) -> Term:
    """Return the condition that two labels are equal, or that they differ."""
    if isinstance(left, str) and isinstance(right, str):
        return float((left == right) == are_equal)
    if isinstance(left, str):
        left, right = right, left
    assert isinstance(left, Pick)
    if isinstance(right, str):  # a table of 0 and 1 relaxes better than a comparison does
        return _entry(terms, left, [float((label == right) == are_equal) for label in left.labels])
    codes = {label: float(code) for code, label in enumerate(dict.fromkeys(left.labels + right.labels))}
    first, second = (_entry(terms, pick, [codes[label] for label in pick.labels]) for pick in (left, right))
    return terms.apply(Equal if are_equal else NotEqual, first, second)


def choose(terms: Terms, condition: Term, then: str | Pick, otherwise: str | Pick) -> Pick:
    first, second = as_pick(then), as_pick(otherwise)
    beyond = terms.apply(Add, second.position, float(len(first.labels)))
    return Pick(terms.apply(Select, condition, first.position, beyond), first.labels + second.labels)


def _entry(terms: Terms, pick: Pick, numbers: list[float]) -> Term:
    if id(pick.position) in terms.lengths:
        return terms.numbers(np.array(numbers)[terms.settle_array(pick.position).astype(np.intp) - 1])
    return terms.node(Lookup, [pick.position, terms.table(numbers)])
