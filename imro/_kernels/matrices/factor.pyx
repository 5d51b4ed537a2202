"""The Cholesky factor of the Hessian on some columns, updated as they enter and leave."""

cimport cython
from libc.string cimport memcpy, memmove

from ..runtime.common cimport padded, pieces
from ..runtime.costs cimport TILE_SPEEDUP
from ..runtime.system cimport GROWTH
from ..runtime.simd cimport STRIP, simd

cdef double RIDGE = 1e-12

cdef enum:
    BAND = 24     # new rows that one thread eliminates together, which stay in its cache
    NARROW = 128  # rows up to this width are cached anyway, and too quick to share


@cython.final
cdef class Factor(Component):
    cdef bint make_room(self, Index count) noexcept nogil:
        cdef Index stride = padded(max(count, <Index>(GROWTH * self.capacity))), size = self.triangle.size, i
        if count <= self.capacity:
            return True
        if not (self.reserve(&self.spare, <double>stride * stride) and self.reserve(&self.turns, 2 * stride)
                and self.reserve(&self.triangle.rows, stride, sizeof(double*), size)
                and self.reserve(&self.triangle.inverse_diagonal, stride, sizeof(double), size)
                and self.reserve(&self.order, stride, sizeof(Index), size)):
            return False
        for i in range(stride):
            if i < size:
                memcpy(self.spare + i * stride, self.triangle.rows[i], (i + 1) * sizeof(double))
            self.triangle.rows[i] = self.spare + i * stride
        self.discard(&self.entries)
        self.entries, self.spare, self.capacity = self.spare, NULL, stride
        return True

    cdef bint take_shape(self, const Index* firsts, Index count) noexcept nogil:
        """In place of `make_room`, for rows that begin at these columns and lie in the caller's memory."""
        self.triangle.firsts = firsts
        return self.reserve(&self.triangle.rows, count) and self.reserve(&self.triangle.inverse_diagonal, count)

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index top = self.top + chunk * self.band
        simd.eliminate(&self.triangle, top, min(top + self.band, self.bottom), self.top,
                       self.strips + chunk * self.band * self.top)

    cdef void renumber(self, const Index* new_numbers) noexcept nogil:
        cdef Index row
        for row in range(self.triangle.size):
            self.order[row] = new_numbers[self.order[row]]

    cdef void finish(self, Index count) noexcept nogil:
        """Take on the rows up to `count`, which hold entries of the Hessian."""
        cdef Index workers = self.context.workers, width, done
        self.top = self.triangle.size
        self.reserve(&self.strips, <double>count * min(BAND * workers, STRIP * pieces(count - self.top, STRIP)))
        while self.top < count and not self.context.failed():
            self.band = min(<Index>BAND, STRIP * pieces(count - self.top, STRIP * workers))
            self.bottom = min(count, self.top + self.band * workers)
            width = self.top - (0 if self.triangle.firsts == NULL else self.triangle.firsts[self.top])
            done = self.top if width > NARROW else 0
            if done:
                self.share(pieces(self.bottom - self.top, self.band),
                           0.5 * (self.bottom - self.top) * width * width / TILE_SPEEDUP)
            simd.factorise(&self.triangle, self.top, self.bottom, done, RIDGE, self.strips)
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
