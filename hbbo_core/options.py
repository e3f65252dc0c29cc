"""The one table of options: their names, defaults and legal values. docs/options.md explains them."""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from hbbo_core.problem import OptionValue
from hbbo_core.support.arguments import suggestion


class Option(NamedTuple):
    default: OptionValue | None  # None: it depends on the problem
    lowest: float = 0
    highest: float = math.inf
    multiple: int = 0  # 1 for a whole number, 2 for an even one
    choices: tuple[str, ...] = ()


_LARGEST_POPULATION = 10**6
_MOST_GENERATIONS = 10**12
_POPULATION = Option(None, 4, _LARGEST_POPULATION, 1)
_GENERATIONS = Option(None, 0, _MOST_GENERATIONS, 1)
_SWITCH = Option(0, 0, 1, 1)

TRIALS = ("rand_1", "rand_to_best_1", "de_mutation", "sbx", "chaos")  # that each parent of hbbo makes

OPTIONS = {
    "equality_tolerance": Option(None),
    "inequality_tolerance": Option(None),
    "hbbo.population": Option(100, 4, _LARGEST_POPULATION, 2),
    "hbbo.generations": Option(500, 0, _MOST_GENERATIONS, 1),
    "hbbo.max_immigration": Option(1.0, 0, 1),
    "hbbo.max_emigration": Option(1.0, 0, 1),
    "hbbo.max_mutation": Option(0.8, 0, 1),
    "hbbo.distribution_index": Option(20.0),
    "hbbo.scale_lower": Option(0.75, 0, 2),
    "hbbo.scale_range": Option(0.15, 0, 2),
    "hbbo.scale_renewal": Option(0.3, 0, 1),
    "hbbo.chaos_control": Option(4.0, 0, 4),
    "hbbo.first_radius": Option(0.005, 0, 1),
    "hbbo.last_radius": Option(0.001, 0, 1),
    "hbbo.second_half_rival": _SWITCH,
    "hbbo.first_half_donors": _SWITCH,
    "hbbo.clip": _SWITCH,
    "hbbo.without": Option("nothing", choices=("nothing", *TRIALS, "migration", "adaptation")),
    "bbo.population": _POPULATION,
    "bbo.generations": _GENERATIONS,
    "bbo.max_immigration": Option(1.0, 0, 1),
    "bbo.max_emigration": Option(1.0, 0, 1),
    "bbo.max_mutation": Option(0.005, 0, 1),
    "bbo.elites": Option(2, 0, 100, 1),
    "sade.population": _POPULATION,
    "sade.generations": _GENERATIONS,
    "sade.strategy": Option("rand", choices=("rand", "best", "rand_to_best")),
    "sade.scale_lower": Option(0.1, 0, 2),
    "sade.scale_range": Option(0.9, 0, 2),
    "sade.scale_renewal": Option(0.1, 0, 1),
    "sade.crossover_renewal": Option(0.1, 0, 1),
}


def check_option(name: str, value: object) -> OptionValue:
    """Return the value in the option's own type, or raise ValueError."""
    if name not in OPTIONS:
        raise ValueError(f"unknown option {name!r}{_suggestion(name)}")
    option = OPTIONS[name]
    clean = _as_choice(option, value) if option.choices else _as_number(option, value)
    if clean is None:
        raise ValueError(f"option {name} must be {_legal_values(option)}, not {value!r}")
    return clean


def method_options(method: str, stated: Mapping[str, OptionValue]) -> dict[str, OptionValue | None]:
    """Return a method's settings, named without its prefix, with defaults for those not stated.

    The baselines also get `evaluations`, their budget: hbbo's, unless their generations are stated.
    """
    settings = {short: stated.get(name, default) for short, name, default in _options_of(method)}
    if method in ("bbo", "sade"):
        size, generations = hbbo_schedule(stated)
        budget = hbbo_evaluations(size, generations)
        settings["population"] = size = int(settings["population"] or size)
        if settings["generations"] is not None:
            budget = size * (int(settings["generations"]) + 1)
        settings["evaluations"] = budget
    return settings


def hbbo_schedule(stated: Mapping[str, OptionValue]) -> tuple[int, int]:
    """Return hbbo's population and its number of generations."""
    settings = method_options("hbbo", stated)
    return int(settings["population"] or 0), int(settings["generations"] or 0)


def hbbo_evaluations(population: int, generations: int, without: OptionValue = "nothing") -> int:
    """Return what a whole run of hbbo costs: five trials a generation for half of the habitats."""
    return population + (len(TRIALS) - (without in TRIALS)) * (population // 2) * generations


@cache
def _options_of(method: str) -> list[tuple[str, str, OptionValue | None]]:
    prefix = f"{method}."
    return [
        (name.removeprefix(prefix), name, option.default)
        for name, option in OPTIONS.items()
        if name.startswith(prefix)
    ]


def _suggestion(name: object) -> str:
    """A name may lack its method's prefix, or be misspelt."""
    return suggestion(next((known for known in OPTIONS if known.endswith(f".{name}")), name), OPTIONS)


def _as_choice(option: Option, value: object) -> str | None:
    return value if isinstance(value, str) and value in option.choices else None


def _as_number(option: Option, value: object) -> float | None:
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    if not (math.isfinite(number) and option.lowest <= number <= option.highest):
        return None
    if option.multiple:
        return None if number % option.multiple else int(number)
    return number


def _legal_values(option: Option) -> str:
    if option.choices:
        return f"one of {', '.join(option.choices)}"
    kind = ("a number", "a whole number", "an even number")[option.multiple]
    if option.highest == math.inf:
        return f"{kind} from {option.lowest:,} up"
    return f"{kind} from {option.lowest:,} to the limit of {option.highest:,}"
