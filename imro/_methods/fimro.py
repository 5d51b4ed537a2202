"""FIMRO: IMRO-1D's step, taken from a point extrapolated by Nesterov's estimate sequence."""

import math

import numpy as np

from .._inputs.arrays import Vector
from .imro1d import renewed
from .model import NOISE, Metric, Model, Move, Point
from .smooth import SmoothModel, smooth_part


class Fimro:
    # A step needs the gradient at y. That at x costs two more products, so it is found only now and then.
    check_interval = 10

    def __init__(self, model: Model, start: Point, sigma: float) -> None:
        self._model = model
        self._metric = Metric(sigma, np.zeros(model.n))
        self._x = self._z = start.x
        self._gamma = sigma
        self._y = self._known = start

    def current(self) -> Point:
        if self._known.x is not self._x:
            self._known = self._model.at(self._x)
        return self._known

    def step(self) -> bool:
        sigma = self._metric.sigma
        alpha = self._share()
        if self._z is not self._y.x:
            self._move_y(alpha)
        if self._metric.sigma > sigma:
            # The extrapolation so far rested on too small a sigma: start it again from x.
            self._y, self._z, self._gamma = self.current(), self._x, self._metric.sigma
            return self.step()
        x, promised = self._model.prox_step(self._y, self._metric)
        if math.isnan(promised):
            return False
        self._advance(x, alpha)
        return True

    def _share(self) -> float:
        """The positive root of sigma alpha^2 = (1 - alpha) gamma."""
        return 2 / (1 + math.sqrt(1 + 4 * self._metric.sigma / self._gamma))

    def _advance(self, x: Vector, alpha: float) -> None:
        self._x, self._gamma = x, self._metric.sigma * alpha**2
        self._z = self._z - (alpha / self._gamma) * self._metric.times(self._y.x - x)

    def _move_y(self, alpha: float) -> None:
        last, self._y = self._y, self._model.at(alpha * self._z + (1 - alpha) * self._x)
        image = self._y.r - last.r
        move = Move(self._y.x - last.x, image, self._y.g - last.g, float(image @ image))
        # Each residual here is a difference of A y and b, and carries the rounding of b.
        self._metric = renewed(
            self._model, self._metric, move, np.append(self._y.r, np.linalg.norm(self._model.b))
        )


class BacktrackingFimro(Fimro):
    """For a loss whose curvature changes: sigma falls a little in each step, and rises until the step is safe."""

    check_interval = 1

    def __init__(self, model: SmoothModel, start: Point, sigma: float) -> None:
        super().__init__(model, start, sigma)
        self._smooth = model

    def step(self) -> bool:
        while self._metric.sigma < math.inf:
            alpha, last = self._share(), self._known
            self._y = last if self._z is last.x else self._model.at(alpha * self._z + (1 - alpha) * self._x)
            x, promised = self._model.prox_step(self._y, self._metric)
            if not (promised < 0 and math.isfinite(smooth_part(self._y))):
                if self._y is last:
                    return False
                self._restart()
                continue
            reached, move, bend = self._smooth.try_step(self._y, x)
            if bend <= move.d @ self._metric.times(move.d) * (1 + 1 / NOISE):
                self._advance(x, alpha)
                self._known, self._metric = reached, renewed(self._model, self._metric, move, reached.r)
                if float((self._y.x - x) @ (x - last.x)) > 0:
                    self._restart()
                return True
            self._metric = Metric(2 * self._metric.sigma, np.zeros_like(x))
        return False

    def _restart(self) -> None:
        self._z, self._gamma = self._x, self._metric.sigma
