"""Errors and warnings that give the place, the fault and the repair. Imports neither SymPy nor Lark."""

import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

EXCERPT_WIDTH = 100


class Diagnostic(NamedTuple):
    """One error or warning. Lines and columns count from 1; a fault of the whole file is at 1:1."""

    message: str
    file: str = "<text>"
    line: int = 1
    column: int = 1
    help: str = ""
    excerpt: str = ""  # the source line, or the part of a long one around the fault
    underline: tuple[int, int] = (0, 1)  # start and end within the excerpt
    severity: Literal["error", "warning"] = "error"

    def __str__(self) -> str:
        lines = [f"{self.file}:{self.line}:{self.column}: {self.severity}: {self.message}"]
        if self.excerpt.strip():
            start, end = self.underline
            carets = " " * _width(self.excerpt[:start]) + "^" * max(_width(self.excerpt[start:end]), 1)
            lines += [f"  {self.line} | {self.excerpt}", f"  {' ' * len(str(self.line))} | {carets}"]
        if self.help:
            first, *others = self.help.split("\n")
            lines += [f"  help: {first}", *(f"        {line}" for line in others)]
        return "\n".join(map(printable, lines))

    def pointing_at(self, source_line: str, length: int = 1) -> "Diagnostic":
        """Add the source line, with `length` characters underlined from this diagnostic's column."""
        start = self.column - 1
        first = 0 if len(source_line) <= EXCERPT_WIDTH else max(start - EXCERPT_WIDTH // 2, 0)
        last = first + EXCERPT_WIDTH
        before, after = "..." if first else "", "..." if last < len(source_line) else ""
        shift = len(before) - first
        return self._replace(
            excerpt=before + source_line[first:last] + after,
            underline=(start + shift, min(start + length, last) + shift),
        )


class ModelError(ValueError):
    """A faulty model. `line` and `column` are those of the first of its `diagnostics`."""

    def __init__(self, first: Diagnostic | str, *others: Diagnostic) -> None:
        first = Diagnostic(first) if isinstance(first, str) else first
        super().__init__(first, *others)
        self.diagnostics = (first, *others)
        self.line = first.line
        self.column = first.column

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def printable(text: str) -> str:
    """Keep a user's text from steering the terminal, without moving any column."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Suggest the nearest of the known words, or return "" if none is near."""
    from difflib import get_close_matches

    spellings = {name.casefold(): name for name in known if len(name) < EXCERPT_WIDTH}
    nearest = get_close_matches(word[:EXCERPT_WIDTH].casefold(), spellings, n=1)
    return f"did you mean '{spellings[nearest[0]]}'?" if nearest else ""


def _width(text: str) -> int:
    """Count terminal cells."""
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text
    )
