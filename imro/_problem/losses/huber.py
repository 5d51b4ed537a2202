"""Least squares that outliers cannot pull far."""

from dataclasses import dataclass

import numpy as np

from ..._inputs.arrays import as_number
from ..._results.solves import CompiledLoss
from .base import HUBER, RowFamily, Rows


@dataclass(frozen=True)
class Huber(RowFamily):
    """Half the square of the residual up to ``delta``, and a straight line beyond it.

    Parameters
    ----------
    delta : float
        Positive, in the units of b.

    Examples
    --------
    >>> import imro
    >>> imro.solve([[1], [1], [1]], [0, 1, 100], 0.0, loss=imro.losses.Huber(2)).x.round(3).tolist()
    [1.5]
    """

    __module__ = "imro.losses"
    _title = "the Huber loss"

    delta: float

    def __post_init__(self) -> None:
        as_number("delta", self.delta, positive=True)

    def _compile(self, rows: Rows) -> CompiledLoss:
        guess = None
        if rows.has_intercept:
            residuals = (rows.b if rows.offset is None else rows.b - rows.offset)[:, rows.weights > 0]
            middle = residuals.shape[1] // 2
            guess = np.partition(residuals, middle)[:, middle].copy()
        return rows.row_loss(HUBER, float(self.delta), rows.b, 1, guess)
