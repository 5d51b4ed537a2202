"""Least squares and its square root. Weights, an offset and an intercept all reduce to the plain problem."""

from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_array, check_finite, check_memory
from .fit import Data, Fit, check_rows, stacked
from .matrices import as_matrix, weighted


def squares_data(A: Any, b: Any, fit: Fit) -> Data:
    b = as_array("b", b)
    matrix = as_matrix(A, b.dtype.kind == "c")
    check_rows(b.shape, matrix)
    is_vector, m = b.ndim == 1, len(b)
    if not is_vector:
        check_memory(b.shape[1] * (matrix.n + 2 * matrix.m))
    check_finite("b", b)
    targets, roots, centres = b[None] if is_vector else b.T, None, None
    if fit.offset is not None:
        targets = targets - fit.offsets(m, len(targets), matrix.complex_data)
    if fit.intercept or fit.sample_weight is not None:
        weights = fit.weights(m)
        matrix = weighted(matrix, weights, fit.intercept)
        if fit.intercept:
            targets, centres = _centred(targets, None if fit.sample_weight is None else weights)
        if fit.sample_weight is not None:
            roots = np.sqrt(weights)
            targets = targets * roots
    targets = matrix.data_to_real(targets)
    if fit.joint:
        matrix, targets = stacked(matrix, len(targets)), targets.reshape(1, -1)
    return Data(matrix, targets, is_vector, is_vector or fit.joint, (), roots, centres)


def _centred(targets: Array, weights: Vector | None) -> tuple[Array, Array]:
    """Subtracting a sample first makes a constant b exactly zero."""
    sample = targets[:, 0 if weights is None else weights.argmax()]
    sample = sample.astype(np.promote_types(sample.dtype, np.float64))
    targets = targets - sample[:, None]
    shares = None if weights is None else weights / weights.sum()
    rest = targets.sum(axis=1) / targets.shape[1] if shares is None else np.einsum("ij,j->i", targets, shares)
    targets -= rest[:, None]
    return targets, sample + rest
