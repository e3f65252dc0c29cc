"""A rolled loop must mean just what it does when it is written out."""

import numpy as np
import pytest

from hbbo_core.evaluate.derivatives import Derivatives
from hbbo_core.evaluate.program import Formulas
from hbbo_dsl import ModelError, loads
from hbbo_dsl.compile.flatten import flatten
from hbbo_dsl.compile.generate import generate_c
from hbbo_dsl.elaborate.read import read_model
from hbbo_dsl.elaborate.terms import walk
from hbbo_dsl.model.overrides import DataFile

ROWS = 300
HEAD = """\
param d = table("d.csv", "name")
param m = table("m.csv", "name")
param n = len(d)
param p = 1.5
param t[i in 1..n] = i/n
param w = [sin(i) for i in 1..n]
var x in [0.5, 2]
var y in [0.5, 2]
var shift[["odd", "even"]] in [0, 1]
var z[d] in [0, 1]
"""
ROLLED = [
    "minimize sum((x*exp(-y*d.u[r]) - d.v[r])^2 for r in d)",
    "let f(s) = x*s^p + y\nminimize squares(f(t[i]) - w[i] for i in 2..n)",
    "let e[i in 1..n] = x*t[i] - y\nminimize sum((e[i] - e[i-1])^2*e[i] for i in 2..n) + e[7]",
    "let e = [x*v - y for v in d.u]\nminimize max(e) - min(e) + prod(1 + v/n for v in e)",
    "minimize sum(abs(x - d.u[r]) for r in d if d.v[r] > -0.99)",
    "minimize sum((shift[d.kind[r]] - d.u[r])^2 * (x if d.v[r] > 0 else y) for r in d)",
    'minimize sum(x*d.u[r]*(d.kind[r] == "odd") for r in d)',
    "minimize sum(x if d.u[r] > y else logmean(x, y + d.u[r]) for r in d)",
    "minimize sum(sum(t[i]^k * x for k in 1..3) - sum(w) for i in 1..n)",
    'var speed in [1, 2] "km/h"\nminimize error "m^2": squares(speed*d.time[r] - d.u[r] "mm" for r in d)',
    "minimize z @ m @ z + d.u @ z",
    'let pull = m @ z\nminimize squares(pull) + pull["r5"]',
    "param wide = [[cos(i*k) for i in 1..n] for k in 1..2]\nminimize squares(wide @ [x*v for v in t])",
    "param tall[i in 1..n, k in 1..2] = t[i]^k\nminimize squares(tall @ [x, y])",
    "param s[i in 1..n, j in 1..n] = p if i == j else w[i]*w[j]\nminimize x*s[3, 3] + y*s[2, 9]",
    "minimize sum(interp(x*t[i], [0, 1, 3], [0, y, 1]) for i in 1..n)",
]
WRITTEN_OUT = [
    "let s[i in 0..n] = x if i == 0 else s[i-1]*t[i] + y\nminimize s[n]",
    "minimize sum(x^(i % 5) if i > 9 else y for i in 1..n)",
    "minimize sum(interp(t[i], [0, 1], [x, y]) for i in 1..n)",
    "minimize sum(solve([[x, t[i]], [0, y]], [1, 1])[1] for i in 1..n)",
    "minimize x\nsubject to sum(log(x - v) for v in t) >= -99 or y <= 1",
    "minimize w[sum(round(z[r]) for r in d)*0 + 1]",
]
FAULTY = [
    "minimize sum(x*t[i+1] for i in 1..n)",
    "minimize sum(x*t[i/2] for i in 2..n)",
    "minimize sum(x*sqrt(w[i]) for i in 1..n)",
    "minimize sum(x*d.gappy[r] for r in d)",
    "minimize sum(x + d.time[r] for r in d)",
    "minimize sum(x*d.u[i] for i in 1..n)",
    "minimize sum(x*d.kind[r] for r in d)",
    "minimize sum(x*norminv(t[i]) for i in 1..n)",
    "minimize z @ t",
    "param q[r in d] = z[r]",
]


def tables():
    random, names = np.random.default_rng(0), [f"r{k}" for k in range(ROWS)]
    rows = [
        f"{name},{k / ROWS},{np.sin(k)},{['even', 'odd'][k % 2]},{k + 0.5},{'' if k == 280 else k}"
        for k, name in enumerate(names)
    ]
    square = [",".join([name, *map(str, random.integers(-9, 9, ROWS))]) for name in names]
    texts = {
        "d": ["name,u,v,kind,time [min],gappy", *rows],
        "m": [",".join(["name", *reversed(names)]), *square],
    }
    return {name: DataFile(f"{name}.csv", "\n".join(lines).encode()) for name, lines in texts.items()}


