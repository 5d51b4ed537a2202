"""A working set's dense columns: as a copy, as a view, and as a Gram matrix. Each grows and shrinks with it."""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Survey, padded, picked
from ..runtime.costs cimport GRAM_PRODUCT_WORK
from ..runtime.system cimport GROWTH
from ..runtime.simd cimport simd
from .matrix cimport RoundTrip, scale_triangle
from .sparse cimport SparseMatrix
from .sparse_columns cimport SparseColumns
from .stacked cimport Stacked

cdef Index MIRROR_BLOCK = 16


cdef Matrix empty_copy(context, Matrix source, bint is_joint=False):
    """For columns of the source: sparse if that is, and stacked if that is, with the same ones if joint."""
    if isinstance(source, Stacked):
        copies = [empty_copy(context, part) for part in (<Stacked>source).owned[:1 if is_joint else None]]
        return Stacked(context, copies * (source.layers if is_joint else 1))
    return SparseColumns(context) if isinstance(source, SparseMatrix) else DenseColumns(context)


cdef class DenseColumns(DenseMatrix):
    cdef double* columns
    cdef double* unused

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

    cdef bint weigh(self, const double* weights, double* sums, double* squares) noexcept nogil:
        if not self.reserve(&self.unused, self.n):
            return False
        cdef Survey survey = Survey(weights, weights, self.unused, squares, sums)
        memset(self.unused, 0, self.n * sizeof(double))
        memset(sums, 0, self.n * sizeof(double))
        memset(squares, 0, self.n * sizeof(double))
        simd.survey_columns(&self.lines, 0, self.m, 0, self.n, &survey)
        return True


cdef class ColumnView(Matrix):
    """Some columns, read where they are."""

    def __init__(self, context, Matrix source not None):
        self.source = source

    cdef bint select(self, const Index* columns, Index count) noexcept nogil:
        self.columns, self.m, self.n = columns, self.source.m, count
        self.precision, self.entry_work = self.source.precision, self.source.entry_work
        self.outer_work, self.has_weighted_gram = self.source.outer_work, self.source.has_weighted_gram
        self.has_rough_gram = self.source.has_rough_gram
        self.skips_zeros, self.product_work = self.source.skips_zeros, self.source.picked_work(count)
        self.normal_work, self.further_work = self.source.fused_work(count), self.source.further_work
        self.trip_work = self.source.trip_work * count / self.source.n
        if not (self.reserve(&self.spread, self.source.n) and self.reserve(&self.sums, self.source.n)
                and self.reserve(&self.picks, count)):
            return False
        memset(self.spread, 0, self.source.n * sizeof(double))
        return True

    cdef const double* scatter(self, const double* x) noexcept nogil:
        cdef Index j
        for j in range(self.n):
            self.spread[self.columns[j]] = x[j]
        return self.spread

    cdef void gather(self, double* out) noexcept nogil:
        cdef Index j
        for j in range(self.n):
            out[j] = self.sums[self.columns[j]]

    cdef const Index* translate(self, const Index* picks, Index count) noexcept nogil:
        cdef Index j
        for j in range(count):
            self.picks[j] = self.columns[picked(picks, j)]
        return self.picks

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        self.source.forward_of(self.scatter(x), self.columns, self.n, out)

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        if not self.source.adjoint_of(r, self.columns, self.n, self.sums):
            self.source.adjoint(r, self.sums)
        self.gather(out)

    cdef void adjoint_many(self, const double* r, Index stride, Index vectors, const Index* picks, Index count,
                           double* out) noexcept nogil:
        self.source.adjoint_many(r, stride, vectors, self.translate(picks, count), count, out)

    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        self.source.normal(self.scatter(x), self.columns, self.n, self.sums)
        self.gather(out)

    cdef void round_trip(self, const RoundTrip* trip, const Index* picks, Index count) noexcept nogil:
        self.source.round_trip(trip, self.translate(picks, count), count)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        self.source.gram(self.translate(picks, count), first, count, out)

    cdef void weighted_gram(self, const double* roots, const Index* picks, Index first, Index count,
                            double** out) noexcept nogil:
        self.source.weighted_gram(roots, self.translate(picks, count), first, count, out)

    cdef void rough_gram(self, const double* roots, const double* means, const Index* picks, Index first,
                         Index count, double** out) noexcept nogil:
        self.source.rough_gram(roots, means, self.translate(picks, count), first, count, out)

    cdef void add_outer_products(self, const Index* picks, Index count, double sign, double** out) noexcept nogil:
        self.source.add_outer_products(self.translate(picks, count), count, sign, out)


