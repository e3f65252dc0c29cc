"""Ask and tell."""

import math
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np
import pytest
from api_support import BOX, bowl, essence, rewrite
from scipy.optimize import LinearConstraint
from simulators import LIMITED, Newsvendor, cantilever, excess_mass, tilted_bowl

from hbbo_core import CheckpointError, Optimizer, minimize


@pytest.fixture
def path(tmp_path):
    return tmp_path / "lab.checkpoint"


def work(optimizer, function, rounds, size):
    for _ in range(rounds):
        points = optimizer.ask(size)
        optimizer.tell(points, [function(x) for x in points])
    return optimizer.result


@pytest.mark.parametrize("size", [1, 7, 40])
def test_any_number_of_points_can_be_asked_for(size):
    optimizer = Optimizer([(-5, 5)] * 4)
    assert optimizer.result is None
    result = work(optimizer, tilted_bowl(4), 280 // size, size)
    assert result.fun < 1e-6
    assert result.nfev == len(result.calls.x) == 280
    assert optimizer.ask(size).shape == (size, 4)


def test_points_that_are_out_are_not_asked_for_again():
    optimizer = Optimizer([(0, 5)] * 2, integrality=True, noisy=False)
    points = np.vstack([optimizer.ask(12) for _ in range(3)])
    assert len({tuple(x) for x in points}) == 36
    assert optimizer.pending.tolist() == points.tolist()
    assert optimizer.ask(5).shape == (5, 2)  # there are no others


def test_a_queue_may_answer_in_any_order_and_lose_jobs():
    def excess(seed):
        optimizer, luck = Optimizer(**LIMITED, rng=seed), np.random.default_rng(seed)
        queue = list(optimizer.ask(16))
        for _ in range(700):
            x = queue.pop(luck.integers(16))
            if luck.random() > 0.05:
                optimizer.tell(x, cantilever(x))
            queue += list(optimizer.ask())
        return excess_mass(optimizer.result)

    assert median(map(excess, range(5))) < 1e-3


def test_points_that_were_never_asked_for_count_and_guide():
    def needle(x):
        return min(bowl(x), 1e4 * (x - 2.5) @ (x - 2.5))

    optimizer = Optimizer(BOX)
    work(optimizer, needle, 4, 8)
    optimizer.tell([2.504] * 3, needle(np.full(3, 2.504)))
    assert optimizer.result.fun == pytest.approx(0.48)
    assert work(optimizer, needle, 60, 8).fun < 1e-3


def test_earlier_data_is_a_head_start():
    function, earlier = tilted_bowl(4), np.random.default_rng(0).uniform(-5, 5, (60, 4))
    optimizer = Optimizer([(-5, 5)] * 4)
    optimizer.tell(earlier, map(function, earlier))
    assert work(optimizer, function, 3, 8).fun < 1e-4 < work(Optimizer([(-5, 5)] * 4), function, 3, 8).fun


def test_rounded_points_and_noisy_values_give_an_honest_estimate():
    optimizer, shop = Optimizer(Newsvendor.BOUNDS), Newsvendor(0)
    for _ in range(120):
        points = optimizer.ask(10).round(2)
        optimizer.tell(points, [shop(x) for x in points])
    result = optimizer.result
    assert Newsvendor.excess(result.x) < 0.04
    assert result.fun == pytest.approx(Newsvendor.expected(result.x), abs=3 * result.fun_error)
    assert len(optimizer.pending) < 10


def test_values_take_the_forms_that_a_function_returns():
    optimizer = Optimizer(BOX, constraint_bounds=(None, 0), constraints=LinearConstraint([1, 1, 1], ub=9))
    points = optimizer.ask(5)
    optimizer.tell(points[:2], [None, math.nan])
    assert not optimizer.result.success
    optimizer.tell(points[2:], [(3, [-1, -2]), [2, -1, 0], np.array([1, 5, -1])])
    result = optimizer.result
    assert (result.fun, result.nfev, result.undefined, result.failures) == (2, 5, 2, 1)
    assert [each.value for each in result.constraints] == pytest.approx([-1, 0, points[3].sum()])


@pytest.mark.parametrize(
    ("points", "values", "message"),
    [
        ([[0, 0, 0], [0, 9, 0]], [1, 2], r"point 1: x\[1\] = 9.0 is outside its bounds"),
        ([[0, 0, 0], [0.5, 0, 0]], [1, 2], r"point 1: x\[0\] cannot be 0.5"),
        ([[0, 0, 0], [1, 0, 0]], [1, "two"], "point 1: the value of fun must be real"),
        ([[0, 0, 0], [1, 0, 0]], [1, [2, 3]], "point 1: the value of fun must be one number"),
        ([[0, 0, 0], [1, 0, 0]], [1], "there are 2 points, but 1 values"),
        ([[0, 0]], [1], "expected points of 3 variables"),
        (5, 1, "expected points of 3 variables"),
    ],
)
def test_a_bad_entry_is_named_and_nothing_is_taken(points, values, message):
    optimizer = Optimizer(BOX, integrality=[True, False, False])
    with pytest.raises((TypeError, ValueError), match=message):
        optimizer.tell(points, values)
    assert optimizer.result is None


def test_a_restart_loses_nothing(path):
    unbroken, keywords = (
        Optimizer(**LIMITED | {"constraint_bounds": (None, 1)}, rng=3),
        {"rng": 3, "checkpoint": path},
    )

    def restarted():
        return Optimizer(**LIMITED | {"constraint_bounds": (None, 1)}, **keywords)

    for _ in range(8):
        points = restarted().ask(9)
        assert points.tolist() == unbroken.ask(9).tolist()
        assert restarted().pending.tolist() == unbroken.pending.tolist()
        for optimizer in (restarted(), unbroken):
            optimizer.tell(points[:0:-1], [cantilever(x) if x[0] < 15 else None for x in points[:0:-1]])
    assert essence(restarted().result) == essence(unbroken.result)


def test_threads_and_objects_that_share_a_file_take_turns(path):
    optimizers = [Optimizer(BOX, checkpoint=path) for _ in range(2)] * 2
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda optimizer: work(optimizer, bowl, 5, 2), optimizers))
    assert [optimizer.result.nfev for optimizer in optimizers] == [40] * 4


