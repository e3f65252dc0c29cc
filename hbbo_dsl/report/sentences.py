"""What the terminal and the HTML report say about an answer, as plain text."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from hbbo_core.cautions import NOT_RIGOROUS
from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report.domains import variable_kind
from hbbo_dsl.report.text import capitalized, counted, duration, family, figure, listed, quantity, quoted
from hbbo_dsl.studies.grids import Grid
from hbbo_dsl.studies.holding import held_values
from hbbo_dsl.studies.sweeps import Change, Sweep, active_constraints

if TYPE_CHECKING:
    from hbbo_dsl.studies.alternatives import Alternative, Alternatives

FEW_NAMES, FEW_DIFFERENCES = 4, 6  # a longer list is cut short
FEW_ROUNDS, FEW_SHARE = 3, 0.02  # fewer rounds at the best value, or a smaller share of all, say little
TWINS = 0.99  # the data can hardly tell apart two variables with a stronger correlation
STOPS = {
    "converged": "converged",
    "effort": "cap on work",
    "generations": "last generation",
    "target": "target reached",
    "time_limit": "time limit",
    "max_evaluations": "evaluation limit",
    "callback": "callback",
    "interrupted": "interrupted",
}


def objective_name(problem: LoadedProblem) -> str:
    return problem._flat.objective_name or "objective"


def with_units(problem: LoadedProblem, before: Sequence[str] = (), after: Sequence[str] = ()) -> list[str]:
    """Headings for the objective and for some names on each side of it."""
    legend = problem._legend
    units = [*map(legend.param_unit, before), legend.objective_unit, *map(legend.unit_of, after)]
    pairs = zip([*before, objective_name(problem), *after], units, strict=True)
    return [f"{name} [{unit}]" if unit else name for name, unit in pairs]


def verdict(result: Result) -> str:
    if result.method is None:
        return "this point is feasible" if result.success else "this point is not feasible"
    found = "feasible" if result.success else "no feasible point found"
    found = f"a front of {counted(result._front_size, 'point')}" if result._front_size else found
    return f"{found} (interrupted)" if result.stop == "interrupted" else found


def objective(problem: LoadedProblem, result: Result) -> str:
    if problem._objectives:
        units, values = problem._legend.objective_units, result.objectives.items()
        return ", ".join(f"{name} = {quantity(value, units.get(name))}" for name, value in values)
    value = quantity(result.fun, problem._legend.objective_unit)
    return f"{objective_name(problem)} = {value}" if problem._has_objective else ""


def held(problem: LoadedProblem, most_names: int = FEW_NAMES) -> str:
    unit_of = problem._legend.unit_of
    values = [f"{name} = {quantity(value, unit_of(name))}" for name, value in held_values(problem).items()]
    return f"Held: {listed(values, most_names)}." if values else ""


def objective_remark(problem: LoadedProblem, result: Result) -> str:
    """What follows the objective's value: what it is, and how it stands to the best known one."""
    if not problem._has_objective or not math.isfinite(result.fun):
        return ""
    searched = result.method is not None
    if not result.success:
        return " at the least violating point" if searched else ""
    remarks = [f"{problem.sense}d"] if searched and not problem._objectives else []
    if problem.best is not None:
        remarks.append(_against_best(result.fun, problem.best, 1 if problem.sense == "minimize" else -1))
    return f"  ({'; '.join(remarks)})" if remarks else ""


def _against_best(value: float, best: float, sign: int) -> str:
    shortfall = sign * (value - best)
    if abs(shortfall) <= 1e-6 * max(abs(best), 0.01):
        return f"matches the best known, {figure(best)}"
    standing = "worse" if shortfall > 0 else "better"
    return f"{figure(abs(shortfall), 3)} {standing} than the best known, {figure(best)}"


def obstacle(result: Result, most_names: int = FEW_NAMES) -> str:
    """Why there is no feasible answer."""
    if result.success:
        return ""
    values = result.fun, *result.objectives.values()
    if not all(map(math.isfinite, values)) or any(math.isnan(row.value) for row in result.constraints):
        where = "at this point" if result.method is None else "at every point tried"
        which = "An" if result._trade_off else "The"
        return f"{which} objective or a constraint is undefined or infinite {where}."
    worst = f"The largest violation is {figure(result.max_violation, 4)}."
    if result.method is None or not result.conflict:
        return worst
    return f"{capitalized(blame(result, most_names))}. {worst}"


def blame(result: Result, most_names: int) -> str:
    """Constraints are said to conflict only if a whole search has traced that; others merely are not met."""
    if _finished(result) and len(result._best.findings.conflict or ()) > 1:
        return f"in conflict: {listed(result.conflict, most_names)}"
    unmet = [row.name for row in result.constraints if not row.satisfied]
    return f"not met: {listed(unmet, most_names)}" if unmet else "the objective is undefined"


def proof(problem: LoadedProblem, result: Result) -> str:
    verdict = _verdict(problem, result)
    return verdict if result.rigorous or not verdict else f"{verdict} {NOT_RIGOROUS}"


