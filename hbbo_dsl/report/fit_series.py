"""The data and the fitted curves that lie behind the residuals of a fit.

A residual is read as `weight * (datum - model)`, where only the model needs a variable. So the model's value
is `datum - residual / weight`, at the params as they are, or with some of them moved.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from hbbo_core.evaluate.program import Formulas
from hbbo_dsl.compile.codes import ADD, BY_CODE, MULTIPLY, NEGATE, SUBTRACT, VARIABLE
from hbbo_dsl.compile.graph import NOW, SEARCH, SETUP, TAKE, Graph
from hbbo_dsl.compile.stamping import search_program, setup_program
from hbbo_dsl.model.model import Model, ModelParam
from hbbo_dsl.model.nodes import Divide
from hbbo_dsl.model.overrides import Array

MOST_TERMS = 200  # that are looked at in one residual, or in its datum
MOST_SERIES = 24
MOST_ABSCISSAE = 20  # that are tried for one series
MISFIT = 0.02  # of the model's range, when each point is moved to its neighbour's abscissa
CURVE_POINTS = 400


class Series(NamedTuple):
    """The residuals whose data come from one list."""

    name: str
    unit: str
    data: Array
    fitted: Array
    weights: Array
    xs: Array
    abscissa: tuple[str, str] | None  # its name and unit; with none, `xs` counts the points
    curve: tuple[Array, Array] | None


class _Entry(NamedTuple):
    """Of a param that is a list. Each column of a matrix counts as a list of its own."""

    param: str
    column: str
    key: str  # its index, as it is spelt


class _Split(NamedTuple):
    """Rows of the Graph, or arrays. The weight is `factor`, times the multipliers, over the divisors."""

    residual: int
    datum: int
    entry: int  # the row of the list's entry that the datum is, or is made from
    factor: float
    multipliers: list[int]
    divisors: list[int]


def fit_series(model: Model, x: Array) -> list[Series]:
    """Residuals that cannot be split are left out."""
    reader = _Reader(model, x)
    groups = defaultdict(list)
    for residual in model.residuals:
        if split := reader.split(reader.graph.row_of(residual)):
            groups[reader.name(split)].append(split)
    with np.errstate(all="ignore"):
        return [reader.series(*group) for group in list(groups.items())[:MOST_SERIES]]


class _Reader:
    def __init__(self, model: Model, x: Array) -> None:
        self.graph, self._x, self._units = Graph(model), x, model.legend.param_units
        given = [param for param in model.params if not (param.derived or param.structural)]
        self._values = np.array([value for param in given for value in param.values])
        self._entries = [entry for param in given for entry in _entries_of(param)]  # as the values are
        self._columns: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)  # places among the values
        for place, entry in enumerate(self._entries):
            if entry:
                self._columns[entry.param, entry.column][entry.key] = place

    def _places(self, row: int) -> list[int]:
        """Of the entries of a list that a row of the set-up is; none if it is anything else."""
        graph = self.graph
        source = graph.rows[row][1] if graph.rows[row][0] == TAKE else row
        code, first, _, _ = graph.rows[source]
        if code != VARIABLE or graph.stages[source] != SETUP or not self._entries[first]:
            return []
        taken = np.arange(graph.lengths.get(row, 1)) if source == row else graph.places[graph.rows[row][2]]
        places: list[int] = np.ravel(first + taken).tolist()
        return places

    def _entries_in(self, split: _Split) -> list[_Entry]:
        """One for each of its residuals."""
        entries = list(filter(None, map(self._entries.__getitem__, self._places(split.entry))))
        return entries * (self.graph.lengths.get(split.residual, 1) // len(entries))

    def split(self, residual: int) -> _Split | None:
        rows, stages = self.graph.rows, self.graph.stages
        row, sign, multipliers, divisors = residual, 1.0, [], []
        while stages[row] == SEARCH:
            code, a, b, _ = rows[row]
            if code == NEGATE:
                row, sign = a, -sign
            elif code == MULTIPLY and min(stages[a], stages[b]) < SEARCH:
                weight, row = sorted((a, b), key=stages.__getitem__)
                multipliers.append(weight)
            elif code == Divide.code and stages[b] < SEARCH:
                row = a
                divisors.append(b)
            else:
                break
        for term, factor in self._terms(row):
            if stages[term] == SETUP and (entry := self._entry_in(term)) is not None:
                return _Split(residual, term, entry, sign * factor, multipliers, divisors)
        return None

    def _terms(self, row: int) -> Iterator[tuple[int, float]]:
        """Those of a sum, the outermost first, each with its plain factor, such as a unit's."""
        graph, waiting = self.graph, [(row, 1.0)]
        for _, (row, factor) in zip(range(MOST_TERMS), waiting, strict=False):
            code, a, b, _ = graph.rows[row]
            if code in (ADD, SUBTRACT):
                waiting += [(a, factor), (b, factor if code == ADD else -factor)]
            elif code == NEGATE:
                waiting.append((a, -factor))
            elif code == MULTIPLY and NOW in (graph.stages[a], graph.stages[b]):
                number, rest = sorted((a, b), key=graph.stages.__getitem__)
                waiting.append((rest, factor * graph.values[number]))
            else:
                yield row, factor

    def _entry_in(self, row: int) -> int | None:
        waiting = [row]
        for _, row in zip(range(MOST_TERMS), waiting, strict=False):
            if self._places(row):
                return row
            waiting += self.graph.operands(row) if self.graph.rows[row][0] >= 0 else ()
        return None

    def name(self, split: _Split) -> tuple[str, str]:
        """With its unit."""
        param, column, _ = self._entries_in(split)[0]
        code, a, _, _ = self.graph.rows[split.datum]
        if split.datum == split.entry:
            return column, self._units.get(param, "")
        is_plain_call = a == split.entry and BY_CODE[code].arity == 1
        return f"{BY_CODE[code].name.lower()}({column})" if is_plain_call else f"a formula of {column}", ""

    def series(self, name: tuple[str, str], splits: Sequence[_Split]) -> Series:
        points = _Points(self.graph, splits, self._x)
        data, fitted, weights = points.at(self._values)
        entries = [entry for split in splits for entry in self._entries_in(split)]
        candidates = [
            (key, column)
            for key, column in self._columns.items()
            if key[1] != entries[0].column and all(entry.key in column for entry in entries)
        ]
        for (param, title), column in candidates[:MOST_ABSCISSAE]:
            places = [column[entry.key] for entry in entries]
            if curve := points.curve(self._values, places, self._values[list(column.values())]):
                abscissa = title, self._units.get(param, "")
                return Series(*name, data, fitted, weights, self._values[places], abscissa, curve)
        return Series(*name, data, fitted, weights, np.arange(1.0, len(data) + 1), None, None)


