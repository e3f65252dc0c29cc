"""Annealing, seen through the log of a run."""

import re

import pytest
from mixed_integer import low_autocorrelation, quadratic_assignment

from hbbo_core import solve
from hbbo_dsl import loads

pytestmark = pytest.mark.usefixtures("no_compiler")


def with_cost_variable(text):
    """As AMPL's users write it."""
    return text.replace("minimize", "var cost in [-inf, inf]; minimize cost; subject to cost >=")


@pytest.mark.parametrize("model", [low_autocorrelation, quadratic_assignment])
@pytest.mark.parametrize("spelling", [str, with_cost_variable])
def test_annealing_reaches_the_optimum(capfd, model, spelling):
    text, best = model()
    result = solve(loads(spelling(text)), target=best + 1e-6, prove=False, verbose=1)
    assert result.fun == pytest.approx(best, abs=1e-6)
    assert re.search(r"^anneals .* [1-9]\d*$", capfd.readouterr().err, re.MULTILINE)
