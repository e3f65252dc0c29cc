"""A Result as Jupyter shows it."""

import math
from collections.abc import Sequence
from html import escape

from hbbo_core.activity import ConstraintReport, status_of
from hbbo_core.result import Result
from hbbo_core.usage import percent

MOST_ROWS = 40


def as_html(result: Result, front: str = "") -> str:
    """`front` is the HTML that describes one."""
    units, errors = result.units, result.fit.errors if result.fit else {}
    parts = [
        f"<p><strong>{escape(result.problem)}</strong>: {escape(result.message)}</p>",
        front or _objectives(result),
        _table(
            ["Variable", "Value", "Std. error", "Unit", "At bound"],
            [
                (name, value, errors.get(name), units.get(name), result.at_bounds.get(name))
                for name, value in result.variables.items()
            ],
        ),
        _table(["Shown", "Value", "Unit"], [(*pair, units.get(pair[0])) for pair in result.shown.items()]),
        _constraints(result),
    ]
    if result.statistics:
        headings = [name.title() for name in result.statistics._fields]
        headings[2] += " hypervolume" if result._trade_off else ""
        parts.append(_table(headings, [result.statistics]))
    if result.conflict:
        parts.append(f"<p>In conflict: {escape(', '.join(result.conflict))}</p>")
    parts += [f"<p>Warning: {escape(warning)}</p>" for warning in result.warnings]
    # The classes keep MathJax from reading a title's dollar signs as LaTeX.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _objectives(result: Result) -> str:
    if result._trade_off:
        rows = [(*pair, result._legend.objective_units.get(pair[0])) for pair in result.objectives.items()]
        return _table(["Objective", "Value", "Unit"], rows)
    return _table(
        ["Objective", "Unit", "Bound", "Evaluations", "Seconds"],
        [(result.fun, result.units.get("objective"), result.bound, result.nfev, f"{result.seconds:.3g}")],
    )


def _constraints(result: Result) -> str:
    def urgency(report: ConstraintReport) -> tuple[bool, bool, float]:
        return report.satisfied, not report.active, -(result.usage[report.name].share or 0)

    def row(report: ConstraintReport) -> Sequence[object]:
        name, (value, limit, share, relation, unit) = report.name, result.usage[report.name]
        sides = value, f"{relation} {limit:.10g} {unit}".strip(), percent(share, report.active)
        return name, status_of(report), *sides, report.slack, report.multiplier, result.sides.get(name)

    headings = ["Constraint", "Status", "Value", "Limit", "Used", "Slack", "Multiplier", "Side"]
    return _table(headings, list(map(row, sorted(result.constraints, key=urgency))))


def _table(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Blank columns are left out."""
    if not rows:
        return ""
    cells = [list(map(_text, row)) for row in rows[:MOST_ROWS]]
    places = [place for place in range(len(headings)) if any(row[place] for row in cells)]
    head = "".join(f"<th>{headings[place]}</th>" for place in places)
    body = ["".join(f"<td>{row[place]}</td>" for place in places) for row in cells]
    if len(rows) > MOST_ROWS:
        body.append(f'<td colspan="{len(places)}">and {len(rows) - MOST_ROWS} more</td>')
    return f"<table><thead><tr>{head}</tr></thead><tbody><tr>{'</tr><tr>'.join(body)}</tr></tbody></table>"


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return "undefined" if math.isnan(cell) else f"{cell:.10g}"
    return "" if cell is None else escape(str(cell))
