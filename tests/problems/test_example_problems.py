"""Each example is solved again from its data, without the language or our search."""

import itertools

import numpy as np
import pytest
from reading import PROBLEMS, flat, outputs
from scipy.optimize import LinearConstraint, least_squares, minimize


def floor_joists(p):
    def design(section, grade, joists):
        b, h, spacing = p["width"][section], p["depth"][section], p["floor_width"] / (joists - 1)
        w, span = p["load"] * spacing, p["span"]
        is_strong = 6 * w * span**2 / (8 * b * h**2) <= p["strength"][grade]
        is_stiff = 60 * w * span**3 / (384 * p["stiffness"][grade] * b * h**3) <= 1 / 300
        cost = joists * (b * h * span * 1e-9 * p["price"][grade] + p["fixing"])
        return cost if is_strong and is_stiff and spacing <= 600 else np.inf, [section + 1, grade + 1, joists]

    return min(itertools.starmap(design, itertools.product(range(8), range(3), range(6, 31))))


def power_dispatch(p):
    """The problem is convex, so a local solver settles it."""
    linear, quadratic = (np.r_[np.repeat(p[name], 6), np.zeros(6)] for name in ("linear", "quadratic"))
    changes = np.kron(np.eye(3, 4), np.diff(np.eye(6), axis=0))
    drained = p["hours"] * np.kron(np.eye(1, 4, 3), np.tri(6))
    result = minimize(
        lambda x: linear @ x + quadratic @ x**2,
        np.full(24, 50.0),
        jac=lambda x: linear + 2 * quadratic * x,
        bounds=np.repeat([*zip(p["least"], p["most"], strict=True), (-60, 60)], 6, axis=0),
        constraints=[
            LinearConstraint(np.tile(np.eye(6), 4), p["demand"], p["demand"]),
            LinearConstraint(changes, -np.repeat(p["ramp"], 5), np.repeat(p["ramp"], 5)),
            LinearConstraint(drained[:5], -p["battery"] / 2, p["battery"] / 2),
            LinearConstraint(drained[5:], 0, 0),
        ],
        method="SLSQP",
        options={"ftol": 1e-10, "maxiter": 500},
    )
    return p["hours"] * result.fun, result.x


def ringdown_fit(p):
    def misfit(x):
        return x[0] * np.exp(-x[1] * p["t"]) * np.cos(x[2] * p["t"] + x[3]) + x[4] - p["y"]

    box = ([0, 0, 0, -np.pi, -2], [10, 5, 15, np.pi, 2])
    fits = [least_squares(misfit, [3, 1, omega, 0, 0], bounds=box, ftol=1e-14) for omega in range(1, 15, 2)]
    best = min(fits, key=lambda fit: fit.cost)
    return 2 * best.cost, best.x


def depot_siting(p):
    """The cost is piecewise linear, and all its corners lie on a grid of half kilometres."""
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(31) / 2, np.arange(25) / 2, indexing="ij"))
    drives = abs(x[:, None] - p["east"]) + abs(y[:, None] - p["north"])
    rents = np.where(abs(x - p["river"]) < 3, p["near_rent"], p["far_rent"])

    def with_west_depot_at(i):
        drive = np.minimum(drives[i], drives[i:])
        costs = 2 * p["per_km"] * drive @ p["trips"] + rents[i] + rents[i:]
        costs[drive.max(axis=1) > p["longest"]] = np.inf
        j = i + costs.argmin()
        return costs.min(), [x[i], x[j], y[i], y[j]]

    return min(map(with_west_depot_at, range(len(x))))


def pressure_vessel(p):
    """For given plates, the shortest cylinder that holds the volume is the cheapest."""

    def design(shell, head):
        radius = np.linspace(10, min(shell / 0.0193, head / 0.00954), 200)
        length = np.maximum(p["volume"] / (np.pi * radius**2) - 4 / 3 * radius, 10)
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        cost = np.where(length <= 200, cost + shell**2 * (3.1661 * length + 19.84 * radius), np.inf)
        return cost.min(), [shell, head, radius[cost.argmin()], length[cost.argmin()]]

    return min(itertools.starmap(design, itertools.product(np.arange(4, 30) / 16, repeat=2)))


@pytest.mark.parametrize(
    "oracle", [floor_joists, power_dispatch, ringdown_fit, depot_siting, pressure_vessel]
)
def test_the_best_value_is_the_optimum(oracle):
    model = flat((PROBLEMS / f"{oracle.__name__}.hbp").read_bytes())
    optimum, point = oracle(model.params)
    objective, *bodies = outputs(model, point)
    assert model.best == pytest.approx(optimum, rel=1e-9)
    assert objective == pytest.approx(optimum, rel=1e-12)
    assert all(
        c.lower - 1e-6 <= body <= c.upper + 1e-6 for c, body in zip(model.constraints, bodies, strict=True)
    )
    assert not model.warnings
