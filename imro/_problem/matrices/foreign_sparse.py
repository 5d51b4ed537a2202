"""The sparse arrays of pydata and the sparse frames of pandas, as SciPy's. Nothing here makes them dense."""

from typing import Any, NamedTuple

import numpy as np

from ..._inputs.arrays import NUMBER_KINDS, Array, Vector, working_dtype
from ..._inputs.containers import is_pandas, is_pydata_sparse
from ..._inputs.frames import common_dtype, frame_as_array, refuse_blanks
from .offset import FULL_SHARE, Offset

_FEW_FULL_COLUMNS = 8  # storing this many more is worth the speed of the compiled kernels
_LARGEST_FILL = 1e4  # against the values; beyond that it is a mark for missing ones


def as_sparse(name: str, value: Any) -> Any:
    """A SciPy array or an Offset if the value is one of those kinds, and otherwise the value itself."""
    if is_pydata_sparse(value):
        return _from_pydata(name, value)
    if is_pandas(value) and value.ndim == 2 and any(map(_is_sparse_type, value.dtypes.tolist())):
        return _from_frame(name, value)
    return value


def _from_pydata(name: str, array: Any) -> Any:
    from scipy import sparse

    if array.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
    dtype = working_dtype(name, array.dtype)
    if array.fill_value != 0:
        raise ValueError(
            f"{name} is a sparse array with the fill value {array.fill_value}, but its unstored entries must be 0"
        )
    if hasattr(array, "indptr"):
        kind = sparse.csr_array if 0 in array.compressed_axes else sparse.csc_array
        return kind((array.data.astype(dtype, copy=False), array.indices, array.indptr), shape=array.shape)
    array = array.asformat("coo")
    return sparse.coo_array((array.data.astype(dtype, copy=False), tuple(array.coords)), shape=array.shape)


def _is_sparse_type(dtype: Any) -> bool:
    return hasattr(dtype, "fill_value") and dtype.kind in NUMBER_KINDS


def _from_frame(name: str, frame: Any) -> Any:
    dtypes = frame.dtypes.tolist()
    is_dense = np.array([not _is_sparse_type(dtype) for dtype in dtypes])
    if is_dense.mean() > FULL_SHARE:
        return frame  # a dense copy has less than twice the entries that the frame holds already
    dense = frame_as_array(name, frame.iloc[:, is_dense])
    dtype = np.result_type(common_dtype(dtypes), dense if dense.size else np.float32)
    dense_columns = iter(dense.T)
    columns = [
        _Column.of_dense(next(dense_columns)) if one else _Column.of_sparse(column.array)
        for one, (_, column) in zip(is_dense, frame.items(), strict=True)
    ]
    _check_fills(name, frame, columns)
    stored, offsets = _assembled(columns, len(frame), dtype)
    if (blanks := np.flatnonzero(np.isnan(stored.data))).size:
        refuse_blanks(name, frame.columns[np.unique(np.searchsorted(stored.indptr, blanks, "right") - 1)].tolist())
    return Offset(stored, np.ones(len(frame)), offsets, dtype) if offsets.any() else stored


class _Column(NamedTuple):
    rows: Array
    values: Array
    fill: Any = 0  # the value in all other rows

    @classmethod
    def of_dense(cls, values: Array) -> "_Column":
        rows = np.flatnonzero(values)
        return cls(rows, values[rows])

    @classmethod
    def of_sparse(cls, array: Any) -> "_Column":
        rows = array.sp_index.to_int_index().indices
        fill = array.fill_value if np.isscalar(array.fill_value) else np.nan  # in place of pandas' NA
        return cls(rows, array.sp_values, fill if rows.size < len(array) else 0)

    def cancels(self, height: int) -> bool:
        """Whether the values would be lost if the fill were taken from them, and added again in products."""
        size = np.abs(self.values, dtype=np.float64).max(initial=0) or 1
        return bool(self.rows.size > FULL_SHARE * height or abs(float(self.fill)) > _LARGEST_FILL * size)

    def without_fill(self, height: int, dtype: np.dtype[Any]) -> "_Column":
        values = np.full(height, self.fill, dtype)
        values[self.rows] = self.values
        return _Column.of_dense(values)


def _check_fills(name: str, frame: Any, columns: list[_Column]) -> None:
    fills = np.array([column.fill for column in columns])
    if np.isnan(fills).any():
        advice = "their fill value is NaN, so if unstored entries stand for 0, call fillna(0)"
        refuse_blanks(name, frame.columns[np.isnan(fills)].tolist(), advice)
    if np.isinf(fills).any():
        label = frame.columns[np.isinf(fills)].tolist()[0]
        raise ValueError(f"{name} must be finite, but the fill value of its column {label!r} is infinity")


def _assembled(columns: list[_Column], height: int, dtype: np.dtype[Any]) -> tuple[Any, Vector]:
    """A CSC matrix, and the number to add to each of its columns."""
    from scipy import sparse

    store_all = dtype.kind == "c" or sum(column.fill != 0 for column in columns) <= _FEW_FULL_COLUMNS
    columns = [
        one.without_fill(height, dtype) if one.fill and (store_all or one.cancels(height)) else one
        for one in columns
    ]
    rows, values, fills = zip(*columns, strict=True)
    counts, offsets = [part.size for part in rows], np.array(fills).real.astype(np.float64)
    data = np.concatenate(values, dtype=dtype)
    if offsets.any():
        data = data - np.repeat(offsets, counts)
    starts = np.cumsum([0, *counts])
    return sparse.csc_array((data, np.concatenate(rows), starts), shape=(height, len(columns))), offsets
