"""The working set's columns of a sparse matrix, as a compact CSC copy."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memmove, memset

from ..runtime.common cimport Index, cut, entry_of
from ..runtime.simd cimport simd
from .matrix cimport Matrix
from .sparse cimport Hit, SparseMatrix
from .sparse_gram cimport SparsePicks


cdef struct Copying:
    void* source
    void* copy
    const Index* picks
    Index count, chunks


cdef void copy_chunk(void* shared, Index chunk) noexcept nogil:
    cdef Copying* job = <Copying*>shared
    cdef const Index* starts = (<SparseColumns>job.copy).starts + (<SparseColumns>job.copy).n
    cdef double* own_values = (<SparseColumns>job.copy).own_values
    cdef int32_t* own_rows = (<SparseColumns>job.copy).own_rows
    cdef const void* values = (<SparseMatrix>job.source).values
    cdef const void* rows = (<SparseMatrix>job.source).indices
    cdef bint single = (<SparseMatrix>job.source).single, wide = (<SparseMatrix>job.source).wide
    cdef Index j, k, shift
    for j in range(cut(job.count, chunk, job.chunks), cut(job.count, chunk + 1, job.chunks)):
        shift = (<SparseMatrix>job.source).starts[job.picks[j]] - starts[j]
        for k in range(starts[j], starts[j + 1]):
            own_values[k] = entry_of(values, single, k + shift)
            own_rows[k] = <int32_t>(<const int64_t*>rows)[k + shift] if wide else (<const int32_t*>rows)[k + shift]


cdef class SparseColumns(SparseMatrix):
    def __init__(self, context):
        self.former, self.has_weighted_gram = SparseGram(context), True

    cdef bint make_room(self, Index count) noexcept nogil:
        """For `count` more columns, whose ends are already in `starts`."""
        cdef Index used = self.starts[self.n], needed = self.starts[self.n + count]
        return (self.reserve(&self.own_values, needed, sizeof(double), used)
                and self.reserve(&self.own_rows, needed, sizeof(int32_t), used))

    cdef void copy_columns(self, SparseMatrix source, const Index* picks, Index count) noexcept nogil:
        cdef Index* starts = self.starts + self.n
        cdef Index j
        for j in range(count):
            starts[j + 1] = starts[j] + source.starts[picks[j] + 1] - source.starts[picks[j]]
        if not self.make_room(count):
            return
        cdef double work = source.lines_work(picks, count)
        cdef Copying job = Copying(<void*>source, <void*>self, picks, count, self.chunks_for(work, count))
        self.context.share(copy_chunk, &job, job.chunks, work)

    cdef void collect_columns(self, SparseMatrix source, const Index* picks, Index count) noexcept nogil:
        """From a CSR matrix, by a counting sort of the entries that lie in the wanted columns."""
        cdef Index* ends = self.starts + self.n + 1
        cdef Index total = self.starts[self.n], chunk, j, k
        cdef Hit hit
        source.find_columns(picks, count)
        if self.context.failed():
            return
        memset(ends, 0, count * sizeof(Index))
        for chunk in range(source.job.chunks):
            for k in range(source.hit_ranges[2 * chunk], source.hit_ranges[2 * chunk + 1]):
                ends[source.hits[k].slot] += 1
        for j in range(count):
            total += ends[j]
            ends[j] = total
        if not self.make_room(count):
            return
        # Each end first steps back to its column's start, and then advances as the column fills.
        memmove(ends, ends - 1, count * sizeof(Index))
        for chunk in range(source.job.chunks):
            for k in range(source.hit_ranges[2 * chunk], source.hit_ranges[2 * chunk + 1]):
                hit = source.hits[k]
                self.own_values[ends[hit.slot]] = hit.value
                self.own_rows[ends[hit.slot]] = hit.row
                ends[hit.slot] += 1

    cdef void append(self, Matrix source, const Index* picks, Index count) noexcept nogil:
        cdef Index j
        if not (self.reserve(&self.starts, self.n + count + 1, sizeof(Index), self.n + (self.n > 0))
                and self.reserve(&self.serials, self.n + count, sizeof(Index), self.n)):
            return
        for j in range(count):
            self.serials[self.n + j] = self.appended + j
        self.starts[0], self.appended = 0, self.appended + count
        if (<SparseMatrix>source).by_columns:
            self.copy_columns(<SparseMatrix>source, picks, count)
        else:
            self.collect_columns(<SparseMatrix>source, picks, count)
        self.row_scale = (<SparseMatrix>source).row_scale
        if self.row_scale != NULL and self.reserve(&self.shares, self.n + count, sizeof(double), self.n):
            for j in range(count):
                self.shares[self.n + j] = (<SparseMatrix>source).shares[picks[j]]
        if not self.context.failed():
            self.bind(self.own_values, self.own_rows, source.m, self.n + count, True, False, False)

    cdef void keep(self, const Index* picks, Index count) noexcept nogil:
        cdef Index used = 0, j, start, length
        if self.starts == NULL:
            return
        for j in range(count):
            start = self.starts[picks[j]]
            length = self.starts[picks[j] + 1] - start
            memmove(self.own_values + used, self.own_values + start, length * sizeof(double))
            memmove(self.own_rows + used, self.own_rows + start, length * sizeof(int32_t))
            self.starts[j], self.serials[j] = used, self.serials[picks[j]]
            used += length
            if self.row_scale != NULL:
                self.shares[j] = self.shares[picks[j]]
        self.starts[count] = used
        self.bind(self.own_values, self.own_rows, self.m, count, True, False, False)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        cdef Index i, j
        self.plain_gram(picks, first, count, NULL, out)
        for i in range(first, first if self.row_scale == NULL else count):
            for j in range(i + 1):
                out[i][j] -= self.shares[picks[i]] * self.shares[picks[j]]

    cdef void plain_gram(self, const Index* picks, Index first, Index count, const Index* firsts,
                         double** out) noexcept nogil:
        """Of the columns before centring."""
        self.former.form(SparsePicks(self.own_values, self.own_rows, self.starts, self.m, picks, NULL), first,
                         count, firsts, out)

    cdef void weighted_gram(self, const double* roots, const Index* picks, Index first, Index count,
                            double** out) noexcept nogil:
        self.former.form(SparsePicks(self.own_values, self.own_rows, self.starts, self.m, picks, roots), first,
                         count, NULL, out)

    cdef bint weigh(self, const double* weights, double* sums, double* squares) noexcept nogil:
        cdef double total, square, weighted
        cdef Index j, k
        for j in range(self.n):
            total = square = 0
            for k in range(self.starts[j], self.starts[j + 1]):
                weighted = weights[self.own_rows[k]] * self.own_values[k]
                total, square = total + weighted, square + weighted * self.own_values[k]
            sums[j], squares[j] = total, square
        return True

    cdef void add_outer_products(self, const Index* picks, Index count, double sign, double** out) noexcept nogil:
        cdef const int32_t* rows = self.own_rows
        cdef double factor
        cdef Index place, a, b
        for place in range(count):
            for a in range(self.starts[picks[place]], self.starts[picks[place] + 1]):
                factor = sign * self.own_values[a]
                for b in range(self.starts[picks[place]], self.starts[picks[place] + 1]):
                    if rows[b] <= rows[a]:
                        out[rows[a]][rows[b]] += factor * self.own_values[b]
        if self.row_scale != NULL and self.reserve(&self.pulled, self.m):
            self.centre_outer_products(picks, count, sign, out)

    cdef void centre_outer_products(self, const Index* picks, Index count, double sign,
                                    double** out) noexcept nogil:
        """(a - s q)(a - s q)' is a a' - q w' - w q', where w = s a - s^2 q / 2."""
        cdef const double* q = self.row_scale
        cdef double* w = self.pulled
        cdef double share, squares = 0
        cdef Index place, i
        memset(w, 0, self.m * sizeof(double))
        for place in range(count):
            share = self.shares[picks[place]]
            squares += share * share
            for i in range(self.starts[picks[place]], self.starts[picks[place] + 1]):
                w[self.own_rows[i]] += share * self.own_values[i]
        simd.combine(sign, w, -0.5 * sign * squares, q, w, self.m)
        for i in range(self.m):
            simd.combine(1, out[i], -q[i], w, out[i], i + 1)
            simd.combine(1, out[i], -w[i], q, out[i], i + 1)
