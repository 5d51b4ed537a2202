"""LogisticRegression and its cross-validation, against scikit-learn's solvers and the optimality conditions."""

import inspect

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import linear_model
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import get_scorer
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold

from imro.estimators import LogisticRegression, LogisticRegressionCV

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((90, 6)) + 0.5
NAMES = np.array(["yes", "maybe", "no"])
LABELS = {count: NAMES[(X[:, :count] + RANDOM.standard_normal((90, count))).argmax(axis=1)] for count in (2, 3)}
WEIGHTS = 1.0 + np.arange(90) % 3
CS = [3.0, 0.05, 0.4]

every_count = pytest.mark.parametrize("count", LABELS)


@every_count
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("class_weight", [None, "balanced", {"yes": 3}], ids=str)
@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
def test_optimality(count, store, class_weight, l1_ratio):
    y = LABELS[count]
    model = LogisticRegression(C=0.2, l1_ratio=l1_ratio, class_weight=class_weight).fit(store(X), y, WEIGHTS)
    own = y[:, None] == model.classes_
    factors = {"None": 1, "balanced": WEIGHTS.sum() / count / (own @ (WEIGHTS @ own))}.get(
        str(class_weight), 1 + 2 * (y == "yes")
    )
    errors = ((own - model.predict_proba(X)) * (WEIGHTS * factors)[:, None])[:, -len(model.coef_) :]
    pull = 0.2 * errors.T @ X - (1 - l1_ratio) * model.coef_
    assert model.coef_.any() and 0 <= model.dual_gap_ < 1e-6
    assert_allclose(errors.sum(axis=0), 0, atol=1e-6)
    assert_allclose(pull[model.coef_ != 0], l1_ratio * np.sign(model.coef_[model.coef_ != 0]), atol=1e-6)
    assert np.abs(pull).max() <= l1_ratio + 1e-6


@every_count
@pytest.mark.parametrize("C", [0.1, np.inf])
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:Setting penalty=None")
def test_it_predicts_as_scikit_learn_does(count, C):
    ours = LogisticRegression(C=C).fit(X, LABELS[count])
    theirs = linear_model.LogisticRegression(C=C, tol=1e-10, max_iter=1000).fit(X, LABELS[count])
    for name in ("coef_", "intercept_"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-5)
    for name in ("decision_function", "predict_proba", "predict_log_proba"):
        assert_allclose(getattr(ours, name)(X), getattr(theirs, name)(X), atol=1e-4)
    assert ours.predict(X).tolist() == theirs.predict(X).tolist() == ours.sparsify().predict(X).tolist()


def test_separable_classes_are_named():
    with pytest.warns(ConvergenceWarning, match="separable"):
        LogisticRegression(C=np.inf).fit(X, X[:, 0] > 0)


def test_a_limit_on_iterations():
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        assert LogisticRegression(max_iter=1).fit(X, LABELS[3]).n_iter_.tolist() == [1]


@every_count
@pytest.mark.parametrize("scoring", ["accuracy", "neg_log_loss", "balanced_accuracy"])
def test_the_search_is_that_of_separate_fits(count, scoring):
    y, ratios = LABELS[count], [1, 0.3]
    options = {"Cs": CS, "l1_ratios": ratios, "cv": 3, "scoring": scoring, "use_legacy_attributes": False}
    search = LogisticRegressionCV(**options).fit(X, y, WEIGHTS)
    for fold, (train, test) in enumerate(StratifiedKFold(3).split(X, y)):
        for row, column in np.ndindex(2, 3):
            model = LogisticRegression(C=CS[column], l1_ratio=ratios[row]).fit(X[train], y[train], WEIGHTS[train])
            score = get_scorer(scoring)(model, X[test], y[test], sample_weight=WEIGHTS[test])
            assert search.scores_[fold, row, column] == pytest.approx(score, 1e-5)
            assert_allclose(
                search.coefs_paths_[fold, row, column], np.c_[model.coef_, model.intercept_], atol=1e-5
            )
    assert (
        search.scores_.mean(axis=0).max()
        == search.scores_.mean(axis=0)[ratios.index(search.l1_ratio_), CS.index(search.C_)]
    )
    best = LogisticRegression(C=search.C_, l1_ratio=search.l1_ratio_).fit(X, y, WEIGHTS)
    assert_allclose(search.coef_, best.coef_, atol=1e-5)


@every_count
@pytest.mark.parametrize("refit", [True, False])
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_default_attributes_are_scikit_learns(count, refit):
    options = {"Cs": CS, "cv": 3, "refit": refit, "scoring": "neg_log_loss", "tol": 1e-10, "max_iter": 1000}
    ours = LogisticRegressionCV(**options).fit(X, LABELS[count])
    theirs = linear_model.LogisticRegressionCV(**options, solver="lbfgs").fit(X, LABELS[count])
    if isinstance(theirs.scores_, dict):
        assert list(ours.scores_) == list(theirs.scores_)
        for label in theirs.scores_:
            assert_allclose(ours.scores_[label], theirs.scores_[label], atol=1e-5)
            assert_allclose(ours.coefs_paths_[label], theirs.coefs_paths_[label], atol=1e-4)
    else:  # from scikit-learn 1.10 on
        ours.set_params(use_legacy_attributes=False).fit(X, LABELS[count])
        assert_allclose(ours.scores_, theirs.scores_, atol=1e-5)
        assert_allclose(ours.coefs_paths_, theirs.coefs_paths_, atol=1e-4)
    assert ours.n_iter_.shape == theirs.n_iter_.shape
    assert_allclose(ours.C_, theirs.C_)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-4)


