"""A Cholesky factor that uses the sparsity of the Hessian: nothing fills in before the first entry of a row.

Columns are taken in the order of their last rows. That keeps a convolution banded however its columns were
listed, and puts dense columns at the end. Centring subtracts s s' from the Hessian, which would fill it; s is one
more row instead, whose elimination has that same effect.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from ..runtime.context cimport Context
from ..runtime.costs cimport ENVELOPE_WORK, LARGEST_FACTOR, TILE_SPEEDUP, triangle_entries
from ..runtime.simd cimport STRIP, TILE, simd
from ..prox.quickselect cimport sort


@cython.final
cdef class Envelope(Component):
    def __init__(self, Context context, SparseColumns columns not None):
        self.columns, self.factor = columns, Factor(context)

    cdef bint plan(self) noexcept nogil:
        """Order the columns as they now are, and find `entries` and `work`. False if memory runs out."""
        cdef double width
        cdef int32_t last
        cdef Index j, k
        self.n, self.size = self.columns.n, self.columns.n + (self.columns.row_scale != NULL)
        if not (self.reserve(&self.ranked, self.n, sizeof(Entry)) and self.reserve(&self.order, self.n)
                and self.reserve(&self.firsts, self.size) and self.reserve(&self.earliest, self.columns.m)):
            return False
        for j in range(self.n):
            last = 0
            for k in range(self.columns.starts[j], self.columns.starts[j + 1]):
                last = max(last, self.columns.own_rows[k])
            self.ranked[j] = Entry(last, j)
        sort(self.ranked, self.n)
        self.find_firsts()
        self.entries = self.work = 0
        for j in range(self.size):
            width = j + 1 - self.firsts[j]
            self.entries += width
            # An entry's inner product is as long as the shorter of two rows.
            self.work += width * (ENVELOPE_WORK + 0.5 * min(width, self.entries / (j + 1)) / TILE_SPEEDUP)
        if self.entries > triangle_entries(0, LARGEST_FACTOR):
            self.work = INFINITY
        return True

    cdef void find_firsts(self) noexcept nogil:
        cdef Index first = 0, row, column, met, k
        cdef const int32_t* rows = self.columns.own_rows
        cdef Index* earliest = self.earliest
        for k in range(self.columns.m):
            earliest[k] = self.n
        for row in range(self.size):
            first = row if row % STRIP == 0 else first
            if row == self.n:
                first = 0
            else:
                column = self.order[row] = <Index>self.ranked[row].value
                for k in range(self.columns.starts[column], self.columns.starts[column + 1]):
                    met = min(earliest[rows[k]], row)
                    earliest[rows[k]], first = met, min(first, met)
            for k in range(row - row % STRIP, row + 1):
                self.firsts[k] = first - first % TILE

    cdef void point_rows(self, double* entries) noexcept nogil:
        cdef Index row
        for row in range(self.size):
            self.factor.triangle.rows[row] = entries - self.firsts[row]
            entries += row + 1 - self.firsts[row]

    cdef bint fill(self, const double* scale, double l2) noexcept nogil:
        """Form the Hessian of the scaled columns, after `plan`."""
        cdef double* row
        cdef Index i, j
        if not (self.reserve(&self.hessian, self.entries) and self.reserve(&self.factored, self.entries)
                and self.factor.take_shape(self.firsts, self.size)):
            return False
        self.point_rows(self.hessian)
        self.columns.plain_gram(self.order, 0, self.n, self.firsts, self.factor.triangle.rows)
        for i in range(self.n):
            row = self.factor.triangle.rows[i]
            row[i] += l2
            for j in range(self.firsts[i], i + 1):
                row[j] *= scale[self.order[i]] * scale[self.order[j]]
        if self.size > self.n:
            row = self.factor.triangle.rows[self.n]
            for j in range(self.n):
                row[j] = self.columns.shares[self.order[j]] * scale[self.order[j]]
            row[self.n] = 1
        self.point_rows(self.factored)
        return not self.context.failed()

    cdef void factorise(self, const double* diagonal) noexcept nogil:
        """The Hessian plus this diagonal. Here and in `solve`, vectors are in the factor's order."""
        cdef Index row
        memcpy(self.factored, self.hessian, <size_t>self.entries * sizeof(double))
        cdef double** rows = self.factor.triangle.rows
        for row in range(self.n):
            rows[row][row] += diagonal[row]
        self.factor.truncate(0)
        self.factor.finish(self.size)

    cdef void solve(self, double* y) noexcept nogil:
        """In place. y needs room for one more entry."""
        memset(y + self.n, 0, sizeof(double))
        simd.solve_lower(&self.factor.triangle, y)
        simd.solve_upper(&self.factor.triangle, 0, y)
