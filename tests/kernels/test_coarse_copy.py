"""Passes over A in 8 bits: they spare the exact ones, and hide no violator."""

import numpy as np
import pytest
import random_losses
from cases import regression
from optimality import Objective
from scipy.linalg import hadamard

import imro
from imro._solving import tuning

every_order = pytest.mark.parametrize("order", "CF")


@pytest.fixture
def at_any_size():
    with tuning.without("plain_when_small"):
        yield


def assert_optimal(matrix, b, lam, result, tol=1e-6, **terms):
    truth = Objective(matrix, b, lam, **terms)
    assert result.converged and truth.gap_from_x(result.x) <= 1.01 * tol * truth(result.x)


@every_order
@pytest.mark.parametrize("terms", [{}, {"l2": 0.1}, {"bounds": (0, None)}], ids=["plain", "l2", "positive"])
def test_a_wide_matrix_is_read_once(order, terms):
    matrix, b, top = regression(403, 3301, correlation=0)
    matrix = np.asarray(matrix, order=order)
    result = imro.solve(matrix, b, 0.05 * top, **terms)
    assert_optimal(matrix, b, 0.05 * top, result, **terms)
    with tuning.without("rich_survey"):
        assert result.n_products == 1 < imro.solve(matrix, b, 0.05 * top, **terms).n_products - 1


@pytest.mark.usefixtures("instruction_set", "at_any_size")
@every_order
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("place", [1, 70, 299])
def test_a_violator_that_rounds_to_zero_is_found(order, dtype, place):
    """Its entries are 0.498 of a unit, and each has the sign of the residual: the bound has no slack."""
    target, other, idle = hadamard(256)[1:4]
    matrix = np.zeros((257, 300))
    matrix[:-1], matrix[-1] = 127 * idle[:, None], 127
    matrix[:, 0], matrix[:-1, place] = np.append(50 * (target + other), 0), 0.498 * other
    matrix, b = np.asarray(matrix, dtype, order=order), np.append(target, 0.0)
    lam = 0.99 * 0.498 * 128
    result = imro.solve(matrix, b, lam, tol=1e-10 if dtype == np.float64 else 1e-6, workers=1)
    assert result.x[place] < 0


SPOILT = {
    "heavy tails": lambda A: A**5,
    "large means": lambda A: A + 1e6,
    "indicators": lambda A: 1.0 * (A > 1),
    "zero rows and columns": lambda A: A * (np.arange(A.shape[1]) % 3 > 0) * (np.arange(len(A)) % 5 > 0)[:, None],
    "wild units": lambda A: A * np.geomspace(1e-3, 1e3, A.shape[1]),
    "tiny": lambda A: 1e-70 * A,
    "huge": lambda A: 1e70 * A,
}


@pytest.mark.usefixtures("instruction_set", "at_any_size")
@every_order
@pytest.mark.parametrize("spoil", SPOILT.values(), ids=SPOILT)
def test_awkward_columns_with_an_intercept_and_weights(order, spoil):
    matrix, b, _ = regression(131, 1101, correlation=0)
    matrix, weights = np.asarray(spoil(matrix / matrix.std()), order=order), np.resize([1, 0, 3, 0.2], 131)
    centred, target = (np.sqrt(weights) * (a - np.average(a, 0, weights)).T for a in (matrix, b))
    lam = 0.05 * np.abs(centred @ target).max()
    result = imro.solve(matrix, b, lam, intercept=True, sample_weight=weights)
    assert_optimal(centred.T, target, lam, result)


@pytest.mark.usefixtures("at_any_size")
@every_order
@pytest.mark.parametrize("max_iter", range(0, 16, 3))
def test_a_limit_gives_the_true_gap_and_subgradient(order, max_iter):
    matrix, b, top = regression(150, 1500, correlation=0)
    with pytest.warns(imro.ConvergenceWarning):
        result = imro.solve(np.asarray(matrix, order=order), b, 0.01 * top, max_iter=max_iter)
    gradient = matrix.T @ (matrix @ result.x - b)
    smallest = gradient + np.where(result.x, 0.01 * top * np.sign(result.x), -gradient.clip(-top / 100, top / 100))
    assert result.subgradient_norm == pytest.approx(np.linalg.norm(smallest), rel=1e-9)
    assert result.gap == pytest.approx(Objective(matrix, b, 0.01 * top).gap(result.x, result.dual), rel=1e-9)


@pytest.mark.usefixtures("at_any_size")
def test_a_history_has_every_round():
    matrix, b, top = regression(150, 1500, correlation=0)
    rounds = len(imro.solve(matrix, b, 0.01 * top, history=True).history.gap)
    with tuning.without("rich_survey"):
        assert rounds >= len(imro.solve(matrix, b, 0.01 * top, history=True).history.gap) - 1 > 3


@pytest.mark.usefixtures("at_any_size")
@every_order
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_entries_that_are_not_finite_are_refused(order, bad):
    matrix, b, top = regression(100, 600)
    matrix[99, 599] = bad
    with pytest.raises(ValueError, match="A"):
        imro.solve(np.asarray(matrix, order=order), b, 0.1 * top)


@pytest.mark.usefixtures("at_any_size")
@pytest.mark.parametrize("name", ["logistic", "poisson", "cox"])
@pytest.mark.parametrize("seed", range(6))
def test_other_losses(name, seed):
    case = random_losses.draw(seed, "large", False, ("solve", "path")[seed % 2], name)
    case.layout, case.settings["method"] = ("rows", "columns")[seed // 3], "auto"
    result = random_losses.run(case)
    random_losses.check(case, result)
    assert result.converged
