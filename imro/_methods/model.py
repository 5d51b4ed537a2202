"""What the methods share: the objective's smooth part, a point on it, and the prox step."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .._inputs.arrays import Vector
from .._kernels.bindings import CompiledSolver
from .._problem.penalty import Penalty

LEAST_MARGIN = 1e-10  # of sigma - u'u, against sigma: H is singular in ordinary cases
NOISE = 1e4  # roundings of the gradient; a smaller change in it says nothing about A
_MOST_CURVATURE = 1.9  # a step is taken whole if it gains a twentieth of what its linear model promises


@dataclass(frozen=True, slots=True)
class Point:
    x: Vector
    r: Vector  # the residual; for another loss, the predictions
    g: Vector
    certificate: dict[str, float] | None = None  # that comes with another loss


@dataclass(frozen=True, slots=True)
class Metric:
    """H = sigma I - u u'"""

    sigma: float
    u: Vector

    def times(self, vector: Vector) -> Vector:
        return self.sigma * vector - float(self.u @ vector) * self.u


@dataclass(frozen=True, slots=True)
class Move:
    """A step d, with A d, A'A d and d'A'A d. For another loss, the last two are the changes that it has shown."""

    d: Vector
    image: Vector
    change_of_g: Vector
    curvature: float


class Method(Protocol):
    check_interval: int  # steps between tests for convergence

    def step(self) -> bool:
        """One prox step. False if no descent is left within rounding."""

    def current(self) -> Point: ...


class Model:
    """The objective for one b, lam and l2. The l2 term counts as the rows sqrt(l2) I under A.

    With `scales`, its x is the caller's x divided by them.
    """

    relaxation = 1.0  # of sigma in each step, where the curvature can fall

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
        scales = self._scales
        return point if scales is None else replace(point, x=point.x / scales, g=point.g * scales)

    def unscaled(self, point: Point) -> Point:
        scales = self._scales
        return point if scales is None else replace(point, x=point.x * scales, g=point.g / scales)

    def forward(self, x: Vector) -> Vector:
        x, image = x if self._scales is None else x * self._scales, np.empty(self.m)
        self._solver.multiply(x, False, image)
        return np.concatenate([image, math.sqrt(self.l2) * x]) if self.l2 else image

    def adjoint(self, r: Vector) -> Vector:
        g = np.empty(self.n)
        self._solver.multiply(r[: self.m], True, g)
        g = g + math.sqrt(self.l2) * r[self.m :] if self.l2 else g
        return g if self._scales is None else g * self._scales

    def weigh(self, image: Vector) -> Vector:
        """Multiply by the loss's Hessian in its predictions."""
        return image

    def is_informative(self, move: Move, r: Vector, sigma: float) -> bool:
        """Whether the change in the gradient stands out from the rounding of a residual like this one."""
        noise = NOISE * self.precision * math.sqrt(sigma * float(r @ r))
        return float(np.linalg.norm(move.change_of_g)) > noise and move.curvature > 0

    def at(self, x: Vector) -> Point:
        r = self.forward(x)
        r[: self.m] -= self.b
        return Point(x, r, self.adjoint(r))

    def at_zero(self, correlation: Vector) -> Point:
        return Point(np.zeros(self.n), np.concatenate([-self.b, np.zeros(self.n if self.l2 else 0)]), -correlation)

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
        return Point(x, r, g), Move(d, image, g - point.g, float(image @ image))
