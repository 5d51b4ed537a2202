"""The Gram matrix of a tall table, formed in the pass that checks A."""

import numpy as np
import pytest
from optimality import Objective

import imro
from imro._solving import tuning

ROWS = 1500

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.fixture(autouse=True)
def small_tables_count_as_large():
    with tuning.without("plain_when_small"):
        yield


def table(order="F", dtype=np.float64):
    """With wild units and a constant column."""
    random = np.random.default_rng(0)
    matrix = random.standard_normal((ROWS, 11)) * np.geomspace(0.01, 100, 11)
    matrix[:, 3] = 0.1
    b = matrix @ (random.standard_normal(11) / np.geomspace(0.01, 100, 11)) + random.standard_normal(ROWS)
    return np.asarray(matrix, dtype, order), b


def assert_solved(matrix, b, lam, result, weights=None, intercept=False):
    weights = np.ones(ROWS) if weights is None else weights
    wide, roots = matrix.astype(np.longdouble), np.sqrt(weights)
    if intercept:
        means = weights @ wide / weights.sum()
        assert result.intercept == pytest.approx(float(np.average(b, weights=weights) - means @ result.x))
        wide, b = wide - means, b - np.average(b, weights=weights)
    truth = Objective(roots[:, None] * wide, roots * b, lam)
    assert result.converged and result.objective == pytest.approx(truth(result.x), rel=1e-10)
    dual = result.dual / np.where(weights > 0, roots, 1)
    assert truth.gap(result.x, dual) <= result.gap + 1e-10 * result.objective


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("order", "CF")
def test_every_storage_gives_the_true_gap(order, dtype, is_weighted, intercept, workers):
    matrix, b = table(order, dtype)
    weights = np.resize([0, 1, 0.25, 30, 2], ROWS) if is_weighted else None
    result = imro.solve(matrix, b, 50.0, intercept=intercept, sample_weight=weights, workers=workers)
    assert_solved(matrix, b, 50.0, result, weights, intercept)


@pytest.mark.parametrize("outlier", [0, 1e3, 1e8])
@pytest.mark.parametrize("mean", [0, 1e6])
def test_centring_survives_large_means_and_misleading_samples(mean, outlier):
    matrix, b = table()
    matrix += mean
    matrix[0, 5] += outlier
    result = imro.solve(matrix, b, 50.0, intercept=True)
    assert_solved(matrix, b, 50.0, result, intercept=True)
    assert result.x[3] == 0


def test_a_sample_that_weighs_nothing_does_no_harm():
    matrix, b = table()
    weights = np.zeros(ROWS)
    weights[:10], matrix[10:] = 1, 1e12
    result = imro.solve(matrix, b, 0.5, intercept=True, sample_weight=weights)
    assert_solved(matrix, b, 0.5, result, weights, True)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("entry", [np.nan, np.inf])
@pytest.mark.parametrize("row", [0, 700, ROWS - 1])
def test_that_pass_finds_bad_entries(row, entry, intercept):
    matrix, b = table()
    matrix[row, 7] = entry
    with pytest.raises(ValueError, match=f"A must be finite.* {row}, 7"):
        imro.solve(matrix, b, 1.0, intercept=intercept)


def test_long_sums_of_equal_terms_stay_within_the_gap():
    """Their roundings do not cancel, and a close fit magnifies those of the Gram matrix."""
    rows, value = 3_000_000, 0.3
    matrix = np.full((rows, 2), value, order="F")
    matrix[::3, 1] = 0
    b = 1.1 * matrix.sum(axis=1) + 1.5e-3 * value * np.resize([1, -1], rows)
    lam = 1e-6 * np.abs(b @ matrix).max()
    result = imro.solve(matrix, b, lam, workers=1)
    objective = np.sum((matrix @ result.x - b) ** 2) / 2 + lam * np.abs(result.x).sum()
    assert result.converged and abs(result.objective - objective) <= result.gap + 1e-11 * objective
