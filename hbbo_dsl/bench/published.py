"""The paper's printed figures, and how one of ours stands beside one of them."""

import math
import tomllib
from decimal import Decimal
from importlib.resources import files
from typing import Any

from hbbo_dsl.loading.loader import LoadedProblem

Printed = Decimal | int

# The paper drops trailing zeros: its "-15" and "0.75" stand for more digits than they show.
ROUNDING_OF_WHOLE, COARSEST_ROUNDING = 5e-7, 5e-4


def read_published() -> dict[str, Any]:
    """Return the tables of published.toml, with numbers that keep their printed digits, or None for "NA"."""
    text = files(__package__).joinpath("published.toml").read_text("utf-8")
    return tomllib.loads(text, parse_float=lambda digits: None if digits == "nan" else Decimal(digits))


def verdict(problem: LoadedProblem, ours: float, printed: Printed) -> str:
    """Say whether our objective is better, the same or worse, as far as the printed digits can tell."""
    sign, rounding = -1 if problem.sense == "maximize" else 1, _rounding(printed)
    if problem.best is not None and sign * (problem.best - float(printed)) > rounding:
        return "theirs is past the optimum"
    if math.isnan(ours) or sign * (ours - float(printed)) > rounding:
        return "worse"
    return "better" if sign * (float(printed) - ours) > rounding else "same"


def _rounding(printed: Printed) -> float:
    if isinstance(printed, int):
        return ROUNDING_OF_WHOLE
    return min(0.5 * 10.0 ** int(printed.as_tuple().exponent), COARSEST_ROUNDING)
