"""Limits, the callback, the history, the progress bar and the count of products."""

import dataclasses
import sys
import time
import warnings

import numpy as np
import pytest
from cases import A, B, CountingOperator, X, assert_solved, every_method, every_storage, regression
from optimality import Objective

import imro
from imro import Status

MATRIX, TARGET, TOP = regression(40, 80, correlation=0.8)
LAM = 0.003 * TOP
TERMS = {
    "plain": {},
    "unpenalised": {"weights": np.arange(80) % 40 > 0},
    "bounds": {"bounds": (np.where(np.arange(80) == 7, 0.25, -1), 1)},
    "groups": {"groups": np.arange(80) // 4, "l2": 1e-3},
}
every_term = pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)


def assert_true_figures(result, **terms):
    truth = Objective(MATRIX, TARGET, LAM, **terms)
    assert truth.allows(result.x)
    assert result.objective == pytest.approx(truth(result.x), rel=1e-10)
    assert result.gap == pytest.approx(truth.gap(result.x, result.dual), rel=1e-6)
    assert result.subgradient_norm == pytest.approx(np.linalg.norm(truth.subgradient(result.x)), rel=1e-6)


def cut_short(matrix, limit, value, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = imro.solve(matrix, TARGET, LAM, **{limit: value}, **options)
    assert [(w.category, w.filename) for w in caught] == [(imro.ConvergenceWarning, __file__)]
    assert str(caught[0].message) == result.message and f"Raise {limit}" in result.message
    assert result.status is Status[limit.upper()] and not result.converged
    return result


@every_method
@every_storage
@every_term
@pytest.mark.parametrize(("limit", "value"), [("max_iter", 0), ("max_iter", 1), ("max_iter", 4), ("max_time", 0)])
def test_a_limit_gives_true_figures_and_one_warning(store, method, terms, limit, value):
    result = cut_short(store(MATRIX), limit, value, method=method, **terms)
    assert result.n_iter == value
    assert_true_figures(result, **terms)


@every_method
@every_storage
@pytest.mark.parametrize("limit", ["max_iter", "max_time"])
def test_a_limit_of_zero_certifies_the_start(store, method, limit):
    x0 = imro.solve(MATRIX, TARGET, 3 * LAM).x
    np.testing.assert_array_equal(cut_short(store(MATRIX), limit, 0, method=method, x0=x0).x, x0)
    assert_solved(imro.solve(store(A), B, 1, method=method, x0=X, **{limit: 0}), X)


@every_method
@every_storage
@pytest.mark.filterwarnings("ignore::imro.ConvergenceWarning")
def test_a_limit_returns_the_best_iterate(store, method):
    for steps in (3, 10, 20):
        result = imro.solve(store(MATRIX), TARGET, LAM, max_iter=steps, method=method, history=True)
        assert result.objective <= result.history.objective.min() * (1 + 1e-12)


@every_method
@every_storage
def test_time_that_runs_out_midway(store, method):
    result = cut_short(store(MATRIX), "max_time", 0.02, method=method, callback=lambda _: time.sleep(0.03))
    assert_true_figures(result)


@every_method
@every_storage
@every_term
def test_a_callback_stops_the_solve_without_a_warning(store, method, terms):
    seen = []

    def stop_at_the_second(progress):
        seen.append(progress)
        return len(seen) == 2

    result = imro.solve(store(MATRIX), TARGET, LAM, method=method, callback=stop_at_the_second, **terms)
    assert result.status is Status.STOPPED and not result.converged and result.history is None
    assert len(seen) == 2 and result.n_iter == seen[-1].n_iter
    assert_true_figures(result, **terms)


@every_method
@every_storage
def test_the_callback_and_the_history_tell_the_truth(store, method):
    seen, truth = [], Objective(MATRIX, TARGET, 30 * LAM)
    result = imro.solve(store(MATRIX), TARGET, 30 * LAM, method=method, callback=seen.append, history=True)
    history = result.history
    assert [0] + [progress.n_iter for progress in seen] == history.n_iter.tolist()
    assert method == "auto" or len(seen) == result.n_iter
    for place in range(0, len(seen), 1 + len(seen) // 10):
        progress = seen[place]
        assert progress.objective == pytest.approx(truth(progress.x), rel=1e-9)
        assert progress.gap == pytest.approx(truth.gap_from_x(progress.x), rel=1e-6, abs=1e-11)
        assert history.objective[place + 1] == pytest.approx(progress.objective, rel=1e-9)
    assert history.objective[0] == pytest.approx(TARGET @ TARGET / 2)
    for name in ("objective", "gap", "subgradient_norm", "n_iter", "n_products"):
        assert getattr(history, name).shape == (len(history),)
        assert getattr(history, name)[-1] == getattr(result, name)
    assert (np.diff(history.n_products) >= 0).all() and (np.diff([0, *history.time, result.time]) >= 0).all()


@every_method
@every_storage
def test_a_callback_cannot_disturb_the_solve(store, method):
    def meddle(progress):
        progress.x[:] = np.nan
        assert_solved(imro.solve(A, B, 1), X)

    assert_solved(imro.solve(store(A), -B, 1, method=method, tol=1e-10, callback=meddle), -X)


@every_method
def test_the_callback_sees_x_as_the_result_holds_it(method):
    seen = []
    imro.solve(A.astype(np.complex64), B, 1, method=method, callback=seen.append)
    assert {(progress.x.dtype.name, progress.x.shape) for progress in seen} == {("complex64", (3,))}


@every_method
@every_term
@pytest.mark.filterwarnings("ignore::imro.ConvergenceWarning")
@pytest.mark.parametrize(
    "call",
    [
        lambda A, **options: imro.solve(A, TARGET, 30 * LAM, **options),
        lambda A, **options: imro.solve(A, TARGET, LAM, x0=np.ones(80), history=True, **options),
        lambda A, **options: imro.solve(A, np.outer(TARGET, [1, -2]), 30 * LAM, **options),
        lambda A, **options: imro.path(A, TARGET, n_lams=3, eps=0.1, **options),
    ],
    ids=["solve", "watched", "many", "path"],
)
def test_products_equal_an_outside_count(call, method, terms):
    operator = CountingOperator(MATRIX)
    assert call(operator, method=method, max_iter=150, **terms).n_products == operator.count


def test_the_product_that_finds_an_operators_type_is_counted():
    operator = CountingOperator(A)
    del operator.dtype
    assert imro.solve(operator, B, 1).n_products == operator.count


@pytest.mark.parametrize("method", ["imro1d", "fimro"])
def test_a_known_norm_saves_its_estimate(method):
    known, unknown = (
        cut_short(MATRIX, "max_iter", 1, method=method, lipschitz=lipschitz).n_products for lipschitz in (99, None)
    )
    assert known < unknown


@every_method
def test_progress_bars(method, capsys):
    pytest.importorskip("tqdm")
    result = imro.solve(A, B, 1, method=method, progress=True)
    output = capsys.readouterr()
    assert f"{result.n_iter}it" in output.err and "gap" in output.err and not output.out
    assert result.history is None
    for options in ({}, {"history": True}):
        imro.solve(A, np.outer(B, [1, 2, 3]), 1, method=method, progress=True, **options)
        assert "3/3" in capsys.readouterr().err
    imro.path(A, B, n_lams=101, x0=X, method=method, progress=True)
    assert "101/101" in capsys.readouterr().err


def test_a_progress_bar_without_tqdm(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match="'progress' extra"):
        imro.solve(A, B, 1, progress=True)


def test_results_are_frozen_and_print_on_one_line():
    many = imro.solve(MATRIX, np.outer(TARGET, np.ones(30)), LAM)
    for result in (imro.solve(MATRIX, TARGET, LAM, history=True), many, imro.path(MATRIX, TARGET)):
        assert "converged" in repr(result).lower() and len(repr(result)) < 140 and "\n" not in repr(result)
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.x = None
