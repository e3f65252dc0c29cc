"""The answer. Its details are worked out on first use, since they can cost more than a small search."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hbbo_core import cautions
from hbbo_core.activity import (
    ConstraintReport,
    bound_reached,
    free_variables,
    reaches,
    report_constraint,
    without_guess,
)
from hbbo_core.document import as_dict
from hbbo_core.evaluate.program import Formulas
from hbbo_core.fit import Fit, fit_at
from hbbo_core.methods.dual import Dual
from hbbo_core.problem import NO_LEGEND, Problem
from hbbo_core.readings import about_integrations, labelled, residuals_of, shown_values
from hbbo_core.runs.outcome import Calls, Outcome, calls_of
from hbbo_core.runs.task import Tolerances
from hbbo_core.sides import Standing, standings
from hbbo_core.usage import Bodies, Usage, usage_of

if TYPE_CHECKING:
    from hbbo_core.sensitivity import Sensitivity
    from hbbo_core.trade_off import TradeOff

_ENDINGS = {
    "converged": "the search converged",
    "effort": "the cap on work was reached before the search converged, so more effort may help",
    "generations": "the search ran all its generations",
    "target": "the target was reached",
    "time_limit": "the time limit was reached",
    "max_evaluations": "the limit on evaluations was reached",
    "callback": "the callback stopped the search",
    "interrupted": "the search was interrupted",
}
_SCIPY_KEYS = ("x", "fun", "success", "message", "nfev", "njev", "nit", "maxcv")
_SETTLED = ("_reaches", "_rounding", "_standings")
_ADDED = dict.fromkeys(["_choices", "_readings", "_setup", "_trade_off"]) | {
    "_gaps": (),
    "_legend": NO_LEGEND,
}


class Statistics(NamedTuple):
    """The objectives of the feasible runs, or their fronts' hypervolumes; NaN where there are too few."""

    runs: int
    feasible: int
    best: float
    median: float
    mean: float
    worst: float
    deviation: float  # the sample standard deviation


