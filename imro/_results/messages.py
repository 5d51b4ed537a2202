"""A status in words, and the one warning of a call that did not converge."""

import math
import warnings
from collections.abc import Callable, Sequence

from .result import ConvergenceWarning, Status

_CAUSES = {
    Status.CONVERGED: "converged",
    Status.MAX_ITER: "reached max_iter",
    Status.MAX_TIME: "reached max_time",
    Status.STALLED: "stalled at the limit of the precision",
    Status.STOPPED: "was stopped by the callback",
    Status.INFEASIBLE: "found the constraint infeasible",
    Status.UNPROVEN: "settled",
}
_REMEDIES = {
    Status.MAX_ITER: " Raise max_iter or tol, or go on from this x with x0.",
    Status.MAX_TIME: " Raise max_time or tol, or go on from this x with x0.",
    Status.STALLED: " Raise tol, or use float64 if the data is float32.",
    Status.INFEASIBLE: " Loosen it.",
}
_SEPARABLE = (
    "found that the classes are separable: the loss falls towards zero as x grows, and has no minimum. "
    "Penalise the columns that separate them, with lam > 0 and positive weights, or with l2 > 0."
)


def disclaimed(status: Status) -> Status:
    """For a solve with an approximate adjoint, whose error is what ends its progress."""
    return Status.UNPROVEN if status in (Status.CONVERGED, Status.STALLED, Status.INFEASIBLE) else status


def describe(
    statuses: Sequence[Status],
    objectives: Sequence[float],
    gaps: Sequence[float],
    tol: float,
    is_separable: Callable[[int], bool] = lambda place: False,
) -> str:
    """is_separable is asked about the solve at a place, if that has not converged."""
    failures = [place for place, status in enumerate(statuses) if status is not Status.CONVERGED]
    if len(statuses) != 1 and not failures:
        return f"All {len(statuses)} solves converged (tol={tol:g})."
    first, subject = failures[0] if failures else 0, "The solve"
    if len(statuses) > 1:
        subject = f"{len(failures)} of {len(statuses)} solves did not converge. Number {first}"
    if failures and is_separable(first):
        return f"{subject} {_SEPARABLE}"
    return _describe_one(subject, statuses[first], abs(objectives[first]), gaps[first], tol)


def _describe_one(subject: str, status: Status, objective: float, gap: float, tol: float) -> str:
    if status is Status.INFEASIBLE:
        accuracy = "and returns the x that comes closest"
    elif math.isnan(gap) and status is not Status.CONVERGED:
        accuracy = "with no proof of its accuracy"
    elif math.isnan(gap):
        accuracy = "judged by the residual's angles with the unpenalised columns, as a duality gap costs too much"
    elif math.isinf(gap):
        accuracy = "with no bound on the error"
    elif status is Status.CONVERGED and gap > tol * objective:
        accuracy = "with an objective that is zero but for rounding"
    else:
        accuracy = f"with a gap of {gap / objective if objective else 0:.2g} times the objective"
    return f"{subject} {_CAUSES[status]}, {accuracy} (tol={tol:g}).{_REMEDIES.get(status, '')}"


def warn_if_short(statuses: Sequence[Status], message: str) -> None:
    """Call this from a public function: the warning points at that function's caller."""
    if not _REMEDIES.keys().isdisjoint(statuses):
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
