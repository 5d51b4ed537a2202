"""The Cholesky factor of the Hessian on some columns, updated as they enter and leave."""

cimport cython
from libc.string cimport memcpy, memmove

from ..runtime.common cimport padded, pieces
from ..runtime.costs cimport TILE_SPEEDUP
from ..runtime.system cimport GROWTH
from ..runtime.simd cimport SINGLE_STRIP, STRIP, TURNS_A_ROW, simd

cdef double RIDGE = 1e-12
cdef double SINGLE_RIDGE = 2e-6  # above the rounding of a few thousand rows
cdef double FLOOR = 1e-10        # added to floats, which could otherwise decay into slow subnormal numbers

cdef enum:
    BAND = 24     # new rows that one thread eliminates together, which stay in its cache
    NARROW = 128  # rows up to this width are cached anyway, and too quick to share
    RUN = 128     # entries that are rounded to floats at a time


cdef void narrow(double* row, Index length) noexcept nogil:
    """To floats, in place."""
    cdef float run[RUN]
    cdef Index piece, count, k
    for piece in range(pieces(length, RUN)):
        count = min(<Index>RUN, length - piece * RUN)
        for k in range(count):
            run[k] = <float>(row[piece * RUN + k] + FLOOR)
        memcpy(<float*>row + piece * RUN, run, count * sizeof(float))


@cython.final
cdef class Factor(Component):
    cdef bint make_room(self, Index count) noexcept nogil:
        """The rows in use are packed as a triangle. The spare ones are long enough for any place."""
        cdef Index room = padded(max(count, <Index>(GROWTH * self.capacity))), size = self.triangle.size, i
        cdef Index packed = 0
        if count <= self.capacity:
            return True
        for i in range(size):
            packed += padded(i + 1)
        if not (self.reserve(&self.spare, packed + <double>(room - size) * room)
                and self.reserve(&self.turns, TURNS_A_ROW * room)
                and self.reserve(&self.triangle.rows, room, sizeof(double*), size)
                and self.reserve(&self.triangle.inverse_diagonal, room, sizeof(double), size)
                and self.reserve(&self.order, room, sizeof(Index), size)):
            return False
        self.long_rows = self.spare
        for i in range(size):
            memcpy(self.long_rows, self.triangle.rows[i], (i + 1) * sizeof(double))
            self.triangle.rows[i] = self.long_rows
            self.long_rows += padded(i + 1)
        for i in range(size, room):
            self.triangle.rows[i] = self.long_rows + (i - size) * room
        self.discard(&self.entries)
        self.entries, self.spare, self.capacity = self.spare, NULL, room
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
        """Take on the rows up to `count`, which hold entries of the Hessian in double precision."""
        cdef bint single = self.triangle.single
        cdef Index workers = self.context.workers, strip = SINGLE_STRIP if single else STRIP, width, done, i
        cdef Index band = BAND // STRIP * strip
        cdef double ridge = SINGLE_RIDGE if single else RIDGE
        self.top, self.triangle.is_indefinite = self.triangle.size, False
        for i in range(self.top, count if single else 0):
            narrow(self.triangle.rows[i], i + 1)
        self.reserve(&self.strips, <double>count * min(band * workers, strip * pieces(count - self.top, strip)))
        while self.top < count and not (self.context.failed() or self.has_broken()):
            self.band = min(band, strip * pieces(count - self.top, strip * workers))
            self.bottom = min(count, self.top + self.band * workers)
            width = self.top - (0 if self.triangle.firsts == NULL else self.triangle.firsts[self.top])
            done = self.top if width > NARROW else 0
            if done:
                self.share(pieces(self.bottom - self.top, self.band),
                           0.5 * (self.bottom - self.top) * width * width / TILE_SPEEDUP)
            simd.factorise(&self.triangle, self.top, self.bottom, done, ridge, self.strips)
            self.triangle.size = self.top = self.bottom

    cdef void make_single(self) noexcept nogil:
        """Round the rows to single precision, and so too those to come. The columns must have about unit norm."""
        cdef Index i
        for i in range(0 if self.triangle.single else self.triangle.size):
            narrow(self.triangle.rows[i], i + 1)
        self.triangle.single = True

    cdef void add_row(self, Index row, double multiple, double* y) noexcept nogil:
        cdef const float* entries = <const float*>self.triangle.rows[row]
        cdef Index k
        if self.triangle.single:
            for k in range(row + 1):
                y[k] += multiple * entries[k]
        else:
            simd.combine(1, y, multiple, self.triangle.rows[row], y, row + 1)

    cdef void remove(self, Index row, double* y) noexcept nogil:
        """Take a row out. If y solved L y = z, it then does so without that row of z."""
        cdef double* freed = self.triangle.rows[row]
        cdef Index after = self.triangle.size - 1 - row
        memmove(self.triangle.rows + row, self.triangle.rows + row + 1, after * sizeof(double*))
        memmove(self.order + row, self.order + row + 1, after * sizeof(Index))
        self.triangle.size -= 1
        if freed < self.long_rows:  # it is too short to be the next row, so the last spare one moves up
            self.capacity -= 1
            freed = self.triangle.rows[self.capacity]
        self.triangle.rows[self.triangle.size] = freed
        simd.rotate_out(&self.triangle, row, y, self.turns)