class Result:
    """The best run of a search. Its fields are listed in docs/python.md."""

    stop: str | None
    _trade_off: "TradeOff | None"

    def __init__(
        self,
        problem: Problem,
        method: str | None,
        tolerances: Tolerances,
        outcomes: Sequence[Outcome],
        planned_runs: int = 1,
    ) -> None:
        self.problem, self.sense, self.method = problem.title, problem.sense, method
        self._variables, self._constraints = problem.variables, problem.constraints
        self._functions, self._has_objective = problem._functions, problem._has_objective
        self._tolerances, self._choices, self._rows = tolerances, problem._choices, problem._rows
        self._gaps, self._readings = problem._gaps, problem._readings
        self._legend, self._setup = problem._legend, problem._setup
        self._trade_off = None
        if problem._objectives:
            from hbbo_core.trade_off import TradeOff

            self._trade_off = TradeOff.of(problem)
        if problem._gaps:
            outcomes = [outcome.outside_gaps(problem, tolerances) for outcome in outcomes]
        self._describe(outcomes)
        if planned_runs > 1 and (
            len(outcomes) < planned_runs or any(outcome.stop == "interrupted" for outcome in outcomes)
        ):
            self.stop = "interrupted"  # even if the best run was complete

    def _describe(self, outcomes: Sequence[Outcome]) -> None:
        self._outcomes = outcomes
        self._best = best = outcomes[0] if len(outcomes) == 1 else self._ranked[0][0]
        self.x = best.x.copy()  # the caller may alter it
        self.fun = best.objective
        self.success = best.violation == 0
        self.stop = best.stop
        self.seed, self.evaluator, self.seconds = best.seed, best.evaluator, best.seconds
        self.nit, self.history = best.iterations, best.history
        self.evaluations, self.gradient_evaluations = best.evaluations, best.gradient_evaluations
        self.rounds, self.rounds_at_best = best.findings.rounds, best.findings.rounds_at_best

    @cached_property
    def _scores(self) -> list[float]:
        """What the runs are compared by."""
        if self._trade_off:
            return self._trade_off.hypervolumes(self._outcomes)
        return [outcome.objective for outcome in self._outcomes]

    @property
    def _ranked(self) -> list[tuple[Outcome, float]]:
        """The runs beside their scores, best first."""
        sign = -1 if self._trade_off or self.sense == "maximize" else 1
        pairs = zip(self._outcomes, self._scores, strict=True)
        return sorted(pairs, key=lambda pair: (pair[0].violation, 0 if pair[0].violation else sign * pair[1]))

    @property
    def objectives(self) -> dict[str, float]:
        """The value of each, by name."""
        if self._trade_off:
            return self._trade_off.values(self._best)
        return {self._legend.objective_name or "objective": self.fun}

    @cached_property
    def front(self) -> list[dict[str, dict[str, Any]]]:
        """The trade-off between several objectives, from the best point in the first of them to the worst."""
        return [{"objectives": point.objectives, "variables": point.variables} for point in self._points]

    @cached_property
    def _points(self) -> tuple["Result", ...]:
        """A result for each point of the front."""
        rows = () if self._best.front is None else self._best.front
        return tuple(map(self._at, rows))

    def _at(self, row: NDArray[np.float64]) -> "Result":
        return self._alone(self._best.at(row)._replace(front=None))

    @property
    def _front_size(self) -> int:
        return 0 if self._best.front is None else len(self._best.front)

    @property
    def exchange_rates(self) -> dict[str, float]:
        """At the knee, the change in each other objective for a unit added to the first."""
        return self._trade_off.exchange_rates(self._best) if self._trade_off else {}

    @property
    def nfev(self) -> int:
        """The points evaluated in all the runs together."""
        return sum(outcome.evaluations for outcome in self._outcomes)

    @property
    def njev(self) -> int:
        return sum(outcome.gradient_evaluations for outcome in self._outcomes)

    @property
    def undefined(self) -> int:
        """How many of the `nfev` points had no defined value."""
        return sum(outcome.undefined for outcome in self._outcomes)

    @property
    def failures(self) -> int:
        """How many of those were calls that raised, timed out or crashed."""
        return sum(outcome.failures for outcome in self._outcomes)

    @property
    def fun_error(self) -> float | None:
        """The standard error of `fun`, if the function is noisy."""
        return None if self._best.errors is None else float(self._best.errors[0])

    @cached_property
    def calls(self) -> Calls | None:
        return calls_of(self._outcomes, len(self._constraints))

    @property
    def population(self) -> NDArray[np.float64] | None:
        """The last generation of hbbo, bbo or sade: a row for each point, best first."""
        points = self._best.findings.population
        return None if points is None else points.copy()

    @property
    def _dual(self) -> Dual | None:
        """A bound from any run holds for all. One beside a pole would hold only for doubles."""
        if self._best.seems_unbounded:
            return None
        duals = filter(None, (outcome.findings.dual for outcome in self._outcomes))
        return max(duals, key=lambda dual: dual.bound, default=None)

    @property
    def bound(self) -> float | None:
        """No feasible point has a better objective."""
        bound = self._dual.bound_beside(self._best.cost(self.sense)) if self._dual else math.inf
        return (-bound if self.sense == "maximize" else bound) + 0.0 if math.isfinite(bound) else None

    @property
    def gap(self) -> float | None:
        """How far the bound is from the objective, as a share of that."""
        gap = self._dual.gap_to(self._best.cost(self.sense)) if self._dual and self.success else math.inf
        return gap if gap < math.inf else None

    @property
    def proved(self) -> bool:
        """That the point is optimal to within the gap, or if it is not feasible, that none is."""
        return self._is_closed and not (self.success and self._doubts)

    @property
    def rigorous(self) -> bool:
        """False if the bound, or the proof that no point is feasible, rests on HiGHS's tolerances."""
        return self._dual is None or self._dual.is_rigorous or (self.bound is None and not self.proved)

    @property
    def _is_closed(self) -> bool:
        return self._dual is not None and self._dual.proves(self._best.cost(self.sense))

    @property
    def nodes(self) -> int:
        """The nodes of the proof, in all the runs together."""
        return sum(outcome.findings.dual.nodes for outcome in self._outcomes if outcome.findings.dual)

    @property
    def _obstacle(self) -> str:
        """What keeps a proof from closing, unless more work is all that it needs."""
        if self.proved or not self._dual:
            return ""
        return cautions.IN_DOUBT if self._is_closed else cautions.about_the_proof(self._dual, self._variables)

    @property
    def message(self) -> str:
        if self.stop is None:
            return "The point is feasible." if self.success else "The point is not feasible."
        if count := self._front_size:
            return f"Found a front of {count} point{'s' * (count > 1)}; {_ENDINGS[self.stop]}."
        found = "a feasible" if self.success else "no defined" if math.isnan(self.fun) else "no feasible"
        ran_away = self.stop in ("converged", "effort") and self._best.seems_unbounded
        if ran_away:
            return f"Found {found} point; the objective seems unbounded."
        proof = self._obstacle and f" Not proved: {self._obstacle}."
        if self.proved:
            proof = " It is proved optimal." if self.success else " It is proved that there is none."
        caveat = "" if self.rigorous else f" {cautions.NOT_RIGOROUS}"
        return f"Found {found} point; {_ENDINGS[self.stop]}.{proof}{caveat}"

    @cached_property
    def variables(self) -> dict[str, Any]:
        """Numbers, but for the label of each choice."""
        pairs = zip(self._variables, self._best.x.tolist(), strict=True)
        return self._labelled({each.name: int(value) if each._is_integer else value for each, value in pairs})

    @cached_property
    def shown(self) -> dict[str, Any]:
        """What the model's `show` statements name: numbers, NaN where undefined, and labels."""
        return self._labelled(shown_values(self._readings, self._best.x)) if self._readings else {}

    def _labelled(self, values: Mapping[str, float]) -> dict[str, float | str]:
        return {name: labelled(value, self._legend.labels.get(name)) for name, value in values.items()}

    @cached_property
    def units(self) -> dict[str, str]:
        """A constraint is left out where something else has its name, even something with no unit."""
        legend, setup = self._legend, self._setup
        params = (*(each.param for each in setup.entries), *setup.structural) if setup else ()
        taken = {*self.variables, *self.shown, *params, *self.objectives, "objective"}
        free = {name: usage.unit for name, usage in self.usage.items() if usage.unit and name not in taken}
        return legend._replace(constraint_units=free).all_units()

    @cached_property
    def at_bounds(self) -> dict[str, str]:
        pairs = zip(self._variables, self._best.x.tolist(), strict=True)
        sides = {variable.name: bound_reached(variable, value) for variable, value in pairs}
        return {name: side for name, side in sides.items() if side and name not in self._legend.labels}

    @cached_property
    def constraints(self) -> tuple[ConstraintReport, ...]:
        return self._report_constraints(self._reaches)

    @cached_property
    def usage(self) -> dict[str, Usage]:
        """The two sides of each constraint, and the share of its limit that is used."""
        x, choices, functions = self._best.x, self._choices, self._functions
        bodies = Bodies(functions, x) if self._constraints and isinstance(functions, Formulas) else None
        sides = choices and Bodies(Formulas(choices.program, choices.inputs), x)

        def of(k: int, report: ConstraintReport) -> Usage:
            if k not in self._standings:
                return usage_of(report, self._legend.constraint_units.get(report.name, ""), bodies, k + 1)
            place = self._standings[k].place
            unit = choices.units[place] if choices and choices.units else ""
            return usage_of(report, unit, None if math.isnan(report.value) else sides, 3 * place + 1)

        return {report.name: of(k, report) for k, report in enumerate(self.constraints)}

    @cached_property
    def _reaches(self) -> Sequence[float | None]:
        if not (self._constraints and isinstance(self._functions, Formulas)):  # a report makes no calls
            return [None] * len(self._constraints)
        found = reaches(self._functions, self._variables, self._best.x.tolist())[: len(self._constraints)]
        return [self._standings[k].reach if k in self._standings else reach for k, reach in enumerate(found)]

    @property
    def _multipliers(self) -> list[float]:
        known = self._best.findings.multipliers if self._has_objective else None
        return [math.nan] * len(self._rows) if known is None else known.tolist()

    def _report_constraints(self, reaches: Sequence[float | None]) -> tuple[ConstraintReport, ...]:
        # The rows that keep variables out of gaps come last, and get no report.
        rows = zip(
            self._constraints, self._best.outputs[1:].tolist(), self._multipliers, reaches, strict=False
        )
        reports = [report_constraint(*row, self._tolerances) for row in rows]
        if self._best.findings.is_rough or self._best.repeats:
            return tuple(map(without_guess, reports))
        for k, standing in self._standings.items():
            reports[k] = standing.report(reports[k], self._tolerances)
        return tuple(reports)

    @cached_property
    def sides(self) -> dict[str, str]:
        """The best side of each either-or constraint, as it was written."""
        return {self._constraints[k].name: standing.side for k, standing in self._standings.items()}

    @cached_property
    def _standings(self) -> dict[int, Standing]:
        if self._choices is None or not isinstance(self._functions, Formulas):
            return {}
        point = self._variables, self._best.x, self._multipliers
        return standings(self._choices, self._functions, *point, self._tolerances)

    @cached_property
    def max_violation(self) -> float:
        reports = self._report_constraints([None] * len(self._constraints))  # violations need no slopes
        return float(np.max([report.violation for report in reports], initial=0.0))

    @property
    def maxcv(self) -> float:
        """SciPy's name for `max_violation`."""
        return self.max_violation

    @property
    def conflict(self) -> tuple[str, ...]:
        """The constraints to blame when no feasible point was found."""
        if self.success:
            return ()
        if blamed := self._best.findings.conflict:
            return tuple(self._rows[index].name for index in blamed)
        return tuple(report.name for report in self.constraints if not report.satisfied)

    @property
    def warnings(self) -> tuple[str, ...]:
        of_search = cautions.about_the_search(self._best, self._variables)
        of_front = self._trade_off.warnings(self._best) if self._trade_off else ()
        of_calls = cautions.about_the_calls(self._best, self._outcomes, self.constraints)
        return (*of_search, *of_calls, *of_front, *self._doubts, *self._remarks)

    @cached_property
    def _remarks(self) -> tuple[str, ...]:
        """About a fit or an ode. They cast no doubt on a proof, which is of the model as it is."""
        if not self._readings:
            return ()
        _, obstacle = self._fitted
        no_errors = [f"the fit has no standard errors: {obstacle}"] if obstacle else []
        return (*about_integrations(self._readings, self._best.x), *no_errors)

    @property
    def fit(self) -> Fit | None:
        """None unless the objective is `squares(...)`."""
        return self._fitted[0]

    @cached_property
    def _fitted(self) -> tuple[Fit | None, str]:
        if not (self._readings and self._readings.residuals):
            return None, ""
        x = self._best.x
        free = {self._variables[j].name: j for j in free_variables(self._variables, self._gaps, x.tolist())}
        return fit_at(residuals_of(self._readings), x, free, self.constraints)

    @property
    def sensitivities(self) -> dict[str, float]:
        """The change in the best objective for a unit added to each param, the most telling first."""
        return self._sensitivity.slopes

    @property
    def sensitivity_notes(self) -> tuple[str, ...]:
        """How far the sensitivities hold, and why any are missing."""
        return self._sensitivity.notes

    @cached_property
    def _sensitivity(self) -> "Sensitivity":
        from hbbo_core.sensitivity import sensitivity_of

        return sensitivity_of(self)

    @property
    def _doubts(self) -> tuple[str, ...]:
        """About the point's own values."""
        return (*cautions.about_tolerances(self.constraints, self._reaches), *self._rounding)

    @cached_property
    def _rounding(self) -> tuple[str, ...]:
        if not isinstance(self._functions, Formulas):
            return ()
        facts = self._best, self._functions, self._variables, self.constraints, self._tolerances
        return tuple(cautions.about_rounding(*facts))

    @cached_property
    def runs(self) -> tuple["Result", ...]:
        """A result for each run."""
        return tuple(self._alone(outcome) for outcome in self._outcomes)

    def _alone(self, outcome: Outcome) -> "Result":
        alone = object.__new__(Result)
        vars(alone).update(self._plain_state())
        alone._describe([outcome])
        return alone

    def _plain_state(self) -> dict[str, Any]:
        """Return the attributes without the cached properties."""
        return {name: value for name, value in vars(self).items() if not hasattr(Result, name)}

    @cached_property
    def statistics(self) -> Statistics | None:
        if len(self._outcomes) == 1:
            return None
        from statistics import mean, median, stdev  # these are exact, so equal runs deviate by 0

        feasible = [score for outcome, score in self._ranked if outcome.violation == 0]
        values = feasible or [math.nan]
        deviation = stdev(values) if len(values) > 1 else math.nan
        figures = values[0], median(values), mean(values), values[-1], deviation
        return Statistics(len(self._outcomes), len(feasible), *figures)

    def to_dict(self) -> dict[str, Any]:
        """Return what `hbbo-solve --json` prints: plain data, with None for an undefined number."""
        return as_dict(self)

    def keys(self) -> tuple[str, ...]:
        """SciPy's results are dictionaries, so its fields can be read by key here too."""
        return _SCIPY_KEYS

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in _SCIPY_KEYS else default

    def __iter__(self) -> Iterator[str]:
        return iter(_SCIPY_KEYS)

    def __getitem__(self, key: str) -> Any:
        if key not in _SCIPY_KEYS:
            raise KeyError(key)
        return getattr(self, key)

    def __getstate__(self) -> dict[str, Any]:
        """Keep a Program, but leave machine code and Python functions behind: they may not pickle."""
        functions = self._functions
        kept = Formulas(functions.program, functions.inputs) if isinstance(functions, Formulas) else None
        runs = self.runs if len(self._outcomes) > 1 else (self,)
        # A result from an old pickle has no Program to work these out from again.
        settled = {name: value for name, value in vars(self).items() if name in _SETTLED}
        return {**self._plain_state(), "_functions": kept, "runs": runs, **settled}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({**_ADDED, "_rows": state["_constraints"], **state})

    def __repr__(self) -> str:
        value = "objectives" if self._trade_off else "fun"
        fields = ("message", "success", value, "x", "max_violation", "nfev", "nit")
        return "\n".join(f"{name:>13}: {getattr(self, name)}" for name in fields)

    def _repr_html_(self) -> str:
        from hbbo_core.notebook import as_html

        if self._front_size < 2:
            return as_html(self)
        from hbbo_dsl.report.front_notebook import front_fragment

        return as_html(self, front_fragment(self))
