"""The tables of a sweep, which have a row for each value."""

from collections.abc import Sequence

from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report import sentences
from hbbo_dsl.report.grid import Column, Row, Table
from hbbo_dsl.report.text import figure, listed
from hbbo_dsl.studies.sweeps import Sweep, active_constraints


def sweep_values(sweep: Sweep, most_variables: int, most_names: int) -> Table:
    """The param, the objective, the first few variables, and up to `most_names` active constraints."""
    names = list(sweep.variables)[:most_variables]
    columns = [
        *map(Column, [sweep.param, sentences.objective_name(sweep.problem), *names]),
        Column("Active" if sweep.success else "Constraints", numeric=False),
    ]
    turning_points = {value for change in sweep.changes for value in (change.before, change.after)}
    rows = []
    for (value, result), rank in zip(sweep, _spreading_order(len(sweep)), strict=True):
        cells = [figure(value, 7), *_outcome(sweep.problem, result, names), _standing(result, most_names)]
        rank = min(rank, 0.5) if value in turning_points else rank
        rows.append(Row(cells, "plain" if result.success else "bad", rank))
    return Table(columns, rows, "value", folds=False).without_blank_columns()


def sweep_multipliers(sweep: Sweep, most_constraints: int) -> Table:
    """A row for each feasible value, with a column for each constraint that ever has a multiplier."""
    priced = [(value, _multipliers(result)) for value, result in sweep if result.success]
    names = list(dict.fromkeys(name for _, prices in priced for name in prices))[:most_constraints]
    rows = [
        Row([figure(value, 7), *(figure(prices.get(name), 4) for name in names)]) for value, prices in priced
    ]
    return Table([Column(sweep.param), *map(Column, names)], rows if names else [], "value")


def _outcome(problem: LoadedProblem, result: Result, names: Sequence[str]) -> list[str]:
    if not result.success:
        return ["infeasible", *[""] * len(names)]
    objective = figure(result.fun) if problem._has_objective else "feasible"
    return [objective, *(figure(result.variables.get(name), 6) for name in names)]


def _standing(result: Result, most_names: int) -> str:
    if not most_names:
        return ""
    if not result.success:
        return sentences.blame(result, most_names)
    return listed(active_constraints(result), most_names)


def _multipliers(result: Result) -> dict[str, float]:
    return {row.name: row.multiplier for row in result.constraints if row.multiplier}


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
