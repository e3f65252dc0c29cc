"""What `hbbo-solve` shows a person: first the verdict and the objective, then the detail."""

import sys

from rich.text import Text

from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report import catalogue, sentences, tables
from hbbo_dsl.report.grid import Column, Row, Table
from hbbo_dsl.report.screen import Screen
from hbbo_dsl.report.sweep_tables import sweep_values
from hbbo_dsl.report.text import counted, figure, listed, shortened
from hbbo_dsl.studies.sweeps import Sweep

MOST_CHANGES = 6
MOST_CONSTRAINT_NAMES = 12
MOST_SWEPT_VARIABLES = 20  # no more than this could fit across any screen
LEADING_COLUMNS = 2  # of a sweep's table: the param and the objective
LONGEST_TITLE = 150


class TerminalPrinter:
    """If `complete`, nothing is left out to fit the screen."""

    def __init__(self, complete: bool) -> None:
        self._complete = complete
        self._screen = Screen(complete)
        self._most_names = sys.maxsize if complete else sentences.FEW_NAMES

    def result(self, problem: LoadedProblem, result: Result) -> None:
        text = self._screen.text
        value = text(sentences.objective(problem, result), "bold" if result.success else "")
        self._screen.show(
            [
                self._headline(problem, sentences.verdict(result), result.success),
                text(sentences.obstacle(result, self._most_names)),
                Text.assemble(value, sentences.objective_remark(problem, result)),
            ],
            tables.variables(problem, result),
            tables.constraints(result),
            tables.runs(result) if self._complete and result.statistics else [],
            tables.statistics(problem, result),
            [
                text(sentences.evidence(problem, result)),
                *(text(line, "dim") for line in sentences.work(result)),
                text(sentences.proof(problem, result)),
            ],
        )

    def sweep(self, sweep: Sweep) -> None:
        text = self._screen.text
        table = self._sweep_table(sweep)
        shown = len(table.columns) - LEADING_COLUMNS
        is_cut = sweep.success and shown < len(sweep.variables)
        changes = sentences.sweep_changes(sweep, self._most_names)
        if len(changes) > MOST_CHANGES and not self._complete:
            rest = len(changes) - MOST_CHANGES + 1
            changes[-rest:] = [f"({rest:,} more changes; --all shows them)"]
        self._screen.show(
            [self._headline(sweep.problem, sentences.sweep_verdict(sweep), sweep.success)],
            table,
            [
                self._screen.omission(shown, len(sweep.variables), "variable") if is_cut else Text(),
                text(sentences.sweep_start(sweep, self._most_names)),
                *map(text, changes),
                text(sentences.sweep_work(sweep), "dim"),
            ],
        )

    def model(self, problem: LoadedProblem) -> None:
        text = self._screen.text
        names = [constraint.name for constraint in problem.constraints]
        constraints = listed(names, len(names) if self._complete else MOST_CONSTRAINT_NAMES)
        operations = counted(len(problem._flat.program.code), "operation")
        self._screen.show(
            [self._headline(problem, "the model is valid", True), text(sentences.model_size(problem))],
            tables.declared_variables(problem),
            tables.params(problem),
            tables.options(problem),
            [
                text(constraints and f"Constraints: {constraints}."),
                text("" if problem.best is None else f"The best known value is {figure(problem.best)}."),
                text(f"{operations}, on the {problem._functions.evaluator().kind} evaluator.", "dim"),
            ],
        )

    def catalogue(self) -> None:
        columns = [Column("Name", numeric=False), Column("Title", numeric=False)]
        rows = [Row([entry.name, entry.title]) for entry in catalogue.entries()]
        Screen(complete=True).show(Table(columns, rows, "problem", folds=False))

    def _headline(self, problem: LoadedProblem, verdict: str, good: bool) -> Text:
        title = self._screen.text(shortened(problem.title, LONGEST_TITLE), "bold")
        return Text.assemble(title, ": ", self._screen.text(verdict, "bold green" if good else "bold red"))

    def _sweep_table(self, sweep: Sweep) -> Table:
        """The table with as many variables as fit across the screen."""
        if not sweep.success:
            return sweep_values(sweep, 0, self._most_names)
        if self._complete:
            return sweep_values(sweep, len(sweep.variables), most_names=0)
        table = sweep_values(sweep, MOST_SWEPT_VARIABLES, most_names=0)
        return table.with_columns(range(max(self._screen.columns_that_fit(table), LEADING_COLUMNS)))
