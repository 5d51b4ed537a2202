"""A sparse column meets only a few entries of the residual. That spares passes, and must hide no violator."""

import numpy as np
import pytest
from optimality import Objective
from scipy import sparse

import imro


def scattered(m, n, height, seed=0):
    random = np.random.default_rng(seed)
    places = random.integers(m, size=height * n), np.arange(height * n) // height
    matrix = sparse.csc_array((random.standard_normal(height * n), places), (m, n))
    return matrix, matrix @ (random.standard_normal(n) * (random.random(n) < 0.02)) + random.standard_normal(m)


def with_a_trap(m=60, n=200):
    """Column 1 has no pull at first. Column 0 then changes r along it, so that the bound is all but attained."""
    random = np.random.default_rng(0)
    matrix = np.zeros((m, n))
    matrix[random.integers(4, m, n), np.arange(n)] = 0.01
    matrix[:4, :2] = [[1, 3.1], [-1, -3.1], [1, 2.9], [-1, -2.9]]
    return matrix, np.r_[-2.9, 2.9, 3.1, -3.1, random.standard_normal(m - 4)]


@pytest.mark.parametrize("intercept", [False, True])
def test_a_wide_path_reads_all_columns_only_at_first(intercept):
    matrix, b = scattered(4000, 6000, 10)
    result = imro.path(matrix, b, n_lams=30, eps=0.1, intercept=intercept)
    assert result.converged and np.count_nonzero(result.x[:, -1]) > 100
    assert result.n_products <= 3


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("lam", np.linspace(0.255, 0.345, 6))
def test_a_column_that_follows_the_change_is_not_hidden(lam, intercept):
    matrix, b = with_a_trap()
    result = imro.solve(sparse.csc_array(matrix), b, lam, intercept=intercept)
    matrix, b = (matrix - matrix.mean(axis=0), b - b.mean()) if intercept else (matrix, b)
    truth = Objective(matrix, b, lam)
    assert truth.gap_from_x(result.x) <= 1.01e-6 * truth(result.x)
    assert (result.x[1] != 0) == (lam < 0.3)


@pytest.mark.parametrize("store", [np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("lam", np.linspace(0.1, 0.16, 5))
def test_nor_is_it_hidden_from_a_class(lam, store):
    matrix, b = with_a_trap()
    shares = 0.5 + 0.1 * np.clip(b, -4, 4)
    labels, weights = np.repeat([0, 1], len(b)), 5 * np.r_[1 - shares, shares]
    matrix = np.vstack([matrix, matrix])
    result = imro.solve(store(matrix), labels, lam, loss="multinomial", sample_weight=weights, tol=1e-12)
    odds = np.exp(matrix @ result.x)
    pulls = (weights * matrix.T) @ (np.eye(2)[labels] - odds / odds.sum(axis=1, keepdims=True))
    assert np.abs(pulls).max() <= (1 + 1e-4) * lam
