"""The work that a pass does on one chunk of a Dask array, in double precision."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...._inputs.arrays import NUMBER_KINDS, Array, Vector, as_array
from ...._inputs.containers import is_scipy_sparse
from ..base import row_slabs, times
from ..foreign_sparse import as_sparse
from ..offset import Offset, scale_columns, scale_rows, shifted
from ..sparse import checked_copy

_ADVICE = "Each pass computes the chunks anew, so seed what is random, or persist or store the array first"


class Signature(NamedTuple):
    """Of a chunk's values. The digest is quick; the level moves little if a machine only rounds otherwise."""

    digest: int
    level: complex


class Expected(NamedTuple):
    """What is known of a chunk before it is read."""

    name: str
    place: tuple[int, int]
    shape: tuple[int, int]
    dtype: np.dtype[Any]
    signature: Signature | None


def on_chunk(
    expected: Expected,
    work: Callable[..., Any],
    chunk: Any,
    picks: Array | None,
    units: Vector | None,
    centre: Vector | None,
    scales: Vector | None,
    *arguments: Any,
) -> Any:
    """work(scales * (chunk[picks] * units - centre), *arguments); on the first read, paired with the signature."""
    chunk = _checked(expected, chunk)
    with np.errstate(all="ignore"):  # the solver finds NaN in the results, and explains it
        signature = _signed(expected, chunk)
        chunk = chunk if picks is None else chunk[picks]
        chunk = chunk if units is None else scale_columns(chunk, units)
        chunk = chunk if centre is None else shifted(chunk, centre)
        result = work(chunk if scales is None else scale_rows(chunk, scales), *arguments)
    return (result, signature) if expected.signature is None else result


def _checked(expected: Expected, chunk: Any) -> Any:
    """The chunk as an array of numbers, a CSC matrix or an Offset."""
    chunk = as_sparse(expected.name, chunk)
    if is_scipy_sparse(chunk):
        chunk = checked_copy(chunk, _double(chunk))
    elif not isinstance(chunk, Offset) and (type(chunk) is not np.ndarray or chunk.dtype.kind not in NUMBER_KINDS):
        chunk = as_array(expected.name, chunk)
    if chunk.shape != expected.shape and expected.signature is not None:
        raise _changed(expected)
    if chunk.shape != expected.shape or (chunk.dtype.kind == "c" and expected.dtype.kind != "c"):
        raise ValueError(
            f"{expected.name} declares a chunk of shape {expected.shape} and type {expected.dtype}, "
            f"but it turned out to have shape {chunk.shape} and type {chunk.dtype}"
        )
    return chunk


def _signed(expected: Expected, chunk: Any) -> Signature:
    """The chunk's signature, which must agree with an earlier one. Each column counts in its own units."""
    random, known = np.random.default_rng(0), expected.signature
    sums = adjoint(chunk, random.random(chunk.shape[0]) - 0.5)
    digest = zlib.crc32(sums.tobytes())
    if known is not None and digest == known.digest:
        return known
    norms = np.sqrt(squares(chunk) + np.finfo(np.float64).tiny)
    level = complex(((sums / norms + np.log(norms)) * (random.random(norms.size) + 1)).sum())
    if known is not None and not abs(level - known.level) <= np.sqrt(np.finfo(expected.dtype).eps):
        raise _changed(expected)
    return Signature(digest, level)


def _changed(expected: Expected) -> ValueError:
    return ValueError(f"{expected.name}'s chunk {expected.place} differs from one pass to the next. {_ADVICE}")


def total(*terms: Array) -> Array:
    with np.errstate(all="ignore"):
        return reduce(np.add, terms)


def _double(array: Any) -> np.dtype[Any]:
    return np.dtype(np.complex128 if array.dtype.kind == "c" else np.float64)


