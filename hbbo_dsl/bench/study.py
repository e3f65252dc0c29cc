"""What E, I and each operator give to HBBO, at equal budgets."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from hbbo_core.options import OPTIONS
from hbbo_core.problem import OptionValue
from hbbo_dsl.bench.compare import RANK_SUM_NOTE, statistics_sheet, tournament
from hbbo_dsl.bench.entrants import Entrant
from hbbo_dsl.bench.experiments import Effort, Sample
from hbbo_dsl.bench.report import COUNT, PICTURE_FORMATS, ROUGH, WORDS, Picture, Report, Sheet, every_run
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report.text import counted

RATES = (1.0, 0.75, 0.5, 0.25, 0.0)  # for E and for I, from the paper's own
OPERATORS = OPTIONS["hbbo.without"].choices[1:]
PAPERS: Mapping[str, OptionValue] = {"max_emigration": 1.0, "max_immigration": 1.0, "without": "nothing"}
CAPTION = (
    "The chance that a run with the change beats a run of the paper's HBBO, with a tie as a half. "
    "A dot marks a difference that the rank-sum test finds."
)


class Finding(NamedTuple):
    """One change on one problem, against the paper's HBBO."""

    problem: str
    chance: float
    p_value: float
    verdict: str


Findings = Mapping[str, Sequence[Finding]]  # by the change


def study(
    problems: Mapping[str, LoadedProblem],
    budget: int | None,
    effort: Effort,
    progress: Callable[[float], object],
) -> Report:
    entrants = [
        *(_changed(_rates(e, i), max_emigration=e, max_immigration=i) for e, i in product(RATES, RATES)),
        *(_changed(f"without {operator}", without=operator) for operator in OPERATORS),
    ]
    matches = tournament(problems, entrants, budget, effort, progress)
    findings = {
        entrant.variant: [_finding(match[place], match[0]) for match in matches]
        for place, entrant in enumerate(entrants[1:], 1)
    }
    samples = [sample for match in matches for sample in match]
    sheets = [
        _operators(findings),
        _migration_rates(findings),
        _tests(findings),
        statistics_sheet(samples)._replace(title=""),
        every_run(samples),
    ]
    preface = (
        f"{counted(effort.runs, 'run')} of each change on {counted(len(problems), 'problem')}, from seed "
        f"{effort.seed}, at equal budgets. Each is held against the paper's HBBO, which has E = I = 1 and "
        f"every operator, by a rank-sum test. {RANK_SUM_NOTE} Chance alone gives up to one difference in 20."
    )
    return Report("What each part of HBBO gives", preface, sheets, _picture(list(problems), findings))


def _rates(emigration: float, immigration: float) -> str:
    return f"E={emigration:g} I={immigration:g}"


def _changed(variant: str, **settings: OptionValue) -> Entrant:
    return Entrant("hbbo", variant, {f"hbbo.{name}": value for name, value in {**PAPERS, **settings}.items()})


def _finding(sample: Sample, usual: Sample) -> Finding:
    return Finding(sample.experiment.name, *sample.lead_over(usual))


def _where(findings: Sequence[Finding], verdict: str) -> list[str]:
    return [finding.problem for finding in findings if finding.verdict == verdict]


def _operators(findings: Findings) -> Sheet:
    columns = {"Without": WORDS, "Better": COUNT, "Worse": COUNT, "Better on": WORDS, "Worse on": WORDS}
    rows = []
    for operator in OPERATORS:
        names = [_where(findings[f"without {operator}"], verdict) for verdict in ("better", "worse")]
        rows.append([operator, *map(len, names), *map(", ".join, names)])
    note = (
        "The problems on which HBBO is better or worse without an operator. What it saves buys generations."
    )
    return Sheet("operators", columns, rows, "Each operator taken out", note)


def _migration_rates(findings: Findings) -> Sheet:
    def cell(change: str) -> str:
        if change not in findings:
            return "the paper's"
        better, worse = (len(_where(findings[change], verdict)) for verdict in ("better", "worse"))
        return f"{better} better, {worse} worse"

    columns = dict.fromkeys(["E", *(f"I = {rate:g}" for rate in RATES)], WORDS)
    rows = [[f"{e:g}", *(cell(_rates(e, i)) for i in RATES)] for e in RATES]
    note = (
        "The number of problems on which each pair is better or worse. E cancels in the roulette that picks "
        "a donor, so it acts only through the prior, which sets the mutation rates."
    )
    return Sheet("rates", columns, rows, "The largest emigration and immigration rates", note)


def _tests(findings: Findings) -> Sheet:
    columns = {"Change": WORDS, "Problem": WORDS, "Chance of a win": ROUGH, "p": ROUGH, "Verdict": WORDS}
    return Sheet("rank_sums", columns, [[change, *each] for change, row in findings.items() for each in row])


def _picture(names: Sequence[str], findings: Findings) -> Picture:
    from hbbo_dsl.report.canvas import INK, canvas, label, render

    chances = np.array([[each.chance for each in row] for row in findings.values()])
    differs = np.array([[each.verdict != "no difference" for each in row] for row in findings.values()])
    with canvas(3.5 + 0.25 * min(len(names), 100), 1.5 + 0.19 * len(findings)) as figure:
        axes = figure.add_subplot()
        cells = axes.imshow(chances, cmap="RdBu", vmin=0, vmax=1, aspect="auto")
        rows, columns = np.nonzero(differs)
        axes.plot(columns, rows, "o", markersize=3.5, color="white", markeredgecolor=INK, markeredgewidth=0.5)
        axes.axhline(len(findings) - len(OPERATORS) - 0.5, color=INK, linewidth=0.8)
        axes.set_xticks(range(len(names)), [label(name, 20) for name in names], rotation=90)
        axes.set_yticks(range(len(findings)), list(findings))
        axes.grid(False)
        figure.colorbar(cells, label="the chance of beating the paper's HBBO", shrink=0.5)
        files = {kind: render(figure, kind) for kind in PICTURE_FORMATS}
    return Picture("study", CAPTION, files, "Each change on each problem")
