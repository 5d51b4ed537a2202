"""SPGL1 (van den Berg and Friedlander, 2008), from the `spgl1` package.

It solves constrained forms of the problem, so it is told the l1 norm or the residual of the answer.
"""

import contextlib
import inspect
import io
from unittest import mock

import numpy as np
from scipy.sparse.linalg import LinearOperator
from spgl1 import spgl1

from bench.paper.trial import Trial, Vector


def declared_real(A: LinearOperator) -> LinearOperator:
    """The package asks np.isreal of its operator, which the newest NumPy answers only through `imag`."""
    A.imag = np.zeros(1)
    return A


def solve_given_tau(A: Trial, b: Vector, lam: float) -> None:
    """Minimise |Ax - b| with |x|_1 <= |x*|_1."""
    _solve(A, b, tau=np.abs(A.case.answer).sum())


def solve_given_residual(A: Trial, b: Vector, lam: float) -> None:
    """Minimise |x|_1 with |Ax - b| <= |Ax* - b|."""
    _solve(A, b, sigma=np.linalg.norm(A.case.A @ A.case.answer - b))


def _solve(A: Trial, b: Vector, **constraint: float) -> None:
    """The package has no callback, but it takes a gradient only at a point that it has accepted."""
    latest = np.zeros(A.shape[1])

    def matvec(x: Vector) -> Vector:
        latest[:] = x
        return A.matvec(x) if x.any() else np.zeros_like(b)  # the other solvers get A @ 0 free too

    def rmatvec(r: Vector) -> Vector:
        A.report(latest)
        return A.rmatvec(r)

    watched = declared_real(LinearOperator(A.shape, matvec, rmatvec, dtype=A.dtype))
    # The trial ends the run, so every stopping rule is off. One has no tolerance to set: the package gives
    # up when a Newton step overshoots the residual, though its next step would come back.
    no_exit_on_overshoot = mock.patch.object(inspect.getmodule(spgl1), "EXIT_SUBOPTIMAL_BP", False)
    with no_exit_on_overshoot, contextlib.redirect_stdout(io.StringIO()):
        spgl1(watched, b, **constraint, iter_lim=A.case.budget, opt_tol=0, bp_tol=0, ls_tol=0)
