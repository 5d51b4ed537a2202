"""Total variation must tell a faint signal from rounding, in both directions."""

import warnings

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import imro

N = 200
STEP = 1.0 * (np.arange(N) >= N // 2)


def noise(size):
    return np.random.default_rng(0).standard_normal(size)


def objective(matrix, b, lam, x):
    x = x.astype(float)
    return np.sum((matrix @ x - b) ** 2) / 2 + lam * np.abs(np.diff(x)).sum()


def solve_quietly(*arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        return imro.total_variation(*arguments, max_iter=2000)


@pytest.mark.parametrize("offset", [3, 10, 100, 1e4])
def test_the_rounding_of_a_high_pass_filter_cannot_explain_an_offset(offset):
    matrix = np.eye(N) - ndimage.gaussian_filter1d(np.eye(N), 2, axis=0)
    b = matrix @ STEP + 0.01 * noise(N) + offset
    result = imro.total_variation(matrix, b, 0.01, (N,))
    assert result.converged and result.objective == pytest.approx(objective(matrix, b, 0.01, result.x), rel=1e-9)


def test_nor_can_that_of_a_float32_kernel():
    kernel = np.float32([-0.1, -0.3, 0.8, -0.3, -0.1])

    def convolve(x):
        return ndimage.convolve1d(x, kernel, mode="wrap")

    b = convolve(STEP) + 0.01 * noise(N) + 0.01
    result = imro.total_variation(LinearOperator((N, N), convolve, convolve, dtype=np.float32), b, 0.01, (N,))
    assert result.converged and np.abs(result.x).max() < 2


def test_one_faint_anchor_sets_the_level_under_a_float32_operator():
    matrix = sparse.vstack([sparse.diags([-1.0, 1.0], [0, 1], (N - 1, N)), 1e-4 * sparse.eye(1, N)]).tocsr()
    b = matrix @ (STEP + 1000) + np.r_[0.001 * noise(N - 1), 0]
    result = solve_quietly(aslinearoperator(matrix.astype(np.float32)), b, 0.01, (N,))
    assert result.objective - result.gap <= objective(matrix, b, 0.01, STEP + 1000)


def test_features_of_a_few_digits_survive_a_large_level_in_float32():
    b = (101325 + 0.15 * STEP + 0.05 * noise(N)).astype(np.float32)
    rival = imro.total_variation(None, b.astype(float), 0.05).x.astype(np.float32)
    result = solve_quietly(None, b, 0.05)
    assert result.objective <= 1.01 * objective(np.eye(N), b, 0.05, rival)


def test_one_heavy_row_does_not_excuse_the_others_in_float32():
    scales = np.r_[1e7, np.ones(N - 1)]
    b = scales * (1 + STEP + np.r_[0, 0.1 * noise(N - 1)])
    result = solve_quietly(sparse.diags(scales.astype(np.float32)).tocsr(), b, 0.1, (N,))
    assert not result.converged or result.objective <= objective(np.diag(scales), b, 0.1, 1 + STEP)
