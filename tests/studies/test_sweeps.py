"""Sweeps, from the command line and from Python."""

import math

import numpy as np
import pytest

import hbbo_core
import hbbo_dsl
from hbbo_dsl.studies.sweeps import Change


def least_area(volume):
    radius = min((volume / (2 * math.pi)) ** (1 / 3), 4.2)
    return 2 * math.pi * radius**2 + 2 * volume / radius if volume <= math.pi * 4.2**2 * 12 else math.nan


def test_a_sweep_follows_the_closed_form():
    volumes = [300, 400, 500, 600, 700]
    swept = hbbo_dsl.sweep(hbbo_dsl.load("can.hbp"), "volume", np.array(volumes))
    np.testing.assert_allclose(swept.fun, [least_area(volume) for volume in volumes], rtol=1e-7)
    np.testing.assert_allclose(swept.variables["radius"][2:], [4.2, 4.2, math.nan])
    assert swept.changes == (Change(400, 500, None, activated=("grip",)), Change(600, 700, False))


def test_bounds_count_among_the_changes(command):
    model = "param p = 0\nvar x in [0, 1]\nminimize (x - p)^2\n"
    assert command("model.hbp --sweep p=-1,0.5,2,-1", model=model).out.splitlines()[-4:-1] == [
        "From p = -1 to 0.5: x leaves its bound.",
        "From p = 0.5 to 2: x reaches a bound.",
        "From p = 2 to -1: x reaches a bound.",
    ]


def test_the_turn_to_infeasible_names_the_conflict(command):
    words = " ".join(command("can.hbp --sweep volume=600,700").out.split())
    assert "turns infeasible; in conflict: capacity, grip and shelf." in words


def test_each_row_is_what_solve_gives_however_the_work_is_spread():
    from distributed import Client

    problem = hbbo_dsl.load("can.hbp")
    settings = {"seed": 3, "runs": 2, "method": "hbbo", "max_evaluations": 700}
    alone = [hbbo_core.solve(problem.with_params({"volume": v}), **settings).fun for v in (300, 400, 500)]
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, **loopback) as client:
        for spread in ({"jobs": 1}, {"jobs": 3}, {"scheduler": client}):
            assert (
                hbbo_dsl.sweep(problem, "volume", (300, 400, 500), **settings, **spread).fun.tolist() == alone
            )


def test_the_table_shows_values_changes_and_infeasible_rows(command):
    printed = command("can.hbp --sweep volume=700:400:4")
    assert printed.status == 0
    assert printed.rows[2:4] == [["volume", "area", "radius", "height"], ["700", "infeasible"]]
    assert "From volume = 700 to 600: the answer turns feasible." in printed.out
    assert "From volume = 500 to 400: grip is released." in printed.out


def test_a_long_table_keeps_its_ends_and_both_sides_of_a_change(command):
    first_cells = {row[0] for row in command("can.hbp --sweep volume=401:600:200").rows if row}
    assert first_cells >= {"401", "465", "466", "600"}
    assert len(first_cells) < 40


def test_no_feasible_value_is_status_1(command):
    printed = command("can.hbp --sweep volume=700,800")
    assert printed.status == 1
    assert "none feasible" in printed.out


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:1:11", [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]),
        ("-1e3:-2e3:3", [-1000, -1500, -2000]),
        ("5:5:1", [5]),
        ("1,0,0.5", [1, 0, 0.5]),
        ("7", [7]),
    ],
)
def test_the_values_are_those_typed(command, text, values):
    swept = command(f"can.hbp --json --max-evaluations 9 --sweep volume={text}").json
    assert [row["value"] for row in swept["sweep"]] == values


def test_a_param_that_sets_a_size(command):
    model = "param n = 1\nvar x[1..n] in [1, 2]\nminimize sum(x[i] for i in 1..n)\n"
    rows = command("model.hbp --sweep n=1,3", model=model).rows
    assert rows[2:5] == [
        ["n", "objective", "x[1]", "x[2]", "x[3]"],
        ["1", "1", "1"],
        ["3", "3", "1", "1", "1"],
    ]


def test_a_value_that_breaks_the_model_is_named(command):
    printed = command("model.hbp --sweep top=2,-1", model="param top = 1\nvar x in [0, top]\nminimize x\n")
    assert (printed.status, printed.out) == (2, "")
    assert printed.err.startswith("model.hbp:2:")
    assert printed.err.endswith("note: this is with top = -1\n")


@pytest.mark.parametrize("values", [[], [1, math.nan], "12"])
def test_bad_values_are_refused(values):
    with pytest.raises(ValueError, match="all finite"):
        hbbo_dsl.sweep(hbbo_dsl.load("can.hbp"), "volume", values)


def test_a_notebook_shows_a_table():
    problem = hbbo_dsl.loads('problem "<i>"\nparam p = 1\nvar x in [p, 9]\nminimize x\n')
    html = hbbo_dsl.sweep(problem, "p", [1, 2])._repr_html_()
    assert "&lt;i&gt;" in html
    assert html.count("<tr") == 3


def test_an_option_is_swept_as_solve_would_take_it():
    problem = hbbo_dsl.fix(hbbo_dsl.load("can.hbp"), {"height": 10})
    settings = {"method": "hbbo", "max_evaluations": 300}

    def alone(size, volume):
        variant = problem.with_params({"volume": volume})
        return hbbo_core.solve(variant, options={"hbbo.population": size}, **settings).fun

    swept = hbbo_dsl.sweep(problem, "hbbo.population", [10, 20], **settings)
    assert swept.fun.tolist() == [alone(10, 400), alone(20, 400)]
    assert swept.fun[0] != swept.fun[1]
    grid = hbbo_dsl.sweep_grid(problem, {"hbbo.population": [10, 20], "volume": [300, 400]}, **settings)
    assert grid.fun.tolist() == [[alone(size, volume) for volume in (300, 400)] for size in (10, 20)]
    with pytest.raises(ValueError, match="both give"):
        hbbo_dsl.sweep(problem, "hbbo.clip", [0, 1], options={"hbbo.clip": 1}, **settings)


def test_a_baseline_follows_a_sweep_of_hbbos_generations(command):
    printed = command("can.hbp --method sade --sweep hbbo.generations=1,2 --json").json
    assert printed["param"] == "hbbo.generations"
    assert [(row["value"], row["evaluations"]) for row in printed["sweep"]] == [(1, 350), (2, 600)]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--sweep hbbo.clip=0,1", "hbbo.clip has no effect on the method auto"),
        ("--method sade --sweep bbo.elites=1,2", "no effect on the method sade"),
        ("--method hbbo --sweep hbbo.clipp=0,1", "did you mean 'hbbo.clip'?"),
        ("--method hbbo --sweep clip=0,1", "did you mean 'hbbo.clip'?"),
        ("--method hbbo --sweep hbbo.clip=0,1 --checkpoint saved", "cannot hold a sweep of an option"),
        ("--method hbbo --sweep hbbo.population=10,15", "must be an even number"),
        ("--method bbo --sweep bbo.elites=2,100", "must be below the population"),
        ("--method hbbo --sweep hbbo.clip=0,1 --option hbbo.clip=1", "--option and --sweep both give"),
        ("--method hbbo --sweep hbbo.without=sbx,chaos", "try hbbo-bench compare"),
    ],
)
def test_a_faulty_sweep_of_an_option_solves_nothing(command, words, complaint):
    printed = command(f"can.hbp {words}")
    assert (printed.status, printed.out) == (2, "")
    assert complaint in printed.err
