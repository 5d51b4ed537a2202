"""imro's methods on the counted operator."""

import sys
import warnings
from functools import partial
from typing import Any
from unittest import mock

import imro
from bench.paper.trial import Solver, Trial, Vector
from imro._methods import driver
from imro._methods.fimro import Fimro

# The trial ends a run by its error, so imro's own test of the gap should not come first.
UNREACHED_TOLERANCE = 1e-15


def _solve(A: Trial, b: Vector, lam: float, **options: Any) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        result = imro.solve(A, b, lam, tol=UNREACHED_TOLERANCE, max_iter=A.case.budget, **options)
    A.report(result.x)


def _solve_watched(A: Trial, b: Vector, lam: float, **options: Any) -> None:
    """The callback comes after the gradient at x. The rivals report x before that product, so it is let off."""
    _solve(A, b, lam, callback=lambda progress: A.report(progress.x, products_since=1), **options)


def _imro1d(A: Trial, b: Vector, lam: float) -> None:
    _solve_watched(A, b, lam, method="imro1d", lipschitz=A.case.lipschitz)


def _fimro(A: Trial, b: Vector, lam: float) -> None:
    """Read x after each step. A callback or a check of the gap costs two products, which FISTA is spared."""

    class Watched(Fimro):
        check_interval = sys.maxsize

        def step(self) -> bool:
            moved = super().step()
            A.report(self._x)
            return moved

    with mock.patch.object(driver, "Fimro", Watched):
        _solve(A, b, lam, method="fimro", lipschitz=A.case.lipschitz)


METHODS: dict[str, Solver] = {
    "auto": _solve_watched,
    "IMRO-2D": partial(_solve_watched, method="imro2d"),
    "IMRO-1D": _imro1d,
    "FIMRO": _fimro,
}
