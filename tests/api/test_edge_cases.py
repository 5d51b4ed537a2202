"""Degenerate, rescaled and warm-started problems whose answers are known."""

import numpy as np
import pytest
from cases import A, B, X, assert_solved, every_method, every_storage, regression
from optimality import Objective

import imro

pytestmark = [every_method, every_storage, pytest.mark.filterwarnings("error")]


def test_the_example(store, method):
    result = imro.solve(store(A), B, 1, method=method)
    assert_solved(result, X, atol=3e-3)
    assert result.status is imro.Status.CONVERGED
    assert result.objective - result.gap - 1e-14 <= 4 <= result.objective + 1e-14
    assert result.gap <= 1e-6 * result.objective
    assert result.lam == 1


@pytest.mark.parametrize("scale", [1e-12, 1e-5, 1e5, 1e12])
def test_scale_changes_neither_answer_nor_effort(store, method, scale):
    plain = imro.solve(store(A), B, 1, method=method, tol=1e-10)
    of_b = imro.solve(store(A), scale * B, scale, method=method, tol=1e-10)
    of_A = imro.solve(store(scale * A), B, scale, method=method, tol=1e-10)
    assert_solved(of_b, scale * X, atol=1e-4 * scale)
    assert_solved(of_A, X / scale, atol=1e-4 / scale)
    assert max(of_b.n_iter, of_A.n_iter) <= 1.5 * plain.n_iter + 2


@pytest.mark.parametrize("x0", [None, np.ones(4)])
def test_a_zero_column(store, method, x0):
    result = imro.solve(store(np.insert(A, 1, 0, axis=1)), B, 1, method=method, tol=1e-10, x0=x0)
    assert_solved(result, np.insert(X, 1, 0))
    assert result.x[1] == 0


def test_a_repeated_column(store, method):
    result = imro.solve(store(A[:, [0, 1, 2, 0]]), B, 1, method=method, tol=1e-10)
    assert result.converged
    assert result.objective == pytest.approx(4, rel=1e-9)


@pytest.mark.parametrize(
    ("matrix", "b", "lam"),
    [
        (A, 0 * B, 1),
        (A, 0 * B, 0),
        (A, B, 4),
        (A, B, 1e300),
        (0 * A, B, 1),
        (A[:, :0], B, 1),
        (A[:0], B[:0], 1),
    ],
    ids=["b = 0", "b = lam = 0", "lambda_max", "huge lam", "A = 0", "no columns", "no rows"],
)
@pytest.mark.parametrize("start", [None, 1.0])
def test_zero_is_found_at_once(store, method, matrix, b, lam, start):
    n = matrix.shape[1]
    result = imro.solve(store(matrix), b, lam, method=method, x0=start and np.full(n, start))
    assert_solved(result, np.zeros(n), atol=0)
    assert result.n_iter == 0
    assert result.objective == b @ b / 2


def test_lambda_max_itself_gives_exact_zeros(store, method):
    for seed in range(5):
        matrix, b, _ = regression(40, 30, seed)
        for dtype in (np.float64, np.float32):
            stored = store(matrix.astype(dtype))
            top = imro.lambda_max(stored, b)
            assert not imro.solve(stored, b, top, method=method).x.any()
            assert imro.solve(stored, b, 0.9 * top, method=method).x.any()


def test_least_squares_has_a_gap(store, method):
    result = imro.solve(store(np.vstack([A, [0, 0, 0]])), [*B, 1], 0, method=method)
    assert_solved(result, [3, -2, 0])
    assert 0 <= result.gap <= 1e-6 * result.objective
    np.testing.assert_allclose(result.dual, [0, 0, 0, 1], atol=1e-12)


@pytest.mark.filterwarnings("ignore::imro.ConvergenceWarning")
@pytest.mark.parametrize("x0", [None, [1, 1, 0]])
def test_a_tiny_lam_does_not_accept_just_any_fit(store, method, x0):
    steps = None if method == "auto" else 100
    result = imro.solve(
        store(np.array([[1.0, 0, 1], [0, 1, 1]])), [1, 1], 1e-8, method=method, x0=x0, max_iter=steps
    )
    if method == "auto" or result.converged:
        assert_solved(result, [0, 0, 1])
    assert result.objective - result.gap <= 1e-8


def test_a_start_at_the_answer_stops_at_once(store, method):
    result = imro.solve(store(A), B, 1, method=method, x0=X)
    assert_solved(result, X, atol=0)
    assert result.n_iter == 0


@pytest.mark.parametrize("distance", [1e3, 1e12, 1e200])
def test_a_start_far_off(store, method, distance):
    assert_solved(imro.solve(store(A), B, 1, method=method, x0=distance * np.array([-1, 1, 1]), tol=1e-10), X)


@pytest.mark.parametrize("lipschitz", [None, 18, 2, 1e-9])
def test_a_norm_that_is_easy_to_underestimate(store, method, lipschitz):
    matrix = store(np.array([[3.0, -3], [1, 1]]))
    assert_solved(imro.solve(matrix, [7, 0], 3, method=method, lipschitz=lipschitz, tol=1e-10), [1, -1])


@pytest.mark.parametrize(("dtype", "tol"), [(np.float64, 1e-20), (np.float64, 0), (np.float32, 1e-12)])
def test_an_unreachable_tolerance_stalls_soon(store, method, dtype, tol):
    matrix, b, top = regression(30, 10, correlation=0)
    matrix = matrix.astype(dtype)
    with pytest.warns(imro.ConvergenceWarning, match="stalled.*Raise tol") as warned:
        result = imro.solve(store(matrix), b, top / 20, method=method, tol=tol)
    assert len(warned) == 1
    assert result.status is imro.Status.STALLED
    assert result.n_iter < 5000
    rounding = 100 * float(np.finfo(dtype).eps) * result.objective
    assert result.gap == pytest.approx(Objective(matrix, b, top / 20).gap_from_x(result.x), abs=rounding)
    assert 0 < result.gap < 10 * rounding


@pytest.mark.parametrize(
    ("of_A", "of_b"),
    [(1e200, 1), (1, 1e200), (1e-200, 1), (1, 1e-200), (1e160, 1e-160), (1e-160, 1e160), (1e100, 1e100),
     (1e-100, 1e-100), (1e100, 1e-100), (1e-100, 1e100), (1e-170, 1e100), (1e170, 1e-100), (1e70, 1e60)],
)  # fmt: skip
def test_extreme_values_give_the_answer_or_an_error(store, method, of_A, of_b):
    try:
        result = imro.solve(store(of_A * A), of_b * B, of_A * of_b, method=method, tol=1e-10)
    except ValueError as error:
        assert "rescale" in str(error)
    else:
        assert_solved(result, of_b / of_A * X, atol=1e-4 * of_b / of_A)


@pytest.mark.parametrize(("of_A", "of_b"), [(1e25, 1), (1, 1e25), (1e-25, 1e-25), (1e25, 1e25), (1e-25, 1e25)])
def test_extreme_single_precision_values_give_the_answer_or_an_error(store, method, of_A, of_b):
    try:
        result = imro.solve(store((of_A * A).astype(np.float32)), of_b * B, of_A * of_b, method=method)
    except ValueError as error:
        assert "rescale" in str(error)
    else:
        assert result.converged
        np.testing.assert_allclose(result.x.astype(float) * of_A / of_b, X, atol=0.03)
