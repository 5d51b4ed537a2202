"""What the methods share: the objective's smooth part, a point on it, and the prox step."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._inputs.arrays import Vector
from .._kernels.bindings import CompiledSolver
from .._problem.penalty import Penalty

LEAST_MARGIN = 1e-10  # of sigma - u'u, against sigma: H is singular in ordinary cases
_MOST_CURVATURE = 1.9  # a step is taken whole if it gains a twentieth of what its linear model promises


@dataclass(frozen=True, slots=True)
class Point:
    x: Vector
    r: Vector
    g: Vector


@dataclass(frozen=True, slots=True)
class Metric:
    """H = sigma I - u u'"""

    sigma: float
    u: Vector

    def times(self, vector: Vector) -> Vector:
        return self.sigma * vector - float(self.u @ vector) * self.u


@dataclass(frozen=True, slots=True)
class Move:
    """A step d, with A d and A'A d."""

    d: Vector
    image: Vector
    change_of_g: Vector


class Method(Protocol):
    check_interval: int  # steps between tests for convergence

    def step(self) -> bool:
        """One prox step. False if no descent is left within rounding."""

    def current(self) -> Point: ...


class Model:
    """The objective for one b, lam and l2. The l2 term counts as the rows sqrt(l2) I under A.

    With `scales`, its x is the caller's x divided by them.
    """

    def __init__(
        self,
        solver: CompiledSolver,
        penalty: Penalty,
        b: Vector,
        lam: float,
        l2: float,
        scales: Vector | None = None,
    ) -> None:
        self._solver, self._scales = solver, scales
        self._kernel = penalty.kernel if scales is None else penalty.scaled_kernel(scales)
        self.b, self.m, self.n, self.lam, self.l2 = b, b.size, penalty.n, lam, l2
        self.is_scaled = scales is not None

    @property
    def precision(self) -> float:
        return self._solver.precision

    def scaled(self, point: Point) -> Point:
        return point if self._scales is None else Point(point.x / self._scales, point.r, point.g * self._scales)

    def unscaled(self, point: Point) -> Point:
        return point if self._scales is None else Point(point.x * self._scales, point.r, point.g / self._scales)

    def forward(self, x: Vector) -> Vector:
        x, image = x if self._scales is None else x * self._scales, np.empty(self.m)
        self._solver.multiply(x, False, image)
        return np.concatenate([image, math.sqrt(self.l2) * x]) if self.l2 else image

    def adjoint(self, r: Vector) -> Vector:
        g = np.empty(self.n)
        self._solver.multiply(r[: self.m], True, g)
        g = g + math.sqrt(self.l2) * r[self.m :] if self.l2 else g
        return g if self._scales is None else g * self._scales

    def at(self, x: Vector) -> Point:
        r = self.forward(x)
        r[: self.m] -= self.b
        return Point(x, r, self.adjoint(r))

    def prox_step(self, point: Point, metric: Metric) -> tuple[Vector, float]:
        """The next x, and g'(next x - x) plus the change in the penalty."""
        x = np.empty(self.n)
        return x, self._kernel.prox_step(point.x, point.g, metric.sigma, metric.u, self.lam, x)

    def descend(self, point: Point, metric: Metric) -> tuple[Point, Move] | None:
        """A prox step, shortened if the objective would gain too little. None if it gains nothing."""
        x, promised = self.prox_step(point, metric)
        if not -math.inf < promised < 0:
            return None
        d = x - point.x
        image = self.forward(d)
        curvature = float(image @ image)
        if curvature > -_MOST_CURVATURE * promised:
            d, image = d * (-promised / curvature), image * (-promised / curvature)
            x = point.x + d
        r = point.r + image
        g = self.adjoint(r)
        return Point(x, r, g), Move(d, image, g - point.g)
