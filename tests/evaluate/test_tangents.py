import numpy as np
import pytest

from hbbo_core.evaluate.derivatives import Derivatives
from hbbo_dsl import loads

FORMULAS = """\
param table = [2, 5, 11]
param p = 3
var x
var y
var k integer in [1, 3]
minimize x
subject to
  (x - 5)^p * y^2 + x^y <= 1
  (sqrt(-x) if y < 0 else table[k]*sin(x*y)) <= 1
  max(x, y, p)/abs(y - 9) + sqrt(0*x) <= 1
  p*x*x <= 1
  p <= 4
"""


def test_forward_slopes_are_the_backward_ones(no_compiler):
    formulas, x = loads(FORMULAS)._functions, np.array([1.5, 4.0, 2.0])
    backward = formulas.evaluator().slopes(x)
    assert Derivatives(formulas.tape).jacobian(x, [2, 0, 1]) == pytest.approx(
        backward[:, [2, 0, 1]], rel=1e-14
    )
