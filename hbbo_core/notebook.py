"""A Result as Jupyter shows it."""

from collections.abc import Sequence
from html import escape

from hbbo_core.activity import status_of
from hbbo_core.result import Result

MOST_ROWS = 40


def as_html(result: Result) -> str:
    parts = [
        f"<p><strong>{escape(result.problem)}</strong>: {escape(result.message)}</p>",
        _table(
            ["Objective", "Bound", "Evaluations", "Seconds"],
            [(result.fun, result.bound, result.nfev, f"{result.seconds:.3g}")],
        ),
        _table(
            ["Variable", "Value", "At bound"],
            [(name, value, result.at_bounds.get(name)) for name, value in result.variables.items()],
        ),
    ]
    if result.constraints:
        reports = sorted(result.constraints, key=lambda report: (report.satisfied, not report.active))
        rows = [(report.name, status_of(report), report.slack, report.multiplier) for report in reports]
        headings = ["Constraint", "Status", "Slack", "Multiplier"]
        if sides := result.sides:
            parts.append(_table([*headings, "Side"], [(*row, sides.get(row[0])) for row in rows]))
        else:
            parts.append(_table(headings, rows))
    if result.statistics:
        parts.append(_table([name.title() for name in result.statistics._fields], [result.statistics]))
    if result.conflict:
        parts.append(f"<p>In conflict: {escape(', '.join(result.conflict))}</p>")
    parts += [f"<p>Warning: {escape(warning)}</p>" for warning in result.warnings]
    # The classes keep MathJax from reading a title's dollar signs as LaTeX.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = ["".join(f"<td>{_text(cell)}</td>" for cell in row) for row in rows[:MOST_ROWS]]
    if len(rows) > MOST_ROWS:
        body.append(f'<td colspan="{len(headings)}">and {len(rows) - MOST_ROWS} more</td>')
    return f"<table><thead><tr>{head}</tr></thead><tbody><tr>{'</tr><tr>'.join(body)}</tr></tbody></table>"


def _text(cell: object) -> str:
    return "" if cell is None else f"{cell:.10g}" if isinstance(cell, float) else escape(str(cell))
