"""Dense working copies that grow and shrink with the working set: its columns, and its Gram matrix."""

from libc.string cimport memcpy

from ..runtime.system cimport GROWTH
from .dense cimport padded
from .sparse cimport SparseMatrix
from .sparse_columns import SparseColumns

cdef Index MIRROR_BLOCK = 16


cdef Matrix empty_copy(context, Matrix source):
    """For columns of the source: sparse if that is."""
    return SparseColumns(context) if isinstance(source, SparseMatrix) else DenseColumns(context)


cdef class DenseColumns(DenseMatrix):
    cdef double* columns

    cdef void append(self, Matrix source, const Index* picks, Index count) noexcept nogil:
        cdef Index stride = padded(source.m), used = self.n * stride
        # Memory costs nothing until it is touched, so the first request leaves room for later rounds.
        cdef double room = min(GROWTH ** 5 * count, source.n) if self.columns == NULL else self.n + count
        if self.reserve(&self.columns, stride * room, sizeof(double), used):
            source.pack(picks, count, self.columns + used, stride)
            self.bind(self.columns, source.m, self.n + count, stride, True, False)

    cdef void keep(self, const Index* picks, Index count) noexcept nogil:
        cdef Index stride = self.lines.stride, j
        for j in range(count):
            if picks[j] != j:
                memcpy(self.columns + j * stride, self.columns + picks[j] * stride, self.m * sizeof(double))
        if count == 0:
            self.discard(&self.columns)
        self.bind(self.columns, self.m, count, stride, True, False)


cdef class GramMatrix(DenseMatrix):
    """The inner products of some columns. As a Matrix it multiplies by them, and gram() looks them up."""

    cdef bint make_room(self, Index count) noexcept nogil:
        cdef Index stride = padded(max(count, <Index>(GROWTH * self.capacity))), i
        if count <= self.capacity:
            return True
        if not (self.reserve(&self.spare, <double>stride * stride) and self.reserve(&self.rows, stride)):
            return False
        for i in range(stride):
            self.rows[i] = self.spare + i * stride
        for i in range(self.n):
            memcpy(self.rows[i], self.entries + i * self.capacity, self.n * sizeof(double))
        self.discard(&self.entries)
        self.entries, self.spare, self.capacity = self.spare, NULL, stride
        return True

    cdef void extend(self, Matrix source, const Index* picks, Index count) noexcept nogil:
        """Grow to the Gram matrix of source[:, picks], whose first columns are those already here."""
        if count > self.n and self.make_room(count):
            source.gram(picks, self.n, count, self.rows)
            self.mirror(self.n, count)

    cdef void fill(self, Matrix source, bint roughly) noexcept nogil:
        """Become the Gram matrix of all of the source, or empty if that fails."""
        cdef Index j
        self.keep(NULL, 0)
        if self.context.failed() or not (self.reserve(&self.counting, source.n) and self.make_room(source.n)):
            return
        for j in range(source.n):
            self.counting[j] = j
        if roughly:
            source.rough_gram(self.counting, source.n, self.rows)
        else:
            source.gram(self.counting, 0, source.n, self.rows)
        if not self.context.failed():
            self.mirror(0, source.n)

    cdef void borrow(self, GramMatrix other) noexcept nogil:
        """Read another solver's entries, which must outlive this one."""
        self.bind(other.entries, other.n, other.n, other.capacity, True, False)

    cdef void mirror(self, Index top, Index count) noexcept nogil:
        """Take on the rows from `top` to `count`, of which only the lower triangle is written."""
        cdef Index i, j
        while top < count:
            for j in range(min(top + MIRROR_BLOCK, count)):
                for i in range(max(top, j + 1), min(top + MIRROR_BLOCK, count)):
                    self.rows[j][i] = self.rows[i][j]
            top += MIRROR_BLOCK
        self.bind(self.entries, count, count, self.capacity, True, False)

    cdef void keep(self, const Index* picks, Index count) noexcept nogil:
        cdef Index i, j
        while count > 0 and picks[count - 1] >= self.n:
            count -= 1
        for i in range(count):
            for j in range(count):
                self.rows[i][j] = self.rows[picks[i]][picks[j]]
        self.bind(self.entries, count, count, self.capacity, True, False)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        cdef const double* row
        cdef Index i, j
        for i in range(first, count):
            row = <const double*>self.lines.data + picks[i] * self.lines.stride
            for j in range(i + 1):
                out[i][j] = row[picks[j]]
