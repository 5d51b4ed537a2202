"""IMRO-1D: H dominates A'A, and agrees with it along the last step."""

import math

import numpy as np

from .lipschitz import INFLATION
from .model import LEAST_MARGIN, Metric, Model, Move, Point

_NOISE = 1e4  # roundings of the gradient; a smaller change in it says nothing about A


def is_informative(move: Move, point: Point, sigma: float, precision: float) -> bool:
    noise = _NOISE * precision * math.sqrt(sigma * float(point.r @ point.r))
    return float(np.linalg.norm(move.change_of_g)) > noise and bool(move.image.any())


def raised(sigma: float, move: Move) -> float:
    """sigma, or more if the move shows that |A|^2 is larger."""
    shown = float(move.change_of_g @ move.change_of_g) / float(move.image @ move.image)
    return INFLATION * shown if shown > sigma * (1 + 1 / _NOISE) else sigma


def dominating_metric(sigma: float, move: Move) -> Metric:
    """u = (sigma v - A'A v) / sqrt(sigma - |A v|^2), for the unit vector v along the move."""
    length = float(move.d @ move.d)
    slack = sigma * length - float(move.image @ move.image)
    if not slack > sigma * length / _NOISE:
        return Metric(sigma, np.zeros_like(move.d))
    u = (sigma * move.d - move.change_of_g) / math.sqrt(slack)
    # A shorter u keeps H dominant.
    most = (1 - LEAST_MARGIN) * sigma
    return Metric(sigma, u * math.sqrt(most / max(float(u @ u), most)))


class Imro1D:
    check_interval = 1

    def __init__(self, model: Model, start: Point, sigma: float, precision: float) -> None:
        self._model, self._point, self._precision = model, start, precision
        self.metric = Metric(sigma, np.zeros(model.n))

    def current(self) -> Point:
        return self._point

    def step(self) -> bool:
        taken = self._model.descend(self._point, self.metric)
        if taken is None:
            return False
        self._point, move = taken
        if is_informative(move, self._point, self.metric.sigma, self._precision):
            self.metric = dominating_metric(raised(self.metric.sigma, move), move)
        return True
