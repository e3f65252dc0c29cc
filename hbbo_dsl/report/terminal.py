"""What `hbbo-solve` shows a person: first the verdict and the objective, then the detail."""

from collections.abc import Iterable, Mapping

from rich.text import Text

from hbbo_core.result import Result
from hbbo_dsl.compile.loading import LoadedProblem
from hbbo_dsl.report import sentences, tables
from hbbo_dsl.report.screen import Screen
from hbbo_dsl.report.tables import Column, Row, Table
from hbbo_dsl.report.text import counted, figure, listed, shortened
from hbbo_dsl.sweeps import Sweep, active_constraints

MOST_CHANGES = 6
MOST_SWEPT_VARIABLES = 20  # no more than this could fit across any screen
LONGEST_TITLE = 150


def show_result(problem: LoadedProblem, result: Result, complete: bool) -> None:
    screen = Screen(complete)
    value = screen.text(sentences.objective(problem, result), "bold" if result.success else "")
    objective = Text.assemble(value, sentences.objective_remark(problem, result))
    headline = _headline(screen, problem, sentences.verdict(result), result.success)
    screen.show(
        [headline, screen.text(sentences.obstacle(result)), objective],
        tables.variables(result),
        tables.constraints(result),
        tables.statistics(result),
        [
            screen.text(sentences.evidence(problem, result)),
            *(screen.text(line, "dim") for line in sentences.work(result)),
        ],
    )


def show_sweep(sweep: Sweep, complete: bool) -> None:
    screen = Screen(complete)
    table, shown = _sweep_table(screen, sweep)
    notes = sentences.sweep_changes(sweep)
    if len(notes) > MOST_CHANGES and not screen.complete:
        notes[MOST_CHANGES - 1 :] = [f"({len(notes) - MOST_CHANGES + 1:,} more changes; --all shows them)"]
    if sweep.success and shown < len(sweep.variables):
        hidden = f"({shown} of {counted(len(sweep.variables), 'variable')}; --all shows the rest)"
    else:
        hidden = ""
    screen.show(
        [_headline(screen, sweep.problem, sentences.sweep_verdict(sweep), sweep.success)],
        table,
        [
            screen.text(hidden, "dim"),
            screen.text(_first_state(sweep)),
            *map(screen.text, notes),
            screen.text(sentences.sweep_work(sweep), "dim"),
        ],
    )


def show_model(problem: LoadedProblem, complete: bool) -> None:
    screen = Screen(complete)
    operations = counted(len(problem._flat.program.code), "operation")
    screen.show(
        [_headline(screen, problem, "the model is valid", True), screen.text(sentences.model_size(problem))],
        tables.declared_variables(problem),
        tables.params(problem),
        tables.options(problem),
        [
            screen.text(f"Constraints: {_names(screen, problem)}." if problem.constraints else ""),
            screen.text("" if problem.best is None else f"The best known value is {figure(problem.best)}."),
            screen.text(f"{operations}, on the {problem._functions.evaluator().kind} evaluator.", "dim"),
        ],
    )


def show_catalogue(summaries: Iterable[Mapping[str, str]]) -> None:
    columns = [Column("Name", numeric=False), Column("Title", numeric=False)]
    rows = [Row([summary["name"], summary["title"]]) for summary in summaries]
    Screen(complete=True).show(Table(columns, rows, "problem", folds=False))


def _headline(screen: Screen, problem: LoadedProblem, verdict: str, good: bool) -> Text:
    title = screen.text(shortened(problem.title, LONGEST_TITLE), "bold")
    return Text.assemble(title, ": ", screen.text(verdict, "bold green" if good else "bold red"))


def _names(screen: Screen, problem: LoadedProblem) -> str:
    names = [constraint.name for constraint in problem.constraints]
    return listed(names, len(names) if screen.complete else 12)


def _sweep_table(screen: Screen, sweep: Sweep) -> tuple[Table, int]:
    """The table with as many variables as fit across the screen, and their number."""
    count = len(sweep.variables) if screen.complete else min(len(sweep.variables), MOST_SWEPT_VARIABLES)
    table = tables.sweep_values(sweep, count, most_names=0 if sweep.success else 4)
    while sweep.success and not screen.complete and count and screen.table_width(table) > screen.width:
        count -= 1
        table = table.with_columns(range(len(table.columns) - 1))
    return table, count


def _first_state(sweep: Sweep) -> str:
    """The active constraints at the first feasible value, from which the changes go on."""
    for value, result in sweep:
        if result.success and result.constraints:
            active = listed(active_constraints(result)) or "no constraint"
            return f"Active at {sweep.param} = {figure(value, 7)}: {active}."
    return ""
