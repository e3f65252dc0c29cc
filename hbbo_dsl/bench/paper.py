"""Every experiment of the paper, with our figures beside the printed ones."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

from hbbo_dsl.bench import convergence
from hbbo_dsl.bench.characteristics import SAMPLES, Characteristics, characterise
from hbbo_dsl.bench.compare import errors_on_the_way, on_budget, rank_sums
from hbbo_dsl.bench.entrants import Entrant
from hbbo_dsl.bench.experiments import Effort, Experiment, Sample, conduct
from hbbo_dsl.bench.published import read_published, verdict
from hbbo_dsl.bench.readings import READINGS, Spread, reading_sheets
from hbbo_dsl.bench.report import COUNT, OBJECTIVE, ROUGH, WORDS, Report, Sheet, every_run
from hbbo_dsl.loading.loader import LoadedProblem, load
from hbbo_dsl.loading.source import shipped_problems
from hbbo_dsl.report.text import counted

FIGURE_1 = ("g02", "g03", "g07", "g09")
BASELINES = ("bbo", "sade")
PAPERS_MUTATION = "0.8"
RIVAL_TABLES = {"welded_beam": 5, "spring": 6, "speed_reducer": 7, "three_bar_truss": 8}
SHARE_BEFORE_RUNS = 0.1  # of the progress bar, for loading and for Table 1

Key = tuple[str, str, str]  # the problem, the method, and m_max or the reading unless it is the usual one
Samples = Mapping[Key, Sample]
Published = Mapping[str, Any]


def reproduce(effort: Effort, progress: Callable[[float], object]) -> Report:
    published = read_published()
    problems, measured = {}, {}
    for name in published["results"]:
        problems[name] = load(shipped_problems()[name])
        if name in published["characteristics"]:
            measured[name] = characterise(problems[name], effort.seed)
        progress(SHARE_BEFORE_RUNS * len(problems) / len(published["results"]))
    experiments = _experiments(problems, published)
    conducted = conduct(
        list(experiments.values()),
        effort,
        lambda share: progress(SHARE_BEFORE_RUNS + (1 - SHARE_BEFORE_RUNS) * share),
    )
    return _report(dict(zip(experiments, conducted, strict=True)), measured, published, effort)


def paper_problems() -> dict[str, str]:
    """The path of each, by the paper's name for it."""
    return {_label(name): str(shipped_problems()[name]) for name in read_published()["results"]}


def _experiments(problems: Mapping[str, LoadedProblem], published: Published) -> dict[Key, Experiment]:
    pairs = [(name, "hbbo") for name in problems] + [(name, each) for name in FIGURE_1 for each in BASELINES]
    plan = {
        (name, method, ""): on_budget(_label(name), problems[name], Entrant(method)) for name, method in pairs
    }
    for name, (reading, switches) in product(problems, READINGS.items()):
        entrant = Entrant("hbbo", reading, dict.fromkeys(switches, 1))
        plan[name, "hbbo", reading] = on_budget(_label(name), problems[name], entrant)
    for name, rates in published["mutation"].items():
        usual = plan[name, "hbbo", ""]
        for rate in rates:
            options = {**usual.options, "hbbo.max_mutation": float(rate)}
            plan.setdefault(
                _with_mutation(name, rate), usual._replace(options=options, variant=f"m_max={rate}")
            )
    return plan


def _with_mutation(name: str, rate: str) -> Key:
    return name, "hbbo", "" if rate == PAPERS_MUTATION else rate


def _label(name: str) -> str:
    return name.replace("three_", "three-").replace("_", " ") if name in RIVAL_TABLES else name.upper()


def _report(
    samples: Samples, measured: Mapping[str, Characteristics], published: Published, effort: Effort
) -> Report:
    matches = [[samples[name, method, ""] for method in ("hbbo", *BASELINES)] for name in FIGURE_1]
    panels = [convergence.panel(match) for match in matches]
    sheets = [
        _characteristics(measured, published),
        _results(2, "the benchmark functions", list(measured), samples, published),
        _rivals(3, "the benchmark functions", list(measured), samples, published),
        _results(4, "the engineering problems", list(RIVAL_TABLES), samples, published),
        *(
            _rivals(table, f"the {_label(name)}", [name], samples, published)
            for name, table in RIVAL_TABLES.items()
        ),
        _mutation(samples, published),
        errors_on_the_way("figure1_errors", "Figure 1: HBBO, BBO and SADE", panels),
        rank_sums("figure1_rank_sums", matches),
        *reading_sheets([_readings(name, samples, published) for name in published["results"]]),
        convergence.curves_sheet("figure1", panels),
        every_run(list(samples.values())),
    ]
    preface = (
        f"{counted(effort.runs, 'run')} of each experiment, from seed {effort.seed}. Rows marked *ours* were "
        "measured just now. Rows marked *paper* or *quoted* are copied from Mi et al. (2015), with the signs "
        "of the problem files: G03, G08 and G12 are maximised. Objectives are those of the feasible runs. "
        "*Our mean is* compares ours with that row's mean, to the digits that it has."
    )
    title = "Hybrid Biogeography-Based Optimization, reproduced"
    return Report(title, preface, sheets, convergence.picture("figure1", panels))


