"""The sparse factorisation against its residual, and against NumPy's eigenvalues."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from hbbo_core.linalg.sparse_ldl import solve_sparse


def quasi_definite(rng):
    """A regularised KKT matrix, which can be factorised in any order."""
    n, m = rng.integers(1, 40), rng.integers(0, 30)
    root, rows = (rng.normal(size=(k, n)) * (rng.random((k, n)) < 0.1) for k in (n, m))
    hessian = root.T @ root + np.diag(10 ** rng.uniform(-4, 4, n))
    return np.block([[hessian, rows.T], [rows, -np.diag(10 ** rng.uniform(-8, 0, m))]]), m


def test_a_kkt_system_is_solved_to_rounding_and_its_inertia_is_known():
    rng = np.random.default_rng(0)
    for _ in range(200):
        matrix, m = quasi_definite(rng)
        right_side = rng.normal(size=len(matrix))
        solution, negatives, _ = solve_sparse(matrix, right_side)
        assert np.all(abs(matrix @ solution - right_side) <= 1e-12 * (abs(matrix) @ abs(solution) + 1))
        assert negatives == m


def test_the_inertia_of_an_indefinite_matrix_is_its_eigenvalues():
    rng = np.random.default_rng(1)
    for _ in range(100):
        half = rng.normal(size=(20, 20)) * (rng.random((20, 20)) < 0.1)
        matrix = half + half.T + np.diag(rng.normal(size=20))
        assert solve_sparse(matrix, np.ones(20))[1] == np.count_nonzero(np.linalg.eigvalsh(matrix) < 0)


def test_an_arrow_is_ordered_so_that_nothing_fills_in():
    matrix = 60 * np.eye(50)
    matrix[0, 1:] = matrix[1:, 0] = 1
    assert solve_sparse(matrix, np.ones(50))[2] == 49


def grid(side):
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    return sparse.kronsum(line, line).toarray()


def scattered(size, entries_a_row):
    half = sparse.random(size, size, entries_a_row / size, random_state=0).toarray()
    return half + half.T + 9 * entries_a_row * np.eye(size)


def bordered(matrix):
    edge = np.full((2, len(matrix)), 1e-3)
    return np.block([[np.eye(2), edge], [edge.T, matrix]])


@pytest.mark.parametrize("matrix", [grid(30), scattered(900, 1.5), bordered(grid(30)), scattered(200, 150)])
def test_the_ordering_fills_in_about_as_little_as_superlus_minimum_degree(matrix):
    theirs = splu(sparse.csc_matrix(matrix), "MMD_AT_PLUS_A", 0, 1, options={"SymmetricMode": True})
    solution, _, entries = solve_sparse(matrix, np.ones(len(matrix)))
    assert matrix @ solution == pytest.approx(1)
    assert entries < 1.15 * (theirs.L.nnz - len(matrix))


def test_a_long_ordering_stops_when_time_is_up():
    rows = 1.0 * (np.random.default_rng(0).random((60, 2000)) < 0.2)
    matrix = np.block([[np.eye(2000), rows.T], [rows, -np.eye(60)]])
    assert solve_sparse(matrix, np.ones(2060))[1] == 60
    with pytest.raises(ValueError, match="for the time"):
        solve_sparse(matrix, np.ones(2060), has_time=lambda: False)


@pytest.mark.parametrize("corner", [1, np.nan, np.inf])
def test_a_zero_or_undefined_pivot_is_reported(corner):
    assert solve_sparse(np.array([[1, 1], [1, corner]]), np.ones(2))[1] == -1
