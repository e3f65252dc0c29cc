"""Methods against each other on a user's own problems, with equal budgets."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

from hbbo_core.adapters import check_finite_box
from hbbo_core.options import OPTIONS, hbbo_evaluations, hbbo_schedule
from hbbo_core.problem import OptionValue
from hbbo_core.runs.task import Task, tolerances_of
from hbbo_dsl.bench import convergence
from hbbo_dsl.bench.convergence import Panel
from hbbo_dsl.bench.entrants import Entrant
from hbbo_dsl.bench.experiments import SIGNIFICANCE, TIED_DIGITS, Effort, Experiment, Sample, conduct
from hbbo_dsl.bench.report import COUNT, OBJECTIVE, ROUGH, WORDS, Report, Sheet, every_run
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report.text import counted

SHARES = (0.1, 0.5, 1.0)

RANK_SUM_NOTE = (
    f"Two-sided, on the final results, at the level {SIGNIFICANCE}, with no correction for the number of "
    f"tests. Runs are ranked by Deb's rule, and objectives that agree to {TIED_DIGITS} digits tie. "
    "Fewer than 4 runs can show no difference."
)

Match = Sequence[Sample]  # the methods on one problem


def compare(
    problems: Mapping[str, LoadedProblem],
    entrants: Sequence[Entrant],
    budget: int | None,
    effort: Effort,
    progress: Callable[[float], object],
) -> Report:
    matches = tournament(problems, entrants, budget, effort, progress)
    samples = [sample for match in matches for sample in match]
    panels = [convergence.panel(match) for match in matches]
    sheets = [
        statistics_sheet(samples),
        *([rank_sums("rank_sums", matches)] if len(entrants) > 1 else []),
        errors_on_the_way("errors", "Convergence", panels),
        convergence.curves_sheet("convergence", panels),
        every_run(samples),
    ]
    preface = f"{counted(effort.runs, 'run')} of each method on each problem, from seed {effort.seed}."
    return Report("Methods on equal budgets", preface, sheets, convergence.picture("convergence", panels))


def tournament(
    problems: Mapping[str, LoadedProblem],
    entrants: Sequence[Entrant],
    budget: int | None,
    effort: Effort,
    progress: Callable[[float], object],
) -> list[Match]:
    """Without a budget, each problem gets what hbbo spends on it."""
    experiments = [on_budget(*pair, entrant, budget) for pair in problems.items() for entrant in entrants]
    for experiment in experiments:
        _check(experiment)
    samples = conduct(experiments, effort, progress)
    return [samples[first : first + len(entrants)] for first in range(0, len(samples), len(entrants))]


def on_budget(name: str, problem: LoadedProblem, entrant: Entrant, budget: int | None = None) -> Experiment:
    """An experiment whose method plans for the budget, so that it neither stops early nor is cut short."""
    budget = budget or _spent(problem.options)
    stated = {**problem.options, **entrant.options}
    population, _ = hbbo_schedule(stated)
    per_generation = _spent({**stated, "hbbo.generations": 1}) - population
    endless = OPTIONS["bbo.generations"].highest  # the baselines follow no schedule
    equality, inequality = tolerances_of(problem, problem.options).sizes
    options = {
        **entrant.options,
        "equality_tolerance": equality,  # stated, or auto alone would keep to the constraints themselves
        "inequality_tolerance": inequality,
        "hbbo.generations": max(-((population - budget) // per_generation), 0),
        "bbo.generations": endless,
        "sade.generations": endless,
    }
    return Experiment(name, problem, entrant.method, budget, options, entrant.variant, entrant.function)


def rank_sums(name: str, matches: Sequence[Match]) -> Sheet:
    columns = {"Problem": WORDS, "Method": WORDS, "Against": WORDS, "p": ROUGH, "Verdict": WORDS}
    rows = [
        [first.experiment.name, first.experiment.label, second.experiment.label, *first.against(second)]
        for match in matches
        for first, second in combinations(match, 2)
    ]
    return Sheet(name, columns, rows, "Rank-sum tests", RANK_SUM_NOTE)


def errors_on_the_way(name: str, title: str, panels: Sequence[Panel]) -> Sheet:
    columns = {"Problem": WORDS, "Method": WORDS, "Best known": OBJECTIVE}
    columns |= {f"At {share:.0%}": ROUGH for share in SHARES}
    rows = [
        [panel.name, curve.method, panel.reference, *convergence.median_errors(curve, SHARES)]
        for panel in panels
        for curve in panel.curves
    ]
    note = (
        "The median error, after shares of the budget. "
        "The best known value is the problem's `best`, or the best that any run found if that is better."
    )
    return Sheet(name, columns, rows, title, note)


def _check(experiment: Experiment) -> None:
    """Let a method refuse a problem now, rather than after all the experiments before it."""
    try:
        if experiment.function:
            check_finite_box(experiment.problem, f"the method {experiment.method}")
        else:
            Task(experiment.problem, experiment.plan, 0).start()
    except ValueError as error:
        note = f"\n  note: this is with {experiment.label}" if experiment.variant else ""
        raise ValueError(f"{experiment.name}: {error}{note}") from None


def _spent(options: Mapping[str, OptionValue]) -> int:
    """By a whole run of hbbo."""
    return hbbo_evaluations(*hbbo_schedule(options), options.get("hbbo.without", "nothing"))


def statistics_sheet(samples: Sequence[Sample]) -> Sheet:
    columns = {"Problem": WORDS, "Method": WORDS, "Feasible runs": COUNT}
    columns |= dict.fromkeys(["Best", "Median", "Mean", "Worst"], OBJECTIVE)
    columns |= {"SD": ROUGH, "Evaluations": COUNT, "Gradients": COUNT}
    rows = [
        [sample.experiment.name, sample.experiment.label, *sample.statistics[1:], *_mean_costs(sample)]
        for sample in samples
    ]
    note = (
        "Objectives are those of the feasible runs, and counts are the mean for a run. "
        "Gradients, which only `auto` uses, are not charged to the budget."
    )
    return Sheet("statistics", columns, rows, "Results", note)


def _mean_costs(sample: Sample) -> list[int]:
    return [round(total / sample.statistics.runs) for total in (sample.result.nfev, sample.result.njev)]
