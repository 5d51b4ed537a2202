"""Every kind of A behind one interface, Matrix."""

from typing import Any

import numpy as np

from ..._inputs.arrays import as_array
from ..._inputs.containers import is_dask, is_pandas, is_pydata_sparse, is_scipy_sparse, unwrapped
from .base import Implicit, Matrix, Products, StoredProducts
from .dense import Dense
from .matrix_free import MatrixFree
from .sparse import Sparse
from .stacked import Stacked
from .weighted import weighted

__all__ = ["Implicit", "Matrix", "Products", "Stacked", "StoredProducts", "as_matrix", "as_storage", "weighted"]


def as_storage(name: str, A: Any) -> Any:
    """Another library's lazy or sparse matrix as a Grid, a SciPy array or an Offset. All else stays as it is."""
    A = unwrapped(A)
    # Both imports wait until they are needed, to keep `import imro` quick.
    if is_dask(A):
        from .dask.grid import Grid

        return Grid.of(name, A)
    if is_pandas(A) or is_pydata_sparse(A):
        from .foreign_sparse import as_sparse

        return as_sparse(name, A)
    return A


def as_matrix(A: Any, complex_data: bool) -> Matrix:
    """Wrap the caller's A. With complex_data, x is complex even if A is not."""
    if type(A) is not np.ndarray:
        if isinstance(A, Matrix):
            return A
        A = as_storage("A", A)
        if is_scipy_sparse(A):
            return Sparse(A, complex_data)
        if isinstance(A, Implicit):
            return A.as_matrix(complex_data)
        if is_pandas(A) and A.ndim == 2:
            from .frame import Frame

            return Frame(A, complex_data)
        if hasattr(A, "matvec") and not is_pandas(A):
            return MatrixFree(A, complex_data)
    array = as_array("A", A)
    if array.ndim != 2:
        raise ValueError(f"A must be a matrix or an operator, but has shape {array.shape}")
    return Dense(array, complex_data)
