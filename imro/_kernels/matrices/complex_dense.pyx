"""A dense matrix that multiplies complex vectors, read in place as a real one. A product takes two passes.

Coordinates 2 j and 2 j + 1 are the real and imaginary parts of entry j. So real column 2 j is complex column j,
and column 2 j + 1 is i times that.
"""

from libc.math cimport hypot
from libc.string cimport memset

from ..runtime.common cimport Lines, padded
from ..runtime.costs cimport FURTHER_WORK
from ..runtime.simd cimport simd

cdef Index STRIP = 512  # rows of a Gram matrix
cdef double JOINING_WORK = 25  # of an entry of that, from those of the parts


cdef inline double entry(double** rows, Index j, bint is_same, Index turn, Index width) noexcept nogil:
    """The inner product of i^turn a with c, where `rows` has those of a's parts, and c's parts are at j."""
    if turn == 0:
        return rows[0][j] + (rows[1][j + 1] if width == 2 else 0)
    return 0 if is_same or width == 1 else turn * (rows[0][j + 1] - rows[1][j])


cdef class ComplexMatrix(Matrix):
    cdef void bind(self, DenseMatrix parts, Layout layout) noexcept:
        self.parts, self.layout = parts, layout
        self.has_gram = self.picks_columns = True
        self.follow_parts()

    cdef void follow_parts(self) noexcept nogil:
        self.m = self.parts.m * (1 if self.layout == STACKED else 2)
        self.n = self.parts.n * (1 if self.layout == PAIRED else 2)
        self.skips_zeros, self.precision = self.parts.skips_zeros, self.parts.precision
        self.product_work, self.size = (1 + FURTHER_WORK) * self.parts.product_work, self.parts.size
        self.entry_work = JOINING_WORK + self.parts.entry_work * (
            0.25 if self.layout == REAL else 0.5 if self.layout == STACKED else 1)

    cdef double picked_work(self, Index count) noexcept nogil:
        return (1 + FURTHER_WORK) * self.parts.picked_work(count if self.layout == PAIRED else count // 2)

    cdef bint make_room(self) noexcept nogil:
        return (self.reserve(&self.given, 2 * max(self.m, self.n))
                and self.reserve(&self.found, 2 * max(self.m, self.n)))

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        cdef Index m = self.parts.m, n = self.parts.n, i
        if not self.make_room():
            return
        cdef double* first = self.given
        cdef double* second = self.given + n
        cdef const double* found = self.found
        for i in range(self.n // 2):
            if self.layout == PAIRED:
                first[2 * i], first[2 * i + 1] = x[2 * i], -x[2 * i + 1]
                second[2 * i], second[2 * i + 1] = x[2 * i + 1], x[2 * i]
            else:
                first[i], second[i] = x[2 * i], x[2 * i + 1]
        self.parts.forward_many(self.given, 2, self.found)
        self.context.n_products += self.is_full and not self.context.failed() and self.parts.reads_all(1)
        for i in range(self.m // 2):
            if self.layout == STACKED:
                out[2 * i] = found[2 * i] - found[m + 2 * i + 1]
                out[2 * i + 1] = found[2 * i + 1] + found[m + 2 * i]
            else:
                out[2 * i], out[2 * i + 1] = found[i], found[m + i]

    cdef void split(self, const double* r) noexcept nogil:
        """Into the two vectors whose products with the columns of `parts` make up the adjoint's."""
        cdef double* second = self.given + self.parts.m
        cdef Index i
        for i in range(self.m // 2):
            if self.layout == STACKED:
                self.given[2 * i], self.given[2 * i + 1] = r[2 * i], r[2 * i + 1]
                second[2 * i], second[2 * i + 1] = r[2 * i + 1], -r[2 * i]
            else:
                self.given[i], second[i] = r[2 * i], r[2 * i + 1]

    cdef void join(self, Index column, double* out) noexcept nogil:
        """One entry of the adjoint's product, from those."""
        cdef const double* own = self.found + (column & 1) * self.parts.n
        cdef const double* other = self.found + (1 - (column & 1)) * self.parts.n
        if self.layout == PAIRED:
            out[column] = own[column & ~1] + (-1 if column & 1 else 1) * other[column | 1]
        else:
            out[column] = own[column // 2]

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        cdef Index j
        if not self.make_room():
            return
        self.context.n_products += self.is_full
        self.split(r)
        self.parts.adjoint_many(self.given, self.parts.m, 2, NULL, self.parts.n, self.found)
        for j in range(self.n):
            self.join(j, out)

    cdef bint adjoint_of(self, const double* r, const Index* picks, Index count, double* out) noexcept nogil:
        cdef Index size = self.list_parts(picks, count, False), j
        if self.context.failed() or not self.make_room():
            return True
        self.split(r)
        if not self.parts.adjoint_of(self.given, self.listed, size, self.found):
            return False
        self.parts.adjoint_of(self.given + self.parts.m, self.listed, size, self.found + self.parts.n)
        for j in range(count):
            self.join(picks[j], out)
        return True

    cdef void survey(self, const double* b, double* out) noexcept nogil:
        cdef Index j
        if not (self.make_room() and self.reserve(&self.norms, self.n)):
            return
        self.context.n_products += 1
        self.split(b)
        self.parts.survey(self.given, self.found)
        self.parts.adjoint(self.given + self.parts.m, self.found + self.parts.n)
        for j in range(0 if self.context.failed() else self.n):
            self.join(j, out)
            self.norms[j] = self.parts.norms[j // 2] if self.layout != PAIRED else hypot(
                self.parts.norms[j & ~1], self.parts.norms[j | 1])

    cdef Index list_parts(self, const Index* picks, Index count, bint as_offsets) noexcept nogil:
        """List the columns of `parts` behind these, or else of `columns`. Each pick's first is at its `places`."""
        cdef bint has_two = self.layout == PAIRED or (as_offsets and self.layout == STACKED)
        cdef Index apart = self.parts.lines.stride if has_two and self.layout == STACKED else 1 + has_two
        cdef Index size = 0, i
        if not (self.reserve(&self.listed, 2 * count) and self.reserve(&self.places, count)):
            return 0
        for i in range(count):
            if i == 0 or picks[i] // 2 != picks[i - 1] // 2:
                self.listed[size], self.listed[size + 1] = picks[i] // 2 * apart, picks[i] // 2 * apart + 1
                size += 1 + has_two
            self.places[i] = size - 1 - has_two
        return size

    cdef Columns columns(self) noexcept nogil:
        """Each part of each listed column by itself. Stacked parts are like C order with rows of two entries."""
        cdef Lines lines = self.parts.lines
        lines.stride = 2 if self.layout == STACKED else lines.stride
        return Columns(lines, self.parts.by_columns and self.layout == REAL, self.m // 2, self.listed, NULL, False)

    cdef void pack(self, const Index* picks, Index count, double* out, Index stride) noexcept nogil:
        cdef Index m = self.m // 2, i, j
        cdef double* column
        cdef Columns source
        for j in range(count if self.make_room() else 0):
            column = out + j * stride
            if j == 0 or picks[j] // 2 != picks[j - 1] // 2:
                memset(self.found + m, 0, m * sizeof(double))
                i, source = self.list_parts(picks + j, 1, True), self.columns()
                simd.pack(&source.lines, source.by_columns, source.picks, i, 0, m, NULL, self.found, m)
            for i in range(m):
                column[2 * i] = -self.found[m + i] if picks[j] & 1 else self.found[i]
                column[2 * i + 1] = self.found[i] if picks[j] & 1 else self.found[m + i]

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        """From the inner products of the parts, a strip of rows at a time."""
        cdef Index size = self.list_parts(picks, count, True), stride = padded(size), last, top, i, j
        cdef Index width = 1 if self.layout == REAL else 2
        if self.context.failed() or not (self.reserve(&self.block, <double>stride * min(size, 2 * STRIP))
                                         and self.reserve(&self.rows, size)):
            return
        while first < count and not self.context.failed():
            last, top = min(first + STRIP, count), self.places[first]
            for i in range(top, self.places[last - 1] + width):
                self.rows[i] = self.block + (i - top) * stride
            self.parts.former.form(self.columns(), top, self.places[last - 1] + width, False, self.rows)
            for i in range(first, last):
                for j in range(i + 1):
                    out[i][j] = entry(self.rows + self.places[i], self.places[j], self.places[i] == self.places[j],
                                      (picks[i] & 1) - (picks[j] & 1), width)
            first = last
