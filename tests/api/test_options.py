"""Weights, bounds, the l2 term, groups and complex data, on problems whose answers are known."""

from functools import partial

import numpy as np
import pytest
from cases import A, B, X, assert_solved, every_method, every_storage, regression
from optimality import Objective

import imro

pytestmark = [every_storage, pytest.mark.filterwarnings("error")]
IDENTITY = np.eye(3)


@pytest.fixture
def solve(store, method):
    return lambda matrix, *data, **options: imro.solve(store(matrix), *data, method=method, tol=1e-10, **options)


@every_method
@pytest.mark.parametrize(
    ("matrix", "b", "lam", "options", "x"),
    [
        (A, B, 1, {"weights": [0, 1, 1]}, [8 / 3, -4 / 3, 0]),
        (A, B, 0.5, {"weights": [np.inf, 1, 1]}, [0, -0.5, 0.5]),
        (A, B, 0.5, {"weights": 2}, X),
        (A, B, 1, {"weights": np.inf}, [0, 0, 0]),
        (A, B, 1, {"bounds": (0, None)}, [1.5, 0, 0]),
        (A, -B, 0.5, {"bounds": (0, None)}, [0, 0.25, 0]),
        (A, B, 0, {"bounds": (0, None)}, [2, 0, 0]),
        (A, B, 1, {"bounds": (None, None)}, X),
        (A, B, 1, {"bounds": (7, 7)}, [7, 7, 7]),
        (A, 0 * B, 1, {"bounds": ([1, -9, -9], None)}, [1, 0, 0]),
        (IDENTITY, B, 0.5, {"bounds": ([0.75, -1, -9], [9, 9, 2])}, [0.75, -1, 2]),
        (IDENTITY, B, 1, {"l2": 1}, [0, -0.5, 1]),
        (IDENTITY, B, 0, {"l2": 3}, B / 4),
        (IDENTITY, [3, 0.5, 4], 1, {"groups": ["b", "a", "b"]}, [2.4, 0, 3.2]),
        (IDENTITY, [3, 0.5, 4], 1, {"groups": [9, -1, 9], "weights": [0, 2.5]}, [1.5, 0.5, 2]),
        (IDENTITY, [3j, 0.5, 4], 1, {"groups": [1, 0, 1], "l2": 1}, [1.2j, 0, 1.6]),
        (A, B, 1, {"groups": [2, 0, 1]}, X),
        (np.eye(2), [3 + 4j, 0.3 + 0.4j], 1, {}, [2.4 + 3.2j, 0]),
        (1j * A, B, 1, {}, -1j * X),
        (1j * A, B, 1, {"weights": [0, 1, 1]}, [-8j / 3, 4j / 3, 0]),
    ],
)
def test_known_answers(solve, matrix, b, lam, options, x):
    result = solve(matrix, b, lam, **options)
    assert_solved(result, x)
    truth = Objective(matrix, b, lam, **options)
    assert result.objective == pytest.approx(truth(np.array(x)), rel=1e-9)
    assert truth.gap(result.x, result.dual) - 1e-13 <= result.gap <= 1e-10 * result.objective


@every_method
def test_least_squares_on_the_columns_of_finite_weight(solve):
    assert_solved(solve(A, B, 0, weights=[np.inf, 1, 1]), [0, -1, 1])
    assert_solved(solve(A, B, 1, weights=0), [3, -2, 0])


@every_method
@pytest.mark.parametrize("options", [{"weights": [0, 0, 1]}, {"bounds": (-5, 5), "weights": 0}])
def test_unpenalised_columns_that_fit_exactly(solve, options):
    assert_solved(solve(A, B, 1, **options), [3, -2, 0])


@every_method
@pytest.mark.parametrize(
    ("of_A", "of_b", "of_x"),
    [
        ("f8", "c16", "c16"),
        ("c16", "f8", "c16"),
        ("f4", "c16", "c8"),
        ("c8", "f8", "c8"),
        ("f8", "c8", "c16"),
    ],
)
def test_complex_is_decided_by_type(store, method, of_A, of_b, of_x):
    result = imro.solve(store(A.astype(of_A)), B.astype(of_b), 1, method=method)
    assert_solved(result, X, atol=0.03)
    assert result.x.dtype == of_x


@every_method
def test_single_precision_stays_within_bounds_that_it_cannot_hold(store, method):
    result = imro.solve(store(A.astype(np.float32)), B, 0.1, method=method, bounds=(-0.1, 0.1))
    assert_solved(result, [0.1, -0.1, 0.1])
    assert np.abs(result.x.astype(float)).max() <= 0.1


@pytest.mark.parametrize(
    ("b", "options", "expected"),
    [
        (B, {}, 4),
        (0 * B, {}, 0),
        (1j * B, {}, 4),
        (B, {"l2": 5}, 4),
        (B, {"weights": [0, 1, 1]}, 3),
        (B, {"weights": [0, 1, 1], "l2": 2}, 2),
        (B, {"weights": [0, 1, 1], "bounds": (None, 1)}, 2),
        (B, {"weights": [np.inf, 1, 1]}, 1),
        (B, {"weights": 0}, 0),
        (-B, {"bounds": (0, None)}, 1),
        (B, {"groups": [0, 0, 1]}, 17**0.5),
        (np.column_stack([B, -2 * B, 0 * B]), {}, [4, 8, 0]),
    ],
)
def test_lambda_max(store, b, options, expected):
    assert imro.lambda_max(store(A), b, **options) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("l2", [0, 0.5])
@pytest.mark.parametrize("form", ["plain", "bounds", "offset bounds", "groups", "complex groups"])
def test_lambda_max_is_where_the_first_penalised_coefficient_moves(store, form, l2):
    matrix, b, _ = regression(30, 12)
    weights = np.tile([0, 2, 0.5, np.inf], 3)
    options, rest = {"weights": weights, "l2": l2}, np.zeros(12)
    if form.endswith("bounds"):
        rest[1] = 0.25 * (form == "offset bounds")
        options["bounds"] = (np.where(weights == 0, -0.05, rest), None)
    if form.endswith("groups"):
        options |= {"groups": np.arange(12) % 4, "weights": weights[:4]}
    if form.startswith("complex"):
        b = b + 1j * b[::-1]
    top = imro.lambda_max(store(matrix), b, **options)
    at = partial(imro.solve, store(matrix), b, tol=1e-12, **options)
    assert np.abs(at(1.001 * top).x - rest)[weights > 0].max() == 0
    assert np.abs(at(0.999 * top).x - rest)[weights > 0].max() > 0


@every_method
def test_the_default_path_starts_at_rest(store, method):
    result = imro.path(store(A), B, n_lams=2, eps=1 / 3, weights=[0, 1, 1], method=method, tol=1e-10)
    assert_solved(result, [[2, 8 / 3], [0, -4 / 3], [0, 0]])
