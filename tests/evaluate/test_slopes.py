"""Slopes that random formulas seldom reach."""

import pytest

import hbbo_dsl


def test_every_whole_power_has_its_slope(no_compiler):
    exponents = [k for k in range(-66, 67) if k]
    problem = hbbo_dsl.loads("var x in [0.5, 2]; subject to " + "; ".join(f"x^({k}) <= 9" for k in exponents))
    slopes = problem._functions.evaluator().slopes([1.01])[1:, 0]
    assert slopes == pytest.approx([k * 1.01 ** (k - 1) for k in exponents], rel=1e-13)
