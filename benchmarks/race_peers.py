"""The peers of race.py. Each function returns the seconds to solve a case, or infinity at the cap.

Setting up is not timed. The peers get machine code for the formulas (and SLSQP for their exact derivatives)
wherever that is faster than Python, and all stop at the first point that is good enough.
"""

import math
import time
from contextlib import suppress

import numpy as np
import pygmo
import pyscipopt
from paper_problems import GaveUp, Solved
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import Bounds, NonlinearConstraint, differential_evolution, minimize


class Referee:
    """Evaluates for a peer, and ends its search by an exception."""

    def __init__(self, case, cap):
        self.case, self.cap = case, cap
        # Each finite end becomes a row of `sides @ bodies - ends >= 0`.
        identity = np.eye(len(case.lower))
        ends = np.concatenate([case.lower, -case.upper])
        self.sides, self.ends = np.vstack([identity, -identity])[np.isfinite(ends)], ends[np.isfinite(ends)]

    def time(self, search):
        """Restart `search` until it has solved the case."""
        self.started = time.perf_counter()
        try:
            with np.errstate(all="ignore"):
                while True:
                    search()
                    self.check_clock()
        except Solved:
            return time.perf_counter() - self.started
        except GaveUp:
            return math.inf

    def check_clock(self):
        if time.perf_counter() - self.started > self.cap:
            raise GaveUp

    def evaluate(self, points):
        """Return the costs, and the margins of the constraints, which are negative where violated."""
        outputs = self.case.evaluator(points)
        costs = self.case.sign * outputs[:, 0]
        if (costs <= self.case.target_cost).any() and self.case.is_solved(points):
            raise Solved
        self.check_clock()
        return costs, outputs[:, 1:] @ self.sides.T - self.ends


def scipy_de(case, seed, cap):
    referee, rng = Referee(case, cap), np.random.default_rng(seed)

    def costs(x):
        return case.sign * case.evaluator(np.atleast_2d(x.T))[:, 0]

    def margins(x):
        return referee.evaluate(np.atleast_2d(x.T))[1].T

    return referee.time(
        lambda: differential_evolution(
            costs,
            case.bounds,
            constraints=NonlinearConstraint(margins, 0, np.inf),
            integrality=case.integrality,
            vectorized=True,
            updating="deferred",
            tol=1e-8,
            maxiter=10**6,
            polish=False,
            rng=rng,
        )
    )


def pymoo_de(case, seed, cap):
    referee = Referee(case, cap)

    class Vectorized(Problem):
        def _evaluate(self, x, out, *_args, **_keywords):
            costs, margins = referee.evaluate(np.where(case.integrality, np.round(x), x))
            out["F"], out["G"] = costs, -margins

    lower, upper = case.bounds.T
    problem = Vectorized(n_var=len(lower), n_ieq_constr=len(referee.ends), xl=lower, xu=upper)
    method = DE(pop_size=50, variant="DE/best/1/bin", CR=0.9, F=0.7)
    return referee.time(lambda: pymoo_minimize(problem, method, ("n_gen", 10**6), seed=seed))


class _PygmoProblem:
    """For the four engineering problems, which pygmo does not have in C++."""

    def __init__(self, case, referee):
        cost, bodies = case.python_functions()
        integers = np.flatnonzero(case.integrality)
        sides = [
            (int(np.flatnonzero(row)[0]), row.sum(), end)
            for row, end in zip(referee.sides, referee.ends, strict=True)
        ]

        def fitness(x):
            if len(integers):
                x[integers] = np.round(x[integers])
            values = bodies(x)
            return [cost(x), *(end - sign * values[index] for index, sign, end in sides)]

        self._fitness, self._bounds, self._count = fitness, case.bounds.T.tolist(), len(sides)

    def fitness(self, x):
        return self._fitness(x)

    def get_bounds(self):
        return self._bounds

    def get_nic(self):
        return self._count


