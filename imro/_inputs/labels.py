"""Arguments that carry labels, matched by name to the columns of a frame, or to the groups."""

import sys
from typing import Any

import numpy as np

from .arrays import Array
from .containers import is_dask, is_pandas, is_xarray

_MOST_NAMES = 5  # in a message


def column_labels(A: Any) -> Any:
    """A pandas Index, or None."""
    if type(A) is np.ndarray:
        return None
    if is_xarray(A):
        return _labels_along(A, 1)
    return getattr(A, "columns", None) if is_pandas(A) or is_dask(A) else None


def _labels_along(array: Any, axis: int) -> Any:
    return getattr(array, "indexes", {}).get(array.dims[axis]) if array.ndim > axis else None


def _own_labels(value: Any) -> Any:
    if is_xarray(value):
        return _labels_along(value, 0)
    # The index that pandas gives by default stands for positions, and names nothing.
    if not is_pandas(value) or (hasattr(value.index, "step") and (value.index.start, value.index.step) == (0, 1)):
        return None
    return value.index


def aligned(name: str, value: Any, labels: Any, per: str = "column") -> Any:
    """The value in the order of these labels, if its own include them all; otherwise as it came."""
    own = None if labels is None else _own_labels(value)
    if own is None:
        return value
    if isinstance(labels, np.ndarray):
        labels = sys.modules["pandas"].Index(labels)
    if own.equals(labels):
        return value
    first_places = np.flatnonzero(~own.duplicated())
    found = own[first_places].to_flat_index().get_indexer(labels.to_flat_index())
    if (found >= 0).all() and own.is_unique:
        return value[found] if is_xarray(value) else value.iloc[found]
    # Some numbers in common are chance, as in a column of a filtered table. Some names in common are a mistake,
    # unless they stand in the same places.
    if labels.dtype.kind not in "iu" and not _same_places(own, labels, found >= 0):
        missing = labels[found < 0].tolist()[:_MOST_NAMES]
        fault = f"lacks {missing}" if missing else f"repeats {own[own.duplicated()].tolist()[:_MOST_NAMES]}"
        raise ValueError(f"{name} is labelled by {per}, but {fault}; to go by position, pass its .to_numpy()")
    return value


def _same_places(own: Any, labels: Any, shared: Array) -> bool:
    return not shared.any() or (len(own) == len(labels) and own[shared].tolist() == labels[shared].tolist())
