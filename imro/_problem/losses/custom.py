"""A user's own loss: the class to derive from, and what python_loss.pyx asks of it."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..._inputs.arrays import Vector, as_array
from ..._kernels.losses import PythonLoss
from ..._results.solves import CompiledLoss
from .base import RowFamily, Rows

_EPS = float(np.finfo(np.float64).eps)
_ROUNDINGS = 8  # allowed for in each of the user's values
_LENIENCY = 1e-7  # of the checks on the user's functions, against the sizes of their values
_LEAST_REACH = 1e-9  # of eta, towards a point whose slope lies beyond a dual value
_REACHES = 12  # that are tried, each four times the last


class Loss(RowFamily):
    """Derive from this for a loss of your own: a sum over the rows, convex and differentiable in the prediction.

    Define `value`, `slope` and `curvature`, and either `lower_bound` or `conjugate`, from which the gap follows.
    Each takes vectors of equal length and returns one, without the sample weights.

    Examples
    --------
    >>> import numpy as np
    >>> import imro
    >>> class SquaredHinge(imro.losses.Loss):
    ...     def value(self, eta, b):
    ...         return np.maximum(1 - b * eta, 0) ** 2
    ...     def slope(self, eta, b):
    ...         return -2 * b * np.maximum(1 - b * eta, 0)
    ...     def curvature(self, eta, b):
    ...         return 2.0 * (b * eta < 1)
    ...     def lower_bound(self, b):
    ...         return 0.0
    >>> imro.solve([[1], [-1]], [1, -1], 1.0, loss=SquaredHinge()).x.round(3).tolist()
    [0.75]
    """

    __module__ = "imro.losses"

    @abstractmethod
    def value(self, eta: Vector, b: Vector) -> Any:
        """Each row's term, at the predictions eta."""

    @abstractmethod
    def slope(self, eta: Vector, b: Vector) -> Any:
        """The first derivative of each term in eta."""

    @abstractmethod
    def curvature(self, eta: Vector, b: Vector) -> Any:
        """The second derivative. An error in it costs time, and never accuracy."""

    def lower_bound(self, b: Vector) -> Any:
        """A number below which no term falls, or one for each row. The nearer, the sooner the gap closes."""
        return -np.asarray(self.conjugate(np.zeros_like(b), b))

    def conjugate(self, u: Vector, b: Vector) -> Any:
        """The largest ``u * eta - value(eta, b)`` over eta for each row, which may be infinite."""
        raise NotImplementedError

    def _compile(self, rows: Rows) -> CompiledLoss:
        adapter = Adapter(self, rows)
        guess = np.zeros(len(rows.b)) if rows.has_intercept else None
        return rows.compiled(PythonLoss, (len(rows.b), adapter.least, adapter), guess, least=adapter.least)