def test_a_transcript_from_a_release_that_proposes_otherwise_is_kept(path):
    def shift(document):
        transcript = document["optimizer"]["transcript"].copy()
        transcript[:, 1:4] /= 2
        document["optimizer"]["transcript"] = transcript

    first = Optimizer(BOX, checkpoint=path)
    result, out = work(first, bowl, 4, 8), first.ask(3)
    rewrite(path, shift)
    later = Optimizer(BOX, checkpoint=path)
    assert later.result.calls.x.tolist() == (result.calls.x / 2).tolist()
    assert later.pending.tolist() == (out / 2).tolist()


@pytest.mark.parametrize(
    "change", [{"bounds": [(0, 1)] * 3}, {"rng": 1}, {"noisy": True}, {"constraint_bounds": (None, 0)}]
)
def test_the_file_of_another_search_is_refused_and_left(change, path):
    work(Optimizer(BOX, checkpoint=path), bowl, 1, 4)
    before = path.read_bytes()
    with pytest.raises(CheckpointError, match="is from another Optimizer"):
        Optimizer(**{"bounds": BOX, "checkpoint": path} | change)
    with pytest.raises(CheckpointError, match="belongs to an Optimizer"):
        minimize(bowl, BOX, checkpoint=path)
    assert path.read_bytes() == before


def test_other_files_are_refused(path):
    minimize(bowl, BOX, checkpoint=path, max_evaluations=5)
    with pytest.raises(CheckpointError, match="belongs to solve or minimize"):
        Optimizer(BOX, checkpoint=path)
    with pytest.raises(CheckpointError, match="cannot write"):
        Optimizer(BOX, checkpoint=path.parent / "missing" / "file")


@pytest.mark.parametrize(
    "damage",
    [
        {"sizes": [1, -4]},
        {"sizes": [1, 10**12]},
        {"transcript": np.full((2, 6), np.nan)},
        {"transcript": np.ones(3)},
    ],
)
def test_a_damaged_file_is_refused(damage, path):
    keywords = {"bounds": BOX, "constraint_bounds": (None, 0), "checkpoint": path}
    work(Optimizer(**keywords), lambda x: (1, 2), 1, 4)
    rewrite(path, lambda document: document["optimizer"].update(damage))
    with pytest.raises(CheckpointError):
        Optimizer(**keywords)
