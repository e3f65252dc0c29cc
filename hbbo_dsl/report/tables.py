"""The tables that the terminal and the HTML report show, as plain text."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple, Self

import numpy as np

from hbbo_core.result import Result
from hbbo_core.standing import ConstraintReport
from hbbo_dsl.compile.loading import LoadedProblem
from hbbo_dsl.report import sentences
from hbbo_dsl.report.text import duration, figure, listed
from hbbo_dsl.sweeps import Sweep, active_constraints

Tone = Literal["plain", "notable", "bad"]
TONES: dict[str, Tone] = {"undefined": "bad", "violated": "bad", "active": "notable", "inactive": "plain"}
ROUNDING_NOISE = 1e-9


class Column(NamedTuple):
    heading: str
    numeric: bool = True


class Row(NamedTuple):
    cells: Sequence[str]
    tone: Tone = "plain"
    rank: float = 0  # when not all rows fit, those of lowest rank stay


class Table(NamedTuple):
    columns: Sequence[Column]
    rows: Sequence[Row]
    noun: str  # what one row is
    folds: bool = True  # whether it may be set in panels, side by side

    def with_columns(self, places: Sequence[int]) -> Self:
        rows = [row._replace(cells=[row.cells[place] for place in places]) for row in self.rows]
        return self._replace(columns=[self.columns[place] for place in places], rows=rows)

    def abridged(self, count: int) -> Self:
        """The `count` rows that matter most, still in order."""
        places = sorted(range(len(self.rows)), key=lambda place: self.rows[place].rank)[:count]
        return self._replace(rows=[self.rows[place] for place in sorted(places)])


def _table(noun: str, columns: Sequence[Column], rows: Iterable[Row]) -> Table:
    """A table without the columns that would be blank."""
    table = Table(columns, list(rows), noun)
    return table.with_columns([k for k in range(len(columns)) if any(row.cells[k] for row in table.rows)])


def _words(heading: str) -> Column:
    return Column(heading, numeric=False)


def variables(result: Result, domains: Sequence[str] = ()) -> Table:
    columns = [_words("Variable"), Column("Value"), _words("Domain"), _words("At bound")]
    rows = (
        Row([name, figure(value), domains[place] if domains else "", result.at_bounds.get(name, "")])
        for place, (name, value) in enumerate(result.variables.items())
    )
    return _table("variable", columns, rows)


def constraints(result: Result) -> Table:
    columns = [_words("Constraint"), _words("Status"), Column("Slack"), Column("Multiplier")]
    conflict = set(result.conflict)
    return _table(
        "constraint", columns, (_constraint(row, row.name in conflict) for row in result.constraints)
    )


def _constraint(row: ConstraintReport, in_conflict: bool) -> Row:
    status = _status(row)
    slack = 0.0 if status == "active" and abs(row.slack) <= ROUNDING_NOISE else row.slack
    multiplier = row.multiplier if status == "active" else None
    cells = [row.name, status, "" if status == "undefined" else figure(slack, 4), figure(multiplier, 4)]
    return Row(cells, TONES[status], rank=-1 if in_conflict else list(TONES).index(status))


def _status(row: ConstraintReport) -> str:
    if math.isnan(row.value):
        return "undefined"
    return "violated" if not row.satisfied else "active" if row.active else "inactive"


def statistics(result: Result) -> Table:
    """One row, or none for a single run."""
    if result.statistics is None:
        return Table([], [], "summary")
    runs, feasible, *spread, deviation = result.statistics
    figures = [*map(figure, spread), figure(deviation, 2)] if feasible else [""] * 5
    columns = [_words("Feasible"), *map(Column, ["Best", "Median", "Mean", "Worst", "Deviation"])]
    return _table("summary", columns, [Row([f"{feasible}/{runs} runs", *figures])])


def runs(result: Result) -> Table:
    columns = [*map(Column, ["Seed", "Objective", "Violation", "Evaluations", "Time"]), _words("Stop")]
    return _table("run", columns, map(_run, result.runs))


def _run(run: Result) -> Row:
    violation = "" if run.success else figure(run.max_violation, 4)
    cells = [str(run.seed), figure(run.fun), violation, f"{run.evaluations:,}", duration(run.seconds)]
    return Row([*cells, str(run.stop)], "plain" if run.success else "bad")


def sweep_values(sweep: Sweep, most_variables: int, most_names: int) -> Table:
    """A row for each value: the param, the objective, the first few variables, and what is active."""
    names = list(sweep.variables)[:most_variables]
    columns = [Column(sweep.param), Column(sentences.objective_name(sweep.problem)), *map(Column, names)]
    turning_points = {value for change in sweep.changes for value in (change.before, change.after)}
    rows = []
    for (value, result), rank in zip(sweep, _spreading_order(len(sweep)), strict=True):
        cells = [figure(value, 7), *_outcome(sweep.problem, result, names, most_names)]
        rank = min(rank, 0.5) if value in turning_points else rank
        rows.append(Row(cells, "plain" if result.success else "bad", rank))
    return _table("value", [*columns, _words("Active" if sweep.success else "Constraints")], rows)._replace(
        folds=False
    )


def _outcome(problem: LoadedProblem, result: Result, names: Sequence[str], most_names: int) -> list[str]:
    if not result.success:
        blame = (
            f"in conflict: {listed(result.conflict, most_names)}" if most_names and result.conflict else ""
        )
        return ["infeasible", *[""] * len(names), blame]
    return [
        figure(result.fun) if problem._has_objective else "feasible",
        *(figure(result.variables.get(name), 6) for name in names),
        listed(active_constraints(result), most_names) if most_names else "",
    ]


def sweep_multipliers(sweep: Sweep, most_constraints: int) -> Table:
    """A row for each feasible value, with a column for each constraint that is ever active."""
    priced = [
        (
            value,
            {
                row.name: row.multiplier
                for row in result.constraints
                if row.active and row.multiplier is not None
            },
        )
        for value, result in sweep
        if result.success
    ]
    names = list(dict.fromkeys(name for _, prices in priced for name in prices))[:most_constraints]
    rows = [
        Row([figure(value, 7), *(figure(prices.get(name), 4) for name in names)]) for value, prices in priced
    ]
    return Table([Column(sweep.param), *map(Column, names)], rows if names else [], "value")


def _spreading_order(count: int) -> list[float]:
    """Ranks by which any number of rows are spread out: the ends, the middle, the quarters, and so on."""
    ranks = [0.0] * count
    spans = [(0, count - 1)]
    for rank, (low, high) in enumerate(spans, 1):
        if high - low > 1:
            middle = (low + high) // 2
            ranks[middle] = rank
            spans += [(low, middle), (middle, high)]
    return ranks


def declared_variables(problem: LoadedProblem) -> Table:
    rows = (Row([row.name, sentences.domain(row), figure(row.start, 7)]) for row in problem.variables)
    return _table("variable", [_words("Variable"), _words("Domain"), Column("Start")], rows)


def params(problem: LoadedProblem, left_out: str | None = None) -> Table:
    rows = (Row([name, _param_value(value)]) for name, value in problem.params.items() if name != left_out)
    return _table("param", [_words("Param"), Column("Value")], rows)


def _param_value(value: object) -> str:
    array = np.asarray(value, dtype=float)
    if array.ndim == 0:
        return figure(float(array))
    if array.ndim == 1 and array.size <= 4:
        return f"[{', '.join(figure(entry, 6) for entry in array.tolist())}]"
    return f"{' x '.join(map(str, array.shape))} values"


def options(problem: LoadedProblem) -> Table:
    rows = (
        Row([name, value if isinstance(value, str) else figure(value)])
        for name, value in problem.options.items()
    )
    return _table("option", [_words("Option"), Column("Value")], rows)
