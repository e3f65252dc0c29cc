"""Relations that hold at every point, and so change nothing but how tight a relaxation is."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, islice
from typing import NamedTuple

import numpy as np

from hbbo_core.relaxation.algebra import Algebra
from hbbo_core.relaxation.forms import EPSILON, ONE, Definition, Form, Term, copied, lone
from hbbo_core.relaxation.quadratics import Vector, is_definite, quadratic_blocks

MOST_QUADRATIC = 60  # variables, in a form whose eigenvectors are used
LEAST_EIGENVALUE = 1e-7  # of the greatest: a smaller one of the other sign does not make a form indefinite
GRID = 2.0**-40  # eigenvalues and eigenvectors are rounded to it
MOST_PRODUCT_ROWS = 1000
MOST_NEW_PRODUCTS = 8  # in one such row

Definitions = Mapping[int, Definition]


class Relation(NamedTuple):
    """`lower <= form <= upper`. A default tolerance is forgiven only while no feasible point is known."""

    form: Form
    lower: float = 0.0
    upper: float = 0.0
    forgiveness: float = 0.0


def identities(algebra: Algebra, definitions: Definitions, constraints: Sequence[Relation]) -> list[Relation]:
    terms = {column: term for column, term in definitions.items() if isinstance(term, Term) and term.operands}
    found = of_steps(algebra, terms)
    sums = {column: form for column, form in definitions.items() if isinstance(form, Form)}
    forms = [*sums.values(), *(constraint.form for constraint in constraints)]
    found += [relation for form in forms for relation in _of_quadratic(algebra, form)]
    # Under a branch that is not taken, a product may be 0 times infinity, which does not distribute.
    if not any(term.name == "SELECT" for term in terms.values()):
        found += islice(_of_products(algebra, terms, sums, constraints), MOST_PRODUCT_ROWS)
    return [*found, *_of_monomials(algebra, forms)]


def of_steps(algebra: Algebra, definitions: Definitions) -> list[Relation]:
    terms = [
        (column, term) for column, term in definitions.items() if isinstance(term, Term) and term.operands
    ]
    return [relation for column, term in terms for relation in _of_term(algebra, column, term)]


def _of_term(algebra: Algebra, column: int, term: Term) -> Iterator[Relation]:
    """Steps and choices are products with 0 or 1, whose McCormick cuts are the usual big-M rows."""
    y, a, b = (lone(each) for each in (column, *term.operands, ONE)[:3])

    def less(first: Form, *others: Form) -> Form:
        return algebra.combination([(1.0, first), *((-1.0, other) for other in others)])

    def of(name: str, form: Form, *others: Form) -> Form:
        return lone(algebra.term(name, *map(algebra.column_of, (form, *others))))

    def when(condition: Form, branch: int) -> Form:
        """A product is not regrouped, since b*(x/b) is not x where b is 0."""
        value = algebra.definitions[branch]
        if isinstance(value, float) and (value == 0 or 1e-100 < abs(value) < 1e100):
            return algebra.scaled(condition, value)
        return of("MULTIPLY", condition, lone(branch))

    match term.name:
        case "FLOOR" | "CEIL" | "ROUND":
            most = {"FLOOR": 0.0, "CEIL": 1.0, "ROUND": 0.5}[term.name]
            yield Relation(less(y, a), most - 1, most)
        case "LESS" | "LESS_EQUAL":
            yield Relation(algebra.product(y, a), -math.inf, 0.0)
            yield Relation(algebra.product(less(lone(ONE), y), a), 0.0, math.inf)
        case "EQUAL" | "NOT_EQUAL":
            yield Relation(algebra.product(y if term.name == "EQUAL" else less(lone(ONE), y), a))
        case "SIGN":
            yield Relation(less(algebra.product(y, a), of("ABS", a)))
        case "SELECT":
            yield Relation(less(y, when(a, term.operands[1]), when(less(lone(ONE), a), term.operands[2])))
        case "MOD" if isinstance(divisor := algebra.definitions[term.operands[1]], float):
            if 1e-100 < abs(divisor) < 1e100:
                periods = algebra.scaled(a, 1 / divisor, EPSILON)
                whole = lone(algebra.term("FLOOR", algebra.column_of(periods), detail=term.detail))
                yield Relation(less(a, y, algebra.scaled(whole, divisor)))
                yield Relation(less(whole, periods), -1.0, 0.0)
        case "ATAN2":
            for side, name in ((a, "SIN"), (b, "COS")):
                yield Relation(less(side, algebra.product(of("HYPOT", a, b), of(name, y))))


def _of_quadratic(algebra: Algebra, form: Form) -> Iterator[Relation]:
    """A definite quadratic is also a sum of squares along its eigenvectors, for which tangents are exact.

    The eigenvectors need not be accurate, since the identity expands whatever squares they give.
    """
    for block, matrix in quadratic_blocks(algebra, form, MOST_QUADRATIC):
        values, vectors = np.linalg.eigh(matrix / np.abs(matrix).max())
        if is_definite(values, LEAST_EIGENVALUE):
            yield _expansion(algebra, block, values, np.rint(vectors / GRID) * GRID)


def _expansion(algebra: Algebra, block: list[int], weights: Vector, directions: Vector) -> Relation:
    """The weighted squares along the directions, less the same in products of the block's columns."""
    weights = np.rint(weights / GRID) * GRID
    parts = []
    for weight, direction in zip(weights.tolist(), directions.T.tolist(), strict=True):
        along = Form({column: value for column, value in zip(block, direction, strict=True) if value})
        parts.append((weight, algebra.power(along, 2.0)))
    # These sums cancel, so they are done in whole numbers.
    whole_weights, whole = ((each / GRID).astype(np.int64).astype(object) for each in (weights, directions))
    expanded = (whole * whole_weights) @ whole.T
    for i, j in combinations_with_replacement(range(len(block)), 2):
        factor = -expanded[i, j] * (1 if i == j else 2) * GRID**3
        parts.append((1.0, algebra.scaled(lone(algebra.times(block[i], block[j])), factor, EPSILON)))
    return Relation(algebra.combination(parts))


