"""A front as the reports see it: its ends and its knee, and the tables and sentences about them."""

import math
from collections.abc import Sequence

import numpy as np

from hbbo_core.fronts import figures
from hbbo_core.result import Result
from hbbo_dsl.report.grid import Column, Row, Table
from hbbo_dsl.report.text import figure, listed, quantity
from hbbo_dsl.studies.sweeps import active_constraints

KNEE = "knee"
TIE_DIGITS = 9  # points tie in an objective if they agree to so many decimals of its range and its size
CORNER = 2  # the ratio between the rates on the two sides of a knee that makes it one
NOISE = 1e-12  # what rounding has left of a 0 is below this, and below this share of the range


class Front:
    """That of a result which has one. Points are known by their places in it, and get a Result on demand."""

    def __init__(self, result: Result) -> None:
        trade_off, rows = result._trade_off, result._best.front
        assert trade_off is not None
        assert rows is not None
        self.result, self.objectives = result, trade_off.objectives
        self.names = [each.name for each in self.objectives]
        self.units = [result._legend.objective_units.get(name, "") for name in self.names]
        self._rows, self._costs = rows, trade_off.costs(result._best)
        self.x, self.values = rows[:, : len(result.x)], self._costs * trade_off.columns.signs
        self.shares = figures.scaled(self._costs)  # 0 is the best on the front, and 1 the worst
        self._noise = np.minimum(np.ptp(NOISE * self.values, axis=0), NOISE)
        self.knee = int((self.x == result._best.x).all(axis=1).argmax())
        # A lone point may be the knee of a front that was cut down to it, and so is no end.
        kept = self.objectives[: len(rows) if len(rows) > 1 else 0]  # few points hold only the first ends
        self.ends = {each._end: self._end(j) for j, each in enumerate(kept)}
        self.marks = self.ends | {KNEE: self.knee}

    def __len__(self) -> int:
        return len(self._rows)

    def _end(self, j: int) -> int:
        """Where a whole edge ties, the next objectives decide, so that the ends are different corners."""
        keys = np.roll(self.shares.round(TIE_DIGITS), -j, axis=1)
        lags = self._costs[:, j] - (least := self._costs[:, j].min())
        tie = 10.0**-TIE_DIGITS * min(abs(least), lags.max()) + self._noise[j]
        keys[:, 0] = lags > (tie if len(self.names) > 2 else 0)
        return int(np.lexsort(keys.T[::-1])[0])

    def point(self, place: int) -> Result:
        return self.result._at(self._rows[place])

    def sample(self, most: int) -> list[int]:
        """The places of the ends and the knee, and of others spread evenly between them."""
        if len(self) <= most:
            return list(range(len(self)))
        spread = np.linspace(0, len(self) - 1, most - len(self.marks)).astype(int)
        return sorted({*spread.tolist(), *self.marks.values()})

    def marks_table(self) -> Table:
        """Every objective at each end and at the knee."""
        rows = [
            Row([name, *self._figures(place, 7)], rank=name != KNEE) for name, place in self.marks.items()
        ]
        columns = [Column("Point", numeric=False), *self._headings(self.names, self.units)]
        return Table(columns, rows if self.ends else [], "point", folds=False)

    def ranges_table(self) -> Table:
        """A row for each objective, for a screen too narrow for a column each."""
        places = zip(self.ends.values(), self.shares.argmax(axis=0), strict=False)
        rows = [
            Row([self.names[j], *(self._figures(at, 4)[j] for at in (best, self.knee, worst)), self.units[j]])
            for j, (best, worst) in enumerate(places)
        ]
        values = (Column(heading, on_point=False) for heading in ("Best", "Knee", "Worst"))
        columns = [Column("Objective", numeric=False), *values, Column("Unit", numeric=False)]
        return Table(columns, rows, "objective", folds=False).without_blank_columns()

    def points_table(self, most_points: int, most_quantities: int) -> Table:
        """The objectives, the first few variables and shown values, and the active constraints."""
        names = list(self.result.variables | self.result.shown)[:most_quantities]

        def row(place: int) -> Row:
            point, marks = self.point(place), [name for name, at in self.marks.items() if at == place]
            values = point.shown | point.variables
            cells = [*self._figures(place, 7), *(figure(values[name], 6) for name in names)]
            active = listed(active_constraints(point), 8)
            return Row([", ".join(marks), *cells, active], "notable" if marks else "plain")

        units = [*self.units, *map(self.result._legend.unit_of, names)]
        headings = self._headings([*self.names, *names], units)
        columns = [Column("Point", numeric=False), *headings, Column("Active", numeric=False)]
        return Table(columns, list(map(row, self.sample(most_points))), "point").without_blank_columns()

    @staticmethod
    def _headings(names: Sequence[str], units: Sequence[str]) -> list[Column]:
        return [Column(f"{name} [{unit}]" if unit else name) for name, unit in zip(names, units, strict=True)]

    def _figures(self, place: int, digits: int) -> list[str]:
        pairs = zip(self.values[place].tolist(), self._noise, strict=True)
        return [figure(value, 2 if abs(value) < noise else digits) for value, noise in pairs]

    def exchange(self) -> str:
        """The rate of exchange at the knee, in words."""
        if not self.ends:
            return "With one point, there is no trade-off to show."
        rates, is_curve = self.result.exchange_rates, figures.is_curve(self._costs, self.knee)
        # On the edge of a surface, an objective that is at its best has nothing more to give.
        changes = [
            _change(name, rates[name], unit)
            for name, unit, share in zip(self.names, self.units, self.shares[self.knee], strict=True)
            if name in rates and (is_curve or round(share, TIE_DIGITS))
        ]
        if not changes:
            return "The points around the knee give no rate of exchange."
        step = quantity(1, self.units[0]) if self.units[0] else "unit"
        lead = f"Near the knee, for each {step} added to {self.names[0]}"
        if is_curve:
            return f"{lead}, {listed(changes)}.{self._corner()}"
        return f"{lead}, {', or '.join(changes)}, with the rest held."

    def _corner(self) -> str:
        """At a corner or a gap, the one rate holds on neither side."""
        if len(self.names) > 2 or self.knee in self.ends.values():
            return ""
        steps = np.diff(self.values[self.knee - 1 : self.knee + 2] / 2, axis=0).tolist()
        rates = [abs(second / first) if first else math.inf for first, second in steps]
        if max(rates) <= CORNER * min(rates):
            return ""
        sides = (f"{figure(rate, 3)} toward {end}" for rate, end in zip(rates, self.ends, strict=True))
        return f" That is an average: {', and '.join(sides)}."


def _change(name: str, rate: float, unit: str) -> str:
    if not rate:
        return f"{name} stays the same"
    return f"{name} {'rises' if rate > 0 else 'falls'} by {quantity(abs(rate), unit, 3)}"