def pygmo_de(case, seed, cap):
    referee = Referee(case, cap)
    is_built_in = case.name.startswith("g")
    problem = pygmo.problem(
        pygmo.cec2006(int(case.name[1:])) if is_built_in else _PygmoProblem(case, referee)
    )
    band = case.problem.options.get("equality_tolerance", 0)
    problem.c_tol = [band] * problem.get_nec() + [0] * problem.get_nic()
    penalised = pygmo.unconstrain(problem, "weighted", [1e6] * problem.get_nc())
    rng = np.random.default_rng(seed)

    def search():
        start = int(rng.integers(2**31))
        method = pygmo.algorithm(pygmo.de(gen=20, F=0.7, variant=6, ftol=0, xtol=0, seed=start))
        population = pygmo.population(penalised, 40, seed=start)
        while np.ptp(population.get_f()) > 1e-10 * abs(case.target_cost):
            population = method.evolve(population)
            referee.evaluate(population.champion_x[None])

    return referee.time(search)


def slsqp(case, seed, cap):
    """Restarts from random points. An integer is relaxed, and rounded when the point is judged."""
    referee, rng = Referee(case, cap), np.random.default_rng(seed)
    cost, bodies = case.python_functions()
    slopes = _last_answer(case.evaluator.slopes)
    margins = {
        "type": "ineq",
        "fun": lambda x: referee.sides @ bodies(x) - referee.ends,
        "jac": lambda x: referee.sides @ slopes(x)[1:],
    }
    bounds = Bounds(*case.bounds.T)

    def objective(x):
        value = cost(x)
        if value <= case.target_cost and case.is_solved(x):
            raise Solved
        return value

    return referee.time(
        lambda: minimize(
            objective,
            rng.uniform(*case.bounds.T),
            method="SLSQP",
            jac=lambda x: case.sign * slopes(x)[0],
            bounds=bounds,
            constraints=margins,
            options={"ftol": 1e-9},
        )
    )


def _last_answer(function):
    last = [None, None]

    def remembering(x):
        if (key := x.tobytes()) != last[0]:
            last[:] = key, function(x)
        return last[1]

    return remembering


def scip_model(case):
    model = pyscipopt.Model()
    model.hideOutput()
    x = [
        model.addVar(lb=lower, ub=upper, vtype="I" if is_integer else "C")
        for (lower, upper), is_integer in zip(case.bounds.tolist(), case.integrality, strict=True)
    ]

    def smaller(a, b):
        least = model.addVar(lb=None)
        model.addCons(2 * least == a + b - abs(a - b))
        return least

    def either(name):
        return lambda a: getattr(math if isinstance(a, float) else pyscipopt, name)(a)

    names = {"min": smaller, **{name: either(name) for name in ("sqrt", "sin", "cos")}}
    objective, *bodies = case.written_out(case.problem._functions.program.outputs.tolist(), names)(x)
    for body, lower, upper in zip(bodies, case.lower.tolist(), case.upper.tolist(), strict=True):
        if lower > -math.inf:
            model.addCons(body >= lower)
        if upper < math.inf:
            model.addCons(body <= upper)
    cost = model.addVar(lb=None)
    model.addCons(case.sign * objective <= cost)
    model.setObjective(cost)
    return model


def scip(case, seed, cap):
    """SCIP stops at the first solution that is good enough, and need not prove it optimal."""
    model = scip_model(case)
    model.setParams(
        {"limits/time": cap, "limits/primal": case.target_cost, "randomization/randomseedshift": seed}
    )
    started = time.perf_counter()
    with suppress(Exception):  # a failure of SCIP's LP solver
        model.optimize()
    seconds = time.perf_counter() - started
    # SCIP's own word on feasibility is taken, since its tolerance is relative.
    return seconds if model.getNSols() and model.getObjVal() <= case.target_cost else math.inf


PEERS = {"SciPy DE": scipy_de, "pymoo": pymoo_de, "pygmo": pygmo_de, "SLSQP": slsqp, "SCIP": scip}