def _of_products(
    algebra: Algebra, terms: Mapping[int, Term], sums: Mapping[int, Form], constraints: Sequence[Relation]
) -> Iterator[Relation]:
    """An equation times a column (RLT; Sherali and Alameddine 1992).

    It may bring one new product, or several that another equation brings too.
    """
    partners: defaultdict[int, set[int]] = defaultdict(set)
    for term in terms.values():
        if term.name in ("SQUARE", "MULTIPLY"):
            partners[term.operands[0]].add(term.operands[-1])
            partners[term.operands[-1]].add(term.operands[0])
    for column in algebra.binary & partners.keys():
        partners[column].add(column)
    equations = [Relation(algebra.sum(copied(form), Form({column: -1.0}))) for column, form in sums.items()]
    equations += [each for each in constraints if each.lower == each.upper]
    candidates = []
    for equation in equations:
        columns = frozenset(equation.form) - {ONE}
        counts = Counter(factor for column in columns for factor in partners[column])
        for factor, count in sorted(counts.items()):
            if algebra.find("LOG", factor) in columns:
                candidates.append((equation, factor, frozenset[int]()))
            elif len(columns) - count <= MOST_NEW_PRODUCTS:
                candidates.append((equation, factor, columns - partners[factor]))
    uses = Counter((factor, new) for _, factor, new in candidates)
    for (form, end, _, forgiveness), factor, new in candidates:
        if len(new) <= 1 or uses[factor, new] > 1:
            parts = [
                (1.0, algebra.scaled(lone(algebra.times(column, factor)), value, form.error))
                for column, value in form.items()
            ]
            product = algebra.combination([*parts, (-end, lone(factor))])
            is_whole = algebra.is_whole(form) and end.is_integer()
            yield Relation(product, forgiveness=math.inf if forgiveness and not is_whole else 0.0)


def _of_monomials(algebra: Algebra, forms: Sequence[Form]) -> Iterator[Relation]:
    """The logarithm of a product of positive powers is linear in theirs."""
    for column in sorted(set().union(*forms) & algebra.monomials.keys()):
        powers = algebra.monomials[column]
        is_plain = len(powers) == 1 or (len(powers) == 2 and set(powers.values()) == {1})
        if not is_plain and algebra.positive.issuperset(powers) and algebra.binary.isdisjoint(powers):
            algebra.positive.add(column)
            logarithms = Form({algebra.term("LOG", base): exponent for base, exponent in powers.items()})
            yield Relation(algebra.sum(logarithms, Form({algebra.term("LOG", column): -1.0})))