class Adapter:
    """Calls the user's functions on the rows of positive weight, and checks what the proof rests on."""

    def __init__(self, loss: Loss, rows: Rows) -> None:
        self._loss, self._name, self._shape = loss, type(loss).__name__, rows.b.shape
        self._has_conjugate = type(loss).conjugate is not Loss.conjugate
        if not self._has_conjugate and type(loss).lower_bound is Loss.lower_bound:
            raise TypeError(f"{self._name} must define lower_bound or conjugate, from which the gap follows")
        weights = np.tile(rows.weights, len(rows.b))
        self._kept = np.flatnonzero(weights)
        self._weights, self._b = weights[self._kept], rows.b.ravel()[self._kept]
        self._b.flags.writeable = False
        self._floor = self._call("lower_bound")
        if not np.isfinite(self._floor).all():
            raise ValueError(
                f"{self._name} must be bounded below: its lower_bound or conjugate at 0 is not finite"
            )
        self.least = self._total(self._floor)
        self._last: tuple[Vector, Vector, Vector] | None = None
        self._usual = 0.0  # the size of a term at the start

    @np.errstate(all="ignore")
    def _call(self, method: str, *arguments: Vector) -> Vector:
        name = f"{self._name}.{method}'s result"
        result = as_array(name, getattr(self._loss, method)(*(vector.copy() for vector in arguments), self._b))
        if result.shape not in ((), self._b.shape) or result.dtype.kind == "c":
            raise ValueError(
                f"{name} must be real and of shape {self._b.shape}, not {result.dtype} {result.shape}"
            )
        if result.ndim == 0 and method in ("value", "slope", "conjugate") and self._b.size > 1:
            raise ValueError(f"{name} must have an entry for each row, but is one number")
        return np.broadcast_to(result, self._b.shape).astype(np.float64)

    def _total(self, terms: Vector) -> float:
        return float((self._weights * terms).sum())

    def _spread(self, values: Vector) -> Vector:
        spread = np.zeros(self._shape[0] * self._shape[1])
        spread[self._kept] = self._weights * values
        return spread

    def _predictions(self, eta: bytearray, intercept: bytearray) -> Vector:
        return (np.frombuffer(eta).reshape(self._shape) + np.frombuffer(intercept)[:, None]).ravel()[self._kept]

    @np.errstate(all="ignore")
    def evaluate(self, eta: bytearray, intercept: bytearray, damping: float) -> tuple[float, Vector, Vector]:
        """The value above `least`, the slope, and the curvature, raised as families.pxi does it."""
        at = self._predictions(eta, intercept)
        value, slope, curvature = (self._call(method, at) for method in ("value", "slope", "curvature"))
        if not np.isfinite(value + slope).all():
            if self._last is None:
                raise ValueError(f"{self._name}.value and slope must be finite where x is zero")
            return np.inf, self._spread(np.zeros_like(at)), self._spread(np.zeros_like(at))
        self._check(at, value, slope)
        excess = np.maximum(value - self._floor, 0)
        safe = np.where(excess > _EPS * np.abs(value), slope * (slope / (2 * excess)), 0)
        curvature = np.fmax(np.where(curvature < np.inf, curvature, safe), damping * safe)
        return self._total(excess), self._spread(slope), self._spread(curvature)

    def _check(self, at: Vector, value: Vector, slope: Vector) -> None:
        """A convex function lies above its tangents, and above its lower bound."""
        if self._last is None:
            self._usual = float(np.abs(value).mean())
        leniency = _LENIENCY * (self._usual + np.abs(value) + np.abs(slope * at))
        if (value < self._floor - leniency).any():
            raise ValueError(f"{self._name}.value falls below its lower bound")
        if self._last is not None:
            before, old_value, old_slope = self._last
            rise, move = value - old_value, at - before
            leniency += _LENIENCY * (np.abs(old_value) + np.abs(old_slope * before))
            if ((rise < old_slope * move - leniency) | (rise > slope * move + leniency)).any():
                raise ValueError(f"{self._name}.slope is not the derivative of its value, or that is not convex")
        self._last = at, value, slope

    @np.errstate(all="ignore")
    def gap(self, eta: bytearray, intercept: bytearray, p: bytearray, scale: float) -> float:
        """An upper bound on the sum of f(eta) + f*(q) - q eta, at q = scale p."""
        at, q = self._predictions(eta, intercept), scale * np.frombuffer(p)[self._kept] / self._weights
        value, slope = self._call("value", at), self._call("slope", at)
        gaps = (self._by_conjugate if self._has_conjugate else self._by_tangents)(at, value, slope, q)
        return self._total(np.where(np.isnan(gaps), np.inf, gaps))

    def _by_conjugate(self, at: Vector, value: Vector, slope: Vector, q: Vector) -> Vector:
        mismatch = np.abs(value + self._call("conjugate", slope) - slope * at)
        if (
            (mismatch < np.inf) & (mismatch > _LENIENCY * (self._usual + np.abs(value) + np.abs(slope * at)))
        ).any():
            raise ValueError(f"{self._name}.conjugate is not that of its value: they disagree at the slope")
        dual = self._call("conjugate", q)
        return np.asarray(np.abs(value + dual - q * at) + _ROUNDINGS * _EPS * (np.abs(value) + np.abs(q * at)))

    def _by_tangents(self, at: Vector, value: Vector, slope: Vector, q: Vector) -> Vector:
        """The conjugate is convex, and known at any slope. The lower bound is a tangent of slope zero."""
        change = q - slope
        gaps = np.where(change == 0, 0, _between(-change / slope, value - self._floor))
        reach = np.abs(2 * change / self._call("curvature", at))
        reach = np.copysign(np.fmax(np.where(reach < np.inf, reach, np.nan), _LEAST_REACH * np.abs(at)), change)
        for _ in range(_REACHES):
            other_value, other_slope = self._call("value", at + reach), self._call("slope", at + reach)
            rounding = _ROUNDINGS * _EPS * (np.abs(value) + np.abs(other_value))
            height = np.abs(value - other_value + other_slope * reach) + rounding
            gaps = np.fmin(gaps, _between(change / (other_slope - slope), height))
            if (gaps < np.inf).all():
                break
            reach *= 4
        return gaps


def _between(share: Vector, height: Vector) -> Vector:
    """The gap at this share of the way to another tangent's slope, where the loss lies so high above that."""
    return np.where((share >= 0) & (share <= 1), share * np.maximum(height, 0), np.inf)
