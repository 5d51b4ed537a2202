"""Lasso and ElasticNet, against scikit-learn's."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from cases import DATA, A, B, needs_data, regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning

import imro
from imro.estimators import ElasticNet, Lasso, LassoCV

EXACT = {"tol": 1e-13, "max_iter": 100_000}
RANDOM = np.random.default_rng(0)
X = (RANDOM.standard_normal((40, 12)) + 1) * (RANDOM.random((40, 12)) < 0.6)
Y = X[:, :4] @ [2, -1.5, 1, -0.5] + 3 + 0.5 * RANDOM.standard_normal(40)
WEIGHTS = RANDOM.integers(0, 4, 40)
for _array in (X, Y, WEIGHTS):
    _array.setflags(write=False)


def with_long_indices(array):
    matrix = sparse.csc_array(array)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


every_storage = pytest.mark.parametrize(
    "store", [np.array, np.asfortranarray, sparse.csr_matrix, sparse.coo_array, with_long_indices]
)
dense_and_sparse = pytest.mark.parametrize("store", [np.array, sparse.csc_array])


def assert_same_model(ours, theirs, atol=1e-6):
    assert_allclose(ours.coef_, theirs.coef_, rtol=0, atol=atol)
    assert_allclose(ours.intercept_, theirs.intercept_, rtol=0, atol=atol)


def objective(model, X, y):
    return np.mean((y - model.predict(X)) ** 2) / 2 + model.alpha * np.abs(model.coef_).sum()


@every_storage
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize(
    "options",
    [{}, {"l1_ratio": 1}, {"positive": True}, {"fit_intercept": False}, {"l1_ratio": 1, "positive": True}],
    ids=str,
)
def test_the_model_is_scikit_learns(store, weights, options):
    ours = ElasticNet(0.1, **options, **EXACT).fit(store(X), Y, weights)
    theirs = linear_model.ElasticNet(0.1, **options, **EXACT).fit(X, Y, weights)
    assert_same_model(ours, theirs)
    assert_allclose(ours.predict(store(X)), theirs.predict(X), atol=1e-5)


@dense_and_sparse
def test_the_ends_of_the_range_are_ridge_and_least_squares(store):
    ridge = linear_model.Ridge(0.1 * len(Y)).fit(X, Y)
    assert_same_model(ElasticNet(0.1, l1_ratio=0, **EXACT).fit(store(X), Y), ridge)
    assert_same_model(Lasso(0, tol=1e-10).fit(store(X), Y), linear_model.LinearRegression().fit(X, Y))


@dense_and_sparse
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64])
@pytest.mark.parametrize("y", [Y, Y[:, None], np.c_[Y, -2 * Y]], ids=["vector", "column", "two"])
@pytest.mark.parametrize("intercept", [True, False])
def test_attributes_have_scikit_learns_shapes_and_types(store, dtype, y, intercept):
    data = store((3 * X).astype(dtype))
    ours = Lasso(0.1, fit_intercept=intercept).fit(data, y)
    theirs = linear_model.Lasso(0.1, fit_intercept=intercept, tol=1e-6).fit(data, y)
    assert_same_model(ours, theirs, 1e-2)
    for name in ("coef_", "intercept_", "dual_gap_", "n_iter_", "sparse_coef_", "n_features_in_"):
        assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name)), name
    for name in ("coef_", "intercept_", "n_iter_"):
        assert np.asarray(getattr(ours, name)).dtype == np.asarray(getattr(theirs, name)).dtype, name
    assert ours.predict(data).shape == theirs.predict(data).shape
    assert ours.predict(data).dtype == theirs.predict(data).dtype


def test_a_sparse_intercept():
    model = Lasso(0.25).fit(sparse.csr_array([[1], [0], [0], [1]]), [3, 1, 1, 3])
    assert_allclose([*model.coef_, model.intercept_], [1, 1.5])


@dense_and_sparse
def test_a_sample_weight_repeats_a_row(store):
    rows = [0, 1, 2, 2]
    repeated = Lasso(0.1, **EXACT).fit(A[rows], B[rows])
    assert_same_model(Lasso(0.1, **EXACT).fit(store(A), B, [1, 1, 2]), repeated)
    assert_same_model(Lasso(0.1, **EXACT).fit(store(A[rows]), B[rows], 7.0), repeated)


@dense_and_sparse
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_means_far_above_the_spread(store, weights):
    shifts = 1e8 * (np.arange(12) % 3 - 1)
    ours = Lasso(0.05, **EXACT).fit(store(X + shifts), Y + 1e8, weights)
    theirs = linear_model.Lasso(0.05, **EXACT).fit(X, Y, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert_allclose(ours.predict(X + shifts) - 1e8, theirs.predict(X), atol=1e-5)


@dense_and_sparse
def test_constant_columns_and_targets(store):
    data = store(np.c_[X, np.full(40, 0.1)])
    assert Lasso(1e-9).fit(data, Y, WEIGHTS).coef_[-1] == 0
    flat = Lasso(0).fit(data, np.full(40, 0.1), WEIGHTS)
    assert not flat.coef_.any()
    assert flat.intercept_ == pytest.approx(0.1)


@pytest.mark.parametrize("model", [Lasso(1e-3), LassoCV(alphas=2, eps=0.8, cv=2)], ids=["one", "cv"])
def test_a_sparse_matrix_is_never_made_dense(model):
    size = 4000
    data = sparse.diags([1.0, 2.0], [0, 1], (size, size), "csr")
    y = 100.0 * (np.arange(size) % 500 == 0)
    tracemalloc.start()
    model.fit(data, y, 1 + np.arange(size) % 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size * size


@dense_and_sparse
def test_penalty_weights_are_a_scaling_of_the_columns(store):
    weights = np.linspace(0.2, 3, 12)
    theirs = linear_model.Lasso(0.1, **EXACT).fit(X / weights, Y)
    ours = Lasso(0.1, penalty_weights=weights, **EXACT).fit(store(X), Y)
    assert_allclose(ours.coef_, theirs.coef_ / weights, atol=1e-6)


@dense_and_sparse
def test_penalty_weights_of_zero_and_infinity(store):
    model = Lasso(1e-3, penalty_weights=[0, 0] + [np.inf] * 10, **EXACT).fit(store(X), Y, WEIGHTS)
    free = linear_model.LinearRegression().fit(X[:, :2], Y, WEIGHTS)
    assert_allclose(model.coef_, np.pad(free.coef_, (0, 10)), atol=1e-6)
    assert_allclose(model.intercept_, free.intercept_, atol=1e-6)


@pytest.mark.parametrize("tol", [1e-1, 1e-2, 1e-4])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_tol_bounds_the_gap_and_the_gap_bounds_the_error(tol, scale):
    data, y, top = regression(40, 100)
    alpha, y = 0.05 * scale * top / 40, scale * y
    model = Lasso(alpha, tol=tol).fit(data, y)
    least = objective(linear_model.Lasso(alpha, **EXACT).fit(data, y), data, y)
    assert objective(model, data, y) - least * (1 + 1e-10) <= model.dual_gap_ <= tol * y.var()


def test_a_tol_of_zero_ends():
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = Lasso(0.1, tol=0, max_iter=None).fit(X, Y)
    assert_same_model(model, linear_model.Lasso(0.1, **EXACT).fit(X, Y))


@pytest.mark.parametrize("model", [Lasso(1e-6, max_iter=1), LassoCV(alphas=[1e-6], max_iter=1)], ids=str)
def test_one_warning_that_both_libraries_filters_catch(model):
    with pytest.warns(ConvergenceWarning, match="Objective did not converge.*max_iter") as caught:
        model.fit(*regression(60, 200)[:2])
    assert [(warning.filename, issubclass(warning.category, imro.ConvergenceWarning)) for warning in caught] == [
        (__file__, True)
    ]
    assert model.n_iter_ == 1


@pytest.mark.parametrize("targets", [1, 2])
def test_a_warm_start_goes_on_from_the_last_fit(targets):
    data, y, top = regression(60, 200)
    y = np.c_[y, -y][:, :targets]
    model = Lasso(1e-3 * top / 60, warm_start=True).fit(data, y)
    assert np.min(model.n_iter_) > 1
    assert np.max(model.fit(data, y).n_iter_) == 1
    with pytest.raises(ValueError, match="warm_start"):
        model.fit(X, Y)


def test_a_warm_start_may_break_a_new_constraint():
    model = Lasso(0.1, warm_start=True, **EXACT).fit(X, Y).set_params(positive=True).fit(X, Y)
    assert_same_model(model, linear_model.Lasso(0.1, positive=True, **EXACT).fit(X, Y))


def test_what_steers_coordinate_descent_has_no_effect():
    data = np.asfortranarray(X)
    model = Lasso(0.1, precompute=True, copy_X=False, selection="random", random_state=1)
    assert_array_equal(model.fit(data, Y, check_input=False).coef_, Lasso(0.1).fit(data, Y).coef_)
    assert_array_equal(data, X)


def test_feature_names_are_kept_and_checked():
    frame = pd.DataFrame(X[:, :3], columns=list("abc"))
    model = Lasso(0.1).fit(frame, pd.Series(Y), pd.Series(WEIGHTS))
    assert model.feature_names_in_.tolist() == list("abc")
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[list("cba")])


@pytest.mark.parametrize(
    "option",
    [
        {"alpha": -1},
        {"alpha": np.nan},
        {"alpha": 1e308},
        {"l1_ratio": 1.5},
        {"tol": -1},
        {"max_iter": 0},
        {"positive": "no"},
        {"selection": "best"},
        {"penalty_weights": [1, 2]},
        {"penalty_weights": -np.ones(12)},
        {"penalty_weights": np.full(12, np.nan)},
    ],
    ids=lambda option: next(iter(option)),
)
def test_a_bad_parameter_is_named(option):
    with pytest.raises((ValueError, TypeError), match=next(iter(option))):
        ElasticNet(**option).fit(X, Y)


@pytest.mark.parametrize("weights", [np.ones(3), -WEIGHTS, 0 * WEIGHTS, np.full(40, np.inf)])
def test_bad_sample_weights_are_named(weights):
    with pytest.raises(ValueError, match="sample_weight"):
        Lasso().fit(X, Y, weights)


@dense_and_sparse
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "infinity")])
@pytest.mark.filterwarnings("error")
def test_a_value_that_is_not_finite_is_found_even_in_a_row_of_no_weight(store, intercept, value, word):
    data = X + 1
    data[WEIGHTS.argmin(), 3] = value
    with pytest.raises(ValueError, match=f"X contains {word}"):
        Lasso(fit_intercept=intercept).fit(store(data), Y, WEIGHTS)


@pytest.mark.parametrize("model", [Lasso(), LassoCV()], ids=str)
def test_masked_entries_are_refused(model):
    with pytest.raises(ValueError, match="X has masked"):
        model.fit(np.ma.masked_greater(X, 2), Y)
    with pytest.raises(ValueError, match="y has masked"):
        model.fit(X, np.ma.masked_greater(Y, 2))


@pytest.mark.parametrize("model", [Lasso(), LassoCV()], ids=str)
def test_sparse_indices_out_of_range_are_refused(model):
    data = sparse.csr_array(X)
    data.indices[0] = 12
    with pytest.raises(ValueError, match="malformed"):
        model.fit(data, Y)


@needs_data
@pytest.mark.parametrize(
    "name", ["leukemia", "riboflavin", "gasoline", "tecator", "diabetes64", "we8there", "illc1850"]
)
@pytest.mark.filterwarnings("ignore:Objective did not converge. You might")
def test_the_defaults_converge_on_real_data(name):
    with np.load(DATA / f"{name}.npz") as file:
        y = file["b"].astype(float)
        parts = None if "A" in file else (file["data"], file["indices"], file["indptr"])
        data = (file["A"] if parts is None else sparse.csc_matrix(parts, file["shape"])).astype(float)
    top = np.abs(data.T @ (y - y.mean())).max() / len(y)
    for fraction in (0.1, 1e-2, 1e-3):
        ours = Lasso(fraction * top).fit(data, y)
        assert ours.dual_gap_ <= 1e-4 * y.var()
    theirs = linear_model.Lasso(0.03 * top).fit(data, y)
    ours = Lasso(0.03 * top).fit(data, y)
    excess = objective(ours, data, y) - objective(theirs, data, y)
    assert -theirs.dual_gap_ - 1e-12 <= excess <= ours.dual_gap_ + 1e-12
