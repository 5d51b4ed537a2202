"""One pass over the chunks of a Dask array, and the work that it does on each, in double precision."""

import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial, reduce
from typing import Any

import dask.array
import dask.config
import numpy as np
from dask.base import compute
from dask.highlevelgraph import HighLevelGraph

from .._inputs import Array, as_array
from .base import times
from .sparse import checked_copy

Key = tuple[str, int]

_SLAB_ENTRIES = 1 << 18  # of a temporary copy of some rows
_FAN_IN = 4  # of a sum; its terms wait in the workers' memory
_GRAPH_WARNING = "distributed.admin.large-graph-warning-threshold"
_LONG_VECTOR = 250_000  # may trip that warning


class Pass:
    """A graph that reads each chunk it names once.

    Vectors travel inside the tasks. Scattering them, as Dask advises, would lose them with a worker.
    """

    def __init__(self, array: Any) -> None:
        self._array = array
        self._name = f"imro-{uuid.uuid4().hex}"
        self._tasks: dict[Any, Any] = {}

    def read(self, place: tuple[int, int], work: Callable[..., Any], *arguments: Any) -> Key:
        """work(chunk, *arguments), for the chunk at this place in the grid."""
        shape = tuple(sizes[index] for sizes, index in zip(self._array.chunks, place, strict=True))
        task = partial(_on_chunk, work, arguments, shape, self._array.dtype)
        return self.join(task, [(self._array.name, *place)])

    def join(self, work: Callable[..., Any], keys: Sequence[Any]) -> Key:
        """work(*the results of these tasks)."""
        key = (f"{self._name}-part", len(self._tasks))
        self._tasks[key] = (work, *keys)
        return key

    def add(self, keys: Sequence[Key]) -> Key:
        """A sum in a fixed order, so that its bits do not depend on which task ends first."""
        while len(keys) > 1:
            keys = [self.join(_sum, keys[top : top + _FAN_IN]) for top in range(0, len(keys), _FAN_IN)]
        return keys[0]

    def run(self, keys: Sequence[Key]) -> list[Any]:
        if not keys:
            return []
        self._tasks |= {(self._name, number): key for number, key in enumerate(keys)}
        graph = HighLevelGraph.from_collections(self._name, self._tasks, [self._array])
        # As an array, the graph is culled and each read is fused with its work: no chunk leaves its worker.
        results = dask.array.Array(  # type: ignore[no-untyped-call]
            graph, self._name, ((1,) * len(keys),), meta=np.empty(0, object)
        )
        quiet = sum(self._array.shape) > _LONG_VECTOR
        with dask.config.set({_GRAPH_WARNING: sys.maxsize}) if quiet else nullcontext():
            return list(compute(*results.to_delayed()))  # type: ignore[no-untyped-call]


def _on_chunk(
    work: Callable[..., Any],
    arguments: tuple[Any, ...],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    chunk: Any,
) -> Any:
    if chunk.shape != shape or (chunk.dtype.kind == "c" and dtype.kind != "c"):
        raise ValueError(
            f"A declares a chunk of shape {shape} and type {dtype}, "
            f"but it turned out to have shape {chunk.shape} and type {chunk.dtype}"
        )
    if hasattr(chunk, "tocsc"):
        chunk = checked_copy(chunk if hasattr(chunk, "tocoo") else chunk.tocsc(), _double(chunk))
    elif type(chunk) is not np.ndarray or chunk.dtype.kind not in "biufc":
        chunk = as_array("A", chunk)
    with np.errstate(all="ignore"):  # the solver finds NaN in the results, and explains it
        return work(chunk, *arguments)


def _sum(*terms: Array) -> Array:
    with np.errstate(all="ignore"):
        return reduce(np.add, terms)


def _double(array: Any) -> np.dtype[Any]:
    return np.dtype(np.complex128 if array.dtype.kind == "c" else np.float64)


def row_slabs(height: int, width: int, least: int = 1) -> Iterator[slice]:
    step = max(least, _SLAB_ENTRIES // width)
    return (slice(top, top + step) for top in range(0, height, step))


def _widened(chunk: Any) -> Iterator[tuple[slice, Any]]:
    """Rows in double precision, a few at a time if that takes a copy."""
    if chunk.dtype == _double(chunk):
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


def survey(chunk: Any, b: Array) -> Array:
    """Two rows: the product with b, and the squared norm of each column."""
    if isinstance(chunk, np.ndarray):
        parts = (
            part
            for _, slab in _widened(chunk)
            for part in ((slab.real, slab.imag) if slab.dtype.kind == "c" else (slab,))
        )
        squares = sum(np.einsum("ij,ij->j", part, part) for part in parts)
    else:
        squares = np.ravel(chunk.multiply(chunk.conj()).sum(axis=0))
    return np.stack([adjoint(chunk, b), squares])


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
