"""Inputs on which solvers of generalised linear models commonly overflow, stop early or mislead."""

import pickle

import numpy as np
import pytest
from cases import every_method, every_storage
from loss_truth import Truth
from random_losses import NAMES, response

import imro
from imro import Status
from imro.losses import Cox, Huber, Tweedie

M, N = 60, 8
A = np.random.default_rng(0).standard_normal((M, N))
ETA = A[:, :3] @ [1, -0.7, 0.4]
LABELS = (ETA > 0).astype(float)
TIMES = np.column_stack([np.round(np.exp(-ETA) * (1 + np.sin(np.arange(M)))), np.arange(M) % 4 > 0])
A.setflags(write=False)


def options_of(name):
    loss, b = response(np.random.default_rng(1), name, ETA)
    return b, {"loss": loss, "intercept": "cox" not in name}


def assert_proven(A, b, result, tol=1e-6, **options):
    truth = Truth(A, b, result.lam, np.size(result.intercept), **options)
    assert result.converged
    assert truth.gap(result.x, result.intercept, result.dual) <= tol * truth(result.x, result.intercept)


@every_storage
@pytest.mark.parametrize("size", [1e6, 1e12, 1e100])
@pytest.mark.parametrize("loss", ["poisson", "gamma", Tweedie(1.3)], ids=str)
def test_large_counts(store, size, loss):
    b, options = np.round(size * np.exp(ETA + 0.1 * np.sin(np.arange(M)))), {"loss": loss, "intercept": True}
    result = imro.solve(store(A), b, 1e-3 * imro.lambda_max(A, b, **options), **options)
    assert_proven(A, b, result, **options)
    np.testing.assert_allclose(result.x[:3], [1, -0.7, 0.4], atol=0.1)
    assert result.intercept == pytest.approx(np.log(size), abs=0.1)


@every_method
@pytest.mark.parametrize("name", NAMES)
def test_a_start_with_predictions_of_800(name, method):
    b, options = options_of(name)
    lam = 0.1 * imro.lambda_max(A, b, **options)
    start = np.eye(N)[0] * 800 / np.abs(A[:, 0]).max()
    assert_proven(A, b, imro.solve(A, b, lam, x0=start, method=method, **options), **options)


@pytest.mark.parametrize("name", ["logistic", "multinomial", "huber", "cox"])
def test_offsets_of_800(name):
    b, options = options_of(name)
    options["offset"] = 800.0 * (np.arange(M) == 5) - 800.0 * (np.arange(M) == 6)
    assert_proven(A, b, imro.solve(A, b, 0.1 * imro.lambda_max(A, b, **options), **options), **options)


@every_storage
@pytest.mark.parametrize("name", NAMES)
def test_whole_weights_repeat_rows(name, store):
    b, options = options_of(name)
    counts = np.arange(1, M + 1) % 4
    rows, repeated = np.repeat(np.arange(M), counts), dict(options)
    if isinstance(loss := options["loss"], Cox):
        repeated["loss"] = Cox(
            loss.ties, *(part if part is None else part[rows] for part in (loss.start, loss.strata))
        )
    weighted = imro.path(store(A), b, n_lams=4, eps=0.05, sample_weight=counts, tol=1e-10, **options)
    plain = imro.path(A[rows], b[rows], n_lams=4, eps=0.05, tol=1e-10, **repeated)
    np.testing.assert_allclose(weighted.lams, plain.lams, 1e-9)
    np.testing.assert_allclose(weighted.objective, plain.objective, 1e-9)
    if name != "multinomial":  # whose x is not unique for an even number of classes
        np.testing.assert_allclose(weighted.x, plain.x, atol=1e-3)


@every_method
@every_storage
@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
def test_separable_classes_without_a_penalty(loss, store, method):
    with pytest.warns(imro.ConvergenceWarning, match="separable"):
        result = imro.solve(store(A), LABELS, 0, loss=loss, intercept=True, method=method)
    assert not result.converged and "separable" in result.message
    assert np.isfinite(result.x).all() and result.objective <= result.gap < np.inf


