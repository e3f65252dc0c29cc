"""How far three other choices in the algorithm explain the paper's small standard deviations."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hbbo_dsl.bench.experiments import Sample
from hbbo_dsl.bench.report import COUNT, ROUGH, WORDS, Sheet

NEAR = 10  # a deviation up to this many times the paper's is like it

_RIVAL, _DONORS, _CLIP = "hbbo.second_half_rival", "hbbo.first_half_donors", "hbbo.clip"
READINGS = {  # the options that each sets to 1
    "rival": (_RIVAL,),
    "donors": (_DONORS,),
    "clip": (_CLIP,),
    "rival+donors": (_RIVAL, _DONORS),
    "all three": (_RIVAL, _DONORS, _CLIP),
}


class Spread(NamedTuple):
    """One problem."""

    printed: float  # the paper's deviation
    usual: Sample
    others: Mapping[str, Sample]  # by the reading

    def of(self, reading: str) -> Sample:
        return self.others.get(reading, self.usual)

    def is_near(self, reading: str) -> bool:
        """A deviation of less than the objective's last digit says no more than that digit."""
        statistics = self.of(reading).statistics
        return statistics.deviation <= NEAR * max(self.printed, math.ulp(statistics.best))


def reading_sheets(spreads: Sequence[Spread]) -> list[Sheet]:
    names = ["default", *READINGS]
    deviations = [
        [each.usual.experiment.name, each.printed, *(each.of(name).statistics.deviation for name in names)]
        for each in spreads
    ]
    choices = (
        f"The standard deviation over the runs. *rival*, *donors* and *clip* set `{_RIVAL}`, `{_DONORS}` and "
        f"`{_CLIP}` to 1."
    )
    tests = (
        f"The number of problems whose deviation is at most {NEAR} times the paper's, and those on which a "
        "rank-sum test finds the runs better or worse than the default's."
    )
    return [
        Sheet(
            "readings",
            {"Problem": WORDS} | dict.fromkeys(["paper", *names], ROUGH),
            deviations,
            "Other readings: the deviations",
            choices,
        ),
        Sheet(
            "readings_summary",
            {"Reading": WORDS, "Like the paper's": COUNT, "Better on": WORDS, "Worse on": WORDS},
            [_summary(name, spreads) for name in names],
            "Other readings: gains and losses",
            tests,
        ),
    ]


def _summary(reading: str, spreads: Sequence[Spread]) -> list[object]:
    verdicts = {each.usual.experiment.name: each.of(reading).against(each.usual)[1] for each in spreads}
    names = [", ".join(name for name in verdicts if verdicts[name] == way) for way in ("better", "worse")]
    return [reading, sum(each.is_near(reading) for each in spreads), *names]
