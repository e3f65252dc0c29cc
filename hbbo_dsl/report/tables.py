"""The tables of one answer, and of a model."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap

import numpy as np

from hbbo_core.activity import ConstraintReport, is_noise, status_of
from hbbo_core.fit import Fit
from hbbo_core.problem import Variable
from hbbo_core.readings import labelled
from hbbo_core.result import Result
from hbbo_core.usage import Usage, percent
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report.domains import domains
from hbbo_dsl.report.grid import Column, Row, Table, Tone
from hbbo_dsl.report.text import duration, family, figure, quantity

TONES: dict[str, Tone] = {"undefined": "bad", "violated": "bad", "active": "notable", "inactive": "plain"}
ROUNDING_NOISE = 1e-9
VOLUME_DIGITS = 7
RANKS_OF_ROOM = 1e6  # from an inactive constraint at its limit to one that uses none of it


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
    columns = [_words("Variable"), _values(result.variables.values()), Column("Std. error")]
    columns += map(_words, ["Unit", "Domain", "At bound"])
    rows, spelt = [], domains(problem) if with_domains else [""] * len(problem.variables)
    errors = result.fit.errors if result.fit else {}
    for variable, (name, value), values in zip(
        problem.variables, result.variables.items(), spelt, strict=True
    ):
        figures = value if isinstance(value, str) else _value(variable, value), figure(errors.get(name), 4)
        rows.append(
            Row([name, *figures, result._legend.unit_of(name), values, result.at_bounds.get(name, "")])
        )
    return _table("variable", columns, rows)


def _values(values: Iterable[float | str]) -> Column:
    return Column("Value", numeric=not all(isinstance(value, str) for value in values))


def _value(variable: Variable, value: float) -> str:
    """What rounding has left of a 0 does not deserve ten digits."""
    width = variable.upper - variable.lower
    return figure(value, 2 if math.isfinite(width) and abs(value) < 1e-14 * min(width, 1e3) else 10)


def shown(result: Result) -> Table:
    rows = (
        Row([name, figure(value, 7), result._legend.unit_of(name)]) for name, value in result.shown.items()
    )
    return _table("shown value", [_words("Shown"), _values(result.shown.values()), _words("Unit")], rows)


def constraints(result: Result) -> Table:
    columns = [_words("Constraint"), _words("Status"), Column("Value", on_point=False), _words("Limit")]
    columns += [Column("Used"), Column("Slack"), Column("Multiplier"), _words("Side")]
    conflict = set(result.conflict)
    pairs = zip(result.constraints, _multipliers(result), strict=True)
    rows = (_constraint(result, row, multiplier, row.name in conflict) for row, multiplier in pairs)
    return _table("constraint", columns, rows)


def _multipliers(result: Result) -> list[float | None]:
    """Only those of the active constraints, and without what rounding has left of a 0."""
    known = [row.multiplier if row.active else None for row in result.constraints]
    slopes = np.array(known, float)
    limits = np.nan_to_num([usage.limit or 1 for usage in result.usage.values()], posinf=0, neginf=0)
    return [
        0.0 if noise else each for each, noise in zip(known, is_noise(slopes, slopes * limits), strict=True)
    ]


def _constraint(result: Result, row: ConstraintReport, multiplier: float | None, in_conflict: bool) -> Row:
    status, usage = status_of(row), result.usage[row.name]
    slack = 0.0 if status == "active" and abs(row.slack) <= ROUNDING_NOISE else row.slack
    cells = [row.name, status, *_comparison(usage, slack), percent(usage.share, row.active)]
    cells += ["" if status == "undefined" else figure(slack, 4), figure(multiplier, 4)]
    rank = list(TONES).index(status)
    if not multiplier and row.satisfied:  # then the nearer its limit, the more it matters
        rank += 1 if row.active else 1 + round(RANKS_OF_ROOM * max(1 - (usage.share or 0), 0))
    return Row([*cells, result.sides.get(row.name, "")], TONES[status], -1 if in_conflict else rank)


def _comparison(usage: Usage, slack: float) -> tuple[str, str]:
    """Both are blank where there is no limit, as when the condition of a constraint fails."""
    if math.isinf(usage.limit):
        return "", ""
    value = usage.limit if slack == usage.limit == 0 else usage.value  # and not what rounding has left
    return figure(value, 6), f"{usage.relation} {quantity(usage.limit, usage.unit, 6)}"


def sides(constraints: Table) -> Table:
    """The last column of the table of constraints, for a screen that has no room for it there."""
    rows = [row._replace(cells=[row.cells[0], row.cells[-1]]) for row in constraints.rows if row.cells[-1]]
    return Table([_words("Either-or"), _words("Side")], rows, "side")


def sensitivities(problem: LoadedProblem, result: Result, most: int | None = None) -> Table:
    """Those that are not 0."""
    setup = problem._setup
    values = dict(zip(setup.names(), setup.values.tolist(), strict=True)) if setup else {}
    telling = [(name, slope) for name, slope in result.sensitivities.items() if slope][:most]

    def row(name: str, slope: float) -> Row:
        changes = figure(slope, 4), figure(slope * abs(values[name]) / 100, 4)
        return Row([name, figure(values[name], 7), problem._legend.param_unit(name), *changes])

    columns = [_words("Param"), Column("Value"), _words("Unit"), Column("Per unit"), Column("Per 1%")]
    return Table(columns, list(starmap(row, telling)), "param", folds=False).without_blank_columns()


def correlation(fit: Fit) -> Table:
    rows = [Row([name, *(f"{each:.4f}" for each in row.values())]) for name, row in fit.correlation.items()]
    return Table([_words("Correlation"), *map(Column, fit.correlation)], rows, "variable")


def statistics(problem: LoadedProblem, result: Result) -> Table:
    """One row, or none for a single run."""
    if result.statistics is None:
        return Table([], [], "summary")
    runs, feasible, *spread, deviation = result.statistics
    best, digits = ("Best hypervolume", VOLUME_DIGITS) if problem._objectives else ("Best", 10)
    figures = [*(figure(value, digits) for value in spread), figure(deviation, 2)]
    figures = figures if feasible and problem._has_objective else [""] * 5
    columns = [_words("Feasible"), *map(Column, [best, "Median", "Mean", "Worst", "Deviation"])]
    return _table("summary", columns, [Row([f"{feasible}/{runs} runs", *figures])])


def runs(result: Result) -> Table:
    score = "Hypervolume" if result._trade_off else "Objective"
    columns = [*map(Column, ["Seed", score, "Points", "Violation", "Evaluations", "Time"]), _words("Stop")]
    return _table("run", columns, map(_run, result.runs, result._scores))


def _run(run: Result, score: float) -> Row:
    scores = figure(score, VOLUME_DIGITS if run._trade_off else 10), figure(run._front_size or None)
    violation = "" if run.success else figure(run.max_violation, 4)
    cells = [str(run.seed), *scores, violation, f"{run.evaluations:,}", duration(run.seconds)]
    return Row([*cells, str(run.stop)], "plain" if run.success else "bad")


def declared_variables(problem: LoadedProblem) -> Table:
    legend = problem._legend

    def row(variable: Variable, values: str) -> Row:
        start = variable.start and labelled(variable.start, legend.labels.get(variable.name))
        return Row([variable.name, values, legend.unit_of(variable.name), figure(start, 7)])

    columns = [_words("Variable"), _words("Domain"), _words("Unit"), Column("Start")]
    return _table("variable", columns, map(row, problem.variables, domains(problem)))


def params(problem: LoadedProblem, left_out: Sequence[str] = ()) -> Table:
    kept = ((name, value) for name, value in problem.params.items() if name not in left_out)
    rows = (Row([name, _param_value(value), problem._legend.param_unit(name)]) for name, value in kept)
    return _table("param", [_words("Param"), Column("Value"), _words("Unit")], rows)


def _param_value(value: object) -> str:
    array = np.asarray(value, dtype=float)
    if array.ndim == 0:
        return figure(float(array))
    if array.ndim == 1 and array.size <= 6:
        return f"[{', '.join(figure(entry, 6) for entry in array.tolist())}]"
    return f"{' x '.join(map(str, array.shape))} values"


def options(problem: LoadedProblem) -> Table:
    rows = (Row([name, figure(value)]) for name, value in problem.options.items())
    return _table("option", [_words("Option"), Column("Value")], rows)
