"""GLM, Cox and their cross-validation, against glum, scikit-survival and the definitions."""

import pickle

import numpy as np
import pytest
from loss_truth import UsersHinge, true_loss
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.metrics import d2_tweedie_score, mean_tweedie_deviance
from sklearn.model_selection import KFold, StratifiedKFold

import imro
from imro import losses
from imro.estimators import GLM, GLMCV, Cox, CoxCV

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((80, 5))
MEANS = np.exp(X[:, :2] @ [0.6, -0.4])
AMOUNTS = {
    "normal": MEANS + RANDOM.standard_normal(80),
    "binomial": 1.0 * (RANDOM.random(80) < MEANS / (1 + MEANS)),
    "poisson": 1.0 * RANDOM.poisson(MEANS),
    "gamma": RANDOM.gamma(2, MEANS),
    "tweedie (1.3)": RANDOM.poisson(MEANS) * RANDOM.gamma(2, size=80),
}
POWERS = {"normal": 0, "poisson": 1, "gamma": 2, "tweedie (1.3)": 1.3}
TIMES = np.column_stack([np.ceil(8 * RANDOM.exponential(1 / MEANS)), RANDOM.random(80) < 0.7])
OUTCOMES = np.array([(event, time) for time, event in TIMES], [("died", bool), ("days", float)])
WEIGHTS, OFFSET = 1.0 + np.arange(80) % 3, np.linspace(-0.3, 0.3, 80)


@pytest.mark.parametrize("family", AMOUNTS)
@pytest.mark.parametrize(
    "options", [{}, {"alpha": 0.05, "l1_ratio": 0.6, "P1": np.arange(5.0)}], ids=["free", "net"]
)
def test_it_is_glums_model(family, options):
    glum = pytest.importorskip("glum")
    data, options = (X, AMOUNTS[family], WEIGHTS, OFFSET), options | {"lower_bounds": np.full(5, -0.2)}
    theirs = glum.GeneralizedLinearRegressor(family=family, gradient_tol=1e-10, **options).fit(*data)
    ours = GLM(family=family, **options).fit(*data)
    assert_allclose(np.append(ours.coef_, ours.intercept_), np.append(theirs.coef_, theirs.intercept_), atol=1e-5)
    assert_allclose(ours.predict(X, WEIGHTS, OFFSET), theirs.predict(X, WEIGHTS, OFFSET), atol=1e-3)
    assert ours.score(*data) == pytest.approx(theirs.score(*data), abs=1e-5)
    assert_allclose(GLM(family=theirs.family_instance, **options).fit(*data).coef_, ours.coef_, atol=1e-6)


@pytest.mark.parametrize("family", POWERS)
def test_the_score_is_the_deviance_explained(family):
    y = AMOUNTS[family]
    model = GLM(family=family, alpha=0.1).fit(sparse.csr_array(X), y, WEIGHTS)
    wanted = d2_tweedie_score(y, model.predict(X), sample_weight=WEIGHTS, power=POWERS[family])
    assert model.score(X, y, WEIGHTS) == pytest.approx(wanted) and wanted > 0


@pytest.mark.parametrize("loss", [losses.Huber(0.5), UsersHinge()], ids=["Huber", "own"])
def test_a_loss_as_the_family(loss):
    y = 2 * AMOUNTS["binomial"] - 1
    model = GLM(family=loss, alpha=0.05, l1_ratio=1).fit(X, y)
    assert_allclose(model.coef_, imro.solve(X, y, 4.0, loss=loss, intercept=True, tol=1e-10).x, atol=1e-6)
    assert 0 < GLMCV(family=loss, l1_ratio=1, n_alphas=5).fit(X, y).score(X, y) < 1


@pytest.mark.parametrize("family", POWERS)
def test_held_out_deviances(family):
    y, ratios = AMOUNTS[family], [0, 0.9]
    search = GLMCV(family=family, l1_ratio=ratios, n_alphas=3, cv=KFold(2)).fit(X, y, WEIGHTS, OFFSET)
    for fold, (train, test) in enumerate(KFold(2).split(X)):
        for row, column in np.ndindex(2, 3):
            model = GLM(family=family, alpha=search.alphas_[row, column], l1_ratio=ratios[row])
            means = model.fit(X[train], y[train], WEIGHTS[train], OFFSET[train]).predict(
                X[test], offset=OFFSET[test]
            )
            wanted = mean_tweedie_deviance(y[test], means, sample_weight=WEIGHTS[test], power=POWERS[family])
            assert search.deviance_path_[fold, row, column] == pytest.approx(wanted, 1e-5)
    assert search.alpha_ == search.alphas_.flat[search.deviance_path_.mean(axis=0).argmin()]


