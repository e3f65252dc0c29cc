"""The one table of options: their names, defaults and legal values."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from hbbo_core.problem import OptionValue


class Option(NamedTuple):
    default: OptionValue | None  # None: it depends on the problem
    meaning: str
    lowest: float = 0
    highest: float = math.inf
    whole: bool = False


OPTIONS = {
    "equality_tolerance": Option(None, "how far an equality may be missed"),
    "inequality_tolerance": Option(None, "how far an inequality may be exceeded"),
    "hbbo.population": Option(100, "the number of habitats", 4, 1e6, whole=True),
    "hbbo.generations": Option(500, "the number of generations", 0, 1e12, whole=True),
    "hbbo.max_mutation": Option(0.8, "m_max in Eq. (3)", 0, 1),
}


def check_option(name: str, value: object) -> OptionValue:
    """Return the value in the option's own type, or raise ValueError."""
    if name not in OPTIONS:
        from difflib import get_close_matches

        nearest = get_close_matches(name, OPTIONS, n=1)
        raise ValueError(f"unknown option {name!r}" + (f"; did you mean {nearest[0]!r}?" if nearest else ""))
    option = OPTIONS[name]
    kind = "a whole number" if option.whole else "a number"
    complaint = f"option {name} must be {kind} from {option.lowest:g} to {option.highest:g}, not {value!r}"
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise ValueError(complaint) from None
    if not option.lowest <= number <= option.highest or (option.whole and not number.is_integer()):
        raise ValueError(complaint)
    return int(number) if option.whole else number


def method_options(method: str, stated: Mapping[str, OptionValue]) -> dict[str, OptionValue | None]:
    """Return a method's settings, named without its prefix, with defaults for those not stated."""
    prefix = f"{method}."
    return {
        name.removeprefix(prefix): stated.get(name, option.default)
        for name, option in OPTIONS.items()
        if name.startswith(prefix)
    }
