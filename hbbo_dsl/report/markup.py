"""Small pieces of HTML. Every word from a model passes through `text`."""

import base64
import html
from collections.abc import Iterable

from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report import sentences
from hbbo_dsl.report.grid import Table
from hbbo_dsl.report.sweep_tables import sweep_values
from hbbo_dsl.report.text import printable
from hbbo_dsl.studies.grids import Grid
from hbbo_dsl.studies.sweeps import Sweep

NOTEBOOK_ROWS, NOTEBOOK_VARIABLES = 30, 12
NO_LATEX = "tex2jax_ignore mathjax_ignore"  # or a title's dollar signs would be read as LaTeX


def text(words: str) -> str:
    return html.escape(printable(words))


def element(tag: str, *content: str, css: str = "") -> str:
    """Wrap pieces of HTML in a tag, unless they are all empty."""
    inside = "".join(content)
    attribute = f' class="{css}"' if css else ""
    return f"<{tag}{attribute}>{inside}</{tag}>\n" if inside else ""


def paragraph(words: str, css: str = "") -> str:
    return element("p", text(words), css=css)


def bullets(items: Iterable[str], tag: str = "ul") -> str:
    return element(tag, *(element("li", text(item)) for item in items))


def image(svg: bytes, description: str) -> str:
    return (
        f'<img alt="{text(description)}" src="data:image/svg+xml;base64,{base64.b64encode(svg).decode()}">\n'
    )


def table(content: Table) -> str:
    if not content.rows:
        return ""
    classes = [' class="number"' if column.numeric else "" for column in content.columns]

    def cells(tag: str, words: Iterable[str]) -> str:
        return "".join(f"<{tag}{css}>{text(word)}</{tag}>" for css, word in zip(classes, words, strict=True))

    heading = element("tr", cells("th", (column.heading for column in content.columns)))
    rows = (element("tr", cells("td", row.cells), css=row.tone) for row in content.rows)
    return element("table", element("thead", heading), element("tbody", *rows))


def sweep_fragment(sweep: Sweep | Grid) -> str:
    """What a notebook shows of a sweep or a grid."""
    values = sweep_values(sweep, NOTEBOOK_VARIABLES, most_names=6)
    return element(
        "div",
        element("p", f"<b>{text(sweep.problem.title)}</b>: {text(sentences.sweep_verdict(sweep))}"),
        table(values.abridged(NOTEBOOK_ROWS)),
        paragraph(f"{NOTEBOOK_ROWS} of the values are shown." if len(sweep) > NOTEBOOK_ROWS else ""),
        bullets(sentences.sweep_changes(sweep)[:NOTEBOOK_ROWS] if isinstance(sweep, Sweep) else ()),
        css=NO_LATEX,
    )


def problem_fragment(problem: LoadedProblem) -> str:
    """What a notebook shows of a problem with several objectives."""
    summary = f"<b>{text(problem.title)}</b>: {text(sentences.model_size(problem))}"
    return element("div", element("p", summary), css=NO_LATEX)
