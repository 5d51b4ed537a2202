"""Columns in their own units: dollars, indicators, timestamps. Each value here stands for a kind of table."""

import numpy as np
import pytest
from cases import as_operator, every_method, every_storage
from optimality import Objective
from scipy import fft, sparse
from scipy.optimize import linprog, nnls
from scipy.sparse.linalg import LinearOperator

import imro
from imro import Status

estimators = pytest.importorskip("imro.estimators")
datasets = pytest.importorskip("sklearn.datasets")

every_table = pytest.mark.parametrize("table", [np.asarray, sparse.csr_array], ids=["dense", "sparse"])


def dollars_and_indicators():
    g = np.random.default_rng(0)
    X = np.c_[g.normal(1e4, 6e3, 900), np.eye(30)[np.arange(900) % 30, 1:]]
    return X, X @ np.r_[10, g.normal(0, 1e4, 29)] + g.normal(0, 1e3, 900)


def timestamps(unit):
    g = np.random.default_rng(0)
    A = np.c_[np.ones(500), unit * (1.7e12 + 3.6e6 * np.arange(500)), g.normal(size=500)]
    return A, A @ [-1700, 1e-9 / unit, 3] + g.normal(0, 0.1, 500)


def least_squares(A, b):
    norms = np.linalg.norm(A, axis=0)
    x = np.linalg.lstsq(A / norms, b, rcond=None)[0] / norms
    return x, 0.5 * np.sum((A @ x - b) ** 2)


def assert_orthogonal(A, y):
    assert (np.abs(y @ A) <= 1e-13 * np.linalg.norm(A, axis=0) * np.linalg.norm(y)).all()


@every_table
def test_an_estimator_without_a_penalty(table):
    X, y = dollars_and_indicators()
    model = estimators.Lasso(0).fit(table(X), y)
    assert np.mean((model.predict(X) - y) ** 2) == pytest.approx(1_018_923.5, abs=0.1)
    assert 0 <= model.dual_gap_ < 1e-3


@every_method
@every_storage
@pytest.mark.parametrize("options", [{"lam": 0}, {"lam": 5, "weights": 0}], ids=["lam", "weights"])
def test_least_squares_has_a_true_gap(store, method, options):
    A, b = dollars_and_indicators()
    result, least = imro.solve(store(A), b, method=method, **options), least_squares(A, b)[1]
    assert result.converged and result.objective <= least * (1 + 1e-6)
    assert result.objective - least - 1e-12 * least <= result.gap <= 1e-6 * least
    assert_orthogonal(A, result.dual)
    assert b @ result.dual - result.dual @ result.dual / 2 == pytest.approx(result.objective - result.gap)


@every_method
@every_storage
@pytest.mark.parametrize("max_iter", [0, 2])
def test_the_gap_of_least_squares_is_true_after_a_limit(store, method, max_iter):
    A, b = dollars_and_indicators()
    with pytest.warns(imro.ConvergenceWarning):
        result = imro.solve(store(A), b, 0, method=method, max_iter=max_iter)
    assert result.status is Status.MAX_ITER
    assert result.objective == pytest.approx(0.5 * np.sum((A @ result.x - b) ** 2))
    assert result.gap == pytest.approx(result.objective - least_squares(A, b)[1])


@every_table
def test_cross_validation_sees_that_no_penalty_is_best(table):
    g = np.random.default_rng(0)
    X = g.normal(size=(200, 2)) * [1e5, 1]
    y = X @ [1e-5, 1] + g.normal(0, 0.1, 200)
    assert estimators.LassoCV(alphas=[1, 0.1, 0]).fit(table(X), y).alpha_ == 0


@every_storage
@pytest.mark.parametrize("unit", [1, 1e6])
def test_basis_pursuit_with_timestamps(store, unit):
    A, b = timestamps(unit)
    result = imro.basis_pursuit(store(A), b, 3)
    assert result.converged and np.linalg.norm(A @ result.x - b) == pytest.approx(3)
    assert result.objective < 1703


@every_storage
@pytest.mark.parametrize("unit", [1, 1e6])
def test_infeasible_comes_with_its_proof(store, unit):
    A, b = timestamps(unit)
    with pytest.warns(imro.ConvergenceWarning, match="infeasible"):
        result = imro.basis_pursuit(store(A), b, 2)
    assert result.status is Status.INFEASIBLE
    assert_orthogonal(A, result.dual)
    assert b @ result.dual > 2 * np.linalg.norm(result.dual)
    np.testing.assert_allclose(result.x, least_squares(A, b)[0], rtol=1e-4)


