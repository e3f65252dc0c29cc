"""The HTML report: one file that needs no network and runs no script."""

import shlex
from collections.abc import Iterator, Sequence
from importlib.resources import files
from itertools import groupby

from pygments import highlight
from pygments.formatters import HtmlFormatter

from hbbo_core.result import Result
from hbbo_core.support.version import __version__
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.loading.source import Source
from hbbo_dsl.report import sentences, tables
from hbbo_dsl.report.grid import Table
from hbbo_dsl.report.markup import bullets, element, image, paragraph, table, text
from hbbo_dsl.report.plots import draw
from hbbo_dsl.report.sweep_tables import cases, grid_objectives, quantities, sweep_multipliers, sweep_values
from hbbo_dsl.report.text import capitalized, counted, printable
from hbbo_dsl.report.typeset import Formula, formulas
from hbbo_dsl.studies.alternatives import Alternatives
from hbbo_dsl.studies.grids import Grid
from hbbo_dsl.studies.sweeps import Sweep
from hbbo_dsl.syntax.decode import decode
from hbbo_dsl.syntax.highlight import HbpLexer

MOST_SOURCE_BYTES = 200_000
MOST_COLUMNS = 50
MOST_SENSITIVITIES = MOST_POINTS = 200
ROWS_IN_VIEW = 15  # a longer table scrolls

PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
{body}</body>
</html>
"""
GLOSSARY = {
    "Used": "Used is demand over capacity, so that 100% is the limit.",
    "Slack": "Slack is the room left in a constraint, in its own units.",
    "Multiplier": "A multiplier is the change in the best objective for each unit added to a constraint's "
    "right-hand side.",
    "Side": "Those of an either-or constraint belong to its best side.",
}
HYPERVOLUME = (
    "A hypervolume measures what a front dominates, on one scale for all these runs. More is better."
)


def report_page(
    problem: LoadedProblem,
    answer: Result | Sweep | Grid,
    command: Sequence[str],
    alternatives: Alternatives | None = None,
) -> str:
    body = [
        *(_result(problem, answer, alternatives) if isinstance(answer, Result) else _study(answer)),
        _section("Model", *_model(problem, () if isinstance(answer, Result) else cases(answer)[0])),
        _section(
            "To repeat this", element("pre", text(shlex.join(command)), css="command"), _source(problem)
        ),
        element("footer", f"Made by hbbo {__version__}."),
    ]
    style = files("hbbo_dsl.report").joinpath("page.css").read_text(encoding="utf-8")
    style += HtmlFormatter(nobackground=True).get_style_defs(".source")  # type: ignore[no-untyped-call]
    return PAGE.format(title=text(problem.title), style=style, body="".join(body))


def _result(problem: LoadedProblem, result: Result, alternatives: Alternatives | None) -> Iterator[str]:
    objective = element(
        "b", text(sentences.objective(problem, result)), css="objective" if result.success else ""
    )
    yield _header(
        problem,
        result,
        sentences.verdict(result),
        paragraph(sentences.obstacle(result)),
        element("p", objective, text(sentences.objective_remark(problem, result))) * (result._front_size < 2),
        paragraph(sentences.proof(problem, result)),
        paragraph(sentences.evidence(problem, result)),
    )
    if result._front_size:
        yield from _front(problem, result)
    where = " at the knee" if result._front_size > 1 else ""
    yield element(
        "div",
        _section(f"Variables{where}", _scrolling(tables.variables(problem, result, with_domains=True))),
        _section(f"Shown{where}", _scrolling(tables.shown(result))),
        css="columns",
    )
    yield _section(f"Constraints{where}", *_constraints(result))
    if result.fit is not None:
        picture = _picture(problem, result, "The fit and its residuals")
        matrix = tables.correlation(result.fit) if 1 < len(result.fit.errors) <= MOST_COLUMNS else None
        yield _section(
            "Fit", *map(paragraph, sentences.fit(result)), picture, _scrolling(matrix) if matrix else ""
        )
    elif not result._front_size:
        yield _picture(problem, result, "How near each limit is, and the course of the search")
    if not problem._objectives:
        yield _section("Sensitivity", *_sensitivity(problem, result))
    if alternatives is not None:
        yield _section("Alternatives", *_alternatives(problem, result, alternatives))
    yield _section("Search", *map(paragraph, sentences.work(result)))
    if result.statistics:
        runs = map(_scrolling, [tables.statistics(problem, result), tables.runs(result)])
        yield _section("Runs", *runs, paragraph(HYPERVOLUME if result._front_size else "", "note"))


def _front(problem: LoadedProblem, result: Result) -> Iterator[str]:
    from hbbo_dsl.report.front import Front

    front = Front(result)
    picture = _picture(problem, result, "The front, and the variables and the active constraints along it")
    yield _section("Trade-off", _scrolling(front.marks_table()), paragraph(front.exchange()), picture)
    if front.ends:
        cut = len(front) > MOST_POINTS or len(result.variables | result.shown) > MOST_COLUMNS
        note = paragraph("This is a selection; --csv gives every point and value." if cut else "", "note")
        yield _section("Points", _scrolling(front.points_table(MOST_POINTS, MOST_COLUMNS)), note)


def _constraints(result: Result) -> Iterator[str]:
    constraints = tables.constraints(result)
    if len(constraints.rows) > ROWS_IN_VIEW:  # what is at or near its limit must not be out of sight
        constraints = constraints._replace(rows=sorted(constraints.rows, key=lambda row: row.rank // 1))
    yield _scrolling(constraints)
    headings = (column.heading for column in constraints.columns)
    yield paragraph(" ".join(GLOSSARY[heading] for heading in headings if heading in GLOSSARY), "note")


def _sensitivity(problem: LoadedProblem, result: Result) -> Iterator[str]:
    yield paragraph(sentences.sensitivity_lead(problem, result))
    yield _scrolling(tables.sensitivities(problem, result, MOST_SENSITIVITIES))
    if sum(map(bool, result.sensitivities.values())) > MOST_SENSITIVITIES:
        yield paragraph(f"Only the first {MOST_SENSITIVITIES} are shown.", "note")
    yield from (paragraph(remark, "note") for remark in sentences.sensitivity_remarks(result))


def _alternatives(problem: LoadedProblem, result: Result, found: Alternatives) -> Iterator[str]:
    yield paragraph(sentences.alternatives_lead(result, found))
    yield bullets((sentences.alternative(problem, result, each, MOST_COLUMNS) for each in found), "ol")
    yield from (paragraph(f"Warning: {warning}", "warning") for warning in found.warnings)


def _study(study: Sweep | Grid) -> Iterator[str]:
    problem, is_sweep = study.problem, isinstance(study, Sweep)
    summary = [*(_changes(study) if isinstance(study, Sweep) else ()), paragraph(sentences.sweep_work(study))]
    yield _header(problem, study, sentences.sweep_verdict(study), *summary)
    picture = _picture(problem, study, f"The answer against {' and '.join(cases(study)[0])}")
    yield _section("Sweep" if is_sweep else "Map", picture)
    if isinstance(study, Grid):
        objectives = _scrolling(grid_objectives(study, MOST_COLUMNS))
        yield _section("Grid", paragraph(sentences.grid_lead(study)), objectives)
    cut = len(quantities(study)) > MOST_COLUMNS
    yield _section(
        "Values",
        _scrolling(sweep_values(study, MOST_COLUMNS, most_names=8)),
        paragraph(
            f"Only the first {MOST_COLUMNS} variables and shown values are here." if cut else "", "note"
        ),
    )
    if isinstance(study, Sweep) and (multipliers := _scrolling(sweep_multipliers(study, MOST_COLUMNS))):
        yield _section("Multipliers", multipliers, paragraph(GLOSSARY["Multiplier"], "note"))


def _changes(sweep: Sweep) -> Iterator[str]:
    yield paragraph(sentences.sweep_start(sweep))
    yield element("div", bullets(sentences.sweep_changes(sweep)), css="scroll")


def _header(problem: LoadedProblem, answer: Result | Sweep | Grid, verdict: str, *summary: str) -> str:
    warnings = [
        *(f"line {warning.line}: {warning.message}" for warning in problem.warnings),
        *answer.warnings,
    ]
    return element(
        "header",
        element("h1", text(problem.title)),
        paragraph(capitalized(verdict), f"verdict {'good' if answer.success else 'bad'}"),
        paragraph(sentences.held(problem, MOST_COLUMNS)),
        *summary,
        *(paragraph(f"Warning: {warning}", "warning") for warning in warnings),
    )


def _model(problem: LoadedProblem, swept: Sequence[str]) -> Iterator[str]:
    yield paragraph(sentences.model_size(problem))
    groups = groupby(formulas(problem, swept), key=lambda formula: formula.role)
    rows = (_formula(formula, not place) for _, group in groups for place, formula in enumerate(group))
    yield element("div", *rows, css="model") or paragraph("The model is too large to typeset.", "note")
    parts = [tables.params(problem, left_out=swept), tables.options(problem)]
    yield element(
        "div",
        *map(_scrolling, [tables.declared_variables(problem), *parts] if swept else parts),
        css="columns",
    )


def _formula(formula: Formula, is_first: bool) -> str:
    mathml = formula.mathml or element("span", formula.omission, css="note")
    cells = {"role": formula.role if is_first else "", "name": text(formula.name), "formula": mathml}
    return "".join(f'<div class="{css}">{content}</div>' for css, content in cells.items()) + "\n"


def _source(problem: LoadedProblem) -> str:
    source = problem._source
    if not isinstance(source, Source) or source.is_nl or len(source.content) > MOST_SOURCE_BYTES:
        return ""
    lines = map(printable, decode(source.content, source.name).expandtabs().split("\n"))
    listing = highlight("\n".join(lines), HbpLexer(), HtmlFormatter(nowrap=True))
    return element("details", element("summary", "The model's text"), element("pre", listing, css="source"))


def _picture(problem: LoadedProblem, answer: Result | Sweep | Grid, description: str) -> str:
    return image(draw(problem, answer, "svg"), description)


def _section(heading: str, *content: str) -> str:
    return element("section", element("h2", heading), *content) if any(content) else ""


def _scrolling(content: Table) -> str:
    count = counted(len(content.rows), content.noun) if len(content.rows) > ROWS_IN_VIEW else ""
    return element("div", element("div", table(content.aligned()), css="scroll"), paragraph(count, "note"))
