"""The tables of one answer, and of a model."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hbbo_core.activity import ConstraintReport, status_of
from hbbo_core.problem import Variable
from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report.domains import domains
from hbbo_dsl.report.grid import Column, Row, Table, Tone
from hbbo_dsl.report.text import duration, family, figure

TONES: dict[str, Tone] = {"undefined": "bad", "violated": "bad", "active": "notable", "inactive": "plain"}
ROUNDING_NOISE = 1e-9


def _table(noun: str, columns: Sequence[Column], rows: Iterable[Row]) -> Table:
    return Table(columns, list(_by_turns(rows)), noun).without_blank_columns()


def _by_turns(rows: Iterable[Row]) -> Iterator[Row]:
    """Among rows of one rank, families take turns, so that x[1..200] cannot crowd out y or z."""
    seen: Counter[tuple[str, float]] = Counter()
    for row in rows:
        kind = family(row.cells[0]), row.rank
        seen[kind] += 1
        yield row._replace(rank=row.rank + 1 - 1 / seen[kind])


def _words(heading: str) -> Column:
    return Column(heading, numeric=False)


def variables(problem: LoadedProblem, result: Result, with_domains: bool = False) -> Table:
    columns = [_words("Variable"), Column("Value"), _words("Domain"), _words("At bound")]
    rows, spelt = [], domains(problem) if with_domains else [""] * len(problem.variables)
    for variable, (name, value), values in zip(
        problem.variables, result.variables.items(), spelt, strict=True
    ):
        rows.append(Row([name, _value(variable, value), values, result.at_bounds.get(name, "")]))
    return _table("variable", columns, rows)


def _value(variable: Variable, value: float) -> str:
    """What rounding has left of a 0 does not deserve ten digits."""
    width = variable.upper - variable.lower
    return figure(value, 2 if math.isfinite(width) and abs(value) < 1e-14 * min(width, 1e3) else 10)


def constraints(result: Result) -> Table:
    columns = [_words("Constraint"), _words("Status"), Column("Slack"), Column("Multiplier"), _words("Side")]
    conflict = set(result.conflict)
    noise = 1e-15 * max((abs(row.multiplier or 0) for row in result.constraints), default=0)
    rows = (
        _constraint(row, result.sides.get(row.name, ""), row.name in conflict, noise)
        for row in result.constraints
    )
    return _table("constraint", columns, rows)


def _constraint(row: ConstraintReport, side: str, in_conflict: bool, multiplier_noise: float) -> Row:
    status = status_of(row)
    slack = 0.0 if status == "active" and abs(row.slack) <= ROUNDING_NOISE else row.slack
    multiplier = row.multiplier if status == "active" else None
    if multiplier and abs(multiplier) < multiplier_noise:
        multiplier = 0.0
    cells = [row.name, status, "" if status == "undefined" else figure(slack, 4), figure(multiplier, 4), side]
    return Row(cells, TONES[status], rank=-1 if in_conflict else list(TONES).index(status))


def statistics(problem: LoadedProblem, result: Result) -> Table:
    """One row, or none for a single run."""
    if result.statistics is None:
        return Table([], [], "summary")
    runs, feasible, *spread, deviation = result.statistics
    figures = (
        [*map(figure, spread), figure(deviation, 2)] if feasible and problem._has_objective else [""] * 5
    )
    columns = [_words("Feasible"), *map(Column, ["Best", "Median", "Mean", "Worst", "Deviation"])]
    return _table("summary", columns, [Row([f"{feasible}/{runs} runs", *figures])])


def runs(result: Result) -> Table:
    columns = [*map(Column, ["Seed", "Objective", "Violation", "Evaluations", "Time"]), _words("Stop")]
    return _table("run", columns, map(_run, result.runs))


def _run(run: Result) -> Row:
    violation = "" if run.success else figure(run.max_violation, 4)
    cells = [str(run.seed), figure(run.fun), violation, f"{run.evaluations:,}", duration(run.seconds)]
    return Row([*cells, str(run.stop)], "plain" if run.success else "bad")


def declared_variables(problem: LoadedProblem) -> Table:
    pairs = zip(problem.variables, domains(problem), strict=True)
    rows = (Row([variable.name, values, figure(variable.start, 7)]) for variable, values in pairs)
    return _table("variable", [_words("Variable"), _words("Domain"), Column("Start")], rows)


def params(problem: LoadedProblem, left_out: str | None = None) -> Table:
    rows = (Row([name, _param_value(value)]) for name, value in problem.params.items() if name != left_out)
    return _table("param", [_words("Param"), Column("Value")], rows)


def _param_value(value: object) -> str:
    array = np.asarray(value, dtype=float)
    if array.ndim == 0:
        return figure(float(array))
    if array.ndim == 1 and array.size <= 6:
        return f"[{', '.join(figure(entry, 6) for entry in array.tolist())}]"
    return f"{' x '.join(map(str, array.shape))} values"


def options(problem: LoadedProblem) -> Table:
    rows = (
        Row([name, value if isinstance(value, str) else figure(value)])
        for name, value in problem.options.items()
    )
    return _table("option", [_words("Option"), Column("Value")], rows)
