"""Total variation with any A: accelerated proximal gradient steps, which find their own length."""

import math
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from .._inputs.arrays import Vector, dot, norm
from .measurements import Measurements
from .pixels import Pixels, Prox
from .proof import Dual, Prover
from .record import Record

_LONGER = 0.95  # each step first tries this share of the last curvature,
_TOLERATED = 1.3  # and is kept unless it meets this many times as much;
_SHORTER = 1.2  # then it is tried again with this many times what it met
_ROUNDINGS = 100  # in the image of a step that shows no curvature
_INEXACT = 0.3  # the gap of a prox, against the gain that its step promises;
_NEGLIGIBLE = 30  # or against the allowed gap, over the square of the steps so far
_LEAST_SWEEPS, _MOST_SWEEPS = 10, 300
_RECENT = 0.1  # the share of a step in the mean of the dual points
_STEPS_A_PROOF = 4


@dataclass(frozen=True)
class Point:
    x: Vector
    r: Vector
    variation: float = math.nan

    def beyond(self, last: "Point", momentum: float) -> "Point":
        return Point(self.x + momentum * (self.x - last.x), self.r + momentum * (self.r - last.r))


class Recovery:
    def __init__(self, data: Measurements, lam: float, pixels: Pixels) -> None:
        self._data, self._lam, self._pixels, self.b = data, lam, pixels, data.b
        self._fits_constant = pixels.bounds is None and data.is_exact

    @property
    def n_products(self) -> int:
        return self._data.n_products

    @property
    def precision(self) -> float:
        return self._data.precision

    def objective(self, x: Vector) -> float:
        return self._value(self._at(x))

    def _at(self, x: Vector) -> Point:
        return Point(x, self._data.forward(x) - self.b, self._pixels.kernel.measure(x, self._pixels.field())[0])

    def _value(self, point: Point) -> float:
        return 0.5 * dot(point.r, point.r) + self._lam * point.variation

    def _start(self, given: Vector | None) -> Point:
        point = Point(np.zeros(self._pixels.size), -self.b, 0.0)
        self._data.fit_constant(point.x, point.r)
        if not np.array_equal(feasible := self._pixels.feasible(point.x), point.x):
            point = self._at(feasible)
        if given is None:
            return point
        other = self._at(self._pixels.feasible(given).copy())
        if self._fits_constant:
            self._data.fit_constant(other.x, other.r)
        return min(point, other, key=self._value)

    def run(self, record: Record, start: Vector | None) -> None:
        self._record, self._prox = record, Prox(self._pixels, record.settings.deadline)
        prover = Prover(self._data, self._pixels, self._lam, record)
        point = ahead = self._start(start)
        g, age = self._data.adjoint(point.r), 1.0
        mean = Dual(point.r.copy(), g.copy(), self._pixels.field(), self._pixels.bounds and np.zeros(g.size))
        record.offer(point.x, self._value(point))
        record.residual_norm = norm(g)
        prover.prove(mean, point.x, point.r, point.variation)
        self._curvature = dot(g, g) / (dot(point.r, point.r) or 1) or self._data.gain**2 or 1.0
        while not record.ends(self.n_products):
            g = g if record.n_iter == 1 else self._data.adjoint(ahead.r)
            last, point = point, self._step(ahead, g)
            record.offer(point.x, self._value(point))
            mean.move_towards(Dual(ahead.r, g, self._prox.p, self._prox.pressure()), max(_RECENT, 1 / age))
            turns = dot(ahead.x - point.x, point.x - last.x) > 0
            if turns or record.n_iter % _STEPS_A_PROOF == 0:
                prover.prove(mean, point.x, point.r, point.variation)
            older = 0.5 + math.sqrt(0.25 + age**2)
            ahead, age = (point, 1.0) if turns else (point.beyond(last, (age - 1) / older), older)

    def _step(self, ahead: Point, g: Vector) -> Point:
        self._curvature *= _LONGER
        while True:
            x, variation, length = self._prox_step(ahead.x, g)
            point = Point(x, self._data.forward(x) - self.b, variation)
            if self._fits_constant:
                self._data.fit_constant(point.x, point.r)
            change = norm(point.r - ahead.r)
            met = change**2 / length if length and change > _ROUNDINGS * self.precision * norm(self.b) else 0
            self._record.residual_norm = self._curvature * math.sqrt(length)
            if not met > _TOLERATED * self._curvature:
                self._curvature = max(self._curvature, met)
                return point
            self._curvature = _SHORTER * met

    def _prox_step(self, y: Vector, g: Vector) -> tuple[Vector, float, float]:
        """The new x, its variation, and the squared length of the step."""
        prox, record, spent = self._prox, self._record, 0
        prox.begin(y - g / self._curvature, 1 / self._curvature, self._lam)
        while True:
            prox.improve(count := max(_LEAST_SWEEPS, spent // 2))
            (variation, gap), spent, step = prox.assess(), spent + count, prox.x - y
            length = dot(step, step)
            enough = max(_INEXACT * self._curvature * length, _NEGLIGIBLE * record.allowed / record.n_iter**2)
            is_over = spent >= _MOST_SWEEPS or self._pixels.is_signal or perf_counter() > record.settings.deadline
            if is_over or gap <= enough:
                return prox.x, variation, length
