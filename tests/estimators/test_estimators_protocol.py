"""The estimators as members of scikit-learn's world: its checks and its tools."""

import inspect

import numpy as np
import pytest
from cases import regression
from numpy.testing import assert_allclose
from released import CLASSES, X, target
from sklearn import linear_model
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from imro import estimators

every_class = pytest.mark.parametrize("name", CLASSES)
scikit_learns = pytest.mark.parametrize("name", [name for name in CLASSES if hasattr(linear_model, name)])


class WithTimes:
    """scikit-learn's checks give a vector y, which stands for the times of events here."""

    def _samples(self, X, y, sample_weight):
        return super()._samples(X, self._as_outcomes(y), sample_weight)

    def score(self, X, y, sample_weight=None):
        return super().score(X, self._as_outcomes(y), sample_weight)

    def _as_outcomes(self, y):
        return None if y is None else np.column_stack([np.asarray(y), np.ones(len(np.asarray(y)))])


class Cox(WithTimes, estimators.Cox):
    pass


class CoxCV(WithTimes, estimators.CoxCV):
    pass


@every_class
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks(name, monkeypatch):
    for kind in (Cox, CoxCV):  # so that they can be pickled
        monkeypatch.setattr(kind, "__module__", "cases")
        monkeypatch.setattr(f"cases.{kind.__name__}", kind, raising=False)
    model = {"Cox": Cox, "CoxCV": CoxCV}.get(name, getattr(estimators, name))()
    check_estimator(model.set_params(alphas=3) if "alphas" in model.get_params() else model)


@scikit_learns
def test_every_parameter_of_scikit_learns_has_its_place_and_default(name):
    ours, theirs = getattr(estimators, name), getattr(linear_model, name)
    parameters = inspect.signature(ours).parameters
    # These have changed among the supported versions.
    changed = ("alphas", "n_alphas", "penalty", "l1_ratio", "l1_ratios", "scoring")
    for key, expected in inspect.signature(theirs).parameters.items():
        if key != "multi_class":
            assert parameters[key].kind == expected.kind, key
            is_newer = (key, expected.default) == ("solver", "auto") or expected.default == "deprecated"
            assert key in changed or is_newer or parameters[key].default == expected.default, key
    wanted = [key for key in inspect.signature(theirs.fit).parameters if key != "params"]
    assert list(inspect.signature(ours.fit).parameters)[: len(wanted)] == wanted


@scikit_learns
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_every_public_attribute_of_scikit_learns_is_there(name):
    ours, theirs = (getattr(library, name)().fit(X, target(name)) for library in (estimators, linear_model))
    strays = {"param", "positive", "precompute", "multi_class"} | ({"set_callbacks"} if "CV" in name else set())
    assert {key for key in dir(theirs) if not key.startswith("_")} - set(dir(ours)) <= strays


def test_a_search_over_a_pipeline_scores_as_with_scikit_learn():
    data, y, _ = regression(40, 10)
    ours, theirs = (
        GridSearchCV(
            make_pipeline(StandardScaler(), library.ElasticNet(tol=1e-12, max_iter=10_000)),
            {"elasticnet__alpha": [0.001, 0.03], "elasticnet__l1_ratio": [0.5, 1]},
            cv=2,
        ).fit(data, y, elasticnet__sample_weight=1 + np.arange(40) % 3)
        for library in (estimators, linear_model)
    )
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], atol=1e-6)
