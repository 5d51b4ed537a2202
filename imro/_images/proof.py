"""Lower bounds on the minimum, from a mean of the steps' dual points.

A residual r, a field p within lam and a pressure m from the bounds prove one if A'r + D'p = m. A step misses that
by its own length. Those of a run largely cancel, and p takes up what is left, at the price of a smaller scale.
"""

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._inputs.arrays import Vector, dot, norm
from .measurements import Measurements
from .pixels import Pixels, Prox
from .record import Record

_ROUNDINGS = 2  # in each term of b'r
_PROMISING = 100  # times the allowed gap: sweeps may then close the rest
_SLACK = 0.7  # the share of the allowed gap that the field's larger radius may take
_SWEEPS = 30
_ROUNDS = 3


class Dual(NamedTuple):
    r: Vector
    g: Vector  # A'r
    p: Vector
    pressure: Vector | None

    def move_towards(self, other: "Dual", share: float) -> None:
        for own, new in zip(self, other, strict=True):
            if own is not None and new is not None:
                own -= new
                own *= 1 - share
                own += new


class Prover:
    def __init__(self, data: Measurements, pixels: Pixels, lam: float, record: Record) -> None:
        self._data, self._pixels, self._lam, self._record = data, pixels, lam, record
        self._prox = Prox(pixels, record.settings.deadline)

    def prove(self, dual: Dual, x: Vector, r: Vector, variation: float) -> None:
        """The gap is found at x, whose residual is r, so that no large terms cancel."""
        residual, g, held = self._balanced(dual, x)
        pixels, prox, record, lam = self._pixels, self._prox, self._record, self._lam
        prox.p[:] = dual.p
        fit, rounding = 0.5 * dot(r, r), _ROUNDINGS * self._data.precision * norm(residual * self._data.b)

        def lower_at(scale: float) -> float:
            apart = r - scale * residual
            return fit - 0.5 * dot(apart, apart) - scale * (held - paired) - rounding

        for attempt in range(_ROUNDS + 1):
            pixels.balance(g, prox.p)
            _, paired, largest = pixels.kernel.measure(x, prox.p)
            scale = lam / max(largest, lam)
            lower, unscaled = lower_at(scale), lower_at(1)
            record.prove(lower, partial(np.multiply, -scale, residual))
            room = unscaled - (record.objective - record.allowed)
            if (
                attempt == _ROUNDS
                or pixels.is_signal
                or not 0 < room < unscaled - lower < _PROMISING * record.allowed
            ):
                return
            prox.begin(-g, 1.0, lam * (1 + _SLACK * room / (lam * variation or 1)), False)
            prox.improve(_SWEEPS)

    def _balanced(self, dual: Dual, x: Vector) -> tuple[Vector, Vector, float]:
        """r; A'r less the pressure, which must sum to zero in each channel; and the bounds' part of the gap."""
        data, pixels, pressure = self._data, self._pixels, dual.pressure
        if pressure is not None and len(data.basis) < pixels.channels:
            pressure = _cancelling(pressure.reshape(pixels.channels, -1)).ravel()
        r, g = dual.r, dual.g if pressure is None else dual.g - pressure
        if len(data.basis) and (pressure is not None or not data.is_exact):
            sums = np.array([pixels.sums(pull) for pull in self._pulls])
            amounts = np.linalg.lstsq(sums.T, pixels.sums(g), rcond=None)[0]
            r, g = r - np.einsum("i,ij->j", amounts, data.basis), g - np.einsum("i,ij->j", amounts, self._pulls)
        if pressure is None or pixels.bounds is None:
            return r, g, 0.0
        lower, upper = pixels.bounds
        pressed = np.where(pressure > 0, lower, np.where(pressure < 0, upper, x))
        return r, g, dot(pressure, x - pressed)

    @cached_property
    def _pulls(self) -> Vector:
        return np.array([self._data.adjoint(image) for image in self._data.basis])


def _cancelling(pressures: Vector) -> Vector:
    """Each row with its larger side scaled down, so that it sums to zero. No residual can pull on a constant."""
    up, down = np.maximum(pressures, 0), np.maximum(-pressures, 0)
    totals = np.array([side.sum(axis=1, keepdims=True) for side in (up, down)])
    shares = totals.min(axis=0) / np.where(totals > 0, totals, 1)
    return np.asarray(shares[0] * up - shares[1] * down)
