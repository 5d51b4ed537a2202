"""Dask arrays. Reading the chunks is the cost, so the client holds the columns in use where they fit."""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from operator import itemgetter
from typing import TYPE_CHECKING

import numpy as np

from ...._inputs.arrays import Array, Vector
from ...._kernels.bindings import CompiledSolver
from ..base import Matrix, StoredProducts
from . import chunks
from .passes import Pass

if TYPE_CHECKING:
    from .grid import Grid

_HELD_BYTES = 256e6  # of columns on the client,
_HELD_SHARE = 0.25  # and never more than this part of A
_SPARES = 1.0  # columns fetched in advance, for each one in use


class DaskArray(StoredProducts):
    slowness = 50.0

    def __init__(self, grid: "Grid", complex_data: bool) -> None:
        super().__init__(grid.shape, grid.dtype, complex_data)
        self.sum_in_double()
        self._grid, self._rows, self._columns = grid, grid.rows, grid.columns
        self._room = self._columns_that_fit(self.shape[0])
        self._held: dict[int, Array] = {}  # the least recently used first
        self._pull = np.zeros(self.shape[1])  # the size of the last gradient
        self._overflowing = False  # the working set does not fit on the client
        self._target: Array | None = None
        self._after_matvec = False
        self._foreseen: tuple[Array, Array] | None = None  # a residual and its gradient

    def check_finite(self) -> None:
        self._grid.check_finite()

    def with_weights(self, weights: Vector, centred: bool) -> Matrix | None:
        if self.is_complex:
            return None
        centre, is_even = self._grid.mean(weights) if centred else None, (weights == 1).all()
        return DaskArray(self._grid.transformed(centre, None if is_even else np.sqrt(weights)), False)

    def means(self, solver: CompiledSolver) -> Vector | None:
        return None if self._grid.centre is None else self._grid.centre[None]

    def columns(self, picks: Array) -> Vector:
        found = self._fetch(np.unique(picks))
        return np.array([found[column] for column in picks.tolist()], np.float64)

    def first_pass(self, b: Array) -> tuple[Array, Vector]:
        correlation, squares = self._sum_down(chunks.survey, b, np.zeros((2, self.shape[1]), b.dtype))
        self._target, self._pull = b, np.abs(correlation)
        return correlation, squares.real

    def rmatvec(self, r: Array) -> Array:
        if not self._after_matvec:
            self._target = r  # a new b, most likely; a wrong guess costs a pass and nothing else
        if self._foreseen is not None and np.array_equal(r, self._foreseen[0]):
            gradient = self._foreseen[1]
        else:
            gradient = self._sum_down(chunks.adjoint, r, np.zeros(self.shape[1], r.dtype))
        self._after_matvec, self._foreseen, self._pull = False, None, np.abs(gradient)
        return gradient

    def matvec(self, x: Array) -> Array:
        self._after_matvec = True
        support = np.flatnonzero(x)
        foresees = self._overflowing and len(self._columns) == 1
        if foresees and self._target is not None and self._missing(support).size:
            return self._matvec_foreseeing(x, self._target)
        if not self._hold(support):
            return self._matvec_on_workers(x)
        product = np.zeros(self.shape[0], x.dtype)
        with np.errstate(all="ignore"):
            for column in support.tolist():
                product += np.multiply(self._held[column], x[column], dtype=x.dtype)
        return product

    def column_products(self, columns: Array, first: int) -> Array:
        if self.shape[0] == 0:
            return np.zeros((columns.size - first, columns.size))
        self._overflowing = not self._hold(columns)
        if not self._overflowing:
            return chunks.inner_products([self._held[column] for column in columns.tolist()], first)
        products = np.zeros((columns.size - first, columns.size), np.complex128 if self.is_complex else float)
        for places in self._batches(columns):
            new = places[places >= first]
            if new.size:
                block = self._products_on_workers(columns[places], places.size - new.size)
                products[np.ix_(new - first, places)] = block
        return products

    def _sum_down(self, product: Callable[..., Array], vector: Array, out: Array) -> Array:
        """Add product(chunk, its rows of the vector) down each stack of chunks, into out's last axis."""
        work = Pass(self._grid)
        stacks = [
            [work.read((i, j), product, vector[rows]) for i, rows in self._rows.items()] for j in self._columns
        ]
        sums = work.run([work.add(stack) for stack in stacks if stack])
        return np.concatenate(sums, axis=-1, out=out) if sums else out

    def _matvec_on_workers(self, x: Array) -> Array:
        work = Pass(self._grid)
        stacks = [j for j, columns in self._columns.items() if x[columns].any()]
        return np.concatenate(work.run(self._grid.band_products(work, x, stacks)))

    def _matvec_foreseeing(self, x: Array, b: Array) -> Array:
        """Where chunks hold whole rows, one read gives A x and the gradient that is asked for next."""
        work, (j,) = Pass(self._grid), self._columns
        pairs = [work.read((i, j), chunks.forward_and_gradient, x, b[rows]) for i, rows in self._rows.items()]
        products, gradients = ([work.join(itemgetter(side), [pair]) for pair in pairs] for side in (0, 1))
        gradient, *parts = work.run([work.add(gradients), *products])
        product: Array = np.concatenate(parts)
        self._foreseen = product - b, gradient
        return product

    def _columns_that_fit(self, height: int) -> int:
        allowed = min(_HELD_BYTES / self._grid.entry_bytes, _HELD_SHARE * self.shape[0] * self.shape[1])
        return int(allowed / height) if height else 0

    def _missing(self, columns: Array) -> Array:
        return np.setdiff1d(columns, np.fromiter(self._held, np.intp))

    def _by_chunk(self, columns: Array) -> dict[int, Array]:
        """Sorted columns, numbered within each stack of chunks that holds any."""
        found = {
            j: columns[slice(*np.searchsorted(columns, (span.start, span.stop)))] - span.start
            for j, span in self._columns.items()
        }
        return {j: inside for j, inside in found.items() if inside.size}

    def _hold(self, columns: Array) -> bool:
        """Have these columns on the client, if they fit."""
        if columns.size > self._room:
            return False
        for column in filter(self._held.__contains__, columns.tolist()):
            self._held[column] = self._held.pop(column)
        missing = self._missing(columns)
        if missing.size:
            count = min(int(_SPARES * columns.size), self._room - columns.size)
            wanted = np.union1d(missing, self._spares(missing, count))
            for column in list(self._held)[: max(0, len(self._held) + wanted.size - self._room)]:
                del self._held[column]
            self._held.update(self._fetch(wanted))
        return True

    def _spares(self, missing: Array, count: int) -> Array:
        """The columns most likely to be needed next, among the chunks that must be read anyway."""
        spans = [self._columns[j] for j in self._by_chunk(missing)]
        nearby = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        others = np.setdiff1d(self._missing(nearby), missing)
        return others[np.argsort(-self._pull[others], kind="stable")[:count]]

    def _fetch(self, columns: Array) -> dict[int, Array]:
        work, wanted, found = Pass(self._grid), self._by_chunk(columns), {}
        picks = work.run([work.read((i, j), chunks.pick, wanted[j]) for j in wanted for i in self._rows])
        for number, (j, inside) in enumerate(wanted.items()):
            stack = picks[number * len(self._rows) : (number + 1) * len(self._rows)]
            for column, *pieces in zip(inside.tolist(), *stack, strict=True):
                found[self._columns[j].start + column] = np.concatenate(pieces)
        return found

    def _batches(self, columns: Array) -> list[Array]:
        """Sets of places in `columns`, such that every two places share one, and each fits on a worker.

        Without them, tall chunks that lie side by side could bring all of A to one worker.
        """
        height, width = max(self._grid.source.heights), max(self._grid.source.widths)
        count = -(-columns.size // max(width, self._columns_that_fit(height)))
        groups = np.array_split(np.argsort(columns), max(2, count))
        return [np.union1d(*pair) for pair in combinations(groups, 2)]

    def _products_on_workers(self, columns: Array, first: int) -> Array:
        work, ranked = Pass(self._grid), np.sort(columns)
        wanted = self._by_chunk(ranked)
        multiply = partial(chunks.band_products, np.searchsorted(ranked, columns), first)
        bands = [[work.read((i, j), chunks.pick, inside) for j, inside in wanted.items()] for i in self._rows]
        products: Array = work.run([work.add([work.join(multiply, band) for band in bands])])[0]
        return products
