"""The model for a loss that is not quadratic. A'WA stands for A'A, where W is the loss's curvature at x."""

import math

import numpy as np

from .._inputs.arrays import Vector
from .model import NOISE, Metric, Model, Move, Point

_SUFFICIENT = 0.05  # of the gain that the linear model promises
_SHORTEST, _LONGEST = 0.1, 0.5  # the next trial of a search, against the last
_MOST_TRIALS = 330  # enough to shorten any finite step


def smooth_part(point: Point) -> float:
    """Without the penalty, which is all but infinite where an extrapolated point leaves an infinite weight."""
    assert point.certificate is not None
    return point.certificate["smooth"]


class SmoothModel(Model):
    relaxation = 0.9

    def at(self, x: Vector) -> Point:
        """The intercept moves to its best value, and `weigh` refers to this point from now on."""
        unscaled, g, eta = x if self._scales is None else x * self._scales, np.empty(self.n), np.empty(self.m)
        certificate = self._solver.expand(unscaled, self.lam, self.l2, g, eta)
        r = np.concatenate([eta, math.sqrt(self.l2) * unscaled]) if self.l2 else eta
        return Point(x, r, g if self._scales is None else g * self._scales, certificate)

    def at_zero(self, correlation: Vector) -> Point:
        return self.at(np.zeros(self.n))

    def weigh(self, image: Vector) -> Vector:
        weighed = image.copy()
        self._solver.curve(image[: self.m], weighed[: self.m])
        return weighed

    def is_informative(self, move: Move, r: Vector, sigma: float) -> bool:
        return move.curvature > 0 and bool(move.image @ move.image > (NOISE * self.precision) ** 2 * (r @ r))

    def try_step(self, point: Point, x: Vector) -> tuple[Point, Move, float]:
        """Also returns the curvature of the parabola that would change the smooth part as this step does."""
        reached, d = self.at(x), x - point.x
        move = Move(d, reached.r - point.r, reached.g - point.g, float(d @ (reached.g - point.g)))
        slope = float(d @ point.g)
        bend = 2 * (smooth_part(reached) - smooth_part(point) - slope)
        # Near the minimum the values differ only by rounding, while the gradients still tell.
        is_lost = abs(bend) <= NOISE * self.precision * (smooth_part(point) + abs(slope))
        return reached, move, move.curvature if is_lost or bend == -math.inf else bend

    def descend(self, point: Point, metric: Metric) -> tuple[Point, Move] | None:
        x, promised = self.prox_step(point, metric)
        for _ in range(_MOST_TRIALS if -math.inf < promised < 0 else 0):
            reached, move, bend = self.try_step(point, x)
            if bend <= -2 * (1 - _SUFFICIENT) * promised:
                return (reached, move) if move.d.any() else None
            share = min(max(-promised / bend, _SHORTEST), _LONGEST) if bend < math.inf else _SHORTEST
            x, promised = point.x + share * move.d, share * promised
        return None
