"""CSV that a spreadsheet opens as it was meant: numbers in full, and text that cannot become a formula."""

import csv
import io
import math
from collections.abc import Iterable

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8, with a byte-order mark only if some text needs it: Excel guesses a code page without one."""
    stream = io.StringIO()
    csv.writer(stream).writerows(map(_cell, row) for row in rows)
    text = stream.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return "'" + value
    return str(value)
