"""What a solve returns. Pickles hold these classes as imro.<name> and their fields by name: keep both."""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from .._inputs.arrays import Array


class ConvergenceWarning(UserWarning):
    """A solve ended before it proved the accuracy asked of it."""

    __module__ = "imro"


class Status(Enum):
    """Why a solve ended.

    Attributes
    ----------
    CONVERGED
        The duality gap is at most ``tol`` times the objective.
    MAX_ITER, MAX_TIME
        A limit was reached.
    STALLED
        Rounding prevents further progress, or the loss has no minimum.
    STOPPED
        The callback asked to stop.
    INFEASIBLE
        No x meets the constraint of `basis_pursuit` or `constrained_lasso`.
    UNPROVEN
        The iteration has settled, but an `approximate_adjoint` proves nothing.
    """

    __module__ = "imro"

    CONVERGED = 0
    MAX_ITER = 1
    MAX_TIME = 2
    STALLED = 3
    STOPPED = 4
    INFEASIBLE = 5
    UNPROVEN = 6


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of a solve, as a callback receives it.

    The fields mean what they do in `Result`, and ``x`` is a copy. With unpenalised columns, ``gap`` is an
    estimate until the solve ends.
    """

    __module__ = "imro"

    x: Array
    objective: float
    gap: float
    subgradient_norm: float
    n_iter: int
    n_products: int
    time: float


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """The fields of `Progress`, apart from ``x``, as arrays that run from the start to the result."""

    __module__ = "imro"

    objective: Array
    gap: Array
    subgradient_norm: Array
    n_iter: Array
    n_products: Array
    time: Array

    def __len__(self) -> int:
        return len(self.n_iter)

    def __repr__(self) -> str:
        return f"History({len(self)} entries)"


class _WithIntercept:
    """Fills in the intercept where none is given, as in the pickles of 0.1.0."""

    x: Array
    intercept: Any

    def __post_init__(self) -> None:
        if self.intercept is None:
            self.__dict__["intercept"] = np.zeros(np.shape(self.x)[1:]) if np.ndim(self.x) > 1 else 0.0

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False, repr=False)
class Result(_WithIntercept):
    """An answer and the proof of its accuracy.

    If b has shape (m, k), then ``x`` and ``dual`` have k columns; ``objective``, ``gap`` and
    ``subgradient_norm`` are arrays; ``status`` and ``history`` are tuples; and the counts are totals.
    With ``joint=True`` or the multinomial loss, the columns belong to one solve, which has one of each figure.

    Attributes
    ----------
    x : ndarray
        The coefficients, in the precision of A.
    objective : float
        The objective at ``x``.
    gap : float
        The duality gap: ``objective`` exceeds the minimum by at most this. NaN where it costs too much.
    dual : ndarray
        The dual point that proves the gap, or that a constraint is infeasible, in double precision.
    subgradient_norm : float
        The norm of the smallest subgradient at ``x``.
    status : Status
        Why the solve ended.
    converged : bool
        Whether every status is ``CONVERGED``.
    message : str
        The status in words, with what to change if the solve did not converge.
    n_iter : int
        Prox steps and face steps.
    n_products : int
        Products with all of A or its adjoint, checks and norm estimates included.
    time : float
        Seconds, for the whole call.
    history : History or None
        The course of the solve, if it was asked for.
    lam : float
        The weight of the penalty that ``x`` belongs to.
    intercept : float or ndarray
        One for each column of ``x``, in double precision; 0 without ``intercept=True``.
    """

    __module__ = "imro"

    x: Array
    objective: Any
    gap: Any
    dual: Array
    subgradient_norm: Any
    status: Any
    converged: bool
    message: str
    n_iter: int
    n_products: int
    time: float
    history: Any
    lam: Any
    intercept: Any = None

    def __repr__(self) -> str:
        if isinstance(self.status, tuple):
            head = _tally(self.status, self.gap)
        else:
            head = f"{self.status.name}, objective={self.objective:.8g}, gap={self.gap:.2g}"
        return (
            f"Result({head}, nonzeros={np.count_nonzero(self.x)}/{self.x.size}, n_iter={self.n_iter}, "
            f"n_products={self.n_products}, time={self.time:.2g}s)"
        )


@dataclass(frozen=True, eq=False, repr=False)
class PathResult(_WithIntercept):
    """The answers for k values of lam.

    Attributes
    ----------
    lams : ndarray of shape (k,)
        The values, in the order they were given.
    x : ndarray of shape (n, k)
        One answer in each column. Where an answer has several columns, the shape is (n, columns, k).
    objective, gap : ndarray of shape (k,)
        As in `Result`.
    status : tuple of Status
        Why each solve ended.
    converged : bool
        Whether all converged.
    n_iter, n_products : int
        Totals over the path.
    time : float
        Seconds, for the whole call.
    intercept : ndarray of shape (k,) or (columns, k)
        As in `Result`.
    """

    __module__ = "imro"

    lams: Array
    x: Array
    objective: Array
    gap: Array
    status: tuple[Status, ...]
    converged: bool
    n_iter: int
    n_products: int
    time: float
    intercept: Any = None

    def __repr__(self) -> str:
        return (
            f"PathResult({_tally(self.status, self.gap)}, n_iter={self.n_iter}, "
            f"n_products={self.n_products}, time={self.time:.2g}s)"
        )


def _tally(statuses: tuple[Status, ...], gaps: Array) -> str:
    return f"{statuses.count(Status.CONVERGED)}/{len(statuses)} converged, largest gap={gaps.max(initial=0):.2g}"
