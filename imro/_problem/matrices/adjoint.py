"""Operators whose rmatvec is not quite the adjoint of their matvec."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._inputs.arrays import Array, Vector, dot, norm

_PROBES = 4
_ONLY_SCALED = 1e-3  # the mismatch that is left by the best factor


class Approximate:
    """Marks an operator, and multiplies its rmatvec by a factor."""

    def __init__(self, operator: Any, factor: float) -> None:
        self._operator, self._factor = operator, factor

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._operator, name)

    def rmatvec(self, r: Array) -> Any:
        return self._factor * np.asarray(self._operator.rmatvec(r))


class Mismatch(NamedTuple):
    size: float  # of <Ax, y> - <x, A'y>, against their usual size
    factor: float  # that rmatvec lacks
    size_if_scaled: float

    @classmethod
    def of(cls, forward: Callable[[Vector], Vector], adjoint: Callable[[Vector], Vector], n: int) -> "Mismatch":
        """From the inner products of the images of some random vectors, found in both ways."""
        probes = np.random.default_rng(0).standard_normal((_PROBES, n))
        images = [forward(probe.copy()).copy() for probe in probes]
        pulls = [adjoint(image.copy()).copy() for image in images]
        true = np.array([[dot(first, second) for second in images] for first in images])
        found = np.array([[dot(probe, pull) for pull in pulls] for probe in probes])
        factor = float(true.trace() / (found.trace() or 1))
        others = ~np.eye(_PROBES, dtype=bool)
        usual = norm(true[others]) or norm(found[others]) or 1
        return cls(norm((true - found)[others]) / usual, factor, norm((true - factor * found)[others]) / usual)

    def explanation(self) -> str:
        head = "A.rmatvec is not the adjoint of A.matvec: <Ax, y> and <x, A'y>"
        head += f" differ by {self.size:.2g} of their size"
        if self.factor and self.size_if_scaled < min(_ONLY_SCALED, self.size / 10):
            return f"{head}. It is only scaled: multiply its result by {self.factor:.9g}"
        return (
            f"{head}, and by {self.size_if_scaled:.2g} with rmatvec multiplied by {self.factor:.3g}. "
            "If it is meant to be approximate, as a projector's often is, pass imro.approximate_adjoint(A), "
            "and do without a proof"
        )