@every_storage
def test_nanoseconds_beside_an_intercept(store):
    A, b = timestamps(1e6)
    result = imro.solve(store(A), b, 10, weights=[0, 1, 1])
    assert result.converged
    np.testing.assert_allclose(result.x, [-1670.86, 9.8286e-16, 2.9808], rtol=1e-4)


@every_storage
def test_basis_pursuit_on_norms_that_span_eight_decades(store):
    A = np.random.default_rng(0).normal(size=(100, 300)) * np.logspace(-4, 4, 300)
    result = imro.basis_pursuit(store(A), A[:, ::30] @ np.logspace(-4, 3, 10))
    assert result.converged and result.objective == pytest.approx(1199.25566, rel=1e-6)


@every_table
@pytest.mark.parametrize("seed", range(0, 100, 25))
def test_positive_coefficients_in_single_precision(table, seed):
    for g in map(np.random.default_rng, range(seed, seed + 25)):
        X = g.normal([5e4, 40], [2e4, 10], (1000, 2)).astype("f4")
        y = X @ [2, 500] + g.normal(0, 1e4, 1000)
        expected = least_squares(X - X.mean(axis=0, dtype=float), y - y.mean())[0]
        np.testing.assert_allclose(estimators.Lasso(1, positive=True).fit(table(X), y).coef_, expected, rtol=1e-3)


@every_table
def test_a_penalty_below_the_rounding(table):
    X, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    model = estimators.Lasso(1e-15, positive=True).fit(table(X), y)
    np.testing.assert_allclose(model.coef_, nnls(X - X.mean(axis=0), y - y.mean())[0], atol=1e-6)


@pytest.mark.parametrize("alpha", [100, 1e7])
def test_a_ridge_has_no_zeros(alpha):
    X, y = datasets.make_regression(200, 10000, random_state=0)
    X, y = X - X.mean(axis=0), y - y.mean()
    expected = X.T @ np.linalg.solve(X @ X.T + 200 * alpha * np.eye(200), y)
    found = estimators.ElasticNet(alpha, l1_ratio=0).fit(X, y).coef_
    assert found.all() and np.linalg.norm(found - expected) <= 0.01 * np.linalg.norm(expected)


@every_storage
@pytest.mark.parametrize("distance", [1e-4, 1e-7, 1e-10])
def test_a_near_copy_hides_nothing(store, distance):
    g = np.random.default_rng(0)
    A, hidden = g.normal(size=(200, 4)), g.normal(size=200)
    b = A @ [1, 2, 3, 4] + 0.1 * hidden + g.normal(size=200)
    A = np.c_[A, A[:, 0] + distance * hidden]
    result = imro.solve(store(A), b, 0)
    assert result.converged and result.objective == pytest.approx(least_squares(A, b)[1], rel=1e-6)


@every_storage
def test_dependent_indicators(store):
    A, b = dollars_and_indicators()
    A = np.c_[A, np.arange(900) % 30 == 0, np.ones(900), 3 * A[:, 0]]
    result = imro.solve(store(A), b, 0)
    assert result.converged and result.objective == pytest.approx(least_squares(A, b)[1], rel=1e-6)


@pytest.mark.filterwarnings("ignore::imro.ConvergenceWarning")
@pytest.mark.parametrize("order", "CF")
def test_rounding_hides_no_gain_where_one_date_comes_in_three_units(order):
    """The ridge alone tells these columns apart, so terms of Ax that are 1e11 times the residual can cancel."""
    for seed in range(150):
        g = np.random.default_rng(seed)
        dates = 1.7e9 + 3e7 * g.random(150)
        A = np.c_[g.normal(size=(150, 5)), np.ones(150), dates, 1e3 * dates, 1e9 * dates].copy(order)
        b, l2 = 3 * g.normal(size=150), 10 ** g.uniform(-8, -5)
        result, truth = imro.solve(A, b, 0, l2=l2), Objective(A, b, 0, l2=l2)
        kept = [0, 1, 2, 3, 4, 5, 8]
        rival = np.zeros(9)
        rival[kept] = least_squares(A[:, kept], b)[0]
        assert truth(result.x) - truth.robust(rival) <= 1.01 * result.gap
        assert not result.converged or result.gap <= 1e-6 * result.objective


