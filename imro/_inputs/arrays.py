"""Checks and conversions of numbers and arrays. Each error names the argument and the cause."""

import math
import operator
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .containers import in_memory, is_pandas

Array = NDArray[Any]
Vector = NDArray[np.float64]

NUMBER_KINDS = "biufc"
_PLAIN = (list, tuple, int, float, np.generic)
_NATIVE = frozenset(np.dtype(name) for name in ("float64", "float32", "complex128", "complex64"))
_SURELY_FITS = 1e8  # bytes


def as_number(name: str, value: Any, *, positive: bool = False, finite: bool = True) -> float:
    """A real number that is at least zero."""
    if not isinstance(value, float):
        array = as_array(name, value)
        if array.ndim != 0 or array.dtype.kind == "c":
            raise TypeError(f"{name} must be one real number, not {value!r:.60}")
        value = float(array)
    if not (value > 0 if positive else value >= 0) or (finite and value == math.inf):
        kind = ("finite and " if finite else "") + ("positive" if positive else "non-negative")
        raise ValueError(f"{name} must be {kind}, not {value}")
    return float(value)


def as_count(name: str, value: Any, least: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    return min(count, sys.maxsize)


def check_choice(name: str, value: Any, known: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(map(repr, known))}")


def check_flag(name: str, value: Any) -> None:
    if value is not False and not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r:.60}")


def working_dtype(name: str, dtype: np.dtype[Any]) -> np.dtype[Any]:
    """float32 and complex64 stay as they are; all other numbers become double precision."""
    if dtype.kind not in NUMBER_KINDS:
        raise TypeError(f"{name} must hold numbers, not {'text' if dtype.kind in 'SUT' else dtype}")
    if dtype in _NATIVE:
        return dtype
    return np.dtype(np.complex128 if dtype.kind == "c" else np.float64)


def as_array(name: str, value: Any) -> Array:
    """A floating-point array, which is `value` itself where possible. It may hold NaN."""
    if type(value) is np.ndarray and value.dtype in _NATIVE:
        return value
    if not isinstance(value, _PLAIN) and type(value) is not np.ndarray:
        value = _from_container(name, in_memory(value))
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None
    if array.dtype == object:
        array = from_objects(name, array)
    dtype = working_dtype(name, array.dtype)
    if dtype != array.dtype:
        check_memory(array.size * dtype.itemsize / 8)
    return array.astype(dtype, copy=False)


def _from_container(name: str, value: Any) -> Any:
    if is_pandas(value):
        from .frames import frame_as_array

        return frame_as_array(name, value)
    check_unmasked(name, value)
    return value.toarray() if hasattr(value, "toarray") else value


def check_unmasked(name: str, value: Any) -> None:
    if hasattr(value, "mask") and hasattr(value, "filled") and np.any(value.mask):
        raise ValueError(f"{name} has masked entries; fill them or drop their rows")


def contiguous(array: Array, dtype: DTypeLike) -> Array:
    """The array as the kernels read it: of this type, aligned, and in C order. Faster than np.require."""
    array = np.asarray(array, dtype, "C")
    return array if array.flags.aligned else array.copy()


def as_coordinates(array: Array, is_complex: bool) -> Vector:
    """As the kernels take it: in double precision, with a complex number as two adjacent entries."""
    return contiguous(array, np.complex128).view(np.float64) if is_complex else contiguous(array, np.float64)


def dot(a: Vector, b: Vector) -> float:
    """Without BLAS, whose threads would go on spinning beside those of the next solve."""
    return float(np.einsum("i,i", a, b))


def norm(vector: Vector) -> float:
    return math.sqrt(dot(vector, vector))


def from_objects(name: str, array: Array) -> Array:
    # astype alone would read text as numbers. A sum that stays real rules that out, quicker than a look at types.
    with suppress(TypeError, ValueError, ArithmeticError), np.errstate(all="ignore"):
        if isinstance(sum(array.ravel("K").flat, 0.0), float | np.floating):
            return array.astype(float)
    examples = {type(entry): entry for entry in array.flat}.values()
    for entry in examples:
        if isinstance(entry, str | bytes) or not hasattr(entry, "__abs__"):
            kind = "text" if isinstance(entry, str | bytes) else type(entry).__name__
            raise TypeError(f"{name} must hold numbers, not {kind} such as {entry!r:.40}")
    try:
        return array.astype(complex if any(map(np.iscomplexobj, examples)) else float)
    except OverflowError:
        raise ValueError(f"{name} has a value too large for float64; rescale the problem") from None


def check_finite(name: str, array: Array) -> None:
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < finite.size:  # quicker than all() on a short array
        place = np.unravel_index(np.argmin(finite), array.shape)
        at = f" at index {', '.join(map(str, place))}" if place else ""
        raise ValueError(f"{name} must be finite, but has {'NaN' if np.isnan(array[place]) else 'infinity'}{at}")


def as_real_vector(name: str, value: Any, size: int | None, per: str = "") -> Vector:
    """A float64 vector without NaN, of `size` entries (one `per` thing) if given; a number then fills it."""
    if size is not None and type(value) in (int, float) and value in (0, math.inf, -math.inf):
        return np.full(size, float(value))  # the usual bounds, which need no checks
    array = as_array(name, value)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not complex")
    if array.ndim == 0 and size is not None:
        array = np.full(size, array)
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim != 1 or size not in (None, array.size):
        wanted = "be one-dimensional" if size is None else f"have shape ({size},), one entry for each {per}"
        raise ValueError(f"{name} must {wanted}, but has shape {array.shape}")
    if np.isnan(array).any():
        raise ValueError(f"{name} has NaN at index {np.isnan(array).argmax()}")
    return np.array(array, dtype=np.float64)


def check_non_negative(name: str, array: Array) -> None:
    if (array < 0).any():
        raise ValueError(f"{name} must be non-negative, but has the negative value {array.min()}")


def check_memory(numbers: float) -> None:
    """Refuse work that needs this many doubles, if the machine has less memory than that."""
    needed = 8.0 * numbers
    if needed > _SURELY_FITS and hasattr(os, "sysconf"):
        present = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if needed > present:
            raise MemoryError(
                f"the work arrays and the result need {needed / 1e9:,.1f} GB ({needed:,.0f} bytes), "
                f"but this machine has {present / 1e9:,.1f} GB"
            )
