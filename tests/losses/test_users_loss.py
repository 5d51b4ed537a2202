"""A loss of the user's own: its answer, and the mistakes in it that would falsify a gap."""

import numpy as np
import pytest
from loss_truth import UsersHinge, UsersLogistic

import imro

A = np.random.default_rng(0).standard_normal((50, 10))
LABELS = (A[:, 0] + np.sin(np.arange(50)) > 0).astype(float)


def changed(base, **methods):
    return type("Mine", (base,), methods)()


def test_it_agrees_with_the_built_in_one():
    mine, built_in = (
        imro.solve(A, LABELS, 1.0, loss=loss, intercept=True) for loss in (UsersLogistic(), "logistic")
    )
    assert mine.converged and mine.objective == pytest.approx(built_in.objective, 1e-6)
    np.testing.assert_allclose(mine.x, built_in.x, atol=1e-3)


@pytest.mark.parametrize("curvature", [0.0, 0.25, np.nan])
def test_a_wrong_curvature_costs_no_accuracy(curvature):
    result = imro.solve(A, LABELS, 1.0, loss=changed(UsersLogistic, curvature=lambda self, eta, b: curvature))
    assert result.converged
    assert result.objective == pytest.approx(imro.solve(A, LABELS, 1.0, loss="logistic").objective, 1e-6)


@pytest.mark.parametrize(
    ("base", "methods", "words"),
    [
        (
            UsersLogistic,
            {"slope": lambda self, eta, b: 2 * UsersLogistic.slope(self, eta, b)},
            "not the derivative",
        ),
        (UsersLogistic, {"lower_bound": lambda self, b: 0.5}, "below its lower bound"),
        (UsersLogistic, {"lower_bound": lambda self, b: -np.inf}, "bounded below"),
        (UsersLogistic, {"value": lambda self, eta, b: 1.0}, "an entry for each row"),
        (UsersLogistic, {"slope": lambda self, eta, b: eta[1:]}, "shape"),
        (UsersLogistic, {"value": lambda self, eta, b: 1 / eta}, "finite"),
        (UsersHinge, {"conjugate": lambda self, u, b: b * u + u**2}, "conjugate is not that of its value"),
    ],
)
def test_mistakes_are_named(base, methods, words):
    with pytest.raises(ValueError, match=f"Mine.*{words}"):
        imro.solve(A, 2 * LABELS - 1 if base is UsersHinge else LABELS, 1.0, loss=changed(base, **methods))


def test_a_gap_needs_a_bound_or_a_conjugate():
    with pytest.raises(TypeError, match="lower_bound or conjugate"):
        imro.solve(A, LABELS, 1.0, loss=changed(UsersLogistic, lower_bound=imro.losses.Loss.lower_bound))


def test_a_class_in_place_of_an_instance():
    with pytest.raises(TypeError, match="call the class"):
        imro.solve(A, LABELS, 1.0, loss=UsersLogistic)


def test_its_exception_reaches_the_caller():
    def slope(self, eta, b):
        if eta.any():
            raise KeyError("mine")
        return UsersLogistic.slope(self, eta, b)

    with pytest.raises(KeyError, match="mine"):
        imro.solve(A, LABELS, 1.0, loss=changed(UsersLogistic, slope=slope))


def test_it_may_overwrite_its_argument():
    def value(self, eta, b):
        eta *= 1 - 2 * b
        return np.logaddexp(0, eta, out=eta)

    result = imro.solve(A, LABELS, 1.0, loss=changed(UsersLogistic, value=value))
    assert np.array_equal(result.x, imro.solve(A, LABELS, 1.0, loss=UsersLogistic()).x)
