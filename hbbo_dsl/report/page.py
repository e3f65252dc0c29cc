"""The HTML report: one file that needs no network and runs no script."""

import base64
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
from hbbo_dsl.report.markup import bullets, element, paragraph, table, text
from hbbo_dsl.report.plots import draw
from hbbo_dsl.report.sweep_tables import sweep_multipliers, sweep_values
from hbbo_dsl.report.text import capitalized, counted, printable
from hbbo_dsl.report.typeset import Formula, formulas
from hbbo_dsl.studies.sweeps import Sweep
from hbbo_dsl.syntax.decode import decode
from hbbo_dsl.syntax.highlight import HbpLexer

MOST_TYPESET_OPERATIONS = 50_000  # typesetting reads the model again
MOST_SOURCE_BYTES = 200_000
MOST_SWEPT_VARIABLES = 50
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
    "Slack": "Slack is the room left in a constraint, in its own units.",
    "Multiplier": "A multiplier is the change in the best objective for each unit added to a constraint's "
    "right-hand side.",
    "Side": "Those of an either-or constraint belong to its best side.",
}


def report_page(problem: LoadedProblem, answer: Result | Sweep, command: Sequence[str]) -> str:
    body = [
        *(_sweep(answer) if isinstance(answer, Sweep) else _result(problem, answer)),
        _section("Model", *_model(problem, answer.param if isinstance(answer, Sweep) else None)),
        _section(
            "To repeat this", element("pre", text(shlex.join(command)), css="command"), _source(problem)
        ),
        element("footer", f"Made by hbbo {__version__}."),
    ]
    style = files("hbbo_dsl.report").joinpath("page.css").read_text(encoding="utf-8")
    style += HtmlFormatter(nobackground=True).get_style_defs(".source")  # type: ignore[no-untyped-call]
    return PAGE.format(title=text(problem.title), style=style, body="".join(body))


def _result(problem: LoadedProblem, result: Result) -> Iterator[str]:
    objective = element(
        "b", text(sentences.objective(problem, result)), css="objective" if result.success else ""
    )
    yield _header(
        problem,
        result,
        sentences.verdict(result),
        paragraph(sentences.obstacle(result)),
        element("p", objective, text(sentences.objective_remark(problem, result))),
        paragraph(sentences.proof(problem, result)),
        paragraph(sentences.evidence(problem, result)),
    )
    constraints = tables.constraints(result)
    if len(constraints.rows) > ROWS_IN_VIEW:  # what is violated or active must not be out of sight
        rows = sorted(constraints.rows, key=lambda row: (row.tone == "plain", row.tone != "bad"))
        constraints = constraints._replace(rows=rows)
    glossary = " ".join(GLOSSARY[heading] for heading, _ in constraints.columns if heading in GLOSSARY)
    yield element(
        "div",
        _section("Variables", _scrolling(tables.variables(problem, result, with_domains=True))),
        _section("Constraints", _scrolling(constraints), paragraph(glossary, "note")),
        css="columns",
    )
    yield _section(
        "Search", *map(paragraph, sentences.work(result)), _picture(problem, result, "Convergence")
    )
    if result.statistics:
        yield _section(
            "Runs", _scrolling(tables.statistics(problem, result)), _scrolling(tables.runs(result))
        )


def _sweep(sweep: Sweep) -> Iterator[str]:
    changes = element("div", bullets(sentences.sweep_changes(sweep)), css="scroll")
    start, work = paragraph(sentences.sweep_start(sweep)), paragraph(sentences.sweep_work(sweep))
    yield _header(sweep.problem, sweep, sentences.sweep_verdict(sweep), start, changes, work)
    yield _section("Sweep", _picture(sweep.problem, sweep, f"The answer against {sweep.param}"))
    cut = len(sweep.variables) > MOST_SWEPT_VARIABLES
    yield _section(
        "Values",
        _scrolling(sweep_values(sweep, MOST_SWEPT_VARIABLES, most_names=8)),
        paragraph(f"Only the first {MOST_SWEPT_VARIABLES} variables are shown." if cut else "", "note"),
    )
    if multipliers := _scrolling(sweep_multipliers(sweep, MOST_SWEPT_VARIABLES)):
        yield _section("Multipliers", multipliers, paragraph(GLOSSARY["Multiplier"], "note"))


def _header(problem: LoadedProblem, answer: Result | Sweep, verdict: str, *summary: str) -> str:
    warnings = [
        *(f"line {warning.line}: {warning.message}" for warning in problem.warnings),
        *answer.warnings,
    ]
    return element(
        "header",
        element("h1", text(problem.title)),
        paragraph(capitalized(verdict), f"verdict {'good' if answer.success else 'bad'}"),
        *summary,
        *(paragraph(f"Warning: {warning}", "warning") for warning in warnings),
    )


def _model(problem: LoadedProblem, swept: str | None) -> Iterator[str]:
    yield paragraph(sentences.model_size(problem))
    if len(problem._flat.program.code) > MOST_TYPESET_OPERATIONS:
        yield paragraph("The model is too large to typeset.", "note")
    else:
        groups = groupby(formulas(problem.model), key=lambda formula: formula.role)
        rows = (_formula(formula, not place) for _, group in groups for place, formula in enumerate(group))
        yield element("div", *rows, css="model")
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


def _picture(problem: LoadedProblem, answer: Result | Sweep, description: str) -> str:
    image = base64.b64encode(draw(problem, answer, "svg")).decode()
    return f'<img alt="{text(description)}" src="data:image/svg+xml;base64,{image}">\n'


def _section(heading: str, *content: str) -> str:
    return element("section", element("h2", heading), *content) if any(content) else ""


def _scrolling(content: Table) -> str:
    count = counted(len(content.rows), content.noun) if len(content.rows) > ROWS_IN_VIEW else ""
    return element("div", element("div", table(content.aligned()), css="scroll"), paragraph(count, "note"))
