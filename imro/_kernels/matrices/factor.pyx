"""The Cholesky factor of the Hessian on some columns, updated as they enter and leave."""

from libc.string cimport memcpy, memmove

from ..runtime.common cimport pieces
from .dense cimport padded
from .matrix cimport TILE_SPEEDUP, Matrix
from ..loops.simd cimport simd
from ..runtime.system cimport GROWTH

cdef double RIDGE = 1e-12

cdef enum:
    BAND = 24  # new rows that one thread eliminates together, which stay in its cache


cdef class Factor(Part):
    cdef bint make_room(self, Index count) noexcept nogil:
        cdef Index stride = padded(max(count, <Index>(GROWTH * self.capacity))), size = self.triangle.size, i
        if count <= self.capacity:
            return True
        if not (self.reserve(&self.spare, <double>stride * stride) and self.reserve(&self.turns, 2 * stride)
                and self.reserve(&self.triangle.rows, stride, sizeof(double*), size)
                and self.reserve(&self.triangle.inverse_diagonal, stride, sizeof(double), size)
                and self.reserve(&self.order, stride, sizeof(Index), size)
                and self.reserve(&self.row_scale, stride)):
            return False
        for i in range(stride):
            if i < size:
                memcpy(self.spare + i * stride, self.triangle.rows[i], (i + 1) * sizeof(double))
            self.triangle.rows[i] = self.spare + i * stride
        self.discard(&self.entries)
        self.entries, self.spare, self.capacity = self.spare, NULL, stride
        return True

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index top = self.top + chunk * self.band
        simd.eliminate(&self.triangle, top, min(top + self.band, self.bottom), 0, self.top)

    cdef void load(self, Quadratic smooth, Index count) noexcept nogil:
        """Fill the rows up to `count`, whose columns are already in `order`, with entries of the Hessian."""
        cdef double** rows = self.triangle.rows
        cdef Index first = self.triangle.size, i
        if count == first:
            return
        (<Matrix>smooth.matrix).gram(self.order, first, count, rows)
        for i in range(count):
            self.row_scale[i] = smooth.scale[self.order[i]]
        for i in range(first, count):
            rows[i][i] += smooth.l2
            simd.multiply(rows[i], self.row_scale, rows[i], i + 1)
            simd.combine(self.row_scale[i], rows[i], 0, rows[i], rows[i], i + 1)

    cdef void finish(self, Index count) noexcept nogil:
        """Make the loaded rows part of the factor."""
        self.top = self.triangle.size
        while self.top < count and not self.run.failed():
            self.band = min(<Index>BAND, 4 * pieces(count - self.top, 4 * self.run.workers))
            self.bottom = min(count, self.top + self.band * self.run.workers)
            self.share(pieces(self.bottom - self.top, self.band),
                       0.5 * (self.bottom - self.top) * self.top * self.top / TILE_SPEEDUP)
            simd.factorise(&self.triangle, self.top, self.bottom, RIDGE)
            self.triangle.size = self.top = self.bottom

    cdef void remove(self, Index row, double* y) noexcept nogil:
        """Take a row out. If y solved L y = z, it then does so without that row of z."""
        cdef double* freed = self.triangle.rows[row]
        cdef Index after = self.triangle.size - 1 - row
        memmove(self.triangle.rows + row, self.triangle.rows + row + 1, after * sizeof(double*))
        memmove(self.order + row, self.order + row + 1, after * sizeof(Index))
        self.triangle.size -= 1
        self.triangle.rows[self.triangle.size] = freed
        simd.rotate_out(&self.triangle, row, y, self.turns)