TABLES = tables()


def read(text, may_roll, **params):
    return read_model(HEAD + text, "test.hbp", TABLES | params, may_roll)


@pytest.mark.parametrize("text", ROLLED + WRITTEN_OUT, ids=range(len(ROLLED + WRITTEN_OUT)))
def test_values_and_slopes_are_those_of_the_loop_written_out(text):
    models = read(text, True), read(text, False)
    rolled, written = map(flatten, models)
    points = np.random.default_rng(1).uniform(0.5, 1, (3, len(rolled.variables)))
    ours, theirs = (Formulas(flat.program, flat.inputs) for flat in (rolled, written))
    np.testing.assert_array_equal(ours.evaluator()(points), theirs.evaluator()(points))
    assert np.isfinite(ours.evaluator()(points)[:, 0]).all()
    assert ours.evaluator().slopes(points[0]) == pytest.approx(
        theirs.evaluator().slopes(points[0]), 1e-10, 1e-9
    )
    assert (rolled.legend, rolled.warnings) == (written.legend, written.warnings)
    assert sorted(rolled.dependence.names()) == sorted(written.dependence.names())
    sizes = [len(list(walk([model.objective], set()))) for model in models]
    if text in ROLLED and sizes[1] > ROWS:
        assert sizes[0] < 0.6 * sizes[1]


@pytest.mark.parametrize("text", FAULTY)
def test_a_fault_is_told_in_the_same_words(text):
    messages = []
    for may_roll in (True, False):
        with pytest.raises(ModelError) as caught:
            read(text, may_roll)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


@pytest.mark.parametrize(
    "params",
    [{"d.u[r7]": np.array(9.0)}, {"d.v": np.arange(ROWS) / 7}, {"w": np.ones(ROWS)}, {"t[3]": np.array(4.0)}],
    ids=str,
)
def test_overrides_reach_the_arrays(params):
    text = "minimize sum(x*d.u[r] + y*d.v[r] for r in d) + sum(x*w[i]*t[i] for i in 1..n)"
    flats = [
        flatten(read(text, may_roll, **given))
        for may_roll, given in [(True, params), (False, params), (True, {})]
    ]
    ours, theirs, before = (
        Formulas(flat.program, flat.inputs).values(np.ones(ROWS + 4))[0] for flat in flats
    )
    assert ours == theirs != before


LINE = "param t = [0, 1]\nparam y = [0, 1]\nvar a\nminimize squares(a*log(t[i]) - y[i] for i in 1..{})"


def test_long_data_are_inputs_and_the_code_does_not_grow_with_them():
    sizes = []
    for rows in (1000, 10_000):
        t = np.linspace(1, 2, rows)
        problem = loads(LINE.format("len(t)"), {"t": t, "y": t})
        other = problem.with_params({"y": 3 * np.log(t)})
        assert other._functions.kernel is problem._functions.kernel
        assert other.evaluate([3.0]) == pytest.approx(0, abs=1e-24)
        sizes.append(len(generate_c(problem._functions.program)))
        with pytest.raises(ModelError, match="undefined"):
            problem.with_params({"t": -t})
    assert sizes[1] < sizes[0] + 20


def test_a_longer_list_is_refused_if_some_of_it_would_be_ignored():
    with pytest.raises(ModelError, match="a list of 400 numbers"):
        loads(LINE.format(300), {"t": np.ones(400), "y": np.ones(400)})


def test_the_public_model_has_a_symbol_for_each_entry():
    t = np.linspace(1, 2, ROWS)
    problem = loads(LINE.format("len(t)"), {"t": t, "y": t})
    model = problem.model
    values = {entry: value for p in model.params for entry, value in zip(p.entries, p.values, strict=True)}
    assert (
        float(model.objective.xreplace(values | {model.variables[0].symbol: 2})) == problem.evaluate([2.0])[0]
    )


def test_a_fit_has_all_its_residuals_and_their_slopes():
    flat = flatten(read(ROLLED[1], True))
    residuals, x = Formulas(flat.readings.program, flat.readings.inputs), np.ones(len(flat.variables))
    t = np.arange(2, ROWS + 1) / ROWS
    assert flat.readings.residuals == ROWS - 1
    assert Derivatives(residuals.tape).jacobian(x, [1, 0]) == pytest.approx(np.c_[np.ones(ROWS - 1), t**1.5])
