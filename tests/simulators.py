"""Simulations with known optima, each with a flaw that real ones have."""

import numpy as np
from scipy.stats import norm

# Svanberg's cantilever: the least mass of five segments, under a limit on the deflection.
SEGMENTS, LEAST_MASS = [(1, 20)] * 5, 1.339956
DEFLECTION_PRICE = -LEAST_MASS / 3  # since the mass goes as the limit to the power -1/3
LIMITED = {"bounds": SEGMENTS, "constraint_bounds": (None, [1])}


def cantilever(x):
    return 0.0624 * x.sum(), [np.array([61, 37, 19, 7, 1]) @ x**-3.0]


def printed(digits, function=cantilever):
    def simulate(x):
        value, values = function(x)
        return float(f"{value:.{digits}g}"), [float(f"{each:.{digits}g}") for each in values]

    return simulate


def excess_mass(result):
    mass, (deflection,) = cantilever(result.x)
    return mass / LEAST_MASS - 1 if deflection <= 1 + 1e-3 and result.success else np.inf


class Newsvendor:
    """The cost of daily orders, over 20 simulated days."""

    DEMAND, SHORTAGE = np.array([100, 50, 180, 80]), np.array([3, 8, 2, 6])
    BOUNDS = [(0, 400)] * 4

    def __init__(self, seed):
        self.days, self.costs = np.random.default_rng(seed), []

    def __call__(self, orders):
        left = orders - self.days.normal(self.DEMAND, self.DEMAND / 4, (20, 4))
        self.costs.append(np.where(left > 0, left, -self.SHORTAGE * left).sum(axis=1).mean())
        return self.costs[-1]

    @classmethod
    def expected(cls, orders):
        z = (orders - cls.DEMAND) / (cls.DEMAND / 4)
        return cls.DEMAND / 4 @ (z + (1 + cls.SHORTAGE) * (norm.pdf(z) - z * norm.sf(z)))

    @classmethod
    def excess(cls, orders):
        best = cls.DEMAND * (1 + norm.ppf(cls.SHORTAGE / (1 + cls.SHORTAGE)) / 4)
        return cls.expected(orders) / cls.expected(best) - 1


def step_response(gains):
    """A PI loop around two lags, sampled 10 times a second: the effort, the peak and the settling time."""
    inner = output = integral = effort = peak = settling = 0.0
    for step in range(1, 201):
        control = min(3.0, max(-3.0, gains[0] * (1 - output) + gains[1] * integral))
        inner, output = inner + 0.1 * (control - inner), output + 0.1 * (inner - output)
        integral, effort = integral + 0.1 * (1 - output), effort + 0.1 * (control - 1) ** 2
        peak, settling = max(peak, output), step / 10 if abs(1 - output) > 0.02 else settling
    return effort, [peak, settling]


def tilted_bowl(size, condition=1e3):
    """A rotated quadratic whose least value is 0, at 1."""
    rotation = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    return lambda x: float(np.geomspace(1, condition, size) @ (rotation @ (x - 1)) ** 2)