def _verdict(problem: LoadedProblem, result: Result) -> str:
    if result._dual is None or (result.success and not problem._has_objective):
        return ""
    if result.proved:
        return f"Proved: {_limit(result) if result.success else 'no design meets all the constraints'}."
    advice = " Add --prove to go on." if _finished(result) else ""
    advice = f" {result._obstacle}." if result._obstacle else advice
    if result.bound is None or not problem._has_objective:
        return f"Not proved{':' if result._obstacle else '.'}{advice}"
    gap = "" if result.gap is None else f" (gap {figure(float(figure(100 * result.gap, 2)))}%)"
    return f"Not proved: {_limit(result)}{gap}.{' But' if result._obstacle else ''}{advice}"


def _limit(result: Result) -> str:
    """The bound is rounded outward, to as many digits as show the gap."""
    from decimal import ROUND_CEILING, ROUND_FLOOR, Context

    bound, is_least = result.bound or 0.0, result.sense == "minimize"
    digits = min(max(6, 2 - math.floor(math.log10(result.gap or 1e-8) + 0.01)), 15)
    rounded = Context(digits, ROUND_FLOOR if is_least else ROUND_CEILING).create_decimal(repr(bound))
    limit = quantity(float(rounded), result._legend.objective_unit, 15)
    return f"no feasible design {'costs less' if is_least else 'gives more'} than {limit}"


def evidence(problem: LoadedProblem, result: Result) -> str:
    """How far an answer that is not proved can be trusted."""
    if result.method is None or result.proved or (result.success and not problem._has_objective):
        return ""
    if result.success and result._best.seems_unbounded:
        return "The objective seems unbounded: this is only where the search stopped."
    if not _finished(result) and (not result.success or (result.rounds_at_best or 0) < 2):
        wanted = "better" if result.success else "feasible"
        kind = "front" if result._front_size else "point"
        return f"The search was stopped early, so there may well be a {wanted} {kind}."
    advice = " The cap on work ended the search: more --effort may help." if result.stop == "effort" else ""
    if not result.success:
        return f"This is evidence that there is no feasible point, not proof.{advice}"
    if result._front_size:
        return advice.strip()
    if not result.rounds_at_best or (result.rounds == 1 and result.stop == "converged") or not result.rounds:
        return "This is the best point found; it is not proved to be the optimum."
    rounds = counted(result.rounds, "independent round")
    agreed = f"{result.rounds_at_best:,} of {rounds} reached this value"
    if result.rounds_at_best < FEW_ROUNDS or result.rounds_at_best < FEW_SHARE * result.rounds:
        return f"Only {agreed}, so there may well be a better point.{advice}"
    return f"{agreed}: evidence, not proof.{advice}"


def _finished(result: Result) -> bool:
    return result.stop in ("converged", "effort", "generations")


def fit(result: Result) -> list[str]:
    if result.fit is None:
        return []
    points, freedom, deviation, *_, correlation = result.fit
    spread = f", {counted(freedom, 'degree')} of freedom, residual deviation {figure(deviation, 4)}"
    lines = [f"Fit: {counted(points, 'point')}{spread * (freedom > 0)}."]
    a, b = max(
        combinations(correlation, 2), key=lambda pair: abs(correlation[pair[0]][pair[1]]), default=("", "")
    )
    if a and abs(correlation[a][b]) > TWINS:
        lines.append(f"The data hardly tell {a} from {b}: their correlation is {correlation[a][b]:.4f}.")
    return lines


def sensitivity_lead(problem: LoadedProblem, result: Result) -> str:
    if not any(result.sensitivities.values()):
        return ""
    (name,) = with_units(problem)
    return f"The change in {name} when a param rises by one unit, or by 1%:"


def sensitivity_remarks(result: Result, most_names: int = FEW_NAMES) -> list[str]:
    idle = [name for name, slope in result.sensitivities.items() if not slope]
    remarks = [f"no effect: {listed(idle, most_names)}"] if idle else []
    return [f"{capitalized(remark)}." for remark in (*remarks, *result.sensitivity_notes)]


def alternatives_lead(result: Result, found: "Alternatives") -> str:
    if not result.success:
        return "There are no alternatives without a feasible answer."
    how = " before the search was interrupted" if found.interrupted else ""
    if not found:
        return f"No alternative was found{how}: no other choice, and no other basin."
    return f"The next best {'design' if len(found) == 1 else 'designs'} that the search found{how}:"


def alternative(problem: LoadedProblem, result: Result, other: "Alternative", most_names: int) -> str:
    """What it costs beside the `result`, and in what it differs, its choices first."""
    values, units = other.result.variables, other.result.units
    differences = [
        f"{name} = {quantity(values[name], units.get(name), 6)}"
        if name in values
        else f"{name} met by {other.result.sides[name]}"
        for name in dict.fromkeys([*other.choices, *other.differs])
    ]
    where = "with" if other.choices else "in another basin, with"
    price = f"{objective(problem, other.result)} ({_price(other.cost, result.fun)}), "
    return f"{price if problem._has_objective else ''}{where} {listed(differences, most_names)}."


