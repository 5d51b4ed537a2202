"""LassoCV and ElasticNetCV, against scikit-learn's."""

import numpy as np
import pytest
import sklearn
from cases import regression
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import linear_model
from sklearn.model_selection import GroupKFold, KFold, cross_val_score

from imro import estimators
from imro.estimators import ElasticNet, ElasticNetCV, Lasso, LassoCV
from imro.estimators._fitting import folds, solving
from imro.estimators._fitting.condensed import InnerProducts

EXACT = {"tol": 1e-13, "max_iter": 100_000}
RANDOM = np.random.default_rng(1)
X = (RANDOM.standard_normal((45, 10)) + 1) * (RANDOM.random((45, 10)) < 0.6)
Y = X[:, :4] @ [1, -2.5, 1, -0.5] + 3 + RANDOM.standard_normal(45)
WEIGHTS = RANDOM.integers(0, 4, 45)
for _array in (X, Y, WEIGHTS):
    _array.setflags(write=False)

dense_and_sparse = pytest.mark.parametrize("store", [np.array, sparse.csr_array])


def theirs(name, alphas, **options):
    """Older versions have another name for the length of the grid."""
    model = getattr(linear_model, name)(**options, **EXACT)
    is_old = isinstance(alphas, int) and model.alphas is None
    return model.set_params(**{"n_alphas" if is_old else "alphas": alphas})


def assert_same_search(ours, expected):
    for name in ("alphas_", "mse_path_", "alpha_", "coef_", "intercept_"):
        assert np.shape(getattr(ours, name)) == np.shape(getattr(expected, name)), name
        assert_allclose(getattr(ours, name), getattr(expected, name), rtol=1e-5, atol=1e-6, err_msg=name)


@dense_and_sparse
@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("intercept", [True, False])
def test_lasso_cv_is_scikit_learns(store, weights, intercept):
    ours = LassoCV(alphas=8, cv=3, fit_intercept=intercept, **EXACT).fit(store(X), Y, weights)
    assert_same_search(ours, theirs("LassoCV", 8, cv=3, fit_intercept=intercept).fit(X, Y, weights))
    assert not hasattr(ours, "l1_ratio_")


@pytest.mark.parametrize("l1_ratio", [0.5, [0.5], [0.2, 0.9]], ids=str)
@pytest.mark.parametrize("alphas", [1, 5, [0.01, 1, 0.1]], ids=str)
@pytest.mark.parametrize("cv", [2, [(np.arange(30), np.arange(30, 45))]], ids=["two", "one"])
def test_elastic_net_cv_is_scikit_learns(l1_ratio, alphas, cv):
    ours = ElasticNetCV(alphas=alphas, l1_ratio=l1_ratio, cv=cv, **EXACT).fit(X, Y)
    expected = theirs("ElasticNetCV", alphas, l1_ratio=l1_ratio, cv=cv).fit(X, Y)
    assert_same_search(ours, expected)
    assert ours.l1_ratio_ == expected.l1_ratio_


def test_the_older_name_for_the_length_of_the_grid():
    assert LassoCV(n_alphas=3, alphas=None).fit(X, Y).alphas_.shape == (3,)
    assert LassoCV(alphas=None).fit(X, Y).alphas_.shape == (100,)


@dense_and_sparse
def test_single_precision_stays_single(store):
    single = LassoCV(alphas=5).fit(store(X.astype(np.float32)), Y)
    assert single.coef_.dtype == single.intercept_.dtype == np.float32
    assert_allclose(single.mse_path_, theirs("LassoCV", 5).fit(X, Y).mse_path_, rtol=1e-2)


@dense_and_sparse
def test_positive_reaches_the_folds_and_the_grid(store):
    ours = LassoCV(alphas=6, positive=True, **EXACT).fit(store(X), Y)
    assert_same_search(ours, theirs("LassoCV", ours.alphas_, positive=True).fit(X, Y))
    pulls = X.T @ (Y - Y.mean()) / len(Y)
    assert ours.alphas_[0] == pytest.approx(pulls.max())
    assert pulls.max() < -pulls.min()


@dense_and_sparse
def test_sample_weights_repeat_rows_in_the_grid_too(store):
    rows = np.repeat(np.arange(45), WEIGHTS)
    weighted, repeated = (
        LassoCV(alphas=6, cv=[(order % 3 != part, order % 3 == part) for part in range(3)], **EXACT)
        for order in (np.arange(45), rows)
    )
    assert_same_search(weighted.fit(store(X), Y, WEIGHTS), repeated.fit(X[rows], Y[rows]))


