"""The three methods in plain Python, one habitat and one variable at a time, as their papers state them.

All that is taken from the core is the order in which it draws its random numbers.
"""

import math
from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np

KINDS = ("rand_1", "rand_to_best_1", "de_mutation", "sbx", "chaos")


class Stream:
    """Eight xoshiro256+ generators. Each request begins at the first of them."""

    def __init__(self, state):
        self.state = [[int(word) for word in lane] for lane in state.reshape(4, 8).T]

    def take(self, count):
        return [self._next(self.state[i % 8]) for i in range(-(-count // 8) * 8)][:count]

    def rows(self, count, width):
        numbers = self.take(count * width)
        return [numbers[i * width : (i + 1) * width] for i in range(count)]

    def distinct(self, *choices):
        """For each individual, one member of each of its lists in `choices`, and none twice."""
        picked = [[] for _ in choices[0]]
        for lists in choices:
            for own, allowed, u in zip(picked, lists, self.take(len(picked)), strict=True):
                left = [rank for rank in allowed if rank not in own]
                own.append(left[int(u * len(left))])
        return picked

    @staticmethod
    def _next(s):
        result, t = (s[0] + s[3]) % 2**64, (s[1] << 17) % 2**64
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= t
        s[3] = (s[3] << 45) % 2**64 | s[3] >> 19
        return (result >> 12) / 2**52


class Individual(NamedTuple):
    x: np.ndarray
    cost: float
    violation: float
    scale: float = math.nan
    crossover: float = math.nan


def merit(individual):
    """Deb's rule, as a sorting key."""
    return individual.violation, individual.cost if individual.violation == 0 else 0


def best_of(*oldest_first):
    return min(reversed(oldest_first), key=merit)


class Transcription:
    """Takes over from the state of a search, with `grade(x)` giving a cost and a violation."""

    def __init__(self, state, variable_count, grade, options):
        self.stream, self.grade, self.options = Stream(state["stream"]), grade, options
        self.size, self.age, self.width = int(state["size"][0]), int(state["age"][0]), len(state["lower"])
        self.variables = range(variable_count)
        self.lower, self.upper = (
            state["lower"][:variable_count].copy(),
            state["upper"][:variable_count].copy(),
        )
        self.x = state["genes"].reshape(self.size, -1)[:, :variable_count].copy()
        traits = [state[name] for name in ("scale", "crossover") if name in state]
        self.parents = [Individual(x, *grade(x), *own) for x, *own in zip(self.x, *traits, strict=True)]
        self.prior = list(state["prior"] / state["prior"].sum()) if "prior" in state else None

    def hbbo(self):
        """Algorithm 4."""
        half, everyone = self.size // 2, range(self.size)
        first_half, scales = self.parents[:half], [parent.scale for parent in self.parents[:half]]
        partners = [[range(half) if self.options["first_half_donors"] else everyone] * half] * 3
        without = self.options["without"]
        trials = list(map(self.rand_1, self.stream.distinct(*partners), scales))
        trials += map(self.rand_to_best_1, self.stream.distinct(*partners), scales)
        self.set_rates(emigration_power=2)
        self.update_prior()
        trials += self.hybrid_mutation(
            self.x[:half] if without == "migration" else self.migrate(half), scales
        )
        trials += self.chaotic_search(half)
        kinds = [kind for kind in KINDS for _ in range(half)]
        kept = [(kind, x) for kind, x in zip(kinds, trials, strict=True) if kind != without]
        contenders = {kind: [] for kind in KINDS if kind != without}
        for (kind, _), trial in zip(kept, self.evaluate([x for _, x in kept]), strict=True):
            contenders[kind].append(trial._replace(scale=scales[len(contenders[kind])]))
        rivals = self.parents[half:] if self.options["second_half_rival"] else first_half
        survivors = map(best_of, first_half, *(contenders[kind] for kind in KINDS[2:] if kind != without))
        tempbest = map(best_of, rivals, *(contenders[kind] for kind in KINDS[:2] if kind != without))
        heirs = sorted([*survivors, *tempbest], key=merit)
        if without == "adaptation":
            return heirs
        scales = self.renew_scales([heir.scale for heir in heirs])
        return [heir._replace(scale=f) for heir, f in zip(heirs, scales, strict=True)]

    def bbo(self):
        self.set_rates(emigration_power=1)
        self.update_prior()
        island = self.migrate(self.size)
        fresh, masks = self.stream.rows(self.size, self.width), self.stream.rows(self.size, self.width)
        for i, x in enumerate(island):  # Algorithm 2
            for j in self.variables:
                if masks[i][j] < self.mutation_rate(i):
                    x[j] = self.anywhere(j, fresh[i][j])
        elites = self.options["elites"]
        kept = sorted(self.evaluate(island), key=merit)[: self.size - elites]
        return sorted(kept + self.parents[:elites], key=merit)

    def sade(self):
        scales = self.renew_scales([parent.scale for parent in self.parents])
        rates = self.renew(
            [parent.crossover for parent in self.parents], 0, 1, self.options["crossover_renewal"]
        )
        others = [[rank for rank in range(self.size) if rank != i] for i in range(self.size)]
        strategy = getattr(self, self.options["strategy"] + "_1")
        trials = list(map(strategy, self.stream.distinct(others, others, others), scales))
        draws = self.stream.take(self.size * (self.width + 1))
        for i, x in enumerate(trials):
            forced = int(draws[self.size * self.width + i] * len(x))
            for j in self.variables:
                if not (draws[i * self.width + j] < rates[i] or j == forced):
                    x[j] = self.x[i, j]
        rows = zip(self.evaluate(trials), scales, rates, strict=True)
        newcomers = [trial._replace(scale=f, crossover=cr) for trial, f, cr in rows]
        return sorted(map(best_of, self.parents, newcomers), key=merit)

    def rand_1(self, r, f):
        """Eq. (4)."""
        return self.x[r[0]] + f * (self.x[r[1]] - self.x[r[2]])

    def best_1(self, r, f):
        """Eq. (5)."""
        return self.x[0] + f * (self.x[r[0]] - self.x[r[1]])

    def rand_to_best_1(self, r, f):
        """Eq. (6)."""
        return self.x[r[0]] + f * (self.x[0] - self.x[r[0]]) + f * (self.x[r[1]] - self.x[r[2]])

    def set_rates(self, emigration_power):
        """Eq. (2)."""
        shares = [(self.size - rank) / self.size for rank in range(1, self.size + 1)]
        self.immigration = [self.options["max_immigration"] * (1 - share) for share in shares]
        self.emigration = [self.options["max_emigration"] * share**emigration_power for share in shares]

    def update_prior(self):
        p, lam, mu = ([0, *values, 0] for values in (self.prior, self.immigration, self.emigration))
        after = [
            max(p[k] - (lam[k] + mu[k]) * p[k] + lam[k + 1] * p[k + 1] + mu[k - 1] * p[k - 1], 0)
            for k in range(1, self.size + 1)
        ]
        self.prior = [value / sum(after) for value in after]

    def mutation_rate(self, i):
        """Eq. (3)."""
        return self.options["max_mutation"] * (1 - self.prior[i] / max(self.prior))

    def migrate(self, count):
        """Algorithm 1."""
        masks = self.stream.rows(count, len(self.variables))
        selected = [(i, j) for i in range(count) for j in self.variables if masks[i][j] < self.immigration[i]]
        wheel, island = list(accumulate(self.emigration)), self.x[:count].copy()
        for (i, j), u in zip(selected, self.stream.take(len(selected)), strict=True):
            island[i, j] = self.x[bisect_right(wheel, u * wheel[-1]), j]
        return list(island)

    def hybrid_mutation(self, island, scales):
        """Algorithm 3. Returns the DE children, and then the SBX children."""
        half = len(island)
        first_half, everyone = [range(half)] * half, [range(self.size)] * half
        partners = self.stream.distinct(first_half, everyone, everyone)
        parents = self.stream.distinct(first_half, first_half)
        spreads, masks = self.stream.rows(half, self.width), self.stream.rows(half, self.width)
        de, sbx = np.array(island), np.array(island)
        for i in range(half):
            for j in self.variables:
                if masks[i][j] < self.mutation_rate(i):
                    de[i, j] = self.rand_1(partners[i], scales[i])[j]
                    sbx[i, j] = self.sbx(*self.x[parents[i], j], spreads[i][j])
        return [*de, *sbx]

    def sbx(self, parent_1, parent_2, draw):
        """Eqs. (7) to (9). The draw's half picks the equation, and its place in that half is u."""
        u, root = abs(1 - 2 * draw), 1 / (self.options["distribution_index"] + 1)
        beta = (2 * u) ** root if u <= 0.5 else 1 / (2 * (1 - u)) ** root
        if draw < 0.5:
            return ((1 - beta) * parent_1 + (1 + beta) * parent_2) / 2
        return ((1 + beta) * parent_1 + (1 - beta) * parent_2) / 2

    def chaotic_search(self, count):
        """Eqs. (11) to (13)."""
        first, last = self.options["first_radius"], self.options["last_radius"]
        radius = (self.upper - self.lower) * (first - (first - last) * self.age / self.options["generations"])
        w, points = np.array(self.stream.take(self.width)[: len(radius)]), []
        for x in self.x[:count]:
            points.append(x + radius * (2 * w - 1))
            w = self.options["chaos_control"] * w * (1 - w)
        return points

    def renew_scales(self, scales):
        return self.renew(scales, *(self.options[f"scale_{part}"] for part in ("lower", "range", "renewal")))

    def renew(self, values, lower, span, chance):
        """Eq. (10)."""
        rows = zip(values, *self.stream.rows(2, len(values)), strict=True)
        return [lower + rand_1 * span if rand_2 < chance else value for value, rand_1, rand_2 in rows]

    def anywhere(self, j, u):
        """Eq. (14)."""
        return self.lower[j] + (self.upper[j] - self.lower[j]) * u

    def evaluate(self, trials):
        if self.options.get("clip"):
            trials = [np.clip(x, self.lower, self.upper) for x in trials]
        for first in range(0, len(trials), 8):
            group = trials[first : first + 8]
            outside = [(i, j) for i, x in enumerate(group) for j in self.variables if not self.holds(j, x[j])]
            draws = self.stream.rows(8, self.width) if outside else None
            for i, j in outside:
                group[i][j] = self.anywhere(j, draws[i][j])
        return [Individual(x, *self.grade(x)) for x in trials]

    def holds(self, j, value):
        return self.lower[j] <= value <= self.upper[j]
