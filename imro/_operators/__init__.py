"""Every kind of A behind one interface, Matrix."""

import sys
from typing import Any

import numpy as np

from .._inputs import as_array
from .base import Matrix, Products, StoredProducts
from .centred import Centred
from .dense import ComplexDense, Dense
from .matrix_free import MatrixFree
from .sparse import Sparse

__all__ = ["Centred", "Matrix", "Products", "StoredProducts", "as_matrix"]


def as_matrix(A: Any, complex_data: bool) -> Matrix:
    """Wrap the caller's A. With complex_data, x is complex even if A is not."""
    if type(A) is not np.ndarray:
        if isinstance(A, Matrix):
            return A
        if isinstance(A, Centred):
            return A.as_matrix()
        # A sparse matrix can exist only if its module is loaded, so imro need not import that itself.
        if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(A):
            return Sparse(A, complex_data)
        if "dask.array" in sys.modules and isinstance(A, sys.modules["dask.array"].Array):
            from .dask_array import DaskArray

            return DaskArray(A, complex_data)
        if hasattr(A, "matvec") and not hasattr(A, "iloc"):
            return MatrixFree(A, complex_data)
    array = as_array("A", A)
    if array.ndim != 2:
        raise ValueError(f"A must be a matrix or an operator, but has shape {array.shape}")
    return ComplexDense(array) if complex_data or array.dtype.kind == "c" else Dense(array)
