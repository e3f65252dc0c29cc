"""One run, described so fully that it ends the same way wherever it is carried out."""

import math
from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib import import_module
from typing import NamedTuple

from hbbo_core.evaluate.evaluator import Evaluator
from hbbo_core.evaluate.memo import Memo
from hbbo_core.evaluate.run import Run
from hbbo_core.methods.search import Search
from hbbo_core.options import check_option, method_options
from hbbo_core.problem import OptionValue, Problem, for_one_objective
from hbbo_core.support.arguments import positive_number, real_number, whole_number

METHODS = ("auto", "hbbo", "bbo", "sade")
DEFAULT_GAP = 1e-4
DEFAULT_POINTS, MOST_POINTS = 100, 5000  # of a front
SEED_LIMIT = 2**64
MOST_RUNS = 10**6  # in one campaign, which keeps the outcome of each


class Tolerances(NamedTuple):
    """Pairs: for equalities, then for inequalities."""

    sizes: tuple[float, float]
    stated: tuple[bool, bool]


class Proving(NamedTuple):
    """It may change from one attempt at a run to the next."""

    prove: bool | None = None
    gap: float = DEFAULT_GAP
    encore: float = 0.0  # the nominal nanoseconds that a proof gets once the search is over
    is_eager: bool = True  # whether it gets most of the work at first


class Calling(NamedTuple):
    """How a black box is called."""

    noisy: bool | None = None  # None leaves it to be found out
    batch: int = 1
    keep_calls: bool = False


_UNASKED = Proving()
_PLAINLY = Calling()
ENCORE = Proving(encore=5e8)  # what the command line passes as `prove` for one run with no target


class Plan(NamedTuple):
    """How a problem is searched, in every run alike."""

    method: str
    settings: Mapping[str, OptionValue | None]
    tolerances: Tolerances
    max_evaluations: int | None
    time_limit: float | None
    target: float | None
    proving: Proving = _UNASKED
    calling: Calling = _PLAINLY

    def for_a_study(self) -> "Plan":
        """Where many searches are waited for, none stays long for a proof that was not asked for."""
        return self._replace(proving=self.proving._replace(is_eager=False))


class Task(NamedTuple):
    problem: Problem
    plan: Plan
    seed: int

    def start(self, follow: Callable[[Run], object] | None = None) -> Search:
        """`follow` makes the run's log."""
        problem, plan = self.problem, self.plan
        evaluator = problem._functions.evaluator()
        method = _auto_for(problem, evaluator) if plan.method == "auto" else plan.method
        search_class = _search_class(method)  # before the run's clock starts, since it may import
        run = (_front_run(problem, plan) if problem._objectives else Run)(
            problem._space,
            evaluator,
            problem.sense == "maximize",
            *plan.tolerances,
            plan.max_evaluations,
            plan.time_limit,
            plan.target,
        )
        if method == "simulation" or plan.calling.keep_calls:
            sizes = evaluator.variable_count, evaluator.output_count, evaluator.block
            run.memo = Memo(*sizes, plan.calling.keep_calls)
        run.log = follow and follow(run)
        options = {**plan.settings, "proving": plan.proving, "calling": plan.calling}
        return search_class(run, self.seed, options)


def make_plan(
    problem: Problem,
    method: str = "auto",
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    effort: float = 1,
    options: Mapping[str, OptionValue] | None = None,
    prove: bool | None = None,
    gap: float = DEFAULT_GAP,
    points: int = DEFAULT_POINTS,
) -> Plan:
    """Check the arguments of `solve` that shape a run."""
    check_problem(problem)
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    time_limit = positive_number("time_limit", time_limit) if _is_cap(time_limit) else None
    max_evaluations = (
        whole_number("max_evaluations", max_evaluations, 1) if _is_cap(max_evaluations) else None
    )
    if target is not None:
        target = real_number("target", target)
    effort = positive_number("effort", effort)
    stated = stated_options(problem, options)
    settings: Mapping[str, OptionValue | None]
    if method == "auto":
        is_capped = time_limit is not None or max_evaluations is not None
        settings = {"effort": effort, "persist": is_capped and target is not None}
    else:
        settings = method_options(method, stated)
    tolerances, proving = tolerances_of(problem, stated), _proving(prove, gap)
    if points is not DEFAULT_POINTS and (points := whole_number("points", points, 1)) > MOST_POINTS:
        raise ValueError(f"points must be at most {MOST_POINTS:,}, not {points:,}")
    if problem._objectives:
        _check_for_front(method, target, proving)
        settings = {**settings, "points": points}
    return Plan(method, settings, tolerances, max_evaluations, time_limit, target, proving)


