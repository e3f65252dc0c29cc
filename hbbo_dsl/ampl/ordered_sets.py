"""Special ordered sets, in which one member, or two neighbours, may differ from 0.

Wherever such a set is cut, all is 0 on one side or the other; in an SOS2 the cut goes through a member, which
is on neither side. These are the branches of Beale and Tomlin (1970). The sums that they need share their
terms, so a set takes operations in proportion to its size.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import accumulate

from hbbo_dsl.ampl.segments import Segments
from hbbo_dsl.model.builder import Term
from hbbo_dsl.model.model import ModelConstraint
from hbbo_dsl.model.nodes import FUNCTIONS, Add
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError

# A value of the suffix `sos` is a set's number, followed by four bits.
_IS_SOS2, _IS_AMPLS_BINARY, _FLAG_BITS = 1, 2, 4

_Member = tuple[float, int]  # a weight, and the variable's number


def ordered_sets(segments: Segments) -> Iterator[ModelConstraint]:
    sets: defaultdict[tuple[str, int], list[_Member]] = defaultdict(list)
    for name, width, member in _memberships(segments):
        sets[f"SOS{width} {name}", width].append(member)
    expression = segments.expressions.builder.expression
    for (name, width), members in sets.items():
        if len(members) > width:
            if width == 2 and len(dict(members)) < len(members):
                message = f"the members of {name} have no order, since two have the same weight"
                raise ModelError(Diagnostic(message, segments.records.file, help="give each its own weight"))
            excess = _excess([index for _, index in sorted(members)], width, segments)
            yield ModelConstraint(name, *map(expression, (excess, -math.inf, 0.0)))


def _memberships(segments: Segments) -> Iterator[tuple[str, int, _Member]]:
    """A modeller's sets come as `sosno`, and those that AMPL makes as `sos`. A weight of 0 is not written."""
    suffixes = segments.suffixes
    for index, number in suffixes["sosno"].items():
        yield f"set {abs(number):.15g}", 1 + (number < 0), (suffixes["ref"].get(index, 0.0), index)
    codes = {index: int(code) for index, code in suffixes["sos"].items() if math.isfinite(code)}
    if not any(code & _IS_AMPLS_BINARY for code in codes.values()):  # which would enforce them already
        for index, code in codes.items():
            name = f"set {code >> _FLAG_BITS} of AMPL's"
            yield name, 1 + (code & _IS_SOS2), (suffixes["sosref"].get(index, 0.0), index)


def _excess(members: Sequence[int], width: int, segments: Segments) -> Term:
    apply, variables = segments.expressions.builder.apply, segments.expressions.variables
    sizes = [
        variables[j] if segments.intervals["b"][j][0] >= 0 else apply(FUNCTIONS["abs"], variables[j])
        for j in members
    ]
    before = accumulate(sizes[:-width], partial(apply, Add))
    after = list(accumulate(reversed(sizes[width:]), partial(apply, Add)))
    cuts = [apply(FUNCTIONS["min"], *sums) for sums in zip(before, reversed(after), strict=True)]
    return cuts[0] if len(cuts) == 1 else apply(FUNCTIONS["max"], *cuts)