@every_storage
@pytest.mark.parametrize("lam", [1, 1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("loss", ["logistic", "multinomial"])
def test_separable_classes_with_any_penalty(loss, lam, store):
    options = {"loss": loss, "intercept": True}
    assert_proven(A, LABELS, imro.solve(store(A), LABELS, lam, **options), **options)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("unit", [1e-9, 365.25, 1e12])
def test_the_unit_of_time_does_not_matter(ties, unit):
    assert (TIMES[:, 0] == 0).sum() > 1 and np.unique(TIMES[:, 0]).size < M / 2
    plain, scaled = (imro.solve(A, TIMES * [factor, 1], 1.0, loss=Cox(ties)) for factor in (1, unit))
    assert_proven(A, TIMES, plain, loss=Cox(ties))
    assert np.array_equal(plain.x, scaled.x)


def test_survival_as_a_structured_array():
    outcomes = np.rec.fromarrays([TIMES[:, 1] == 1, TIMES[:, 0]], names="died,days")
    assert np.array_equal(imro.solve(A, outcomes, 1.0, loss="cox").x, imro.solve(A, TIMES, 1.0, loss="cox").x)


@pytest.mark.parametrize("names", [(-1, 1), (1, 2), ("no", "yes"), (False, True)], ids=str)
def test_the_larger_of_two_labels_is_one(names):
    labelled = imro.solve(A, np.array(names)[LABELS.astype(int)], 1.0, loss="logistic")
    assert np.array_equal(labelled.x, imro.solve(A, LABELS, 1.0, loss="logistic").x) and labelled.x[0] > 0


def test_classes_come_in_sorted_order():
    labels = np.array(["c", "a", "b"])[A[:, :3].argmax(axis=1)]
    result = imro.solve(A, labels, 1.0, loss="multinomial", intercept=True)
    assert result.x[:3].argmax(axis=1).tolist() == [2, 0, 1]
    assert result.intercept.shape == (3,) and result.intercept.sum() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("loss", ["logistic", "multinomial", "poisson"])
def test_many_rows_sorted_by_class(loss):
    """Equal terms round alike, so the errors of a plain sum add up."""
    b = np.arange(200_000) > 77_777
    column = np.sin(np.arange(b.size)) + b
    assert imro.path(column[:, None], b, n_lams=2, loss=loss, intercept=True, tol=1e-10).converged


@pytest.mark.parametrize("name", NAMES)
def test_a_path_to_a_small_lam_has_every_value(name):
    b, options = options_of(name)
    path = imro.path(A, b, n_lams=40, eps=1e-7, **options)
    assert path.status == (Status.CONVERGED,) * 40 and (path.gap <= 1e-6 * path.objective).all()
    assert path.x.shape[::2] == (N, 40) if name == "multinomial" else path.x.shape == (N, 40)
    assert path.intercept.shape == path.x.shape[1:]


@every_storage
@pytest.mark.parametrize("name", NAMES)
def test_columns_with_large_means_and_wild_units(name, store):
    b, options = options_of(name)
    units = 10.0 ** np.arange(-8, 8, 2)
    lam = 0.05 * imro.lambda_max(A, b, **options)
    plain = imro.solve(A, b, lam, **options)
    wild = imro.solve(store((A + 300) * units), b, lam, weights=units, **options)
    assert wild.converged and wild.objective == pytest.approx(plain.objective, 1e-6)


@pytest.mark.parametrize(
    ("b", "options", "words"),
    [
        (np.ones(M), {"loss": "logistic", "intercept": True}, "only one class"),
        (np.full(M, "a"), {"loss": "logistic"}, "only one class"),
        (np.ones(M), {"loss": "multinomial"}, "only one class"),
        (LABELS, {"loss": "logistic", "intercept": True, "sample_weight": LABELS}, "only one class"),
        (np.arange(M) % 3, {"loss": "logistic"}, "multinomial"),
        (np.where(LABELS, 1, np.nan), {"loss": "logistic"}, "missing label"),
        (np.zeros(M), {"loss": "poisson", "intercept": True}, "all counts in b are zero"),
        (ETA, {"loss": "poisson"}, "negative"),
        (ETA, {"loss": Tweedie(1.5)}, "negative"),
        (LABELS, {"loss": "gamma"}, "positive b.*Tweedie"),
        (LABELS + 0j, {"loss": "logistic"}, "complex"),
        (LABELS + 0j, {"loss": "poisson"}, "complex"),
        (LABELS + 0j, {"loss": Huber(1)}, "complex"),
        (TIMES * [1, 0], {"loss": "cox"}, "no events"),
        (TIMES * [1, 2], {"loss": "cox"}, "1 for an event"),
        (TIMES[:, 0], {"loss": "cox"}, "columns of time and event"),
        (TIMES, {"loss": "cox", "intercept": True}, "intercept has no meaning"),
        (TIMES, {"loss": Cox(start=TIMES[:, 0])}, "start must precede time"),
        (TIMES, {"loss": Cox(strata=[1, 2])}, "strata must have shape"),
        (ETA, {"loss": "huber"}, r"Huber\(delta\)"),
        (ETA, {"loss": "binomial"}, "loss.*logistic"),
        (ETA, {"sample_weight": -LABELS}, "sample_weight"),
        (ETA, {"sample_weight": np.zeros(M)}, "sample_weight is zero"),
        (ETA, {"sample_weight": np.ones(N)}, "sample_weight"),
        (ETA, {"offset": np.ones(N)}, "offset must have shape"),
        (ETA, {"offset": np.full(M, np.inf)}, "offset"),
        (LABELS, {"loss": "poisson", "offset": 1000 * ETA}, "range"),
    ],
)
@pytest.mark.parametrize(
    "call", [lambda *data, **options: imro.solve(*data, 1, **options), imro.path, imro.lambda_max]
)
def test_errors_name_their_cause(call, b, options, words):
    with pytest.raises(ValueError, match=words):
        call(A, b, **options)


def test_a_complex_matrix_is_refused():
    with pytest.raises(ValueError, match="A is complex"):
        imro.solve(A + 0j, LABELS, 1, loss="logistic")


@pytest.mark.parametrize(
    ("kind", "value"), [(Huber, 0), (Huber, np.nan), (Tweedie, 1), (Tweedie, 2), (Cox, "exact")]
)
def test_a_bad_parameter(kind, value):
    with pytest.raises(ValueError, match=r"delta|power|ties"):
        kind(value)


def test_losses_are_pickled_by_their_public_names():
    saved = pickle.dumps([Huber(2), Tweedie(1.5), Cox("breslow", strata=[1, 2])])
    huber, tweedie, cox = pickle.loads(saved)
    assert (huber, tweedie, cox.ties, cox.strata) == (Huber(2), Tweedie(1.5), "breslow", [1, 2])
    assert b"imro.losses" in saved and b"imro._" not in saved