def _widened(chunk: Any) -> Iterator[tuple[slice, Any]]:
    """Rows in double precision, a few at a time if that takes a copy."""
    if isinstance(chunk, Offset) or chunk.dtype == _double(chunk):
        yield slice(None), chunk
    else:
        yield from ((rows, chunk[rows].astype(_double(chunk))) for rows in row_slabs(*chunk.shape))


def forward(chunk: Any, x: Array) -> Array:
    return np.concatenate([times(slab, x) for _, slab in _widened(chunk)])


def adjoint(chunk: Any, r: Array) -> Array:
    return reduce(np.add, (times(slab.T, r[rows].conj()) for rows, slab in _widened(chunk))).conj()


def forward_and_gradient(chunk: Any, x: Array, b: Array) -> tuple[Array, Array]:
    product = forward(chunk, x)
    return product, adjoint(chunk, product - b)


def squares(chunk: Any) -> Vector:
    """The squared norm of each column."""
    if isinstance(chunk, Offset):
        return chunk.squares()
    if not isinstance(chunk, np.ndarray):
        return np.ravel(chunk.multiply(chunk.conj()).sum(axis=0)).real
    parts = (
        part
        for _, slab in _widened(chunk)
        for part in ((slab.real, slab.imag) if slab.dtype.kind == "c" else (slab,))
    )
    return np.asarray(sum(np.einsum("ij,ij->j", part, part) for part in parts))


def survey(chunk: Any, b: Array) -> Array:
    """Two rows: the product with b, and the squared norm of each column."""
    return np.stack([adjoint(chunk, b), squares(chunk)])


def weighted_mean(chunk: Any, weights: Vector) -> tuple[float, Vector]:
    """The total weight, and the mean of the rows. Subtracting one of them first keeps a constant exact."""
    weight, heaviest = float(weights.sum()), weights.argmax()
    row = as_array("X", chunk[heaviest : heaviest + 1])[0].astype(np.float64)
    return weight, row + adjoint(shifted(chunk, row), weights) / (weight or 1)


def pooled_mean(*parts: tuple[float, Vector]) -> tuple[float, Vector]:
    weight, (_, heaviest) = sum(part[0] for part in parts), max(parts, key=lambda part: part[0])
    with np.errstate(all="ignore"):
        return weight, heaviest + total(*(share * (mean - heaviest) for share, mean in parts)) / (weight or 1)


def squared_errors(products: Array, targets: Vector, intercepts: Vector, weights: Vector) -> Vector:
    """The weighted sum of squares of each column of products + intercepts - targets."""
    return np.asarray(weights @ np.square(products + intercepts - targets[:, None]))


def pick(chunk: Any, columns: Array) -> Array:
    """A dense copy of these columns, in their own precision, one in each row."""
    picked = chunk.T[columns]
    return np.ascontiguousarray(picked if isinstance(picked, np.ndarray) else picked.toarray())


def inner_products(lines: Sequence[Array], first: int) -> Array:
    """The products of lines[first:], conjugated, with all the lines."""
    dtype = np.result_type(*{_double(line) for line in lines})
    products = np.zeros((len(lines) - first, len(lines)), dtype)
    for rows in row_slabs(lines[0].size, len(lines), least=len(lines)):
        slab = np.array([line[rows] for line in lines], dtype)
        products += slab[first:].conj() @ slab.T
    return products


def band_products(order: Array, first: int, *picks: Array) -> Array:
    """inner_products of the columns picked from chunks that lie side by side, taken in this order."""
    lines = [line for picked in picks for line in picked]
    return inner_products([lines[place] for place in order], first)


def first_not_finite(chunk: Any, top: int, left: int) -> tuple[int, int, str] | None:
    """The row and column in A of the chunk's first NaN or infinity, and which of them it is."""
    for rows in row_slabs(*chunk.shape):
        slab = as_array("A", chunk[rows])
        for row, column in np.argwhere(~np.isfinite(slab))[:1].tolist():
            return top + rows.start + row, left + column, "NaN" if np.isnan(slab[row, column]) else "infinity"
    return None
