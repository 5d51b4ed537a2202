"""IMRO-1D: H dominates A'A, and agrees with it along the last step."""

import math

import numpy as np

from .._inputs.arrays import Vector
from .lipschitz import INFLATION
from .model import LEAST_MARGIN, NOISE, Metric, Model, Move, Point


def raised(sigma: float, move: Move) -> float:
    """sigma, or more if the move shows that |A|^2 is larger."""
    shown = float(move.change_of_g @ move.change_of_g) / move.curvature
    return INFLATION * shown if shown > sigma * (1 + 1 / NOISE) else sigma


def dominating_metric(sigma: float, move: Move) -> Metric:
    """u = (sigma v - A'A v) / sqrt(sigma - |A v|^2), for the unit vector v along the move."""
    length = float(move.d @ move.d)
    slack = sigma * length - move.curvature
    if not slack > sigma * length / NOISE:
        return Metric(sigma, np.zeros_like(move.d))
    u = (sigma * move.d - move.change_of_g) / math.sqrt(slack)
    # A shorter u keeps H dominant.
    most = (1 - LEAST_MARGIN) * sigma
    return Metric(sigma, u * math.sqrt(most / max(float(u @ u), most)))


def renewed(model: Model, metric: Metric, move: Move, r: Vector) -> Metric:
    sigma = model.relaxation * metric.sigma
    if model.is_informative(move, r, metric.sigma):
        return dominating_metric(raised(sigma, move), move)
    return metric if sigma == metric.sigma else Metric(sigma, np.zeros_like(move.d))


class Imro1D:
    check_interval = 1

    def __init__(self, model: Model, start: Point, sigma: float) -> None:
        self._model, self._point = model, start
        self.metric = Metric(sigma, np.zeros(model.n))

    def current(self) -> Point:
        return self._point

    def step(self) -> bool:
        taken = self._model.descend(self._point, self.metric)
        if taken is None:
            return False
        self._point, move = taken
        self.metric = renewed(self._model, self.metric, move, self._point.r)
        return True
