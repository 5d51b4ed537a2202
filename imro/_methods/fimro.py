"""FIMRO: IMRO-1D's step, taken from a point extrapolated by Nesterov's estimate sequence."""

import math

import numpy as np

from .imro1d import dominating_metric, is_informative, raised
from .model import Metric, Model, Move, Point


class Fimro:
    # A step needs the gradient at y. That at x costs two more products, so it is found only now and then.
    check_interval = 10

    def __init__(self, model: Model, start: Point, sigma: float, precision: float) -> None:
        self._model, self._precision = model, precision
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
        # The positive root of sigma alpha^2 = (1 - alpha) gamma.
        alpha = 2 / (1 + math.sqrt(1 + 4 * sigma / self._gamma))
        if self._z is not self._y.x:
            self._move_y(alpha)
        if self._metric.sigma > sigma:
            # The extrapolation so far rested on too small a sigma: start it again from x.
            self._y, self._z, self._gamma = self.current(), self._x, self._metric.sigma
            return self.step()
        x, promised = self._model.prox_step(self._y, self._metric)
        if math.isnan(promised):
            return False
        self._x, self._gamma = x, sigma * alpha**2
        self._z = self._z - (alpha / self._gamma) * self._metric.times(self._y.x - x)
        return True

    def _move_y(self, alpha: float) -> None:
        last, self._y = self._y, self._model.at(alpha * self._z + (1 - alpha) * self._x)
        move = Move(self._y.x - last.x, self._y.r - last.r, self._y.g - last.g)
        # Each residual here is a difference of A y and b, and carries the rounding of b.
        noisy = Point(last.x, np.append(self._y.r, np.linalg.norm(self._model.b)), last.g)
        if is_informative(move, noisy, self._metric.sigma, self._precision):
            self._metric = dominating_metric(raised(self._metric.sigma, move), move)
