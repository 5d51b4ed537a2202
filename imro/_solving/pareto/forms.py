"""What sets the two forms apart. P is the penalty without lam, and r is Ax - b.

A dual point y of the Lasso at lam gives a number `reach`, with |y| |r| + lam P(x) >= reach for every x within
the bounds. The constraint on either term then bounds the other from below.
"""

import math
from dataclasses import dataclass
from typing import Protocol

from ..._inputs.arrays import Vector, dot, norm

_NEAR = 5e-3  # a mismatch this small is likely to vanish with the next solve
_NEAR_IN_TOLS = 100
_AIM = 0.3  # of the residual that counts as zero
_NOISY_SLOPE = 0.75  # the residual never falls faster than lam, and levels off near the noise


@dataclass(frozen=True, slots=True)
class Point:
    lam: float  # of the Lasso that x solves, or nearly
    x: Vector
    r: Vector
    penalty: float
    residual: float


class Form(Protocol):
    least: float  # a bound on the objective that needs no dual point
    negligible: float  # an objective that counts as zero
    limits_penalty: bool
    first_slope: float  # expected of the mismatch

    def objective(self, point: Point) -> float: ...

    def holds(self, point: Point) -> bool:
        """Whether the constraint does, to the tolerance."""

    def lower_bound(self, reach: float, y: Vector, lam: float) -> tuple[float, Vector]:
        """The bound on the objective, and y scaled to be this form's dual point. Infinite if no x is feasible."""

    def mismatch(self, point: Point) -> float:
        """Zero at the right lam, and rising with log(lam), at a rate of 1 or so."""

    def is_near(self, point: Point, lam: float) -> bool:
        """Whether the next solve may be the last."""

    def gap_scale(self, point: Point, lam: float) -> float:
        """The gap of the Lasso that amounts to a relative gap of 1 here."""

    def length(self, point: Point, image: Vector, slope: float) -> float:
        """The step that meets the constraint, along a line that changes r by image and P by slope."""


class NoiseForm:
    """min P(x) with |r| <= noise"""

    negligible, limits_penalty = 0.0, False

    def __init__(self, noise: float, tol: float, norm_of_b: float, least_penalty: float) -> None:
        self.least, self._noise = least_penalty, noise
        self._allowed = max(noise * (1 + tol), tol * norm_of_b)
        self._aim = max(noise, _AIM * tol * norm_of_b)
        self.first_slope = _NOISY_SLOPE if self._aim == noise else 1.0

    def objective(self, point: Point) -> float:
        return point.penalty

    def holds(self, point: Point) -> bool:
        return point.residual <= self._allowed

    def lower_bound(self, reach: float, y: Vector, lam: float) -> tuple[float, Vector]:
        size = norm(y)
        if lam > 0:
            return (reach - self._noise * size) / lam, y / lam
        return (math.inf, y / size) if size and reach > self._noise * size else (0.0, y)

    def mismatch(self, point: Point) -> float:
        if not self._aim or not point.residual:
            return 1.0 if point.residual else -1.0
        mismatch = math.log(point.residual / self._aim)
        if self._aim == self._noise:
            return mismatch
        # A residual that counts as zero is still too large if it exceeds the noise: P is short of its limit.
        return min(max(mismatch, 1.0), math.log(point.residual / self._noise) if self._noise else math.inf)

    def is_near(self, point: Point, lam: float) -> bool:
        if self._aim > self._noise:
            return point.residual <= _NEAR_IN_TOLS * self._allowed
        return abs(self.mismatch(point)) <= _NEAR

    def gap_scale(self, point: Point, lam: float) -> float:
        return lam * point.penalty

    def length(self, point: Point, image: Vector, slope: float) -> float:
        along, squares = dot(point.r, image), dot(image, image)
        if not (along and squares):
            return 0.0
        excess = (point.residual - self._noise) * (point.residual + self._noise) / along
        room = 1 - excess * (squares / along)
        # The nearer root of the quadratic, or its minimum if it has none.
        return -excess / (1 + math.sqrt(room)) if room >= 0 else -along / squares


class TauForm:
    """min |r| with P(x) <= tau"""

    least, limits_penalty, first_slope = 0.0, True, 1.0

    def __init__(self, tau: float, tol: float, norm_of_b: float, least_penalty: float) -> None:
        self.negligible, self._tau, self._tol = tol * norm_of_b, tau, tol
        self._room = tau - least_penalty

    def objective(self, point: Point) -> float:
        return point.residual

    def holds(self, point: Point) -> bool:
        return point.penalty <= self._tau * (1 + self._tol)

    def lower_bound(self, reach: float, y: Vector, lam: float) -> tuple[float, Vector]:
        size = norm(y)
        return ((reach - lam * self._tau) / size, y / size) if size else (0.0, y)

    def mismatch(self, point: Point) -> float:
        return (self._tau - point.penalty) / self._room if self._room > 0 else 0.0

    def is_near(self, point: Point, lam: float) -> bool:
        unused = lam * abs(self._tau - point.penalty)
        return abs(self.mismatch(point)) <= _NEAR or unused <= _NEAR_IN_TOLS * self._tol * point.residual**2

    def gap_scale(self, point: Point, lam: float) -> float:
        return point.residual**2

    def length(self, point: Point, image: Vector, slope: float) -> float:
        return (self._tau - point.penalty) / slope if slope else 0.0