def test_alpha_is_the_inverse_of_c():
    y, older = LABELS[3], LogisticRegression(C=0.25)
    del older.alpha  # as in an older pickle
    assert_allclose(LogisticRegression(alpha=4, solver="auto").fit(X, y).coef_, older.fit(X, y).coef_)
    by_alpha = LogisticRegressionCV(alphas=[4, 0.5, 0], use_legacy_attributes=False).fit(X, y)
    by_c = LogisticRegressionCV(Cs=[0.25, 2, np.inf], use_legacy_attributes=False).fit(X, y)
    assert by_alpha.alphas_.tolist() == [4, 0.5, 0] and by_alpha.alpha_ == 1 / by_c.C_
    assert_allclose(by_alpha.coefs_paths_, by_c.coefs_paths_)
    averaged = by_alpha.set_params(refit=False).fit(X, y)
    assert averaged.alpha_ == pytest.approx(averaged.alphas_[averaged.scores_[:, 0].argmax(axis=1)].mean())
    for model in LogisticRegression(alpha=2, C=2), LogisticRegressionCV(alphas=3, Cs=3):
        with pytest.raises(ValueError, match="not both"):
            model.fit(X, y)
    with pytest.raises(ValueError, match="alphas must be"):
        LogisticRegressionCV(alphas=[1, -1]).fit(X, y)


def test_one_standard_error_takes_the_least_c_that_is_near_enough():
    options = {"Cs": np.geomspace(10, 0.01, 15), "l1_ratios": [1], "scoring": "neg_log_loss"}
    search = LogisticRegressionCV(**options, rule="1se", use_legacy_attributes=False).fit(X, LABELS[2])
    means, errors = search.scores_[:, 0].mean(axis=0), search.scores_[:, 0].std(axis=0, ddof=1) / np.sqrt(5)
    assert (
        search.C_ == search.Cs_[means >= means.max() - errors[means.argmax()]].min() < search.Cs_[means.argmax()]
    )


@every_count
@pytest.mark.parametrize("scoring", ["accuracy", "neg_log_loss", "f1_macro"])
def test_folds_that_lack_a_class(count, scoring):
    y = NAMES[np.arange(90) * count // 90]
    search = LogisticRegressionCV(Cs=CS, cv=KFold(count), scoring=scoring, use_legacy_attributes=False).fit(X, y)
    assert np.isfinite(search.scores_).all() and np.isfinite(search.coefs_paths_).all()
    assert (search.scores_ <= 0).all(), "a class that was never seen cannot be predicted"


def test_metadata_reaches_the_splitter_and_the_scorer():
    groups, y = np.arange(90) % 3, LABELS[2]
    plain = LogisticRegressionCV(Cs=CS, cv=list(GroupKFold(3).split(X, y, groups)), scoring="neg_log_loss")
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = get_scorer("neg_log_loss").set_score_request(sample_weight=True)
        routed = LogisticRegressionCV(Cs=CS, cv=GroupKFold(3), scoring=scorer).fit(X, y, WEIGHTS, groups=groups)
    assert_allclose(routed.scores_["yes"], plain.fit(X, y, WEIGHTS).scores_["yes"])


def test_callbacks_see_the_fit():
    callback = pytest.importorskip("sklearn.callback")
    is_older = "scoring" in inspect.signature(callback.ScoringMonitor).parameters
    monitor = callback.ScoringMonitor(**{"scoring" if is_older else "scoring_train": "accuracy"})
    model = LogisticRegression().set_callbacks(monitor).fit(X, LABELS[2], WEIGHTS)
    scores = monitor.get_logs().data if is_older else monitor.get_logs().train_scores
    assert str(model.score(X, LABELS[2], WEIGHTS)) in str(scores)


class Recorder:
    def __init__(self, last=None):
        self.last, self.seen = last, []

    def setup(self, estimator, context):
        self.seen.clear()

    def teardown(self, estimator, context):
        pass

    def on_fit_task_begin(self, estimator, context):
        pass

    def on_fit_task_end(self, estimator, context, *, fitted_estimator=None):
        self.seen += [fitted_estimator] * (context.task_name == "iter")
        return len(self.seen) == self.last


@pytest.mark.parametrize("classes", LABELS)
def test_callbacks_see_each_iteration_and_may_stop(classes):
    kind = type("Recorder", (Recorder, pytest.importorskip("sklearn.callback").FitCallback), {})
    recorder, plain = kind(), LogisticRegression(C=50).fit(X, LABELS[classes])
    watched = LogisticRegression(C=50).set_callbacks(recorder).fit(X, LABELS[classes])
    assert len(recorder.seen) == plain.n_iter_[0] > 2 and np.array_equal(watched.coef_, plain.coef_)
    assert_allclose(recorder.seen[-1].predict_proba(X), plain.predict_proba(X))
    assert not np.allclose(recorder.seen[0].coef_, plain.coef_)
    stopped = LogisticRegression(C=50).set_callbacks(kind(last=1)).fit(X, LABELS[classes])
    assert stopped.n_iter_[0] < plain.n_iter_[0]