@dense_and_sparse
def test_means_far_above_the_spread(store):
    ours = LassoCV(alphas=6, **EXACT).fit(store(X + 1e8), Y, WEIGHTS)
    expected = theirs("LassoCV", 6).fit(X, Y, WEIGHTS)
    for name in ("alphas_", "mse_path_", "coef_"):
        assert_allclose(getattr(ours, name), getattr(expected, name), rtol=1e-5, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("l1_ratio", [1, 0.5])
def test_penalty_weights_reach_the_folds_and_the_grid(l1_ratio):
    options = {"penalty_weights": np.r_[2, 0, np.inf, np.ones(7)], "l1_ratio": l1_ratio, **EXACT}
    model = ElasticNetCV(alphas=4, cv=3, **options).fit(X, Y)
    for alpha, errors in zip(model.alphas_, model.mse_path_, strict=True):
        scores = cross_val_score(ElasticNet(alpha, **options), X, Y, cv=3, scoring="neg_mean_squared_error")
        assert_allclose(errors, -scores, rtol=1e-5)
    above, below = (ElasticNet(share * model.alphas_[0], **options).fit(X, Y) for share in (1.001, 0.49))
    assert above.coef_.nonzero()[0].tolist() == [1]
    assert np.count_nonzero(below.coef_) > 1


def test_the_one_standard_error_rule():
    least = theirs("LassoCV", 30).fit(X, Y)
    means = least.mse_path_.mean(axis=1)
    limit = means.min() + least.mse_path_[means.argmin()].std(ddof=1) / np.sqrt(5)
    model = LassoCV(alphas=30, rule="1se", **EXACT).fit(X, Y)
    assert model.alpha_ == pytest.approx(least.alphas_[means <= limit].max())
    assert model.alpha_ > 1.1 * least.alpha_
    assert_allclose(model.coef_, Lasso(model.alpha_, **EXACT).fit(X, Y).coef_, atol=1e-6)


def test_a_constant_target():
    y = np.full(45, 5.0)
    assert_same_search(LassoCV(alphas=3).fit(X, y), theirs("LassoCV", 3).fit(X, y))


def test_threads_give_the_same_errors_and_share_the_cores(monkeypatch):
    data, y, _ = regression(60, 100)
    alone = LassoCV(alphas=10, n_jobs=1, **EXACT).fit(data, y)
    workers = []

    def record(samples, options, count):
        workers.append(count)
        return solving.Regression(samples, options, count)

    monkeypatch.setattr("imro._problem.settings.default_workers", lambda matrix, solves: 6)
    monkeypatch.setattr(folds, "Regression", record)
    assert_same_search(LassoCV(alphas=10, n_jobs=3, **EXACT).fit(data, y), alone)
    assert workers == [2] * 5


def test_an_interrupt_in_a_fold_passes_through_and_the_next_fit_works(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    model = LassoCV(alphas=5, n_jobs=2, **EXACT)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("imro.estimators._search.squared_errors", interrupt)
        model.fit(X, Y)
    assert_same_search(model.fit(X, Y), theirs("LassoCV", 5).fit(X, Y))


def test_a_path_in_pieces_is_the_same(monkeypatch):
    whole = LassoCV(alphas=7, **EXACT).fit(X, Y)
    monkeypatch.setattr(solving, "_PIECE_ENTRIES", 30)
    assert_same_search(LassoCV(alphas=7, **EXACT).fit(X, Y), whole)


def test_groups_are_routed_to_the_splitter():
    groups, splitter = np.arange(45) % 4, GroupKFold(3)
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        LassoCV(cv=splitter).fit(X, Y, groups=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        routed = LassoCV(alphas=4, cv=splitter).fit(X, Y, WEIGHTS, groups=groups)
    listed = LassoCV(alphas=4, cv=splitter.split(X, Y, groups)).fit(X, Y, WEIGHTS)
    assert_array_equal(routed.mse_path_, listed.mse_path_)


@pytest.mark.parametrize("cv", [None, 3, list(KFold(2).split(X))], ids=["default", "count", "list"])
def test_routing_needs_no_splitter(cv):
    with sklearn.config_context(enable_metadata_routing=True):
        routed = LassoCV(alphas=4, cv=cv).fit(X, Y, WEIGHTS)
    assert_array_equal(routed.mse_path_, LassoCV(alphas=4, cv=cv).fit(X, Y, WEIGHTS).mse_path_)


@pytest.mark.parametrize(
    "options",
    [
        {"alphas": 0},
        {"alphas": 0.1},
        {"alphas": []},
        {"alphas": [1, -1]},
        {"alphas": [np.nan]},
        {"eps": 0},
        {"l1_ratio": 0},
        {"l1_ratio": []},
        {"l1_ratio": [0.5, 2]},
        {"rule": "2se"},
        {"rule": "1se", "cv": [(range(30), range(30, 45))]},
        {"cv": []},
        {"cv": [(range(45), [])]},
        {"n_jobs": 0},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        ElasticNetCV(**options).fit(X, Y)


@pytest.mark.parametrize("name", ["LassoCV", "ElasticNetCV", "MultiTaskLassoCV", "GroupLassoCV"])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_folds_of_a_tall_table_share_their_inner_products(name, fit_intercept, dtype, monkeypatch):
    """Against the same folds on their own rows, with wild units, a large mean, a twin and constant columns."""
    random = np.random.default_rng(0)
    table = random.standard_normal((9000, 12))
    target = table[:, :4] @ random.standard_normal((4, 2)) + random.standard_normal((9000, 2)) + 50
    table[:, 1], table[:, 5], table[:, 6], table[:, 7] = 1e-3 * table[:, 1], table[:, 0], 3, np.arange(9000) == 1
    table[:, 2] += 1e4 * fit_intercept
    data = table.astype(dtype), target if "Multi" in name else target[:, 0], random.integers(3, size=9000)
    model = getattr(estimators, name)(
        alphas=8, eps=1e-6, fit_intercept=fit_intercept, tol=1e-12 if dtype is np.float64 else 1e-6
    )
    made, condense = [], InnerProducts.fold
    monkeypatch.setattr(InnerProducts, "fold", lambda *part: made.append(condense(*part)) or made[-1])
    shared = model.fit(*data).mse_path_
    assert len(made) == 5 and all(made)
    monkeypatch.setattr(InnerProducts, "suit", lambda *_: False)
    assert_allclose(shared, model.fit(*data).mse_path_, rtol=1e-6 if dtype is np.float64 else 1e-2)
