"""Raw features, on which a shortcut of the estimators could go silently wrong."""

import numpy as np
import pytest
from sklearn.model_selection import KFold

from imro.estimators import LassoCV, LogisticRegression


@pytest.mark.parametrize("l1_ratio", [0.5, 1])
def test_an_absent_class_loses_even_where_all_scores_are_very_low(l1_ratio):
    random = np.random.default_rng(0)
    X = np.column_stack([random.integers(2000, 2021, 600), random.standard_normal(600)])
    y = np.where(X[:, 0] + 2 * random.standard_normal(600) < 2006, 0, 1 + (X[:, 1] > 0))
    y[:10] = 3
    model = LogisticRegression(l1_ratio=l1_ratio).fit(X, y, sample_weight=1.0 * (y != 3))
    assert model.predict_proba(X)[:, 3].max() < 1e-12 and model.score(X[10:], y[10:]) > 0.9


def test_folds_keep_the_duration_between_two_dates():
    random = np.random.default_rng(0)
    X = random.standard_normal((20_000, 10))
    duration = 3 * random.random(len(X))
    X[:, 0] = 1.7e9 + random.uniform(0, 3e8, len(X))
    X[:, 3] = X[:, 0] + duration
    y = X[:, 1] + duration + random.standard_normal(len(X))
    model = LassoCV(alphas=[1, 1e-3], cv=KFold(5)).fit(X, y)
    assert model.alpha_ == 1e-3 and model.mse_path_[-1].mean() == pytest.approx(1, rel=0.05)
