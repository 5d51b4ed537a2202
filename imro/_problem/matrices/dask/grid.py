"""A Dask array or frame as a grid of chunks, whose rows can be picked, centred and scaled as it is read.

Dask's own indexing and arithmetic would move rows between chunks, and make sparse chunks dense.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ...._inputs.arrays import Array, Vector
from ..base import Implicit, Matrix
from . import chunks
from .array import DaskArray
from .passes import Key, Pass

if TYPE_CHECKING:
    from .source import Source

_DOUBLE_BYTES = 8


@dataclass(frozen=True, eq=False)
class Grid(Implicit):
    """scales * (source[picks] * units - centre), where any of the four may be absent."""

    source: "Source"
    picks: Array | None = None  # sorted
    centre: Vector | None = None
    scales: Vector | None = None
    units: Vector | None = None

    @classmethod
    def of(cls, name: str, collection: Any) -> "Grid":
        from .source import Source  # the only module that imports Dask

        return cls(Source(name, collection))

    @property
    def shape(self) -> tuple[int, int]:
        return sum(self.source.heights) if self.picks is None else self.picks.size, sum(self.source.widths)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.source.dtype

    @property
    def entry_bytes(self) -> int:
        is_plain = self.centre is None and self.scales is None and self.units is None
        return self.source.entry_bytes if is_plain else _DOUBLE_BYTES

    @cached_property
    def rows(self) -> dict[int, slice]:
        return _spans(self._row_edges if self.picks is None else np.searchsorted(self.picks, self._row_edges))

    @cached_property
    def columns(self) -> dict[int, slice]:
        return _spans(np.cumsum([0, *self.source.widths]))

    @cached_property
    def _row_edges(self) -> Array:
        return np.cumsum([0, *self.source.heights])

    def __getitem__(self, picks: Array) -> "Grid":
        """These rows of the source, which must be sorted."""
        return Grid(self.source, picks)

    def transformed(self, centre: Vector | None, scales: Vector | None) -> "Grid":
        return replace(self, centre=centre, scales=scales)

    def changes(self, i: int, j: int) -> tuple[Array | None, ...]:
        """One chunk's part of the picks, the units, the centre and the scales."""
        rows = self.rows[i]
        whole = self.picks is None or np.array_equal(self.picks[rows], np.arange(*self._row_edges[i : i + 2]))
        return (
            None if self.picks is None or whole else self.picks[rows] - self._row_edges[i],
            None if self.units is None else self.units[self.columns[j]],
            None if self.centre is None else self.centre[self.columns[j]],
            None if self.scales is None else self.scales[rows],
        )

    def as_matrix(self, complex_data: bool) -> Matrix:
        return DaskArray(self, complex_data)

    def check_finite(self) -> None:
        """Raise an error that points at the first NaN or infinity in the source, if it has any."""
        whole = Grid(self.source)
        work = Pass(whole)
        keys = [
            work.read((i, j), chunks.first_not_finite, rows.start, columns.start)
            for i, rows in whole.rows.items()
            for j, columns in whole.columns.items()
        ]
        for row, column, kind in sorted(filter(None, work.run(keys)))[:1]:
            raise ValueError(f"{self.source.name} must be finite, but has {kind} at index {row}, {column}")

    def mean(self, weights: Vector) -> Vector:
        """The weighted mean of the rows."""
        work = Pass(self)
        stacks = [
            [work.read((i, j), chunks.weighted_mean, weights[rows]) for i, rows in self.rows.items()]
            for j in self.columns
        ]
        pooled = work.run([work.add(stack, chunks.pooled_mean) for stack in stacks])
        return self._finite(np.concatenate([mean for _, mean in pooled]))

    def __matmul__(self, x: Array) -> Array:
        """The product, in the type that NumPy would give it."""
        work = Pass(self)
        product = np.concatenate(work.run(self.band_products(work, x.astype(np.float64), list(self.columns))))
        return self._finite(product).astype(np.result_type(self.dtype, x), copy=False)

    def squared_errors(
        self, used: Array, coefficients: Vector, intercepts: Vector, targets: Vector, weights: Vector
    ) -> Vector:
        """The weighted sum for each column of coefficients, whose rows belong to the columns `used`.

        The workers form it, since the predictions of a whole path can be larger than the matrix.
        """
        x = np.zeros((self.shape[1], coefficients.shape[1]))
        x[used] = coefficients
        work = Pass(self)
        bands = zip(self.band_products(work, x, list(self.columns)), self.rows.values(), strict=True)
        sums = [
            work.join(chunks.squared_errors, [key, targets[rows], intercepts, weights[rows]])
            for key, rows in bands
        ]
        return self._finite(work.run([work.add(sums)])[0])

    def band_products(self, work: Pass, x: Array, stacks: Sequence[int]) -> list[Key]:
        """The tasks for each band's rows of the product with x, which is zero outside these stacks of chunks."""
        parts = {j: x[self.columns[j]] for j in stacks}
        return [
            work.add([work.read((i, j), chunks.forward, part) for j, part in parts.items()]) for i in self.rows
        ]

    def _finite(self, result: Array) -> Array:
        if not np.isfinite(result).all():
            self.check_finite()
        return result


def _spans(edges: Array) -> dict[int, slice]:
    """What each chunk along one axis covers, by its number. Empty chunks are left out."""
    pairs = enumerate(pairwise(edges.tolist()))
    return {number: slice(start, stop) for number, (start, stop) in pairs if stop > start}
