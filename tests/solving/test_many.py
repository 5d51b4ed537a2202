"""Many right-hand sides."""

import numpy as np
import pytest
from cases import A, B, X, assert_solved, every_method, every_storage, regression
from optimality import Objective

import imro
from imro import Status

SIGNS = [1, -1, 0]


@every_method
@every_storage
def test_each_column_is_a_problem(store, method):
    result = imro.solve(store(A), np.outer(B, SIGNS), 1, method=method, tol=1e-10)
    assert_solved(result, np.outer(X, SIGNS))
    assert result.status == (Status.CONVERGED,) * 3
    np.testing.assert_allclose(result.objective, [4, 4, 0])
    np.testing.assert_allclose(result.dual, np.outer(B - A @ X, SIGNS), atol=1e-4)
    assert result.gap.shape == result.subgradient_norm.shape == (3,)
    assert imro.lambda_max(store(A), np.outer(B, [1, -2, 0])).tolist() == [4, 8, 0]


@every_method
@every_storage
def test_no_right_hand_sides(store, method):
    assert_solved(imro.solve(store(A), np.empty((3, 0)), 1, method=method), np.empty((3, 0)))


@every_method
@every_storage
def test_a_start_for_each_or_for_all(store, method):
    assert imro.solve(store(A), np.outer(B, SIGNS), 1, x0=np.outer(X, SIGNS), method=method).n_iter == 0
    assert imro.solve(store(A), np.outer(B, [1, 1]), 1, x0=X, method=method).n_iter == 0


@every_method
@every_storage
@pytest.mark.parametrize("limit", ["max_iter", "max_time"])
def test_a_status_for_each_and_one_warning(store, method, limit):
    with pytest.warns(imro.ConvergenceWarning, match="2 of 3 solves did not converge. Number 1") as caught:
        result = imro.solve(store(A), np.outer(B, [0, 1, -1]), 1, method=method, **{limit: 0})
    assert len(caught) == 1 and not result.converged
    assert result.status == (Status.CONVERGED, Status[limit.upper()], Status[limit.upper()])
    np.testing.assert_allclose(result.gap, [0, 63 / 16, 63 / 16])


@every_method
def test_a_history_for_each(method):
    result = imro.solve(A, np.outer(B, [1, 2, 0]), 1, method=method, history=True)
    assert [history.objective[0] for history in result.history] == [7, 28, 0]
    assert [history.objective[-1] for history in result.history] == result.objective.tolist()
    assert sum(history.n_iter[-1] for history in result.history) == result.n_iter


@every_storage
@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("shape", [(64, 160), (300, 40)])
@pytest.mark.parametrize("terms", [{}, {"l2": 0.1, "bounds": (0, None)}], ids=["plain", "bounded"])
def test_threads_share_the_columns(store, workers, shape, terms):
    matrix, _, _ = regression(*shape, correlation=0.1)
    random = np.random.default_rng(0)
    b = matrix @ (random.random((shape[1], 25)) < 0.05) + 0.01 * random.standard_normal((shape[0], 25))
    result, again = (imro.solve(store(matrix), b, 0.05, workers=workers, **terms) for _ in range(2))
    assert result.converged and result.x.tobytes() == again.x.tobytes()
    for k in range(25):
        truth = Objective(matrix, b[:, k], 0.05, **terms)
        assert truth.gap(result.x[:, k], result.dual[:, k], slack=1e-9) <= 1.01e-6 * truth(result.x[:, k])


def test_an_error_in_one_thread_reaches_the_caller():
    matrix, b, top = regression(100, 200)
    with pytest.raises(ValueError, match="rescale"):
        imro.solve(matrix, np.outer(b, [1] * 19 + [1e200]), 0.1 * top, workers=2)
