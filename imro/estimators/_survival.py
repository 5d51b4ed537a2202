"""What follows from risk scores: their concordance with the times, and the baseline hazard."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_array

_TIED = 1e-8  # risks this near count as equal, as in scikit-survival


@dataclass(frozen=True, eq=False)
class StepFunction:
    """A curve that has the value y[i] from the time x[i] on, and `before` until the first. Call it with times."""

    __module__ = "imro.estimators"

    x: Vector
    y: Vector
    before: float

    @property
    def domain(self) -> tuple[float, float]:
        """The times that were observed."""
        return min(0.0, float(self.x[0])), float(self.x[-1])

    def __call__(self, times: Any) -> Any:
        times = as_array("times", times)
        if not (times <= self.x[-1]).all():
            raise ValueError(f"times must be at most {self.x[-1]}, the last that was observed")
        return np.append(self.before, self.y)[np.searchsorted(self.x, times, "right")]


def log_baseline_hazard(time: Vector, event: Vector, weights: Vector, risks: Vector) -> tuple[Vector, Vector]:
    """The distinct times, and the logarithm of Breslow's cumulative hazard at each."""
    kept = np.flatnonzero(weights)
    order = kept[np.argsort(time[kept])]
    times, firsts = np.unique(time[order], return_index=True)
    at_risk = np.logaddexp.accumulate((risks[order] + np.log(weights[order]))[::-1])[::-1][firsts]
    with np.errstate(divide="ignore"):
        return times, np.logaddexp.accumulate(np.log(np.add.reduceat((weights * event)[order], firsts)) - at_risk)


def concordance(time: Vector, event: Vector, weights: Vector, risks: Vector) -> float:
    """Harrell's index. An event is compared with later times, and with equal ones that are censored."""
    order = np.lexsort((event, -time))
    time, event, weights, risks = time[order], event[order] == 1, weights[order], risks[order]
    is_first = np.append(True, (time[1:] != time[:-1]) | (event[1:] != event[:-1]))
    ends = np.maximum.accumulate(np.where(is_first, np.arange(time.size), 0))[event]
    pairs = weights[event] @ np.append(0, weights.cumsum())[ends]
    if not pairs:
        return 0.5
    ranked = np.sort(risks)
    limits = np.array(
        [np.searchsorted(ranked, risks[event] - _TIED), np.searchsorted(ranked, risks[event] + _TIED, "right")]
    )
    return float(
        weights[event] @ _weight_below(np.searchsorted(ranked, risks), weights, ends, limits).mean(axis=0) / pairs
    )


def _weight_below(ranks: Array, weights: Vector, ends: Array, limits: Array) -> Vector:
    """For each end, the weight of the entries before it whose rank is below a limit. A bit of it names a block."""
    totals, span = np.zeros(limits.shape), ranks.size + 1
    for bit in range(ranks.size.bit_length()):
        keys = (np.arange(ranks.size, dtype=np.int64) >> bit) * span + ranks
        order = np.argsort(keys)
        sums, has_bit = np.append(0, weights[order].cumsum()), (ends >> bit) % 2 == 1
        blocks = (ends[has_bit].astype(np.int64) >> bit) - 1
        totals[:, has_bit] += (
            sums[np.searchsorted(keys[order], blocks * span + limits[:, has_bit])] - sums[blocks << bit]
        )
    return totals