cdef class GramMatrix(DenseMatrix):
    """The inner products of some columns. It stands in for those columns in normal() and gram()."""

    cdef void hold(self, const double* entries, Index count, Index stride) noexcept nogil:
        self.bind(entries, count, count, stride, True, False)
        self.normal_work, self.entry_work, self.has_rough_gram = GRAM_PRODUCT_WORK * count * count, 1, False

    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        self.forward(x, out)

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

    cdef void extend(self, Matrix source, const Index* picks, const Index* numbers, Index count) noexcept nogil:
        """Grow to the Gram matrix of source[:, picks], whose first columns are those already here.

        They have these numbers in all of A.
        """
        if count > self.n and self.make_room(count):
            source.gram(picks, self.n, count, self.rows)
            self.mirror(self.n, count)

    cdef void fill(self, Matrix source, bint roughly) noexcept nogil:
        """Become the Gram matrix of all of the source, or empty if that fails."""
        cdef Index j
        self.keep(NULL, 0)
        if self.context.failed() or not self.reserve(&self.counting, source.n):
            return
        for j in range(source.n):
            self.counting[j] = j
        if not roughly:
            self.extend(source, self.counting, self.counting, source.n)
        elif self.make_room(source.n):
            source.rough_gram(NULL, NULL, NULL, 0, source.n, self.rows)
            self.take_norms(source.norms, source.n)
            self.mirror(0, source.n)
        if self.context.failed():
            self.keep(NULL, 0)

    cdef void take_norms(self, const double* norms, Index count) noexcept nogil:
        """Scale the lower triangle to them. That corrects a column of equal entries, which all round one way."""
        cdef Index i
        if not self.reserve(&self.whole, count):
            return
        for i in range(count):
            self.whole[i] = norms[i] / sqrt(self.rows[i][i]) if self.rows[i][i] > 0 else 0
        scale_triangle(self.rows, self.whole, 0, count)

    cdef void fill_by_survey(self, Matrix source, const double* b, double* out) noexcept nogil:
        """As `fill`, within the source's survey."""
        if self.make_room(source.n) and source.survey_and_gram(b, out, self.rows) and not self.context.failed():
            self.mirror(0, source.n)

    cdef void borrow(self, GramMatrix other) noexcept nogil:
        """Read another solver's entries, which must outlive this one."""
        self.hold(other.entries, other.n, other.capacity)

    cdef void mirror(self, Index top, Index count) noexcept nogil:
        """Take on the rows from `top` to `count`, of which only the lower triangle is written."""
        cdef Index i, j
        while top < count:
            for j in range(min(top + MIRROR_BLOCK, count)):
                for i in range(max(top, j + 1), min(top + MIRROR_BLOCK, count)):
                    self.rows[j][i] = self.rows[i][j]
            top += MIRROR_BLOCK
        self.hold(self.entries, count, self.capacity)

    cdef void keep(self, const Index* picks, Index count) noexcept nogil:
        cdef Index i, j
        while count > 0 and picks[count - 1] >= self.n:
            count -= 1
        for i in range(count):
            for j in range(count):
                self.rows[i][j] = self.rows[picks[i]][picks[j]]
        self.hold(self.entries, count, self.capacity)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        cdef const double* row
        cdef Index i, j
        for i in range(first, count):
            row = <const double*>self.lines.data + picks[i] * self.lines.stride
            for j in range(i + 1):
                out[i][j] = row[picks[j]]
