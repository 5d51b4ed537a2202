"""The best image and the best bound of a solve so far, and whether it ends."""

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from .._inputs.arrays import Vector
from .._problem.settings import Settings
from .._results.result import Status

# Takes x, objective, gap, the size of the last step's gradient, n_iter and n_products; returns True to stop.
Watch = Callable[[Vector, float, float, float, int, int], bool]

_PATIENCE = 200  # iterations without progress, beyond as many as came before
_SETTLING = 20  # the same, where there is no proof to wait for
_REAL_GAIN = 0.9  # of the gap
_LEAST_GAP = 64 * float(np.finfo(np.float64).eps)  # of the objective


class Record:
    def __init__(self, settings: Settings, watch: Watch | None, rows: int, can_prove: bool) -> None:
        self._least_gain = _LEAST_GAP if can_prove else max(settings.tol, _LEAST_GAP)
        self._patience = _PATIENCE if can_prove else _SETTLING
        self.settings, self._watch = settings, watch
        self.x, self.objective, self.residual_norm = np.empty(0), math.inf, math.nan
        self.dual, self.lower = np.zeros(rows), 0.0
        self.floor = 0.0  # an objective that is zero but for rounding
        self.n_iter, self.status = 0, Status.STALLED
        self._marks, self._last_progress = (math.inf, math.inf), 0  # the gap and the objective, then

    @property
    def gap(self) -> float:
        return max(self.objective - self.lower, _LEAST_GAP * self.objective)

    @property
    def allowed(self) -> float:
        return max(self.settings.tol, _LEAST_GAP) * self.objective

    @property
    def is_proven(self) -> bool:
        return self.gap <= self.settings.tol * self.objective or self.objective <= self.floor

    def offer(self, x: Vector, objective: float) -> None:
        """x must not change afterwards."""
        if not math.isfinite(objective):
            raise ValueError("A, b, lam or x0 is so large that squares overflow; rescale the problem")
        if objective < self.objective:
            self.x, self.objective = x, objective

    def prove(self, lower: float, dual: Callable[[], Vector]) -> None:
        if lower > self.lower:
            self.lower, self.dual = lower, dual()

    def ends(self, n_products: int) -> bool:
        """Call this once for each iteration, and before the first."""
        figures = self.objective, self.gap, self.residual_norm, self.n_iter, n_products
        stops = self._watch is not None and self._watch(self.x, *figures)
        if self.gap < _REAL_GAIN * self._marks[0] or self.objective < (1 - self._least_gain) * self._marks[1]:
            self._marks, self._last_progress = (self.gap, self.objective), self.n_iter
        reasons = {
            Status.CONVERGED: self.is_proven,
            Status.STOPPED: stops,
            Status.MAX_ITER: self.n_iter >= self.settings.max_iter,
            Status.MAX_TIME: perf_counter() >= self.settings.deadline,
            Status.STALLED: self.gap <= self.allowed or self.n_iter > 2 * self._last_progress + self._patience,
        }
        for status in (status for status, holds in reasons.items() if holds):
            self.status = status
            return True
        self.n_iter += 1
        return False