def _characteristics(measured: Mapping[str, Characteristics], published: Published) -> Sheet:
    columns = {"Problem": WORDS, "Source": WORDS, "D": COUNT, "Objective": WORDS, "Feasible %": ".4f"}
    columns |= dict.fromkeys(["LI", "NI", "NE", "Active"], COUNT)
    rows = [
        [_label(name), source, *figures]
        for name, ours in measured.items()
        for source, figures in [("ours", ours), ("paper", published["characteristics"][name])]
    ]
    note = (
        f"The feasible share is of {SAMPLES:,} random points, under the paper's tolerances. LI, NI and NE "
        "count linear inequalities, nonlinear inequalities and nonlinear equalities. Active constraints are "
        "those at the best point that `auto` finds. Our G12 states its 729 balls as one constraint."
    )
    return Sheet("table1", columns, rows, "Table 1: the benchmark functions", note)


def _results(table: int, subject: str, names: Sequence[str], samples: Samples, published: Published) -> Sheet:
    columns = {"Problem": WORDS, "Source": WORDS} | dict.fromkeys(
        ["Best", "Mean", "Median", "Worst"], OBJECTIVE
    )
    columns |= {"SD": ROUGH, "Evaluations": COUNT, "Feasible runs": COUNT, "Our mean is": WORDS}
    rows = []
    for name in names:
        sample, printed = samples[name, "hbbo", ""], published["results"][name]
        _, feasible, best, median, mean, worst, deviation = sample.statistics
        ours = [best, mean, median, worst, deviation, sample.result.evaluations, feasible]
        rows.append([_label(name), "ours", *ours, None])
        rows.append([_label(name), "paper", *printed, None, _judged(sample, printed)])
    note = "The population, the generations and the tolerances are the paper's."
    return Sheet(f"table{table}", columns, rows, f"Table {table}: HBBO on {subject}", note)


def _rivals(table: int, subject: str, names: Sequence[str], samples: Samples, published: Published) -> Sheet:
    columns = dict.fromkeys(["Problem", "Algorithm", "Source"], WORDS)
    columns |= dict.fromkeys(["Best", "Mean", "Worst"], OBJECTIVE) | {
        "Evaluations": COUNT,
        "Our mean is": WORDS,
    }
    rows = []
    for name in names:
        sample = samples[name, "hbbo", ""]
        best, mean, _, worst, _, evaluations = printed = published["results"][name]
        rows.append([_label(name), "HBBO", "ours", *_spread(sample), sample.result.evaluations, None])
        rows.append([_label(name), "HBBO", "paper", best, mean, worst, evaluations, _judged(sample, printed)])
        for rival, quoted in published["rivals"][name].items():
            rows.append([_label(name), rival, "quoted", *quoted, _judged(sample, quoted)])
    note = "The other algorithms were not run here. The paper quotes their figures from their own papers."
    if table == 3:
        note += " They did not all have the same equality tolerance, which decides G03, G05 and G11."
    return Sheet(f"table{table}", columns, rows, f"Table {table}: other algorithms on {subject}", note)


def _mutation(samples: Samples, published: Published) -> Sheet:
    columns = dict.fromkeys(["Problem", "m_max", "Source"], WORDS)
    columns |= dict.fromkeys(["Best", "Mean", "Worst"], OBJECTIVE)
    columns |= {"SD": ROUGH, "p": ROUGH, f"Against {PAPERS_MUTATION}": WORDS}
    rows = []
    for name, rates in published["mutation"].items():
        for rate, printed in rates.items():
            sample, usual = samples[_with_mutation(name, rate)], samples[name, "hbbo", ""]
            test = (None, None) if sample is usual else sample.against(usual)
            rows.append([_label(name), rate, "ours", *_spread(sample), sample.statistics.deviation, *test])
            rows.append([_label(name), rate, "paper", *printed, None, None])
    note = (
        f"The last columns hold each rate against the paper's choice, {PAPERS_MUTATION}, by a rank-sum test."
    )
    return Sheet("table9", columns, rows, "Table 9: the largest mutation rate", note)


def _readings(name: str, samples: Samples, published: Published) -> Spread:
    *_, deviation, _ = published["results"][name]
    others = {reading: samples[name, "hbbo", reading] for reading in READINGS}
    return Spread(float(deviation), samples[name, "hbbo", ""], others)


def _spread(sample: Sample) -> tuple[float, float, float]:
    return sample.statistics.best, sample.statistics.mean, sample.statistics.worst


def _judged(sample: Sample, printed: Sequence[Any]) -> str:
    """Every printed row has the mean in second place."""
    return verdict(sample.experiment.problem, sample.statistics.mean, printed[1])