def _check_for_front(method: str, target: float | None, proving: Proving) -> None:
    asked = {
        f"the method {method}": method not in ("auto", "hbbo"),
        "a target": target is not None,
        "a proof": proving.prove,
    }
    for thing in filter(asked.get, asked):
        raise ValueError(for_one_objective(thing))


def _proving(prove: object, gap: float) -> Proving:
    if prove is None and gap is DEFAULT_GAP:  # the checks would add a fiftieth to a small solve
        return _UNASKED
    if prove is not ENCORE and prove not in (None, True, False):
        raise TypeError(f"prove must be True, False or None, not {prove!r}")
    if not 0 <= (gap := real_number("gap", gap)) < 1:
        raise ValueError(f"gap must be at least 0 and less than 1, not {gap!r}")
    return (
        ENCORE._replace(gap=gap) if prove is ENCORE else Proving(None if prove is None else bool(prove), gap)
    )


def _is_cap(limit: object) -> bool:
    return limit is not None and not (isinstance(limit, float) and limit == math.inf)


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"expected a Problem, not {type(problem).__name__}: "
            "read a file with hbbo_dsl.load, or give a Python function to hbbo_core.minimize"
        )


def stated_options(problem: Problem, options: Mapping[str, OptionValue] | None) -> Mapping[str, OptionValue]:
    if options is None:
        return problem.options
    if not isinstance(options, Mapping):
        raise TypeError(f"options must map names to values, and cannot be a {type(options).__name__}")
    return {**problem.options, **{name: check_option(name, value) for name, value in options.items()}}


def tolerances_of(problem: Problem, stated: Mapping[str, OptionValue]) -> Tolerances:
    equality, inequality = problem._default_tolerances
    return Tolerances(
        (
            float(stated.get("equality_tolerance", equality)),
            float(stated.get("inequality_tolerance", inequality)),
        ),
        ("equality_tolerance" in stated, "inequality_tolerance" in stated),
    )


def checked_runs(runs: int, problem_count: int = 1) -> int:
    runs = whole_number("runs", runs, lowest=1)
    if runs * problem_count > MOST_RUNS:
        in_all = f" for each of {problem_count} values" if problem_count > 1 else ""
        raise ValueError(f"runs must be at most {MOST_RUNS} in all, not {runs}{in_all}")
    return runs


def run_seeds(seed: int, runs: int) -> list[int]:
    """Return the given seed, then hashes of it, so that batches from neighbouring seeds share no run.

    The hashes have 48 bits, which a JSON reader or a spreadsheet that knows only doubles keeps exact.
    """
    seed, runs = whole_number("seed", seed, lowest=0), checked_runs(runs)
    if seed >= SEED_LIMIT:
        raise ValueError(f"seed must be less than 2**64, not {seed}")
    if runs == 1:
        return [seed]
    from hashlib import blake2b

    hashes = (blake2b(b"%d %d" % (seed, run), digest_size=6).digest() for run in range(1, runs))
    return [seed, *(int.from_bytes(digest) for digest in hashes)]


def _auto_for(problem: Problem, evaluator: Evaluator) -> str:
    return "pareto" if problem._objectives else "simulation" if evaluator.kind == "python" else "auto"


def _front_run(problem: Problem, plan: Plan) -> Callable[..., Run]:
    from hbbo_core.fronts.run import FrontRun

    return partial(FrontRun, problem, int(plan.settings["points"] or 0))


@cache
def _search_class(method: str) -> type[Search]:
    """Each method is an extension module, so loading only the one in use shortens start-up."""
    search_class: type[Search] = getattr(import_module(f"hbbo_core.methods.{method}"), method.title())
    return search_class
