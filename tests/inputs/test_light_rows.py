"""Rows of little or no weight may hold anything. They must not blunt a norm or a threshold of the proof."""

import warnings

import numpy as np
import pytest
from cases import as_operator
from optimality import Objective
from scipy import sparse, special

import imro


def assert_optimal(matrix, b, lam, result, weights, intercept=True):
    """Against the rows that have weight, which are centred and scaled here."""
    table = np.column_stack([matrix, b])[weights > 0]
    weights = weights[weights > 0]
    if intercept:
        table = table - table[weights.argmax()]
        table -= np.average(table, 0, weights)
    table *= np.sqrt(weights)[:, None]
    truth = Objective(table[:, :-1], table[:, -1], lam)
    assert result.converged and truth.gap_from_x(result.x) <= 1.01e-6 * truth(result.x)
    assert result.objective == pytest.approx(truth(result.x), rel=1e-7)


def classes():
    random = np.random.default_rng(0)
    matrix = random.standard_normal((200, 10))
    return matrix, 1.0 * (random.random(200) < special.expit(2 * matrix[:, 0] + matrix[:, 1]))


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("store", [np.array, np.asfortranarray, sparse.csc_array, sparse.csr_array])
@pytest.mark.parametrize("mark", [1e12, 1e20])
@pytest.mark.parametrize("loss", ["logistic", "poisson"])
def test_a_dropped_row_may_be_huge(loss, mark, store, intercept):
    matrix, b = classes()
    expected = imro.solve(matrix[1:], b[1:], 5, loss=loss, intercept=intercept, tol=1e-10)
    matrix[0] = mark
    weights = np.r_[0, np.ones(199)]
    result = imro.solve(store(matrix), b, 5, loss=loss, intercept=intercept, sample_weight=weights)
    assert result.converged and result.objective == pytest.approx(expected.objective, rel=1e-6)


@pytest.mark.parametrize("store", [np.array, sparse.csc_array, as_operator])
@pytest.mark.parametrize("weight", [0, 1e-60, 1])
@pytest.mark.parametrize("intercept", [False, True])
def test_a_huge_row_without_slope_does_not_pass_for_rounding(store, weight, intercept):
    """With weight 1, it is far on the right side of the boundary. The solve may fail, but must then say so."""
    matrix, b = classes()
    options = {"loss": "logistic", "intercept": intercept, "max_iter": 100}
    best = imro.solve(matrix[1:], b[1:], 5, tol=1e-10, **options).objective
    matrix[0, : 1 if intercept else None], b[0] = 1e20, 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        result = imro.solve(store(matrix), b, 5, sample_weight=np.r_[weight, np.ones(199)], **options)
    assert result.objective - result.gap <= best * (1 + 1e-12)


@pytest.mark.parametrize("store", [np.array, sparse.csc_array])
@pytest.mark.parametrize("lam", [0, 3])
def test_a_free_column_that_lies_only_in_separated_rows(lam, store):
    """A rare level with one class. Its rows add nothing in the limit, so the others give the minimum."""
    matrix, b = classes()
    options = {"loss": "logistic", "intercept": True}
    best = imro.solve(matrix[5:], b[5:], lam, tol=1e-10, **options).objective
    matrix, b[:5] = np.column_stack([matrix, np.arange(200) < 5]), 0
    result = imro.solve(store(matrix), b, lam, weights=np.r_[np.ones(10), 0], **options)
    assert result.converged and result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("dtype", "unit", "mark"), [(np.float64, 1e-7, 1e20), (np.float32, 1e-5, 999999)])
def test_a_dropped_row_does_not_make_a_small_loss_an_exact_fit(dtype, unit, mark):
    random = np.random.default_rng(0)
    matrix = (random.standard_normal((200, 10)) + 3 * random.standard_normal((200, 1))).astype(dtype)
    b = unit * (matrix @ random.standard_normal(10) + random.standard_t(2, 200))
    best = imro.solve(matrix[1:], b[1:], 0, loss=imro.losses.Huber(unit)).objective
    matrix[0] = mark
    result = imro.solve(matrix, b, 0, loss=imro.losses.Huber(unit), sample_weight=np.r_[0, np.ones(199)])
    assert result.converged and result.objective == pytest.approx(best, rel=1e-4, abs=0)


@pytest.mark.parametrize("weights", [np.r_[1e-25, np.ones(299)], 0.8 ** np.arange(300)[::-1]], ids=["one", "aged"])
@pytest.mark.parametrize("seed", range(3))
def test_a_large_mean_in_a_sparse_column_whose_zeros_are_light(seed, weights):
    random = np.random.default_rng(seed)
    matrix = 0.01 * random.standard_normal((300, 400)) * (random.random((300, 400)) < 0.05)
    b, other = random.standard_normal((2, 300))
    matrix[1:, 0], matrix[:, 1] = 1.7e9 + other[1:], b + other
    lam = 0.1 * weights.sum()
    result = imro.solve(sparse.csc_array(matrix), b, lam, sample_weight=weights, intercept=True, max_iter=1000)
    assert_optimal(matrix, b, lam, result, weights)


def partly_observed():
    random = np.random.default_rng(0)
    matrix = random.standard_normal((1000, 20))
    return matrix, matrix.sum(axis=1) + 0.1 * random.standard_normal(1000), 1.0 * (random.random(1000) < 0.3)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("mark", [-9999.0, -999999.0, 1e20])
def test_a_frames_fill_value_may_mark_the_dropped_rows(mark, intercept):
    pandas = pytest.importorskip("pandas")
    matrix, b, weights = partly_observed()
    matrix[weights == 0] = mark
    frame = pandas.DataFrame(matrix).astype(pandas.SparseDtype(float, mark))
    result = imro.solve(frame, b, 3, sample_weight=weights, intercept=intercept)
    assert_optimal(matrix, b, 3, result, weights, intercept)


def test_a_large_mean_in_sparse_chunks_whose_zeros_are_dropped():
    dask_array = pytest.importorskip("dask.array")
    matrix, b, weights = partly_observed()
    matrix[:, 0] += 1e9
    matrix[weights == 0] = 0
    chunks = dask_array.from_array(matrix, (500, 20)).map_blocks(sparse.csr_matrix)
    assert_optimal(matrix, b, 1, imro.solve(chunks, b, 1, sample_weight=weights, intercept=True), weights)
