"""The reader and the installed command, driven by real Pyomo."""

import os
import sysconfig

import numpy as np
import pyomo.environ as pyo
import pytest

import hbbo_dsl

Condition = pyo.TerminationCondition


@pytest.fixture
def solver(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    return pyo.SolverFactory("asl:hbbo-solve")


def assorted_model():
    """Every kind of variable that the format orders apart, and every function that Pyomo writes."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["both", "constraint", "objective", "linear"], bounds=(0.1, 0.9), initialize=0.4)
    m.n = pyo.Var(["both", "constraint", "objective", "linear"], domain=pyo.Integers, bounds=(1, 5))
    m.b = pyo.Var(domain=pyo.Binary)
    x, y = m.x["both"], m.x["constraint"]
    m.shared = pyo.Expression(expr=x * m.n["both"] + 2 * x - 1)
    m.outer = pyo.Expression(expr=m.shared**2 + pyo.sin(m.shared))
    m.gain = pyo.Objective(
        expr=m.outer + m.x["objective"] ** m.n["objective"] - 3 * m.x["linear"] + 7, sense=pyo.maximize
    )
    m.limits = pyo.ConstraintList()
    names = "sin cos tan asin acos atan sinh cosh tanh asinh atanh exp log log10 sqrt floor ceil"
    for name in names.split():
        m.limits.add(getattr(pyo, name)(x * y) + 2 * y <= 4)
    m.limits.add(pyo.acosh(1 + y) / abs(x - 2) - 2**y == 0.5)
    m.limits.add(pyo.inequality(-1, m.outer * m.n["constraint"] + m.shared, 80))
    m.limits.add(m.x["linear"] - m.n["linear"] + 0.5 * m.b >= -2)
    m.limits.add(pyo.Expr_if(IF=pyo.inequality(0.3, x, 0.6), THEN=y**-1.5, ELSE=-y) >= x)
    return m


def test_values_agree_with_pyomo_at_random_points(tmp_path):
    m = assorted_model()
    m.write(str(tmp_path / "assorted.nl"), io_options={"symbolic_solver_labels": True})
    problem = hbbo_dsl.load(tmp_path / "assorted.nl")
    variables = [m.find_component(variable.name) for variable in problem.variables]
    constraints = [m.find_component(constraint.name) for constraint in problem.constraints]
    assert (problem.sense, len(variables), len(constraints)) == ("maximize", 9, len(m.limits))
    for ours, theirs in zip(problem.variables, variables, strict=True):
        assert ours[1:5] == (*theirs.bounds, theirs.value, not theirs.is_continuous())

    random = np.random.default_rng(0)
    for _ in range(20):
        point = [problem._space.nearest(j, random.uniform(*v.bounds)) for j, v in enumerate(variables)]
        for variable, value in zip(variables, point, strict=True):
            variable.value = value
        objective, *bodies = problem._functions.evaluator()([point])[0]
        assert objective == pytest.approx(pyo.value(m.gain), rel=1e-13)
        for body, ours, theirs in zip(bodies, problem.constraints, constraints, strict=True):
            slacks = body - ours.lower, ours.upper - body
            assert slacks == pytest.approx((theirs.lslack(), theirs.uslack()), rel=1e-12, abs=1e-13)


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_a_continuous_model_and_the_signs_of_its_duals(solver, sense, sign):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(-10, 10))
    m.cost = pyo.Objective(expr=sign * sum(x**2 for x in m.x.values()), sense=sense)
    m.floor = pyo.Constraint(expr=m.x[0] >= 1)
    m.ceiling = pyo.Constraint(expr=m.x[1] <= -2)
    m.level = pyo.Constraint(expr=m.x[2] ** 3 == 27)
    m.band = pyo.Constraint(expr=(4, m.x[3], 6))
    m.loose = pyo.Constraint(expr=m.x[0] * m.x[3] <= 50)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solver.solve(m)
    assert results.solver.termination_condition == Condition.optimal
    assert "It is proved optimal" in results.solver.message
    assert [x.value for x in m.x.values()] == pytest.approx([1, -2, 3, 4], abs=1e-6)
    duals = [sign * m.dual[constraint] for constraint in (m.floor, m.ceiling, m.level, m.band, m.loose)]
    assert duals == pytest.approx([2, -4, 2 / 9, 8, 0], abs=1e-5)  # the slopes of the optimum, by hand


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_reduced_costs(solver, sense, sign):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=lambda _, j: [(1, 9), (-9, -2), (-9, 9)][j])
    m.cost = pyo.Objective(expr=sign * sum(x**2 for x in m.x.values()), sense=sense)
    m.link = pyo.Constraint(expr=m.x[2] >= m.x[0] + 2)
    m.rc, m.ipopt_zL_out, m.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3))
    solver.solve(m)
    for suffix, slopes in [(m.rc, [8, -4, 0]), (m.ipopt_zL_out, [8, 0, 0]), (m.ipopt_zU_out, [0, -4, 0])]:
        assert [sign * suffix[x] for x in m.x.values()] == pytest.approx(slopes, abs=1e-5)  # by hand


def test_empty_bounds_make_a_model_infeasible(solver):
    m = mixed_integer_model()
    m.x.setlb(6)
    assert solver.solve(m, load_solutions=False).solver.termination_condition == Condition.infeasible


def mixed_integer_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    m.n = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    m.open = pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.n - 2.6) ** 2 + 4 * m.open)
    m.link = pyo.Constraint(expr=m.x <= 2.5 * m.open)
    return m


def test_a_mixed_integer_model(solver):
    m = mixed_integer_model()
    pyo.assert_optimal_termination(solver.solve(m))
    assert (m.x.value, m.n.value, m.open.value) == (pytest.approx(2.5), 3, 1)


def test_options_reach_the_search(solver):
    options = {"method": "hbbo", "max_evaluations": 300, "seed": 7, "hbbo.population": 10}
    results = solver.solve(mixed_integer_model(), options=options)
    assert (results.solver.termination_condition, results.solver.id) == (Condition.maxIterations, 403)
    assert "300 evaluations, method hbbo, seed 7" in results.solver.message


def test_an_infeasible_model(solver):
    m = mixed_integer_model()
    m.demand = pyo.Constraint(expr=m.x**2 >= 9)
    results = solver.solve(m, load_solutions=False, symbolic_solver_labels=True, options={"effort": 0.1})
    assert results.solver.termination_condition == Condition.infeasible
    assert "It is proved that there is none" in results.solver.message
    assert "link" in results.solver.message or "demand" in results.solver.message


@pytest.mark.parametrize(("kind", "expected"), [(1, [0, 0, 0, -1]), (2, [1, 0, 0, -1])])
def test_a_special_ordered_set_goes_by_its_weights(solver, kind, expected):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(-1, 1))
    m.gain = pyo.Objective(expr=2 * m.x[0] + 3 * m.x[1] + 0.5 * m.x[2] - 4 * m.x[3], sense=pyo.maximize)
    m.loose = pyo.Constraint(expr=m.x[0] + m.x[1] <= 5)
    m.pick = pyo.SOSConstraint(var=m.x, sos=kind, weights={3: 0, 0: 0.25, 2: 0.5, 1: 7})
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    pyo.assert_optimal_termination(solver.solve(m))
    assert [x.value for x in m.x.values()] == pytest.approx(expected, abs=1e-6)
    assert list(m.dual.values()) == [0]


def test_the_default_piecewise_function(solver):
    xs, ys = [0, 1, 2, 3, 4, 5], [3, 0, 4, 1, 5, -2]
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 5)), pyo.Var()
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=xs, f_rule=ys, pw_constr_type="EQ")
    m.window = pyo.Constraint(expr=(1.5, m.x, 4.5))
    m.cost = pyo.Objective(expr=m.y)
    pyo.assert_optimal_termination(solver.solve(m))
    assert (m.x.value, m.y.value) == pytest.approx((3, 1), abs=1e-5)  # its convex hull would give -1.75
