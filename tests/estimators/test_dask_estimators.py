"""A Dask X in the estimators: scikit-learn's answers, and no step that gathers X."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from sklearn import linear_model

from imro import estimators

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RANDOM = np.random.default_rng(0)
X = RANDOM.integers(1, 5, (60, 12)) * (RANDOM.random((60, 12)) < np.linspace(0.2, 1, 12)) * 1.0
Y = X[:, :4] @ [2, -1.5, 1, -0.5] + 3 + RANDOM.standard_normal(60)
WEIGHTS = RANDOM.integers(0, 4, 60) * (np.arange(60) < 50)  # none in the last chunk
EXACT = {"tol": 1e-12, "max_iter": 100_000}


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def chunked(array):
    return da.from_array(array, (25, 7))


def as_frame(array, dtype=float):
    pd, dd = pytest.importorskip("pandas"), pytest.importorskip("dask.dataframe")
    return dd.from_pandas(pd.DataFrame(array).add_prefix("x").astype(dtype), 3)


FORMS = {
    "dense": chunked,
    "integers": lambda array: chunked(array.astype("i1")),
    "sparse": lambda array: chunked(array).map_blocks(scipy.sparse.csr_matrix),
    "frame": lambda array: as_frame(array, {"x1": "Int64"}),
    "xarray": lambda array: pytest.importorskip("xarray").DataArray(chunked(array)),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
def test_a_fit(form, intercept, weights):
    ours = estimators.ElasticNet(0.1, fit_intercept=intercept, **EXACT).fit(form(X), da.from_array(Y), weights)
    theirs = linear_model.ElasticNet(0.1, fit_intercept=intercept, **EXACT).fit(X, Y, weights)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)
    assert_allclose(ours.predict(form(X)), theirs.predict(X), atol=1e-5)
    assert ours.score(form(X), da.from_array(Y)) == pytest.approx(theirs.score(X, Y), abs=1e-5)


@pytest.mark.parametrize("form", ["dense", "sparse", "frame"])
@pytest.mark.parametrize("name", ["LassoCV", "ElasticNetCV"])
def test_cross_validation_on_shuffled_and_repeated_rows(form, name):
    rows = np.random.default_rng(1).integers(60, size=(2, 80))
    options = {"cv": [(split[:60], split[60:]) for split in rows] + [(np.arange(25), np.arange(25, 60))], **EXACT}
    ours = getattr(estimators, name)(alphas=4, **options).fit(FORMS[form](X), Y, WEIGHTS)
    theirs = getattr(linear_model, name)(alphas=ours.alphas_, **options).fit(X, Y, WEIGHTS)
    assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-5)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-5)


def test_single_precision_and_many_targets():
    targets = np.c_[Y, -Y]
    ours = estimators.Lasso(0.1).fit(chunked(X.astype("f4")), targets)
    predicted = ours.predict(chunked(X.astype("f4")))
    assert ours.coef_.dtype == predicted.dtype == "f4"
    assert_allclose(predicted, linear_model.Lasso(0.1, **EXACT).fit(X, targets).predict(X), atol=1e-2)


@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_large_means_and_constant_columns(form):
    shifted = np.c_[X[:, :-1], X[:, -1] + 1e12, np.full(60, 0.1)]
    ours = estimators.Lasso(1e-6, **EXACT).fit(FORMS[form](shifted), Y, WEIGHTS)
    assert_allclose(ours.coef_, np.r_[linear_model.Lasso(1e-6, **EXACT).fit(X, Y, WEIGHTS).coef_, 0], atol=1e-5)


@pytest.mark.parametrize(
    "wrap", [lambda array: array, lambda array: pytest.importorskip("xarray").DataArray(array)]
)
def test_x_is_never_gathered(wrap):
    lazy = da.random.default_rng(0).standard_normal((20000, 100), chunks=(1000, 100))
    y, matrix = (lazy[:, :3].sum(axis=1) + 5).compute(), wrap(lazy)
    model = estimators.LassoCV(alphas=3, eps=0.1, cv=2)
    tracemalloc.start()
    try:
        score = model.fit(matrix, y, 1 + np.arange(20000) % 2).score(matrix, y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert score > 0.95 and peak < 0.5 * lazy.nbytes


def test_names_of_features():
    model = estimators.Lasso().fit(as_frame(X), Y)
    assert model.feature_names_in_[:2].tolist() == ["x0", "x1"]
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(as_frame(X).rename(columns={"x0": "other"}))


def test_errors():
    bad = chunked(np.where(np.arange(X.size).reshape(X.shape) == 31 * 12 + 8, np.nan, X))
    fitted = estimators.Lasso(100).fit(chunked(X), Y)
    models = estimators.Lasso(), estimators.Lasso(fit_intercept=False), estimators.LassoCV()
    for call in (*(lambda array, model=model: model.fit(array, Y) for model in models), fitted.predict):
        with pytest.raises(ValueError, match=r"^X must be finite, but has NaN at index 31, 8"):
            call(bad)
    with pytest.raises(ValueError, match="X has 11 features"):
        fitted.predict(chunked(X[:, 1:]))
    with pytest.raises(ValueError, match="inconsistent numbers of samples"):
        fitted.fit(chunked(X), Y[1:])
    with pytest.raises(ValueError, match="Complex data not supported"):
        fitted.fit(chunked(1j * X), Y)
    with pytest.raises(ValueError, match="requires y"):
        fitted.fit(chunked(X), None)
