"""Two classes, or the share of one of them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, Vector
from ..._results.solves import CompiledLoss
from .base import LOGISTIC, RowFamily, Rows, as_labels


class Logistic(RowFamily):
    _title = "the logistic loss"

    def _read(self, b: Any) -> Array:
        return as_labels("b", b)

    def _compile(self, rows: Rows) -> CompiledLoss:
        rows = replace(rows, b=np.array([_as_shares(column) for column in rows.b]))
        guess = _log_odds(rows) if rows.has_intercept else None
        between = (rows.b > 0) & (rows.b < 1)
        if not between.any():
            separation = math.log(2) * rows.weights[rows.weights > 0].min()
            return rows.row_loss(LOGISTIC, 0, rows.b, 1, guess, separation=separation)
        shares, weights = rows.b[between], np.broadcast_to(rows.weights, rows.b.shape)[between]
        entropy = -(weights * (shares * np.log(shares) + (1 - shares) * np.log1p(-shares))).sum()
        return rows.row_loss(LOGISTIC, 0, rows.b, 1, guess, least=float(entropy))


def _as_shares(labels: Array) -> Vector:
    if labels.dtype == object and all(isinstance(label, int | float | np.number) for label in labels):
        labels = labels.astype(np.float64)
    if labels.dtype.kind in "biuf" and labels.min() >= 0 and labels.max() <= 1:
        return labels.astype(np.float64)
    names, numbers = np.unique(labels, return_inverse=True)
    if names.size == 1:
        raise ValueError(f"b has only one class, {names.tolist()[0]!r}; the logistic loss needs two")
    if names.size > 2:
        raise ValueError(
            f"the logistic loss takes two labels, or shares between 0 and 1, but b has {names.size} different "
            "values; for more classes, use loss='multinomial'"
        )
    return numbers.astype(np.float64)


def _log_odds(rows: Rows) -> Vector:
    ones, zeros = rows.mean(rows.b), rows.mean(1 - rows.b)
    if not (ones.all() and zeros.all()):
        raise ValueError("b has only one class, so the intercept has no best value")
    return rows.less_offset(np.log(ones) - np.log(zeros))
