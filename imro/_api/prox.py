"""imro.prox and imro.shrink."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arrays import Array, as_array, as_number, check_choice, check_finite, check_non_negative, contiguous
from .._kernels import bindings as kernels

_SEARCHES = {"select": 0, "sort": 1}  # as in search.pxd


def prox(
    y: ArrayLike, sigma: float, u: ArrayLike, lam: float, *, search: str = "select", out: Array | None = None
) -> Array:
    """Minimise ``(x - y)' H (x - y) / 2 + lam * |x|_1``, where ``H = sigma * I - u u'``.

    Parameters
    ----------
    y, u : array_like of shape (n,)
        Real vectors. The answer is float32 if both are, and float64 otherwise.
    sigma : float
        Must exceed ``u @ u``.
    lam : float
        The weight of the penalty.
    search : {"select", "sort"}
        How to find the one unknown, mu: by a few Newton steps and quickselect in linear time, or by the
        paper's sorted search.
    out : ndarray, optional
        Receives the answer. It may be y or u.

    Returns
    -------
    ndarray of shape (n,)

    Examples
    --------
    >>> import imro
    >>> imro.prox([3.0, 0.5], 2.0, [1.0, 0.0], 1.0).tolist()
    [2.0, 0.0]
    """
    check_choice("search", search, tuple(_SEARCHES))
    sigma, lam = as_number("sigma", sigma, positive=True), as_number("lam", lam)
    y, u = as_array("y", y), as_array("u", u)
    if y.ndim != 1 or u.shape != y.shape:
        raise ValueError(f"y and u must be vectors of one length, but have shapes {y.shape} and {u.shape}")
    dtype = np.promote_types(y.dtype, u.dtype)
    if dtype.kind == "c":
        raise TypeError("y and u must be real, not complex")
    y, u = contiguous(y, dtype), contiguous(u, dtype)
    target = _target(out, y, u)
    if not kernels.prox(y, sigma, u, lam, _SEARCHES[search], target):
        _explain_no_prox(y, sigma, u)
    return _delivered(target, out)


def _explain_no_prox(y: Array, sigma: float, u: Array) -> None:
    check_finite("y", y)
    check_finite("u", u)
    with np.errstate(over="ignore"):
        length = float(np.square(u, dtype=np.float64).sum())
    if sigma <= length * (1 + u.size * np.finfo(np.float64).eps):
        raise ValueError(f"sigma must exceed |u|^2 = {length}, so that H is positive definite, but is {sigma}")
    raise ValueError("y, u or lam / sigma is so large that the prox overflows; rescale them")


def shrink(y: ArrayLike, threshold: ArrayLike, *, out: Array | None = None) -> Array:
    """Move each entry of y towards zero by the threshold, or to zero if it is nearer than that.

    Parameters
    ----------
    y : array_like
        Real or complex, of any shape. A complex entry keeps its phase.
    threshold : float or array_like
        Non-negative; an array must broadcast to the shape of y.
    out : ndarray, optional
        Receives the answer. It may be y.

    Returns
    -------
    ndarray
        Of the shape and precision of y.

    Examples
    --------
    >>> import imro
    >>> imro.shrink([3.0, -2.0, 0.5], 1.0).tolist()
    [2.0, -1.0, 0.0]
    """
    y = as_array("y", y)
    y = contiguous(y, y.dtype)
    levels = _as_thresholds(threshold, y.shape)
    target = _target(out, y, levels)
    if np.may_share_memory(target, y):
        check_finite("y", y)
    if not kernels.shrink(y, levels, y.dtype.kind == "c", target):
        check_finite("y", y)
    return _delivered(target, out)


def _as_thresholds(threshold: Any, shape: tuple[int, ...]) -> Array:
    levels = as_array("threshold", threshold)
    if levels.dtype.kind == "c" or np.isnan(levels).any():
        raise ValueError("threshold must be real, and not NaN")
    check_non_negative("threshold", levels)
    try:
        spread = np.broadcast_to(levels, shape)
    except ValueError:
        raise ValueError(f"threshold has shape {levels.shape}, which does not fit y's shape {shape}") from None
    return contiguous(levels if levels.size == 1 else spread, np.float64)


def _target(out: Any, y: Array, other: Array) -> Array:
    """Where the kernel writes: `out` itself, unless its layout or an overlap with the input forbids that."""
    if out is None:
        return np.empty_like(y)
    if not isinstance(out, np.ndarray) or out.dtype != y.dtype:
        raise TypeError(f"out must be an array of {y.dtype}, not {getattr(out, 'dtype', type(out).__name__)}")
    if out.shape != y.shape:
        raise ValueError(f"out has shape {out.shape}, but y has shape {y.shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    overlaps = any(out is not source and np.may_share_memory(out, source) for source in (y, other))
    return out if out.flags.carray and not overlaps else np.empty_like(y)


def _delivered(target: Array, out: Array | None) -> Array:
    if out is None or out is target:
        return target
    out[...] = target
    return out
