"""pandas' frames and series as NumPy arrays, without a detour through an array of Python objects."""

from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from .arrays import NUMBER_KINDS, Array, check_memory, from_objects, working_dtype

_MOST_NAMES = 20  # of columns in a message


def common_dtype(dtypes: Iterable[Any]) -> np.dtype[Any]:
    """Single precision only where NumPy's own types of numbers promote to it, as in np.asarray(frame)."""
    distinct = {getattr(dtype, "subtype", dtype) for dtype in dtypes}  # a sparse column's is that of its values
    if distinct and all(isinstance(dtype, np.dtype) and dtype.kind in "iufc" for dtype in distinct):
        return working_dtype("A", np.result_type(*distinct))
    return np.dtype(np.complex128 if any(dtype.kind == "c" for dtype in distinct) else np.float64)


def frame_as_array(name: str, table: Any) -> Array:
    array = with_blanks(name, table)
    if array.size and np.isnan(array.min()):
        _explain(name, table)
    return array


def with_blanks(name: str, table: Any) -> Array:
    """They are NaN in the array. Looking for them takes a pass, which can outlast a solve."""
    dtypes = set(table.dtypes.tolist()) if table.ndim == 2 else {table.dtype}
    try:
        return _converted(name, table, dtypes)
    except TypeError:
        _explain(name, table)
        raise


def _converted(name: str, table: Any, dtypes: set[Any]) -> Array:
    holds_numbers = [dtype.kind in NUMBER_KINDS for dtype in dtypes]
    if not any(holds_numbers) or (table.ndim == 1 and not isinstance(table.dtype, np.dtype)):
        array = np.asarray(table)
        return from_objects(name, array) if array.dtype == object else _widened(name, array)
    if not all(holds_numbers):
        return _with_objects(name, table)
    dtype = common_dtype(dtypes)
    if dtypes != {dtype}:
        check_memory(table.size * dtype.itemsize / 8)
    # Only pandas' own types have a blank other than NaN, and looking for it costs a pass.
    blank = {} if all(isinstance(one, np.dtype) for one in dtypes) else {"na_value": np.nan}
    return np.asarray(table.to_numpy(dtype, **blank))


def _widened(name: str, array: Array) -> Array:
    return array.astype(working_dtype(name, array.dtype), copy=False)


def _with_objects(name: str, table: Any) -> Array:
    """Only the columns that need it are checked entry by entry."""
    plain = np.array([dtype.kind in NUMBER_KINDS for dtype in table.dtypes])
    numbers, others = (with_blanks(name, table.iloc[:, part]) for part in (plain, ~plain))
    array = np.empty(table.shape, np.result_type(numbers, others, np.float64), order="F")
    array.T[plain], array.T[~plain] = numbers.T, others.T
    return array


def _explain(name: str, table: Any) -> None:
    """Raise an error that names the columns with text or blanks, if there are any."""
    if table.ndim == 2 and (text := [label for label, column in table.items() if _holds_text(column)]):
        raise TypeError(
            f"{name} must hold numbers, but its columns {_listed(text)} hold text; encode or drop them"
        ) from None
    blanks = table.isna().any(axis=0)
    if table.ndim == 1 and blanks:
        raise ValueError(
            f"{name} has blanks (NaN) in column {table.name!r}; fill them or drop their rows"
        ) from None
    if np.any(blanks):
        refuse_blanks(name, list(table.columns[blanks]))


def refuse_blanks(name: str, labels: list[Any], advice: str = "fill them or drop their rows") -> NoReturn:
    raise ValueError(f"{name} has blanks (NaN) in its columns {_listed(labels)}; {advice}") from None


def _holds_text(column: Any) -> bool:
    return column.dtype.kind not in NUMBER_KINDS and any(isinstance(entry, str | bytes) for entry in column)


def _listed(labels: list[Any]) -> str:
    more = len(labels) - _MOST_NAMES
    return f"{labels[:_MOST_NAMES]}" + (f" and {more} more" if more > 0 else "")
