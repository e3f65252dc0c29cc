"""A report's tables and pictures, as Markdown and as files."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from hbbo_dsl.bench.experiments import Sample
from hbbo_dsl.report.spreadsheet import csv_bytes
from hbbo_dsl.report.text import printable

MARKDOWN_FILE = "report.md"
PICTURE_FORMATS = ("png", "pdf")

# Formats for a column's numbers in Markdown. A CSV file keeps every digit.
WORDS, COUNT, OBJECTIVE, ROUGH = "", ",", ".11g", ".2g"


class Sheet(NamedTuple):
    """A table that goes to `<name>.csv` and, if it has a title, into the report."""

    name: str
    columns: Mapping[str, str]  # each heading's format
    rows: Sequence[Sequence[object]]
    title: str = ""
    note: str = ""


class Picture(NamedTuple):
    name: str
    caption: str
    files: Mapping[str, bytes]  # for each format
    subject: str = "Convergence"


class Report(NamedTuple):
    title: str
    preface: str
    sheets: Sequence[Sheet]
    picture: Picture

    def markdown(self) -> str:
        parts = [f"# {self.title}", self.preface]
        for sheet in self.sheets:
            if sheet.title:
                parts += [f"## {sheet.title}", sheet.note, _markdown_table(sheet)]
        parts += [f"![{self.picture.subject}]({self.picture.name}.png)", self.picture.caption]
        return "\n\n".join(parts) + "\n"

    def files(self) -> Iterator[tuple[str, bytes]]:
        yield MARKDOWN_FILE, self.markdown().encode()
        for sheet in self.sheets:
            yield f"{sheet.name}.csv", csv_bytes([list(sheet.columns), *sheet.rows])
        for file_format, content in self.picture.files.items():
            yield f"{self.picture.name}.{file_format}", content


def every_run(samples: Sequence[Sample]) -> Sheet:
    headings = (
        "problem",
        "method",
        "variant",
        "seed",
        "feasible",
        "objective",
        "max_violation",
        "evaluations",
    )
    rows = [
        [
            each.name,
            each.method,
            each.variant,
            run.seed,
            run.success,
            run.fun,
            run.max_violation,
            run.evaluations,
        ]
        for each, result in samples
        for run in result.runs
    ]
    return Sheet("runs", dict.fromkeys(headings, WORDS), rows)


def _markdown_table(sheet: Sheet) -> str:
    """Padded, so that it reads as well on a terminal as when it is rendered."""
    formats = list(sheet.columns.values())
    lines = [list(sheet.columns), *(list(map(_cell, row, formats)) for row in sheet.rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    layout = list(zip(widths, formats, strict=True))
    lines.insert(1, ["-" * width if form == WORDS else "-" * (width - 1) + ":" for width, form in layout])
    template = " | ".join(f"{{:{'<' if form == WORDS else '>'}{width}}}" for width, form in layout)
    return "\n".join(f"| {template.format(*line)} |" for line in lines)


def _cell(value: object, form: str) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, str):
        return _literal(value)
    if isinstance(value, Decimal):  # a quotation keeps its digits
        return format(value, "e" if 0 < value < 1e-3 else "f")
    return format(value, form)


def _literal(text: str) -> str:
    """A user's text, with nothing left that Markdown would act on. An underscore within a word is safe."""
    return re.sub(r"[\\`*~$|&<>\[\]]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
