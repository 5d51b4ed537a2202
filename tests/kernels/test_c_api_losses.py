"""Losses, the intercept, lambda_max and the constrained forms from C, against Python's answers."""

import numpy as np
import pytest
from c_caller import Refused, c, csc, csr, dense, operator
from cases import regression
from numpy.testing import assert_allclose

import imro
from imro.losses import Cox, Huber, Tweedie

MATRIX, TARGET, TOP = regression(70, 30)
MATRIX = np.where(np.abs(MATRIX) > 0.3 * MATRIX.std(), MATRIX + 0.5 * MATRIX.std(), 0)
SCORE, RANDOM = TARGET / TARGET.std(), np.random.default_rng(0)
WEIGHTS, OFFSET, EVENTS = RANDOM.integers(4, size=70) / 2, RANDOM.normal(0, 0.3, 70), RANDOM.random(70) < 0.7
TIMES, STRATA = np.ceil(5 * np.exp(-SCORE)), RANDOM.integers(2, size=70)
STORES = {
    "rows": lambda A: dense(np.ascontiguousarray(np.hstack([A, A]))[:, : A.shape[1]]),
    "columns": lambda A: dense(np.asfortranarray(A)),
    "csc": lambda A: csc(A, np.int64),
    "csr": csr,
    "operator": operator,
}
LOSSES = {
    "squared": ("squared", TARGET + 5, {}),
    "sqrt": ("sqrt", TARGET + 5, {"kind": c.SQRT}),
    "logistic": ("logistic", 1.0 * (SCORE > 0), {"kind": c.LOGISTIC}),
    "poisson": ("poisson", np.floor(np.exp(SCORE)), {"kind": c.POISSON}),
    "gamma": ("gamma", np.exp(SCORE), {"kind": c.GAMMA}),
    "tweedie": (Tweedie(1.4), np.floor(np.exp(SCORE)), {"kind": c.TWEEDIE, "parameter": 1.4}),
    "huber": (Huber(0.5), SCORE, {"kind": c.HUBER, "parameter": 0.5}),
    "multinomial": ("multinomial", np.digitize(SCORE, [-0.5, 0.5]), {"kind": c.MULTINOMIAL, "classes": 3}),
}
every_store = pytest.mark.parametrize("store", STORES.values(), ids=STORES)


def assert_same(result, expected):
    assert result.status == c.CONVERGED
    assert result.objective == pytest.approx(expected.objective, rel=1e-8)
    for name in ("x", "intercept", "dual"):
        theirs = np.ravel(np.transpose(getattr(expected, name)))
        assert_allclose(getattr(result, name), theirs, atol=1e-3 * np.abs(theirs).max(), err_msg=name)


@every_store
@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize(
    ("intercept", "is_weighted"), [(False, False), (True, False), (True, True), (False, True)]
)
def test_a_loss(store, name, intercept, is_weighted):
    loss, b, fields = LOSSES[name]
    options = {"loss": loss, "intercept": intercept}
    if is_weighted:
        offset = np.outer(OFFSET, 1 + np.arange(fields.get("classes", 1)))
        fields, options = fields | {"weights": WEIGHTS, "offset": offset.T}, options | {"offset": offset}
        options["sample_weight"] = WEIGHTS
    workspace = store(MATRIX).fit(b, intercept=intercept, **fields)
    top = workspace.lambda_max(None)
    assert top == pytest.approx(imro.lambda_max(MATRIX, b, **options))
    options |= {"tol": 1e-9, "l2": 0.01 * top}
    result = workspace.solve(None, 0.3 * top, tol=1e-9, l2=0.01 * top)
    assert_same(result, imro.solve(MATRIX, b, 0.3 * top, **options))
    assert_same(workspace.resume(0.2 * top, tol=1e-9, l2=0.01 * top), imro.solve(MATRIX, b, 0.2 * top, **options))


@every_store
@pytest.mark.parametrize(("ties", "kind"), [("efron", c.COX_EFRON), ("breslow", c.COX_BRESLOW)])
def test_survival(store, ties, kind):
    starts, b = np.floor(TIMES / 3), np.column_stack([TIMES, EVENTS])
    workspace = store(MATRIX).fit(TIMES, kind=kind, events=EVENTS, starts=starts, strata=STRATA)
    lam = 0.3 * workspace.lambda_max(None)
    assert_same(
        workspace.solve(None, lam, tol=1e-9), imro.solve(MATRIX, b, lam, loss=Cox(ties, starts, STRATA), tol=1e-9)
    )


