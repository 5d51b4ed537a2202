"""A CSC or CSR matrix, read in place by all threads. Entries may be unsorted or repeated.

With a unit vector `row_scale` q, it stands for (I - q q') A.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from ..runtime.common cimport clamp, cut, entry_of, larger, picked, real
from ..runtime.context cimport BAD_STRUCTURE
from ..runtime.costs cimport (
    HANDOVER_WORK, SECOND_CACHE, SMALLEST_CHUNK, SPARSE_ENTRY_WORK, SPARSE_LINE_WORK, lists_work, spread_work,
)
from ..runtime.system cimport prefetch
from ..runtime.simd cimport simd
from .sparse_line cimport AHEAD, add_line, dot_line, fetch_line, fetch_stream, integer

cdef double USUAL_BATCH = 12        # of columns whose inner products are asked for
cdef double SHARE_ROUNDING = 1e-14  # stays in a centred norm, which screening takes as an upper bound
cdef Index LINES_AHEAD = 8          # picked ones, which are fetched before they are needed


cdef inline void gather_lines(const real* values, const integer* indices, const Index* starts, Index first,
                              Index last, const SparseJob* job, Index length, bint with_squares) noexcept nogil:
    cdef Index place, line
    cdef double squares
    for place in range(first, last):
        if job.picks != NULL and place + LINES_AHEAD < last:
            line = job.picks[place + LINES_AHEAD]
            fetch_line(values, indices, starts[line], starts[line + 1])
        line = picked(job.picks, place)
        job.out[line] = dot_line(values, indices, starts[line], starts[line + 1], job.vector, length,
                                 &squares if with_squares else NULL)
        if with_squares:
            job.squares[line] = squares


cdef void scatter_lines(const real* values, const integer* indices, const Index* starts, Index first, Index last,
                        const double* vector, bint with_squares, double* out, Index length) noexcept nogil:
    """With squares, out has pairs of a sum and its squares, so that both lie in one cache line."""
    cdef double factor, value
    cdef Index end = starts[last], line, k
    for line in range(first, last):
        factor = vector[line]
        if with_squares:
            for k in range(starts[line], starts[line + 1]):
                if length > SECOND_CACHE:
                    fetch_stream(values, indices, k)
                prefetch(out + 2 * <Index>indices[min(k + AHEAD, end - 1)])
                value = values[k]
                out[2 * <Index>indices[k]] += factor * value
                out[2 * <Index>indices[k] + 1] += value * value
        elif factor != 0:
            add_line(values, indices, starts[line], starts[line + 1], end, factor, out, length)


cdef Index find_in_lines(const real* values, const integer* indices, const Index* starts, Index first, Index last,
                         const uint8_t* wanted, const int32_t* slots, Hit* hits) noexcept nogil:
    """`wanted` has a bit for each column, and so stays in the cache where `slots` would not."""
    cdef Index count = 0, line, k
    for line in range(first, last):
        for k in range(starts[line], starts[line + 1]):
            if wanted[indices[k] >> 3] >> (indices[k] & 7) & 1:
                hits[count] = Hit(slots[indices[k]], <int32_t>line, values[k])
                count += 1
    return count


cdef void work_with(SparseMatrix matrix, const real* values, const integer* indices, Index chunk) noexcept nogil:
    cdef SparseJob* job = &matrix.job
    cdef Index first = matrix.first_line(chunk), last = matrix.first_line(chunk + 1)
    cdef bint with_squares = job.squares != NULL
    cdef Index length = matrix.line_length * (1 + with_squares), start
    cdef double* out
    if job.task == GATHER and with_squares:  # a constant, for which the loop is compiled
        gather_lines(values, indices, matrix.starts, first, last, job, matrix.line_length, True)
    elif job.task == GATHER:
        gather_lines(values, indices, matrix.starts, first, last, job, matrix.line_length, False)
    elif job.task == SCATTER:
        out = matrix.partial + (chunk - 1 + with_squares) * length if chunk + with_squares else job.out
        memset(out, 0, length * sizeof(double))
        scatter_lines(values, indices, matrix.starts, first, last, job.vector, with_squares, out, length)
    else:
        start = matrix.hit_ranges[2 * chunk] = matrix.starts[first]
        matrix.hit_ranges[2 * chunk + 1] = start + find_in_lines(values, indices, matrix.starts, first, last,
                                                                 matrix.wanted, matrix.slots, matrix.hits + start)


cdef class SparseMatrix(Matrix):
    cdef void bind(self, const void* values, const void* indices, Index m, Index n, bint by_columns,
                   bint single, bint wide) noexcept nogil:
        """Use these arrays, with `starts` already in place."""
        cdef Index entries
        self.values, self.indices, self.m, self.n = values, indices, m, n
        self.by_columns, self.single, self.wide = by_columns, single, wide
        self.n_lines = n if by_columns else m
        self.line_length = m if by_columns else n
        entries = self.starts[self.n_lines]
        self.skips_zeros = self.picks_columns = by_columns
        self.precision = DBL_EPSILON
        self.product_work = SPARSE_ENTRY_WORK * entries + SPARSE_LINE_WORK * self.n_lines + self.line_length
        cdef double height = <double>entries / max(n, 1)
        self.entry_work = 2 + height * min(spread_work(m, 1), lists_work(m, USUAL_BATCH * height) / USUAL_BATCH)
        self.outer_work = 2 * SPARSE_ENTRY_WORK * height * height

    cdef void adopt_starts(self, const void* starts, bint wide, Index lines, Index entries) noexcept nogil:
        """Copy and check the caller's index pointer."""
        cdef Index line, previous = 0
        if not self.reserve(&self.starts, lines + 1):
            return
        for line in range(lines + 1):
            self.starts[line] = (<const int64_t*>starts)[line] if wide else (<const int32_t*>starts)[line]
            if not previous <= self.starts[line] <= entries or self.starts[0] != 0:
                self.context.halt(BAD_STRUCTURE)
                return
            previous = self.starts[line]

    cdef double lines_work(self, const Index* picks, Index count) noexcept nogil:
        cdef Index entries = 0, i
        for i in range(count):
            entries += self.starts[picks[i] + 1] - self.starts[picks[i]]
        return SPARSE_ENTRY_WORK * entries + SPARSE_LINE_WORK * count

    cdef double handover_work(self) noexcept nogil:
        """Each thread of a product must read or write the whole vector, however few its lines."""
        return SMALLEST_CHUNK + HANDOVER_WORK * min(self.line_length, SECOND_CACHE)

    cdef double threads_for(self, double work) noexcept nogil:
        """That a product keeps busy."""
        return clamp(work / self.handover_work(), 1, self.context.workers)

    cdef double speedup(self) noexcept nogil:
        """Of a product, by its threads."""
        cdef double work = self.product_work
        return larger(work / (work / self.threads_for(work) + self.handover_work()), 1)

    cdef Index chunks_of(self, double work, Index most) noexcept nogil:
        cdef Index threads = <Index>self.threads_for(work)
        return self.chunks_for(work, most if threads == self.context.workers else min(most, threads))

    cdef Index first_line(self, Index chunk) noexcept nogil:
        """Where a chunk begins, if all are to have the same work."""
        cdef Index low = 0, high = self.n_lines, middle
        cdef double target = (self.product_work - self.line_length) * chunk / self.job.chunks
        if self.job.picks != NULL:
            return cut(self.job.count, chunk, self.job.chunks)
        if chunk == 0 or chunk == self.job.chunks:
            return high if chunk else 0
        while low < high:
            middle = (low + high) // 2
            if SPARSE_ENTRY_WORK * self.starts[middle] + SPARSE_LINE_WORK * middle < target:
                low = middle + 1
            else:
                high = middle
        return low

    cdef void work_on(self, Index chunk) noexcept nogil:
        if self.single and self.wide:
            work_with(self, <const float*>self.values, <const int64_t*>self.indices, chunk)
        elif self.single:
            work_with(self, <const float*>self.values, <const int32_t*>self.indices, chunk)
        elif self.wide:
            work_with(self, <const double*>self.values, <const int64_t*>self.indices, chunk)
        else:
            work_with(self, <const double*>self.values, <const int32_t*>self.indices, chunk)

    cdef void gather(self, const double* vector, double* out, double* squares) noexcept nogil:
        """The inner product of each line with the vector."""
        self.job = SparseJob(GATHER, self.chunks_of(self.product_work, self.n_lines), vector, out, squares, NULL,
                             0)
        self.share(self.job.chunks, self.product_work)

    cdef void scatter(self, const double* vector, double* out, double* squares) noexcept nogil:
        """The combination of the lines with the vector. Each chunk needs an output of its own."""
        cdef Index length = self.line_length, chunk
        cdef Index most = min(self.context.workers, <Index>(self.product_work / (4 * length + 1)))
        cdef Index chunks = self.chunks_of(self.product_work, most)
        cdef Index width = 1 + (squares != NULL), others = chunks - 1, j
        if not self.reserve(&self.partial, <double>(chunks if squares != NULL else others) * width * length):
            return
        self.job = SparseJob(SCATTER, chunks, vector, out, squares, NULL, 0)
        self.share(chunks, self.product_work)
        cdef double* total = out if squares == NULL else self.partial
        for chunk in range(width - 1, width - 1 + others):
            self.combine(1, total, 1, self.partial + chunk * width * length, total, width * length)
        for j in range(0 if squares == NULL else length):
            out[j], squares[j] = total[2 * j], total[2 * j + 1]

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        self.context.n_products += self.is_full
        if self.by_columns:
            self.scatter(x, out, NULL)
        else:
            self.gather(x, out, NULL)
        if self.row_scale != NULL:
            self.combine(1, out, -self.dot(self.row_scale, out, self.m), self.row_scale, out, self.m)

    cdef void sum_columns(self, const double* r, double* out) noexcept nogil:
        self.context.n_products += self.is_full
        if self.by_columns:
            self.gather(r, out, NULL)
        else:
            self.scatter(r, out, NULL)

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        self.sum_columns(r, out)
        if self.row_scale != NULL:
            self.combine(1, out, -self.dot(self.row_scale, r, self.m), self.shares, out, self.n)

    cdef bint adjoint_of(self, const double* r, const Index* picks, Index count, double* out) noexcept nogil:
        if not self.by_columns or count == self.n:
            return False
        cdef double work = self.lines_work(picks, count), share
        cdef Index i
        self.job = SparseJob(GATHER, self.chunks_of(work, count), r, out, NULL, picks, count)
        self.share(self.job.chunks, work)
        if self.row_scale != NULL:
            share = self.dot(self.row_scale, r, self.m)
            for i in range(count):
                out[picks[i]] -= share * self.shares[picks[i]]
        return True

    cdef bint bound_adjoint(self, const double* e, double* out) noexcept nogil:
        """A column meets only as many entries of e as it has. Before centring, it was longer by its share."""
        cdef double along
        cdef Index j
        if not self.by_columns:
            return False
        simd.longest_parts(e, self.m, self.starts, self.n, out)
        if self.row_scale == NULL:
            simd.multiply(out, self.norms, out, self.n)
            return True
        along = fabs(self.dot(self.row_scale, e, self.m))
        for j in range(self.n):
            out[j] = out[j] * sqrt(self.norms[j] ** 2 + self.shares[j] ** 2) + along * fabs(self.shares[j])
        return True

    cdef void survey(self, const double* b, double* out) noexcept nogil:
        cdef Index falls = simd.count_falls(self.indices, self.wide, self.starts[self.n_lines], self.line_length)
        cdef Index j
        if falls < 0:
            self.context.halt(BAD_STRUCTURE)
        if self.context.failed() or not self.reserve(&self.norms, self.n):
            return
        self.context.n_products += 1
        if self.by_columns:
            self.gather(b, out, self.norms)
        else:
            self.scatter(b, out, self.norms)
        if self.counted_rows != NULL or falls > self.falls_between_lines():
            self.square_sums()
        if self.row_scale != NULL and self.reserve(&self.shares, self.n):
            self.sum_columns(self.row_scale, self.shares)
            for j in range(self.n):
                self.norms[j] -= (1 - SHARE_ROUNDING) * self.shares[j] * self.shares[j]
        self.finish_norms()

    cdef inline Index index_at(self, Index entry) noexcept nogil:
        return (<const int64_t*>self.indices)[entry] if self.wide else (<const int32_t*>self.indices)[entry]

    cdef Index falls_between_lines(self) noexcept nogil:
        """Any further fall of the indices lies within a line, which may then repeat one."""
        cdef Index falls = 0, line, first
        for line in range(1, self.n_lines):
            first = self.starts[line]
            if 0 < first < self.starts[line + 1]:
                falls += self.index_at(first) <= self.index_at(first - 1)
        return falls

    cdef void square_sums(self) noexcept nogil:
        """Find the squared norms again: over the rows that count, and with repeated entries added up first."""
        cdef Index line, k, place, row, column
        if not self.reserve(&self.partial, self.line_length):
            return
        cdef double* sums = self.partial
        memset(sums, 0, self.line_length * sizeof(double))
        memset(self.norms, 0, self.n * sizeof(double))
        for line in range(self.n_lines):
            for k in range(self.starts[line], self.starts[line + 1]):
                sums[self.index_at(k)] += entry_of(self.values, self.single, k)
            for k in range(self.starts[line], self.starts[line + 1]):
                place = self.index_at(k)
                row, column = (place, line) if self.by_columns else (line, place)
                self.norms[column] += sums[place] * sums[place] * (
                    1.0 if self.counted_rows == NULL else self.counted_rows[row])
                sums[place] = 0

    cdef void find_columns(self, const Index* picks, Index count) noexcept nogil:
        """List a CSR matrix's entries in these columns: `hits`, over job.chunks pairs of `hit_ranges`."""
        cdef Index chunks = self.chunks_for(self.product_work, min(self.n_lines, self.context.workers)), j
        self.reserve(&self.slots, self.n, sizeof(int32_t))
        self.reserve(&self.wanted, self.n // 8 + 1, 1)
        self.reserve(&self.hits, self.starts[self.n_lines], sizeof(Hit))
        self.reserve(&self.hit_ranges, 2 * chunks)
        if self.context.failed():
            return
        memset(self.wanted, 0, self.n // 8 + 1)
        for j in range(count):
            self.slots[picks[j]] = <int32_t>j
            self.wanted[picks[j] >> 3] |= 1 << (picks[j] & 7)
        self.job = SparseJob(FIND, chunks, NULL, NULL, NULL, NULL, 0)
        self.share(chunks, self.product_work)