@pytest.mark.parametrize(
    "kind", [CoxCV, lambda **options: GLMCV(family="poisson", **options)], ids=["Cox", "counts"]
)
def test_folds_without_events(kind):
    occurs = np.arange(80) < 10
    y = np.column_stack([TIMES[:, 0], occurs]) if kind is CoxCV else 2.0 * occurs
    assert np.isfinite(kind(cv=KFold(4), n_alphas=4).fit(X, y).deviance_path_).all()
    spread = kind(cv=list(StratifiedKFold(4).split(X, occurs)), n_alphas=4).fit(X, y)
    assert_allclose(kind(cv=4, n_alphas=4).fit(X, y).deviance_path_, spread.deviance_path_)


@pytest.mark.parametrize(
    ("model", "y", "words"),
    [
        (GLM(family="binomial"), 1 + AMOUNTS["binomial"], "between 0 and 1"),
        (GLM(family="gamma"), AMOUNTS["poisson"], "positive"),
        (GLM(family="inverse.gaussian"), MEANS, "family must be"),
        (GLM(family="poisson", link="identity"), MEANS, "link"),
        (GLM(P1=np.ones(5), penalty_weights=1), MEANS, "not both"),
        (Cox(), MEANS, "columns of time and event"),
        (Cox(), TIMES * [1, 0], "no events"),
        (Cox(ties="exact"), TIMES, "ties"),
    ],
)
def test_errors(model, y, words):
    with pytest.raises(ValueError, match=words):
        model.fit(X, y)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_it_is_scikit_survivals_ridge_model(ties):
    models = pytest.importorskip("sksurv.linear_model")
    theirs = models.CoxPHSurvivalAnalysis(8.0, ties=ties).fit(X, OUTCOMES)
    ours = Cox(0.1, l1_ratio=0, ties=ties).fit(X, OUTCOMES)
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert ours.score(X, TIMES) == pytest.approx(theirs.score(X, OUTCOMES))
    for name in ("predict_survival_function", "predict_cumulative_hazard_function"):
        assert_allclose(getattr(ours, name)(X, True), getattr(theirs, name)(X, True), atol=1e-5)
        assert_allclose(getattr(ours, name)(X)[3]([1, 4.5]), getattr(theirs, name)(X)[3]([1, 4.5]), atol=1e-5)


def test_it_is_scikit_survivals_net():
    models = pytest.importorskip("sksurv.linear_model")
    theirs = models.CoxnetSurvivalAnalysis(alphas=[0.1], tol=1e-14).fit(X, OUTCOMES)
    assert_allclose(Cox(0.1).fit(X, OUTCOMES).coef_, theirs.coef_[:, 0], atol=1e-5)


def test_the_concordance_counts_pairs():
    rough = np.round(X)
    model = Cox(0.1, l1_ratio=1).fit(rough, TIMES)
    risks, (time, event) = model.predict(rough), TIMES.T
    later = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
    pairs = later * (WEIGHTS * event)[:, None] * WEIGHTS
    assert 1 < np.unique(risks).size < 60
    wanted = np.average((1 + np.sign(risks[:, None] - risks)) / 2, weights=pairs)
    assert model.score(rough, TIMES, WEIGHTS) == pytest.approx(wanted)


def test_survival_curves_ignore_large_means_and_follow_the_weights():
    rows = np.repeat(np.arange(80), WEIGHTS.astype(int))
    repeated = Cox().fit(X[rows], TIMES[rows]).predict_survival_function(X, return_array=True)
    model = Cox().fit(X + 1e4, TIMES, WEIGHTS)
    curve = pickle.loads(pickle.dumps(model.predict_survival_function(X + 1e4)[0]))
    assert_allclose(curve(model.unique_times_), repeated[0], atol=1e-6)
    assert curve(0.5) == 1 > curve(1) and curve.domain == (0, TIMES[:, 0].max())
    with pytest.raises(ValueError, match="the last that was observed"):
        curve(1e6)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_the_cross_validated_partial_likelihood(ties):
    search = CoxCV(ties=ties, n_alphas=3, cv=KFold(2)).fit(X, TIMES)
    for fold, (train, test) in enumerate(KFold(2).split(X)):
        whole, part = (
            true_loss(losses.Cox(ties), TIMES[rows], np.ones(80)[rows]) for rows in (slice(None), train)
        )
        risks = [
            Cox(alpha, ties=ties).fit(X[train], TIMES[train]).predict(X)[:, None] for alpha in search.alphas_[0]
        ]
        wanted = np.array([2 * (whole(eta) - part(eta[train])) / test.size for eta in risks], float)
        assert_allclose(np.diff(search.deviance_path_[fold, 0]), np.diff(wanted), atol=1e-6)
