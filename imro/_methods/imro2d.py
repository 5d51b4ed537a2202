"""IMRO-2D: H agrees with A'A on the plane of the gradient and the last step."""

import math
from collections.abc import Callable

import numpy as np

from .._inputs.arrays import Vector
from .model import LEAST_MARGIN, Metric, Model, Move, Point

Weigh = Callable[[Vector], Vector]

_LEAST_SINE = 1e-10  # squared, of the angle between two directions that span a plane


def matching_metric(g: Vector, image_g: Vector, move: Move | None, weigh: Weigh = lambda image: image) -> Metric:
    """From the 2 x 2 eigenproblem in an orthonormal basis. The paper's quadratic for sigma cancels badly."""
    length = float(np.linalg.norm(g))
    first, image_first = g / length, image_g / length
    weighed_first = weigh(image_first)
    along_g = Metric(float(image_first @ weighed_first), np.zeros_like(g))
    if move is None:
        return along_g
    shared = float(first @ move.d)
    second = move.d - shared * first
    if not second @ second > _LEAST_SINE * (move.d @ move.d):
        return along_g
    length = float(np.linalg.norm(second))
    images = np.array([image_first, (move.image - shared * image_first) / length])
    (smaller, sigma), vectors = np.linalg.eigh(images @ np.array([weighed_first, weigh(images[1])]).T)
    size = math.sqrt(max(0, sigma - max(smaller, LEAST_MARGIN * sigma)))
    return Metric(float(sigma), size * vectors[0, 0] * first + (size * vectors[1, 0] / length) * second)


class Imro2D:
    check_interval = 1

    def __init__(self, model: Model, start: Point) -> None:
        self._model, self._point = model, start
        self._move: Move | None = None

    def current(self) -> Point:
        return self._point

    def step(self) -> bool:
        # Where x fits b exactly there is no gradient, and only the penalty pulls, along x.
        g = self._point.g if self._point.g @ self._point.g > 0 else self._point.x
        if not g @ g > 0:
            return False
        image = self._model.forward(g)
        for move in (None,) if self._move is None else (self._move, None):
            metric = matching_metric(g, image, move, self._model.weigh)
            if not metric.sigma > 0:
                metric = Metric(max(self._model.lam, 1) / float(np.linalg.norm(g)), np.zeros_like(g))
            taken = self._model.descend(self._point, metric)
            if taken is not None:
                self._point, self._move = taken
                return True
        return False
