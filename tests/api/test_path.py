"""imro.path."""

import numpy as np
import pytest
from cases import A, B, X, as_operator, assert_solved, every_method, every_storage, regression
from optimality import Objective

import imro
from imro import Status

LAMS = np.array([4, 3, 2, 1, 0.004])
ANSWERS = np.array([[0, 0, 0], [0.5, 0, 0], [1, 0, 0], X, [2.996, -1.996, 0]]).T


def assert_true_figures(result, matrix, b):
    for lam, x, objective, gap in zip(result.lams, result.x.T, result.objective, result.gap, strict=True):
        truth = Objective(matrix, b, lam)
        assert objective == pytest.approx(truth(x), rel=1e-9)
        assert gap == pytest.approx(truth.gap_from_x(x), rel=1e-5, abs=1e-10 * objective)


@every_method
@every_storage
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [2, 4, 0, 3, 1], [3, 1, 3], [4]])
def test_answers_come_in_the_order_given(store, method, order):
    result = imro.path(store(A), B, LAMS[order], method=method, tol=1e-10)
    assert_solved(result, ANSWERS[:, order])
    assert result.lams.tolist() == LAMS[order].tolist()
    assert result.status == (Status.CONVERGED,) * len(order)
    assert_true_figures(result, A, B)


@every_storage
def test_the_default_grid(store):
    np.testing.assert_allclose(imro.path(store(A), B).lams, np.geomspace(4, 0.004, 100))
    np.testing.assert_allclose(imro.path(store(A), B, n_lams=3, eps=0.25).lams, [4, 2, 1])
    assert imro.path(store(A), B, n_lams=1).lams.tolist() == [4]
    assert imro.path(store(A), B, weights=[0, 1, 1]).lams[0] == pytest.approx(3)
    assert imro.path(store(A), -B, bounds=(0, None)).lams[0] == 1


@every_method
@every_storage
def test_degenerate_paths(store, method):
    assert_solved(imro.path(store(A), 0 * B, n_lams=4, method=method), np.zeros((3, 4)), atol=0)
    assert_solved(imro.path(store(A), B, [], method=method), np.zeros((3, 0)))
    assert_solved(imro.path(store(A), B[:, None], [1], method=method, tol=1e-10), X[:, None])
    to_zero = imro.path(store(A), B, [0, 1], method=method, tol=1e-10)
    assert_solved(to_zero, np.transpose([[3, -2, 0], X]))
    assert 0 <= to_zero.gap[0] <= to_zero.objective[0] < 1e-25


@every_method
@every_storage
def test_an_l2_for_each_lam(store, method):
    result = imro.path(store(np.eye(3)), B, [0, 2, 1], l2=[3, 0, 1], method=method, tol=1e-10)
    assert_solved(result, np.transpose([B / 4, [0, 0, 1], [0, -0.5, 1]]))


@every_storage
@pytest.mark.parametrize("shape", [(40, 150), (200, 30)])
def test_agreement_with_lars(store, shape):
    matrix, b, _ = regression(*shape)
    lars_path = pytest.importorskip("sklearn.linear_model").lars_path
    alphas, _, knots = lars_path(matrix, b, method="lasso", alpha_min=1e-5)
    assert_solved(imro.path(store(matrix), b, alphas * len(b), tol=1e-10), knots)


@every_method
@every_storage
@pytest.mark.parametrize(("limit", "value"), [("max_time", 0), ("max_iter", 0), ("max_iter", 1)])
def test_a_limit_leaves_no_value_without_a_true_gap(store, method, limit, value):
    matrix, b, top = regression(30, 60)
    with pytest.warns(imro.ConvergenceWarning, match=f"3 of 4 solves.*Raise {limit}") as caught:
        result = imro.path(
            store(matrix), b, top * np.array([0.02, 2, 0.01, 0.03]), method=method, **{limit: value}
        )
    short = Status[limit.upper()]
    assert result.status == (short, Status.CONVERGED, short, short) and not result.converged
    assert [warning.filename for warning in caught] == [__file__]
    assert result.n_iter == 3 * value
    assert_true_figures(result, matrix, b)


@every_method
@every_storage
def test_a_path_starts_from_x0(store, method):
    result = imro.path(store(A), B, [1], x0=X, method=method)
    assert_solved(result, X[:, None])
    assert result.n_iter == 0


@pytest.mark.parametrize("store", [np.asarray, as_operator])
def test_a_path_takes_fewer_products_than_its_solves(store):
    matrix, b, _ = regression(50, 400)
    result = imro.path(store(matrix), b, n_lams=30, eps=0.01)
    assert result.n_products < sum(imro.solve(store(matrix), b, lam).n_products for lam in result.lams)


def test_a_path_takes_one_b():
    with pytest.raises(ValueError, match="b has 2 columns"):
        imro.path(A, np.column_stack([B, B]))


@pytest.mark.parametrize("l2", [[1e19, 0], [0, 1e19, 0, 0], [1, 1, 1e19, 1]])
def test_a_huge_ridge_term_leaves_no_trace_on_the_next_value(l2):
    matrix = np.random.default_rng(0).standard_normal((20, 10))
    b, lams = matrix @ np.full(10, 5.0), np.linspace(0.2, 0.1, len(l2))
    result = imro.path(matrix, b, lams, l2=l2, bounds=(1, 10))
    for k, lam in enumerate(lams):
        alone = imro.solve(matrix, b, lam, l2=l2[k], bounds=(1, 10))
        assert result.objective[k] == pytest.approx(alone.objective, rel=2e-6)
