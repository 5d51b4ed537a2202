"""Poisson, Gamma and Tweedie: half the deviance of a mean e^eta whose variance is that mean to some power."""

from dataclasses import dataclass

import numpy as np

from ..._inputs.arrays import Vector, as_number
from ..._results.solves import CompiledLoss
from .base import GAMMA, POISSON, TWEEDIE, RowFamily, Rows, without_dropped


class Poisson(RowFamily):
    _title = "the Poisson loss"

    def _compile(self, rows: Rows) -> CompiledLoss:
        return _deviance(rows, POISSON, 1.0, self._title)


class Gamma(RowFamily):
    _title = "the Gamma loss"

    def _compile(self, rows: Rows) -> CompiledLoss:
        if rows.b.min() <= 0:
            hint = "; for data with zeros, use imro.losses.Tweedie" if rows.b.min() == 0 else ""
            raise ValueError(f"the Gamma loss needs a positive b, but b has the value {rows.b.min()}{hint}")
        return _deviance(rows, GAMMA, 2.0, self._title)


@dataclass(frozen=True)
class Tweedie(RowFamily):
    """Half the Tweedie deviance, with mean ``exp(eta)``: for amounts that are often exactly zero.

    Parameters
    ----------
    power : float
        Between 1 and 2. The variance grows as the mean to this power.

    Examples
    --------
    >>> import imro
    >>> imro.solve([[1], [1]], [0, 2], 0.0, loss=imro.losses.Tweedie(1.5)).x.round(3).tolist()
    [0.0]
    """

    __module__ = "imro.losses"
    _title = "the Tweedie loss"

    power: float

    def __post_init__(self) -> None:
        if not 1 < as_number("power", self.power) < 2:
            raise ValueError(
                f"power must lie strictly between 1 and 2, not {self.power}; "
                "for those two, use loss='poisson' and loss='gamma'"
            )

    def _compile(self, rows: Rows) -> CompiledLoss:
        return _deviance(rows, TWEEDIE, float(self.power), self._title)


@np.errstate(over="ignore")  # the kernels report an overflow
def _deviance(rows: Rows, family: int, power: float, title: str) -> CompiledLoss:
    if rows.b.min() < 0:
        raise ValueError(f"{title} needs a non-negative b, but b has the negative value {rows.b.min()}")
    is_positive = rows.b > 0
    if not (is_positive.any(axis=1).all() or rows.is_scored):
        raise ValueError(f"all counts in b are zero, which leaves {title} nothing to fit")
    sizes = rows.b + ~is_positive  # the logarithm of zero is slow
    logs = np.where(is_positive, np.log(sizes), -np.inf)
    guess = _best_intercept(rows, power) if rows.has_intercept else None
    return rows.row_loss(family, 2 - power, logs, sizes ** (2 - power), guess)


def _best_intercept(rows: Rows, power: float) -> Vector:
    if rows.offset is None:
        return np.log(rows.mean(rows.b))
    offset = (
        rows.offset if rows.weights.all() else np.array([without_dropped(o, rows.weights) for o in rows.offset])
    )
    return _log_mean(rows, rows.b, (1 - power) * offset) - _log_mean(rows, 1, (2 - power) * offset)


def _log_mean(rows: Rows, factors: Vector | int, logs: Vector) -> Vector:
    top = logs.max(axis=1)
    mean = rows.mean(factors * np.exp(logs - top[:, None]))
    return np.asarray(top + np.log(np.maximum(mean, np.finfo(float).tiny)))