def _entries_of(param: ModelParam) -> Iterator[_Entry | None]:
    for key in product(*param.axes):
        index = ",".join(map(str, key))
        index, _, rest = index.partition(",") if len(param.shape) > 1 else (index, "", "")
        yield _Entry(param.name, f"{param.name}[:,{rest}]" if rest else param.name, index) if key else None


class _Points:
    """A series as a function of the entries of all the params."""

    def __init__(self, graph: Graph, splits: Sequence[_Split], x: Array) -> None:
        self._splits, self._x = splits, x
        self._rows = [row for s in splits for row in (s.residual, s.datum, *s.multipliers, *s.divisors)]
        self._ends = np.cumsum([graph.lengths.get(row, 1) for row in self._rows])
        self._program, inputs = search_program(graph, self._rows)
        self._setup = Formulas(setup_program(graph, list(inputs)), np.empty(0))

    def at(self, values: Array) -> tuple[Array, Array, Array]:
        """The data, the model's values and the weights."""
        outputs = Formulas(self._program, self._setup.values(values)).values(self._x)
        of = dict(zip(self._rows, np.split(outputs, self._ends[:-1]), strict=True)).__getitem__

        def parts(s: _Split) -> Sequence[Array]:
            weight = s.factor * prod(map(of, s.multipliers)) / prod(map(of, s.divisors))
            return np.broadcast_arrays(of(s.residual), of(s.datum), weight)

        residuals, data, weights = np.hstack(list(map(parts, self._splits)))
        return data, data - residuals / weights, abs(weights)

    def curve(self, values: Array, places: list[int], column: Array) -> tuple[Array, Array] | None:
        """Move the entries at these places toward the next lower in their column.

        They are the abscissae only if the model then arrives at the value that it has there.
        """
        xs, moved = values[places], values.copy()
        stops, firsts, ranks = np.unique(xs, return_index=True, return_inverse=True)
        lower = np.append(max(column[column < stops[0]], default=stops[0]), stops)[ranks]

        def part_way(share: float) -> tuple[Array, Array]:
            moved[places] = xs + share * (lower - xs)
            return moved[places], self.at(moved)[1]

        fitted, arrived = part_way(0)[1], part_way(1)[1]
        misfits = abs(arrived - fitted[firsts][ranks - 1])[(ranks > 0) & np.isfinite(arrived)]
        if not misfits.size or (misfits > MISFIT * (np.nanmax(fitted) - np.nanmin(fitted))).any():
            return None
        along, heights = np.hstack(
            [part_way(share) for share in np.linspace(0, 1, CURVE_POINTS // len(xs) + 1)]
        )
        order = np.argsort(along, kind="stable")
        return along[order], heights[order]