@every_method
@every_storage
def test_single_precision_on_correlated_columns(store, method):
    g = np.random.default_rng(0)
    A = (g.normal(size=(100, 1)) + 0.3 * g.normal(size=(100, 8))).astype("f4")
    b = A @ g.normal(size=8) + 1e-3 * g.normal(size=100)
    lam = 1e-6 * imro.lambda_max(A, b)
    result = imro.solve(store(A), b, lam, method=method)
    assert result.converged
    assert result.objective <= imro.solve(A.astype(float), b, lam, tol=1e-9).objective * (1 + 1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_an_operator_that_is_coarser_than_it_says(seed):
    g = np.random.default_rng(seed)
    A, b = g.normal(size=(30, 20)).astype("f4"), g.normal(size=30)
    operator = as_operator(A.astype(float))
    operator.matvec = lambda x: (A @ x.astype("f4")).astype(float)
    operator.rmatvec = lambda r: (r.astype("f4") @ A).astype(float)
    with pytest.warns(imro.ConvergenceWarning):
        result = imro.solve(operator, b, 3, tol=1e-10)
    excess = 0.5 * np.sum((A @ result.x - b) ** 2) + 3 * np.abs(result.x).sum()
    excess -= imro.solve(A.astype(float), b, 3, tol=1e-13).objective
    assert result.status is Status.STALLED and excess <= result.gap < 1e-5 * result.objective
    assert imro.solve(operator, b, 3).converged


def test_a_large_operator_is_proved_without_its_columns():
    g = np.random.default_rng(0)
    n, scales = 20_000, np.logspace(-6, 6, 20_000)
    A = sparse.vstack([sparse.diags([2.0, 1.0], [0, 1], (n, n)), sparse.eye(n)]) @ sparse.diags(scales)
    b = g.normal(size=2 * n)
    result = imro.solve(as_operator(sparse.csr_array(A)), b, 0)
    assert result.converged and result.gap <= 1e-6 * result.objective and result.n_products < 1000
    assert (np.abs(A.T @ result.dual) <= 1e-12 * scales * np.linalg.norm(b)).all()


@pytest.mark.filterwarnings("ignore::imro.ConvergenceWarning")
@pytest.mark.parametrize("hidden", [1e-4, 1])
def test_a_result_says_when_it_rests_on_no_gap(hidden):
    # A few directions are so weak that no affordable number of steps takes the gradient down to rounding.
    n = 8000
    gains = np.r_[np.ones(n - 2000), np.geomspace(1e-5, 1e-11, 1000), np.zeros(1000)]

    def blur(x):
        return fft.idct(gains * fft.dct(x, norm="ortho"), norm="ortho")

    parts = np.random.default_rng(0).normal(size=n) * np.where((gains > 0) & (gains < 1), hidden, 1)
    b = fft.idct(parts, norm="ortho")
    result = imro.solve(LinearOperator((n, n), blur, blur, dtype=float), b, 0, tol=1e-5, max_iter=10)
    if hidden == 1:
        assert not result.converged
        return
    residual = b - blur(result.x)
    assert result.objective <= (1 + 1e-5) * np.sum(parts[-1000:] ** 2) / 2
    assert result.converged and np.isnan(result.gap) and "costs too much" in result.message
    assert np.linalg.norm(blur(residual)) <= 1e-5 * np.linalg.norm(residual)


@every_storage
@pytest.mark.parametrize("form", ["noise", "tau"])
def test_constrained_forms_end_soon_on_dependent_columns(store, form):
    g = np.random.default_rng(0)
    A, b = g.normal(size=(60, 8)) @ g.normal(size=(8, 90)), g.normal(size=60)
    least = np.sqrt(2 * least_squares(A, b)[1])
    if form == "tau":
        result = imro.constrained_lasso(store(A), b, 1e3)
        assert result.converged and result.objective == pytest.approx(least) and result.gap < 1e-6 * least
    else:
        with pytest.warns(imro.ConvergenceWarning, match="infeasible"):
            result = imro.basis_pursuit(store(A), b, 0.9 * least)
        assert_orthogonal(A, result.dual)
    assert result.n_iter < 3000


def test_exact_basis_pursuit_agrees_with_a_linear_program():
    g = np.random.default_rng(0)
    A, b, scales = g.normal(size=(20, 50)), g.normal(size=20), 10 ** g.uniform(-8, 18, 50)
    expected = linprog(np.ones(100), A_eq=np.c_[A, -A], b_eq=b).fun
    result = imro.basis_pursuit(A * scales, b, weights=scales)
    assert result.converged and result.objective == pytest.approx(expected, rel=2e-6)
