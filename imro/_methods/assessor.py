"""How good a point is: its objective, gap and subgradient, and how far these are from convergence."""

import math
from dataclasses import dataclass

import numpy as np

from .._inputs.arrays import Vector
from .._problem.problem import Problem
from .model import Model, Point


@dataclass(frozen=True, slots=True)
class Assessed:
    point: Point
    objective: float
    gap: float
    scale: float  # the dual point is -scale * r
    subgradient: float
    proven: bool  # the gap is no estimate, and the dual point is at hand
    shortfall: float  # what must fall to the tolerance, as in certificate.pyx


class Assessor:
    """Works in the caller's units. It needs the norms of the columns if some have no penalty."""

    def __init__(self, problem: Problem, model: Model, correlation: Vector, norms: Vector | None) -> None:
        self._penalty, self._matrix = problem.penalty, problem.matrix
        self._model, self._correlation, self._norms = model, correlation, norms
        self._floor = 0 if norms is None else 0.5 * self._matrix.precision**2 * float(model.b @ model.b)
        self._scratch = np.empty(model.n)

    def start(self, x: Vector) -> Assessed:
        """x, unless the point nearest to zero is better."""
        rest = self._penalty.nearest_zero()
        best = self.afresh(rest) if rest.any() else self.assess(self._model.at_zero(self._correlation))
        if best.subgradient == 0 or np.array_equal(x, rest):
            return best
        given = self.assess(self._model.at(self._rounded(x)))
        if given.objective < best.objective:
            return given
        # Another loss's curvature belongs to the last point that it has seen.
        return self.afresh(rest) if best.point.certificate else best

    def afresh(self, x: Vector) -> Assessed:
        """Assess x as the caller would receive it, without the drift of updates."""
        assessed = self.assess(self._model.at(self._rounded(x)))
        if not math.isfinite(assessed.objective + assessed.subgradient):
            raise ValueError("A, b or x is so large that squares overflow; rescale the problem")
        return assessed

    def assess(self, point: Point) -> Assessed:
        model, r = self._model, point.r[: self._model.m]
        found = point.certificate or self._penalty.kernel.certify(
            point.x, point.g, float(r @ r), model.lam, model.l2, model.precision, self._norms, self._scratch
        )
        objective, gap = found["objective"], found["gap"]
        shortfall = 0.0 if gap == 0 or objective <= self._floor else gap / objective
        proven = not (found["free"] or point.certificate)
        return Assessed(point, objective, gap, found["scale"], found["subgradient"], proven, shortfall)

    def _rounded(self, x: Vector) -> Vector:
        return self._matrix.rounded(self._penalty.feasible(x))
