"""Special ordered sets, against their definition."""

from itertools import product

import pytest
from nl_files import binary, nl

import hbbo_core
import hbbo_dsl

pytestmark = pytest.mark.usefixtures("no_compiler")

BOUNDS = "b; 0 0 2; 0 -2 2; 3; 2 0; 0 -2 2; 3"
ORDER = [3, 0, 4, 1, 2]  # the last variable is in no set
WEIGHTS = "4 {}; 3 -1.5; 4 0.5; 1 2; 2 9"  # that of variable 0 is 0


def members(name, number):
    return f"S0 5 {name}; " + "; ".join(f"{j} {number}" for j in range(5))


@pytest.mark.parametrize("form", [str, binary])
@pytest.mark.parametrize(
    ("name", "number", "weights", "width"),
    [("sosno", 7, "ref", 1), ("sosno", -7, "ref", 2), ("sos", 16, "sosref", 1), ("sos", 17, "sosref", 2)],
)
def test_only_so_many_neighbours_may_differ_from_0(form, name, number, weights, width):
    problem = hbbo_dsl.loads(form(nl(f"{members(name, number)}; S4 {WEIGHTS.format(weights)}; {BOUNDS}", 6)))
    for x in product([0, 1], [0, -1], [0, 1, -1], [0, 2], [0, 1], [5]):
        places = [place for place, j in enumerate(ORDER) if x[j]]
        assert hbbo_core.assess(problem, x).success == (not places or places[-1] - places[0] < width)


def test_each_set_is_a_constraint_unless_it_is_too_small_to_matter():
    problem = hbbo_dsl.loads(nl(f"S0 6 sosno; 0 1; 1 -1; 2 1; 3 -1; 4 2; 5 2; {BOUNDS}", 6))
    assert [constraint.name for constraint in problem.constraints] == ["SOS1 set 1", "SOS1 set 2"]


def test_the_operations_grow_linearly():
    count = 3000
    sets, weights = (";".join(f"{j} {value or j + 1}" for j in range(count)) for value in (-1, None))
    problem = hbbo_dsl.loads(
        nl(f"S0 {count} sosno; {sets}; S0 {count} ref; {weights}; b{'; 3' * count}", count)
    )
    assert len(problem._flat.program.code) <= 6 * count


@pytest.mark.parametrize(
    ("segments", "cause"),
    [(members("sosno", -1), "two have the same weight"), ("S0 1 sosno; 6 1", "there is no variable 6")],
)
def test_a_faulty_set_is_refused(segments, cause):
    with pytest.raises(hbbo_dsl.ModelError, match=cause):
        hbbo_dsl.loads(nl(f"{segments}; {BOUNDS}", 6))
