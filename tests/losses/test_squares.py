"""Least squares with an intercept, sample weights or joint rows, against the plain problems behind them."""

import tracemalloc

import numpy as np
import pytest
from cases import as_operator, every_method, every_storage, regression
from scipy import sparse

import imro

A, B, _ = regression(40, 70)
A = A + 2
WEIGHTS = 1 + np.arange(40) % 3 / 2
RANDOM = np.random.default_rng(1)
MANY = A[:, [3, 9, 20]] @ RANDOM.standard_normal((3, 4)) + 0.01 * RANDOM.standard_normal((40, 4))


@every_storage
@pytest.mark.parametrize(("of_a", "of_b"), [(0, 0), (0, 1j), (1j, 1j)], ids=["real", "complex b", "complex"])
def test_an_intercept_with_weights_and_an_offset(store, of_a, of_b):
    matrix, b, offset = A + of_a * A[::-1], B + of_b * B[::-1] + 5, np.linspace(0, 0.1, 40)
    means, centre = (np.average(array, axis=0, weights=WEIGHTS) for array in (matrix, b - offset))
    roots = np.sqrt(WEIGHTS)
    plain = imro.solve(roots[:, None] * (matrix - means), roots * (b - offset - centre), 0.05, tol=1e-10)
    result = imro.solve(store(matrix), b, 0.05, intercept=True, sample_weight=WEIGHTS, offset=offset, tol=1e-10)
    assert plain.x.any() and result.objective == pytest.approx(plain.objective, 1e-9)
    np.testing.assert_allclose(result.x, plain.x, atol=1e-4)
    assert result.intercept == pytest.approx(centre - means @ result.x)


@pytest.mark.parametrize("loss", ["squared", "sqrt", "logistic"])
@pytest.mark.parametrize("store", [np.ascontiguousarray, np.asfortranarray, sparse.csc_array, sparse.csr_array])
def test_an_intercept_makes_no_dense_copy(loss, store):
    dense = RANDOM.standard_normal((1000, 1000)) * (RANDOM.random((1000, 1000)) < 0.01)
    matrix, b = store(dense), 1.0 * (dense[:, :50].sum(axis=1) > 0)
    lam = 0.5 * imro.lambda_max(matrix, b, loss=loss, intercept=True)
    tracemalloc.start()
    try:
        assert imro.solve(matrix, b, lam, loss=loss, intercept=True).converged
        assert tracemalloc.get_traced_memory()[1] < dense.nbytes / 8
    finally:
        tracemalloc.stop()


@every_storage
@every_method
def test_joint_rows_are_the_multi_task_lasso(store, method):
    models = pytest.importorskip("sklearn.linear_model")
    theirs = models.MultiTaskLasso(0.1 / 40, tol=1e-12, max_iter=10**5).fit(A, MANY)
    result = imro.solve(store(A), MANY, 0.1, joint=True, intercept=True, method=method, tol=1e-9)
    assert result.status is imro.Status.CONVERGED and result.dual.shape == MANY.shape
    np.testing.assert_allclose(result.x, theirs.coef_.T, atol=1e-4)
    np.testing.assert_allclose(result.intercept, theirs.intercept_, atol=1e-3)


@every_storage
@pytest.mark.parametrize("kind", [1, 1 + 2j])
def test_joint_basis_pursuit_recovers_a_shared_support(store, kind):
    matrix, x = np.random.default_rng(2).standard_normal((30, 80)), np.zeros((80, 5), type(kind * 1.0))
    x[::10] = kind * np.random.default_rng(3).standard_normal((8, 5))
    result = imro.basis_pursuit(store(matrix), matrix @ x, joint=True)
    assert result.converged and result.objective == pytest.approx(np.linalg.norm(x, axis=1).sum(), 1e-5)
    np.testing.assert_allclose(result.x, x, atol=1e-4)


@every_storage
def test_the_joint_constrained_forms_are_proven_by_their_dual_points(store):
    noise = 0.1 * np.linalg.norm(MANY)
    pursuit = imro.basis_pursuit(store(A), MANY, noise, joint=True)
    y, size = pursuit.dual, np.linalg.norm(pursuit.x, axis=1).sum()
    assert np.linalg.norm(A @ pursuit.x - MANY) <= noise * (1 + 1e-6)
    assert (
        size * (1 - 2e-6) <= ((MANY * y).sum() - noise * np.linalg.norm(y)) / np.linalg.norm(A.T @ y, axis=1).max()
    )
    lasso = imro.constrained_lasso(store(A), MANY, size, joint=True)
    assert lasso.converged and np.linalg.norm(A @ lasso.x - MANY) == pytest.approx(noise, 1e-4)


@every_storage
@every_method
@pytest.mark.parametrize("sign", [1, -1])
def test_groups_with_a_sign(store, method, sign):
    matrix, groups, lam = regression(40, 70, correlation=0)[0], np.arange(70) // 5, 0.05
    bounds = (0, None) if sign > 0 else (None, 0)
    x = sign * imro.solve(store(matrix), B, lam, groups=groups, bounds=bounds, method=method, tol=1e-10).x
    pull = (sign * matrix.T @ (B - sign * matrix @ x)).reshape(-1, 5).clip(0)
    blocks = x.reshape(-1, 5)
    sizes = np.linalg.norm(blocks, axis=1)
    assert x.min() == 0 and (blocks[sizes > 0] == 0).any()
    assert np.linalg.norm(pull, axis=1).max() <= lam * (1 + 1e-4)
    np.testing.assert_allclose(pull[sizes > 0], lam * blocks[sizes > 0] / sizes[sizes > 0, None], atol=1e-5)


def test_basis_pursuit_with_non_negative_groups():
    matrix, x = np.random.default_rng(2).standard_normal((30, 80)), np.zeros(80)
    x[8:12], x[40:44] = [1, 0, 2, 3], [0.5, 1, 0, 0]
    result = imro.basis_pursuit(matrix, matrix @ x, groups=np.arange(80) // 4, bounds=(0, None))
    np.testing.assert_allclose(result.x, x, atol=1e-4)


def test_groups_refuse_other_bounds():
    with pytest.raises(ValueError, match="bound"):
        imro.solve(A, B, 1, groups=np.arange(70) // 5, bounds=(0, 1))


def test_a_free_column_does_not_excuse_a_wide_gap_of_the_square_root():
    """At so small a lam, the Lasso's objective is zero but for the rounding of float32. This one is not."""
    random = np.random.default_rng(0)
    matrix, b = random.standard_normal((30, 100)).astype(np.float32), random.standard_normal(30)
    with pytest.warns(imro.ConvergenceWarning):
        result = imro.solve(as_operator(matrix), b, 1e-6, weights=np.r_[0, np.ones(99)], loss="sqrt")
    assert result.gap > 1e-4 * result.objective and not result.converged
