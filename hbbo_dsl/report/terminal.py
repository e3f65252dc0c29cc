"""What `hbbo-solve` shows a person: first the verdict and the objective, then the detail."""

import sys
from typing import TYPE_CHECKING

from rich.text import Text

from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report import catalogue, sentences, tables
from hbbo_dsl.report.grid import Column, Row, Table
from hbbo_dsl.report.screen import Block, Screen
from hbbo_dsl.report.sweep_tables import grid_objectives, quantities, sweep_values
from hbbo_dsl.report.text import counted, figure, listed, shortened
from hbbo_dsl.studies.grids import Grid
from hbbo_dsl.studies.sweeps import Sweep

if TYPE_CHECKING:
    from hbbo_dsl.studies.alternatives import Alternatives

MOST_CHANGES = 6
MOST_LISTED = 12  # of a model's constraints or labels
MOST_SWEPT_VARIABLES = 20  # no more than this could fit across any screen
LEADING_COLUMNS = 2  # of a sweep's table: the param and the objective
LONGEST_TITLE = 150


class TerminalPrinter:
    """If `complete`, nothing is left out to fit the screen."""

    def __init__(self, complete: bool) -> None:
        self._complete = complete
        self._screen = Screen(complete)
        self._most_names = sys.maxsize if complete else sentences.FEW_NAMES

    def result(
        self, problem: LoadedProblem, result: Result, sensitivity: bool, alternatives: "Alternatives | None"
    ) -> None:
        """What was asked for beside the answer has a screenful of its own."""
        self._answer(problem, result)
        if sensitivity:
            print()
            self._sensitivity(problem, result)
        if alternatives is not None:
            print()
            self._alternatives(problem, result, alternatives)

    def _answer(self, problem: LoadedProblem, result: Result) -> None:
        text = self._screen.text
        value = text(sentences.objective(problem, result), "bold" if result.success else "")
        objective = Text.assemble(value, sentences.objective_remark(problem, result))
        self._screen.show(
            [
                *self._headline(problem, sentences.verdict(result), result.success),
                text(sentences.obstacle(result, self._most_names)),
                objective if result._front_size < 2 else Text(),
                *map(text, sentences.fit(result)),
            ],
            *(self._front(result) if result._front_size else ()),
            tables.variables(problem, result),
            tables.shown(result),
            *self._constraints(result),
            tables.runs(result) if self._complete and result.statistics else [],
            tables.statistics(problem, result),
            [
                text(sentences.evidence(problem, result)),
                *(text(line, "dim") for line in sentences.work(result)),
                text(sentences.proof(problem, result)),
            ],
        )

    def _front(self, result: Result) -> list[Block]:
        from hbbo_dsl.report.front import Front

        front, text = Front(result), self._screen.text
        table = front.marks_table()
        if not self._complete and self._screen.excess(table) > 0:
            table = front.ranges_table()
        lead = "The knee's design follows; --csv gives every point." if front.ends else ""
        return [table, [text(front.exchange()), text(lead)]]

    def _constraints(self, result: Result) -> list[Table]:
        table = tables.constraints(result)
        if result.sides and self._screen.excess(table) > 0:
            return [table.without("Side"), tables.sides(table)]
        return [table]

    def _sensitivity(self, problem: LoadedProblem, result: Result) -> None:
        self._screen.show(
            [self._screen.text(sentences.sensitivity_lead(problem, result))],
            tables.sensitivities(problem, result),
            list(map(self._screen.text, sentences.sensitivity_remarks(result, self._most_names))),
        )

    def _alternatives(self, problem: LoadedProblem, result: Result, found: "Alternatives") -> None:
        most_names = max(self._most_names, sentences.FEW_DIFFERENCES)
        self._screen.show([self._screen.text(sentences.alternatives_lead(result, found))])
        self._screen.numbered([sentences.alternative(problem, result, each, most_names) for each in found])

    def sweep(self, study: Sweep | Grid) -> None:
        self._screen.show(
            self._headline(study.problem, sentences.sweep_verdict(study), study.success),
            *(self._sweep(study) if isinstance(study, Sweep) else self._grid(study)),
        )

    def _sweep(self, sweep: Sweep) -> list[Block]:
        text = self._screen.text
        table = self._sweep_table(sweep)
        shown, count = len(table.columns) - LEADING_COLUMNS, len(quantities(sweep))
        omission = self._screen.omission(shown, count, "column" if sweep.shown else "variable")
        changes = sentences.sweep_changes(sweep, self._most_names)
        if len(changes) > MOST_CHANGES and not self._complete:
            rest = len(changes) - MOST_CHANGES + 1
            changes[-rest:] = [f"({rest:,} more changes; --all shows them)"]
        remarks = [
            omission if sweep.success and shown < count else Text(),
            text(sentences.sweep_start(sweep, self._most_names)),
            *map(text, changes),
            text(sentences.sweep_work(sweep), "dim"),
        ]
        return [table, remarks]

    def _grid(self, grid: Grid) -> list[Block]:
        text, count = self._screen.text, grid.shape[1]
        lead, work = [text(sentences.grid_lead(grid))], text(sentences.sweep_work(grid), "dim")
        if self._complete:
            return [lead, grid_objectives(grid, count), self._sweep_table(grid), [work]]
        shown = min(count, MOST_SWEPT_VARIABLES)
        while self._screen.excess(table := grid_objectives(grid, shown)) > 0 and shown > 1:
            shown -= 1
        omission = self._screen.omission(shown, count, "column") if shown < count else Text()
        return [
            lead,
            table,
            [omission, text("--all, --csv and --report give each cell's design.", "dim"), work],
        ]

    def model(self, problem: LoadedProblem) -> None:
        text = self._screen.text
        most_names = max(self._most_names, MOST_LISTED)
        names = [constraint.name for constraint in problem.constraints]
        constraints = listed(names, most_names)
        operations = counted(len(problem._flat.program.code), "operation")
        self._screen.show(
            [*self._headline(problem, "the model is valid", True), text(sentences.model_size(problem))],
            tables.declared_variables(problem),
            tables.params(problem),
            tables.options(problem),
            [
                *map(text, sentences.labels(problem, most_names)),
                text(constraints and f"Constraints: {constraints}."),
                text("" if problem.best is None else f"The best known value is {figure(problem.best)}."),
                text(f"{operations}, on the {problem._functions.evaluator().kind} evaluator.", "dim"),
            ],
        )

    def catalogue(self) -> None:
        columns = [Column("Name", numeric=False), Column("Title", numeric=False)]
        rows = [Row([entry.name, entry.title]) for entry in catalogue.entries()]
        Screen(complete=True).show(Table(columns, rows, "problem", folds=False))

    def _headline(self, problem: LoadedProblem, verdict: str, good: bool) -> list[Text]:
        text = self._screen.text
        title = text(shortened(problem.title, LONGEST_TITLE), "bold")
        return [
            Text.assemble(title, ": ", text(verdict, "bold green" if good else "bold red")),
            text(sentences.held(problem, self._most_names)),
        ]

    def _sweep_table(self, study: Sweep | Grid) -> Table:
        """The table with as many variables and shown values as fit across the screen."""
        if not study.success:
            return sweep_values(study, 0, self._most_names)
        if self._complete:
            return sweep_values(study, sys.maxsize, most_names=0)
        table = sweep_values(study, MOST_SWEPT_VARIABLES, most_names=0)
        return table.with_columns(range(max(self._screen.columns_that_fit(table), LEADING_COLUMNS)))
