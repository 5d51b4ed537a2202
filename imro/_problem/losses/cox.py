"""Survival times. cox.pyx explains the forest of risk sets that is built here."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector, as_array, as_real_vector, check_choice, check_finite, contiguous
from ..._kernels.losses import CoxLoss
from ..fit import Fit
from ..matrices import Matrix
from .base import Family, Prepared, Rows, as_labels

_MOST_REPEATS = 1e7  # events that whole weights may stand for: Efron's rule takes a logarithm for each


@dataclass(frozen=True, eq=False)
class Cox(Family):
    """The negative log partial likelihood of Cox's proportional hazards model.

    b has two columns: the time, and 1 for an event or 0 if censored.
    scikit-survival's structured array serves too.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        The rule for events at the same time.
    start : array_like of shape (m,), optional
        A row is at risk after its start, up to and including its time.
    strata : array_like of shape (m,), optional
        Labels. Each stratum has a baseline hazard of its own.

    Examples
    --------
    >>> import imro
    >>> b = [[1, 1], [2, 1], [3, 0], [4, 1]]
    >>> imro.solve([[1], [0], [1], [0]], b, 0.1, loss=imro.losses.Cox("breslow")).x.round(2).tolist()
    [0.14]
    """

    __module__ = "imro.losses"
    _title = "the Cox loss"
    _ignores_means = True

    ties: str = "efron"
    start: Any = None
    strata: Any = None

    def __post_init__(self) -> None:
        check_choice("ties", self.ties, ("efron", "breslow"))

    def _prepare(self, b: Any, matrix: Matrix, weights: Vector, fit: Fit) -> Prepared:
        if fit.intercept:
            raise ValueError("an intercept has no meaning for the Cox loss, whose baseline hazard absorbs it")
        kept, (time, has_event) = np.flatnonzero(weights), outcomes("b", b)
        if time.size != weights.size:
            raise ValueError(f"b has {time.size} rows, but A has {weights.size}")
        events = kept[has_event[kept]]
        if not events.size:
            raise ValueError("b has no events, which leaves the Cox loss nothing to fit")
        ends, starts, strata = self._places(time, kept)
        is_moment = np.bincount(ends[events], minlength=strata.size) > 0
        passed = is_moment.cumsum()
        first, last, event_sets = passed[starts[kept]], passed[ends[kept]], passed[ends[events]] - 1
        parents, at_risk = _chains(strata[is_moment], kept, first, last) or _tree(passed[-1], kept, first, last)
        tied = np.asarray(np.bincount(event_sets, weights[events]), np.float64)
        terms = self._terms(event_sets, weights[events], tied)
        least = _least(tied, terms)
        lists = parents, terms, at_risk, np.array([events, event_sets])
        parents, terms, at_risk, event_list = (contiguous(array, np.intp) for array in lists)
        rows = Rows(time[None], weights, fit.offsets(weights.size, 1), False)
        arguments = least, weights, parents, terms, tied, at_risk, event_list
        return Prepared([rows.compiled(CoxLoss, arguments, None, least=least)], 1, True)

    def _places(self, time: Vector, kept: Array) -> tuple[Array, Array, Array]:
        """Each row's end and start as ranks, by stratum and then by time; and the stratum of each rank."""
        m = time.size
        start = np.empty(0) if self.start is None else as_real_vector("start", self.start, m, "row of A")
        for row in kept[start[kept] >= time[kept]][:1] if start.size else ():
            raise ValueError(f"start must precede time, but row {row} has start {start[row]} and time {time[row]}")
        values, ranks = np.unique(np.concatenate([time, start]), return_inverse=True)
        ends, starts, span = ranks[:m] + 1, ranks[m:] + 1 if start.size else np.zeros(m, np.intp), values.size + 1
        if self.strata is None:
            return ends, starts, np.zeros(span, np.intp)
        strata = as_labels("strata", self.strata)
        if strata.shape != (m,):
            raise ValueError(f"strata must have shape ({m},), one label for each row of A, not {strata.shape}")
        floors = np.unique(strata, return_inverse=True)[1].astype(np.int64) * span
        places, ranks = np.unique(np.concatenate([floors + ends, floors + starts]), return_inverse=True)
        return ranks[:m], ranks[m:], places // span

    def _terms(self, sets: Array, weights: Vector, tied: Vector) -> Array:
        """The logarithms of each time. Whole weights stand for repeated rows, which are tied."""
        if self.ties == "breslow":
            return np.ones(tied.size, np.intp)
        are_counts = (weights == np.rint(weights)).all() and tied.sum() <= _MOST_REPEATS
        return tied.astype(np.intp) if are_counts else np.bincount(sets)


def outcomes(name: str, value: Any) -> tuple[Vector, Array]:
    """The times, and whether each is that of an event."""
    names = getattr(getattr(value, "dtype", None), "names", None)
    if names is not None and len(names) == 2:
        fields = [value[field] for field in names]
        value = np.column_stack(fields[::-1] if fields[0].dtype == bool else fields)
    table = as_array(name, value)
    if table.dtype.kind == "c":
        raise ValueError(f"the Cox loss has no meaning for complex data, and {name} is complex")
    if table.shape[1:] != (2,):
        raise ValueError(f"the Cox loss needs {name} with columns of time and event, not of shape {table.shape}")
    check_finite(name, table)
    has_event = table[:, 1] == 1
    for row in np.flatnonzero(~has_event & (table[:, 1] != 0))[:1]:
        raise ValueError(f"{name}'s second column must be 1 for an event and 0 if censored, not {table[row, 1]}")
    return table[:, 0].astype(np.float64), has_event


def _chains(strata: Array, rows: Array, first: Array, last: Array) -> tuple[Array, Array] | None:
    """Each time's parent is the next in its stratum. None if a row enters after its stratum's first event.

    A row is at risk from the time numbered `first` until before `last`.
    """
    continues, at_risk = strata[1:] == strata[:-1], first < last
    if np.append(False, continues)[first[at_risk]].any():
        return None
    parents = np.where(np.append(continues, False), np.arange(1, strata.size + 1), -1)
    return parents, np.array([rows[at_risk], last[at_risk] - 1])


def _tree(count: int, rows: Array, first: Array, last: Array) -> tuple[Array, Array]:
    """A binary tree over the times, in which each row joins the few nodes that cover its range."""
    parents, members, base = [], [], 0
    while count:
        is_open = first < last
        rows, first, last = rows[is_open], first[is_open], last[is_open]
        left, right = first % 2 == 1, last % 2 == 1
        members += [[rows[left], base + first[left]], [rows[right], base + last[right] - 1]]
        parents.append(base + count + np.arange(count) // 2 if count > 1 else np.array([-1]))
        first, last, base, count = (first + 1) // 2, last // 2, base + count, (count + 1) // 2 if count > 1 else 0
    return np.concatenate(parents), np.concatenate(members, axis=1)


def _least(tied: Vector, terms: Array) -> float:
    """The loss if each risk set held only its events, and their predictions were equal."""
    shortfalls = np.bincount(terms).astype(np.float64)
    for count in np.flatnonzero(shortfalls).tolist():
        shortfalls[count] = math.lgamma(count + 1) / count - math.log(count)
    return float((tied * (np.log(tied) + shortfalls[terms])).sum())