def _price(cost: float, best: float) -> str:
    if not cost:
        return "a tie"
    share = f", or {figure(float(figure(100 * abs(cost / best), 2)))}%" if abs(cost) < 10 * abs(best) else ""
    return f"{'worse' if cost > 0 else 'better'} by {figure(abs(cost), 4)}{share}"


def work(result: Result) -> list[str]:
    if result.stop is None:
        return []
    spent = f"{counted(result.evaluations, 'evaluation')} in {duration(result.seconds)}"
    spent += f" ({STOPS[result.stop]})"
    if result.statistics is None:
        return [f"Method {result.method}, seed {result.seed}: {spent}."]
    return [f"Method {result.method}, best run: {spent}.", f"--seed {result.seed} repeats that run alone."]


def sweep_verdict(study: Sweep | Grid) -> str:
    feasible = sum(result.success for _, result in study)
    share = "none" if not feasible else "all" if feasible == len(study) else f"{feasible:,}"
    if isinstance(study, Sweep):
        found = f"{counted(len(study), 'value')} of {study.param}, {share} feasible"
    else:
        found = f"{counted(len(study), 'pair')} of {' and '.join(study.params)}, {share} feasible"
    return f"{found} (interrupted)" if study.interrupted else found


def grid_lead(grid: Grid) -> str:
    down, across, value = with_units(grid.problem, grid.params)
    return f"The best {value} for each {down}, down, and {across}, across:" * grid.problem._has_objective


def sweep_start(sweep: Sweep, most_names: int = FEW_NAMES) -> str:
    """The active constraints at the first feasible value, from which the changes go on."""
    for value, result in sweep:
        if result.success and result.constraints:
            active = listed(active_constraints(result), most_names) or "no constraint"
            return f"Active at {sweep.param} = {figure(value, 7)}: {active}."
    return ""


def sweep_changes(sweep: Sweep, most_names: int = FEW_NAMES) -> list[str]:
    if not sweep.changes:
        steady = sweep.success and len(sweep) > 1 and sweep.problem.constraints
        return ["The set of active constraints is the same throughout."] if steady else []
    results = dict(zip(sweep.values, sweep.results, strict=True))
    return [
        f"From {sweep.param} = {figure(step.before, 7)} to {figure(step.after, 7)}: "
        f"{'; '.join(_events(step, results[step.after], most_names))}."
        for step in sweep.changes
    ]


def _events(step: Change, after: Result, most_names: int) -> Iterator[str]:
    if step.feasible is not None:
        yield f"the answer turns {'feasible' if step.feasible else 'infeasible'}"
    if not after.success:
        yield blame(after, most_names)
    for names, singular, plural in [
        (step.activated, "becomes active", "become active"),
        (step.released, "is released", "are released"),
        (step.reached_bounds, "reaches a bound", "reach bounds"),
        (step.left_bounds, "leaves its bound", "leave their bounds"),
    ]:
        if names:
            yield f"{listed(names, most_names)} {singular if len(names) == 1 else plural}"


def sweep_work(study: Sweep | Grid) -> str:
    results = [result for _, result in study]
    evaluations = counted(sum(result.nfev for result in results), "evaluation")
    proved = sum(result.proved for result in results)
    work = f"Method {results[0].method}: {evaluations} in all."
    return f"{work} {proved:,} of {counted(len(study), 'answer')} proved."


def labels(problem: LoadedProblem, most_names: int) -> list[str]:
    """One sentence serves all the entries of a list that choose among the same labels."""
    known = problem._legend.labels
    choices = dict.fromkeys(
        (family(each.name), known[each.name]) for each in problem.variables if each.name in known
    )
    return [
        f"The labels of {name}: {listed(list(map(quoted, among)), most_names)}." for name, among in choices
    ]


def model_size(problem: LoadedProblem) -> str:
    kinds = Counter(variable_kind(problem, variable) for variable in problem.variables)
    equalities = sum(row.lower == row.upper for row in problem.constraints)
    rows = Counter(equality=equalities, inequality=len(problem.constraints) - equalities)
    goal = f"{problem.sense.capitalize()} {problem._flat.objective_name or 'the objective'}"
    goal = goal if problem._has_objective else "Find a feasible point"
    goal = _goals(problem) if problem._objectives else goal
    return f"{goal} over {_tally(kinds, 'variable')}, subject to {_tally(+rows, 'constraint')}."


def _goals(problem: LoadedProblem) -> str:
    units = problem._legend.objective_units
    goals = [
        f"{sense} {name}" + (f" [{units[name]}]" if name in units else "")
        for name, sense in problem.objectives
    ]
    return capitalized(listed(goals, len(goals)))


def _tally(kinds: Counter[str], noun: str) -> str:
    if len(kinds) <= 1:
        return counted(kinds.total(), " ".join([*kinds, noun]))
    shares = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
    return f"{counted(kinds.total(), noun)} ({shares})"
