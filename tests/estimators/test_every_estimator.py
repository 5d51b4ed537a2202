"""What all estimators share: glmnet's options, every kind of X, plots and ONNX; and groups, tasks and paths."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import imro
from imro import estimators
from imro.estimators import GroupLasso

RANDOM = np.random.default_rng(0)
UNITS = np.array([1e3, 1e-3, 1, 50, 1, 0.1])
X = RANDOM.standard_normal((60, 6)) * (RANDOM.random((60, 6)) < 0.7)
ETA = X[:, :3] @ [1, -1, 0.5] + 0.3 * RANDOM.standard_normal(60)
TASKS = np.column_stack([ETA, ETA + X[:, 3]])
WEIGHTS = 1.0 + np.arange(60) % 3
SEARCH = {"alphas": [0.2, 0.05], "cv": 3}
MODELS = {
    "Lasso": ({"alpha": 0.05}, ETA),
    "ElasticNet": ({"alpha": 0.05}, ETA),
    "LassoCV": (SEARCH, ETA),
    "ElasticNetCV": (SEARCH, ETA),
    "MultiTaskLasso": ({"alpha": 0.05}, TASKS),
    "MultiTaskElasticNet": ({"alpha": 0.05}, TASKS),
    "MultiTaskLassoCV": (SEARCH, TASKS),
    "MultiTaskElasticNetCV": (SEARCH, TASKS),
    "GroupLasso": ({"alpha": 0.05, "groups": 2}, ETA),
    "GroupLassoCV": (SEARCH | {"groups": 2}, ETA),
    "LogisticRegression": ({"l1_ratio": 0.5}, np.where(ETA > 0, "b", "a")),
    "LogisticRegressionCV": ({"Cs": [0.1, 1], "l1_ratios": [0.5], "cv": 3}, np.digitize(ETA, [-0.5, 0.5])),
    "GLM": ({"family": "poisson", "alpha": 0.05, "l1_ratio": 0.5}, np.round(np.exp(ETA))),
    "GLMCV": (SEARCH | {"family": "binomial", "l1_ratio": 0.5}, 1.0 * (ETA > 0)),
    "Cox": ({}, np.column_stack([np.exp(-ETA), np.arange(60) % 4 > 0])),
    "CoxCV": (SEARCH, np.column_stack([np.exp(-ETA), np.arange(60) % 4 > 0])),
}


@pytest.fixture(params=MODELS)
def case(request):
    options, y = MODELS[request.param]
    return getattr(estimators, request.param)(**options), y


def as_dask(array):
    return pytest.importorskip("dask.array").from_array(array, (25, 4))


def as_filled(array):
    return pd.DataFrame(array).astype(pd.SparseDtype(float, array[0, 0]))


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array, as_dask, as_filled])
def test_standardising_keeps_the_units_of_x(case, store):
    (model, y), deviations = case, np.sqrt(np.cov(X.T, aweights=WEIGHTS, ddof=0).diagonal())
    inside = clone(model).set_params(standardize=True).fit(store(X * UNITS), y, WEIGHTS)
    outside = model.fit(X / deviations, y, WEIGHTS)
    assert outside.coef_.any() and 0 <= np.max(inside.dual_gap_) < 1e-3
    assert_allclose(inside.coef_ * UNITS * deviations, outside.coef_, atol=2e-3)
    assert inside.score(store(X * UNITS), y) == pytest.approx(outside.score(X / deviations, y), abs=1e-3)


@pytest.mark.parametrize("standardize", [False, True])
def test_bounds_and_weights(case, standardize):
    model, y = case
    weights = [1, np.inf, 1] if "Group" in type(model).__name__ else [1, 1, np.inf, 1, 1, 1]
    coef = model.set_params(bounds=(0, None), penalty_weights=weights, standardize=standardize).fit(X, y).coef_
    assert coef.min() == 0 and coef[..., 0].any() and not coef[..., 2].any()


@pytest.mark.parametrize("name", ["LassoCV", "LogisticRegressionCV", "GLMCV", "CoxCV"])
def test_bounds_that_exclude_zero_are_in_the_units_of_x(name):
    (options, y), bounds = MODELS[name], (0.01 / UNITS, 0.3 / UNITS)
    coef = getattr(estimators, name)(**options, bounds=bounds, standardize=True).fit(X * UNITS, y).coef_ * UNITS
    assert (coef.min(), coef.max()) == pytest.approx((0.01, 0.3))


def test_frames_single_precision_and_constant_columns(case):
    model, y = case
    frame = pd.DataFrame(np.where(np.arange(6) == 5, 0.1, X), columns=list("abcdef"), dtype=np.float32)
    model.set_params(standardize=True).fit(frame, y)
    assert model.feature_names_in_.tolist() == list("abcdef") and model.coef_.dtype == np.float32
    assert_allclose(model.coef_[..., 5], 0, atol=1e-6)


def test_a_fit_on_an_array_forgets_the_last_frame(case):
    model, y = case
    model.fit(pd.DataFrame(X, columns=list("abcdef")), y).fit(X, y)
    assert model.n_features_in_ == 6 and not hasattr(model, "feature_names_in_")


def test_a_search_over_a_pipeline(case):
    model, y = case
    step = type(model).__name__.lower()
    search = GridSearchCV(make_pipeline(StandardScaler(), model), {f"{step}__penalty_weights": [np.inf, 1]}, cv=2)
    assert search.fit(X, y).best_index_ == 1


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_onnx_predicts_the_same(case, dtype):
    skl2onnx, onnxruntime = pytest.importorskip("skl2onnx"), pytest.importorskip("onnxruntime")
    (model, y), data = case, X.astype(dtype)
    estimators.register_onnx()
    pipeline, is_classifier = make_pipeline(StandardScaler(), model).fit(data, y), hasattr(model, "predict_proba")
    graph = skl2onnx.to_onnx(pipeline, data[:1], options={id(model): {"zipmap": False}} if is_classifier else None)
    outputs = onnxruntime.InferenceSession(graph.SerializeToString()).run(None, {"X": data})
    wanted = pipeline.predict_proba(data) if is_classifier else pipeline.predict(data).reshape(60, -1)
    assert_allclose(outputs[-1], wanted, rtol=1e-4, atol=1e-5)
    assert not is_classifier or outputs[0].tolist() == pipeline.predict(data).tolist()


@pytest.mark.parametrize("name", [name for name in MODELS if name.endswith("CV")])
def test_the_plot_of_a_search(name):
    options, y = MODELS[name]
    model = getattr(estimators, name)(**options).fit(X, y)
    curve, chosen = imro.plot.cross_validation(model, Figure().subplots()).lines
    best = curve.get_ydata().argmax() if name.startswith("Logistic") else curve.get_ydata().argmin()
    assert curve.get_xdata()[best] == chosen.get_xdata()[0]


def test_the_plot_of_a_path_with_several_targets():
    for found in (imro.path(X, TASKS, joint=True, n_lams=5), estimators.lasso_path(X, TASKS, alphas=5)):
        peak = imro.plot.path(found, Figure().subplots()).lines[0].get_ydata().max()
        assert peak == pytest.approx(np.linalg.norm(np.linalg.lstsq(X, TASKS, rcond=None)[0], axis=1).max(), 0.02)


@pytest.mark.parametrize(
    "groups",
    [[1, 3, 2], [[0], [3, 1, 2], [4, 5]], list("abbbcc"), [0, 5, 5, 5, 9, 9], pd.Categorical(list("xyyyzz"))],
)
def test_the_forms_of_groups(groups):
    wanted = imro.solve(X, ETA, 12.0, intercept=True, groups=[0, 1, 1, 1, 2, 2], weights=[3, 1, 2], tol=1e-12).x
    assert_allclose(GroupLasso(groups, 0.2, weights=[3, 1, 2]).fit(X, ETA).coef_, wanted, atol=1e-6)


def test_without_groups_it_is_the_lasso():
    theirs = linear_model.Lasso(0.1, tol=1e-12).fit(X, ETA)
    assert_allclose(GroupLasso(alpha=0.1).fit(X, ETA).coef_, theirs.coef_, atol=1e-8)


@pytest.mark.parametrize(
    "groups", [0, [2, 2], [[0, 1], [1, 2, 3, 4, 5]], [[0, 1], [2, 3]], [[], range(6)]], ids=str
)
def test_bad_groups(groups):
    with pytest.raises(ValueError, match="groups"):
        GroupLasso(groups).fit(X, ETA)


@pytest.mark.parametrize("name", [name for name in MODELS if name.startswith("Multi")])
def test_multi_task_models_are_scikit_learns(name):
    ours, theirs = (
        getattr(library, name)(**MODELS[name][0], tol=1e-12).fit(X, TASKS)
        for library in (estimators, linear_model)
    )
    for key in {"coef_", "intercept_", "alphas_", "mse_path_", "eps_"} & set(vars(theirs)):
        assert_allclose(getattr(ours, key), getattr(theirs, key), 1e-6, 1e-9 * (key != "eps_"), err_msg=key)


@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
@pytest.mark.parametrize("y", [ETA, TASKS], ids=["one", "two"])
def test_paths_are_scikit_learns(name, y):
    ours, theirs = (
        getattr(library, name)(X, y, tol=1e-12, return_n_iter=True) for library in (estimators, linear_model)
    )
    for mine, wanted in zip(ours[:3], theirs, strict=False):
        assert_allclose(mine, wanted, atol=1e-7)
    assert len(ours[3]) == 100
