"""Comparing what a command prints with what a page shows, apart from what differs from run to run."""

import math
import re

NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w.]*\w)")
VOLATILE = [
    r"[\d,.]+ m?s\b",
    r"[\d,]+ (evaluation|operation)s?",
    r"[\d,]+ of [\d,]+ independent rounds?",
    r"--seed \d+ repeats",
    r'"(\w*evaluations|seconds|rounds\w*)": [-+.\de]+',
    r"\b(native|portable)\b",
]


def matches(shown, printed):
    """Whether the lines agree. A shown line of `...` stands for any number of lines."""
    return _match(*([line for line in text.splitlines() if line.strip()] for text in (shown, printed)))


def _match(shown, printed):
    for place, line in enumerate(shown):
        if line.strip() == "...":
            return any(_match(shown[place + 1 :], printed[rest:]) for rest in range(place, len(printed) + 1))
        if place >= len(printed) or not _same_line(line, printed[place]):
            return False
    return len(shown) == len(printed)


def _same_line(shown, printed):
    expected, actual = _pieces(shown), _pieces(printed)
    return expected[::2] == actual[::2] and all(map(_same_number, expected[1::2], actual[1::2]))


def _pieces(line):
    """Words and numbers in turn."""
    for pattern in VOLATILE:
        line = re.sub(pattern, "#", line)
    return NUMBER.split(" ".join(line.split()))


def _same_number(shown, printed):
    """To five digits, or to one fewer than are shown. Whole numbers must be equal."""
    digits = len(re.sub(r"e.*|\D", "", shown).lstrip("0"))
    is_rounded = "." in shown and "." in printed and digits >= 3
    tolerance = max(1e-5, 10.0 ** (1 - digits)) if is_rounded else 1e-6
    return math.isclose(float(shown), float(printed), rel_tol=tolerance, abs_tol=1e-6)
