"""Any number of classes, with a column of x for each."""

import math
from typing import Any

import numpy as np

from ..._inputs.arrays import Vector, check_memory, contiguous
from ..._kernels.losses import MultinomialLoss
from ..fit import Fit
from ..matrices import Matrix
from .base import Family, Prepared, Rows, as_labels, without_dropped


class Multinomial(Family):
    _title = "the multinomial loss"

    def _prepare(self, b: Any, matrix: Matrix, weights: Vector, fit: Fit) -> Prepared:
        labels, m = as_labels("b", b), weights.size
        if labels.shape not in ((m,), (m, 1)):
            raise ValueError(f"b must have shape ({m},), one label for each row of A, not {labels.shape}")
        names, classes = np.unique(without_dropped(labels.ravel(), weights), return_inverse=True)
        if names.size == 1:
            raise ValueError(
                f"b has only one class, {names.tolist()[0]!r}; the multinomial loss needs two or more"
            )
        check_memory(names.size * (m + names.size))
        rows = Rows(classes[None], weights, fit.offsets(m, names.size), fit.intercept)
        guess = rows.less_offset(np.log(np.bincount(classes, weights))) if fit.intercept else None
        loss = rows.compiled(
            MultinomialLoss,
            (names.size, contiguous(classes, np.intp), weights),
            None if guess is None else guess - guess.mean(),
            separation=math.log(2) * weights[weights > 0].min(),
            ignores_shift=True,
        )
        return Prepared([loss], names.size, False)