@every_store
@pytest.mark.parametrize("name", ["squared", "sqrt", "poisson"])
def test_a_path_with_free_columns_and_bounds(store, name):
    loss, b, fields = LOSSES[name]
    weights, lower = np.r_[0, 0, np.ones(28)], np.r_[np.full(29, -1), 0.01]
    expected = imro.path(
        MATRIX, b, n_lams=8, eps=0.1, loss=loss, intercept=True, weights=weights, bounds=(lower, None)
    )
    workspace = store(MATRIX).fit(b, intercept=True, **fields)
    workspace.set_penalty(weights, lower)
    assert workspace.lambda_max(None) == pytest.approx(expected.lams[0], rel=1e-5)
    results = workspace.path(None, expected.lams)
    assert [(result.status, result.lam) for result in results] == [(c.CONVERGED, lam) for lam in expected.lams]
    assert_allclose([result.objective for result in results], expected.objective, rtol=2e-6)


@every_store
@pytest.mark.parametrize(
    ("form", "limit"), [("basis_pursuit", 0.3), ("basis_pursuit", 0), ("constrained_lasso", 0.2)]
)
def test_a_constrained_form(store, form, limit):
    matrix, b, _ = regression(25, 60)
    limit, weights, seen = limit * np.linalg.norm(b), np.resize([1, 2.0], 60), []
    workspace, expected = store(matrix), getattr(imro, form)(matrix, b, limit, weights=weights)
    workspace.set_penalty(weights)
    for _ in range(2):
        result = getattr(workspace, form)(b, limit, callback=seen.append)
        assert result.status == c.CONVERGED and result.gap <= 1e-6 * result.objective
        assert result.objective == pytest.approx(expected.objective, rel=1e-5)
        assert limit == 0 or result.lam == pytest.approx(expected.lam, rel=1e-2)
    assert getattr(workspace, form)(b, limit, callback=lambda _: True).status == c.STOPPED and seen


def test_noise_out_of_reach_is_infeasible():
    result = dense(MATRIX).basis_pursuit(TARGET, 1e-3)
    assert result.status == c.INFEASIBLE
    assert TARGET @ result.dual > 1e-3 and np.abs(MATRIX.T @ result.dual).max() < 1e-9


@pytest.mark.parametrize(
    ("b", "fields", "words"),
    [
        (SCORE, {"kind": 7}, "kind"),
        (SCORE, {"size": 8}, "default_loss"),
        (SCORE, {"kind": c.POISSON}, "negative"),
        (SCORE * np.nan, {}, "NaN"),
        (SCORE, {"kind": c.HUBER}, "delta"),
        (SCORE, {"weights": -WEIGHTS}, "negative"),
        (STRATA, {"kind": c.MULTINOMIAL, "classes": 3}, "classes 0 to 2"),
        (STRATA, {"kind": c.MULTINOMIAL, "classes": 2**60}, "classes"),
        (TIMES, {"kind": c.COX_EFRON, "intercept": True}, "intercept"),
    ],
)
def test_a_bad_loss_is_explained(b, fields, words):
    with pytest.raises(Refused, match=words) as caught:
        dense(MATRIX).fit(b, **fields)
    assert caught.value.code == c.ERROR_LOSS


def test_what_has_no_meaning_is_refused():
    plain, fitted = dense(MATRIX), dense(MATRIX).fit(TARGET)
    calls = [
        (c.ERROR_LOSS, lambda: fitted.solve(TARGET, 1)),
        (c.ERROR_LOSS, lambda: fitted.basis_pursuit(None, 1)),
        (c.ERROR_LOSS, lambda: fitted.total_variation(None, 1, {"shape": (30,)})),
        (c.ERROR_LOSS, lambda: fitted.fit(TARGET)),
        (c.ERROR_LOSS, lambda: dense(MATRIX + 1j).fit(TARGET)),
        (c.ERROR_NOT_FINITE, lambda: dense(MATRIX * np.nan).fit(TARGET, intercept=True)),
        (c.ERROR_PRODUCT, lambda: operator(MATRIX, adjoint=lambda r: None).fit(TARGET, intercept=True)),
        (c.ERROR_PRODUCT, lambda: operator(MATRIX, forward=lambda x: None).basis_pursuit(TARGET, 1)),
        (c.ERROR_NULL, lambda: plain.lambda_max(None)),
        (c.ERROR_PENALTY, lambda: plain.basis_pursuit(TARGET, -1)),
        (c.ERROR_PENALTY, lambda: plain.constrained_lasso(TARGET, 1, l2=1)),
    ]
    for code, call in calls:
        with pytest.raises(Refused) as caught:
            call()
        assert caught.value.code == code
