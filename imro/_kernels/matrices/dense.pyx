"""A dense matrix in either order and precision, read in place by all threads.

With `row_scale` s, it stands for diag(s) (A - 1 means'), where the means are weighted by s^2.
"""

from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Survey, entry_of, pieces
from ..runtime.costs cimport (
    BLOCK_ENTRIES, CACHE_LINE, CACHED_ENTRIES, SHORTEST_RUN, STRIDED_WORK, TILE_SPEEDUP, triangle_entries,
)
from ..loops.simd cimport simd

cdef Index GRAM_BAND = 32  # rows of a Gram matrix in one chunk


cdef inline Index cut(Index total, Index part, Index parts) noexcept nogil:
    return total if part == parts else total * part // parts // CACHE_LINE * CACHE_LINE


cdef void clear_rows(double** rows, Index first, Index last) noexcept nogil:
    cdef Index i
    for i in range(first, last):
        memset(rows[i], 0, (i + 1) * sizeof(double))


cdef class DenseMatrix(Matrix):
    cdef void bind(self, const void* data, Index m, Index n, Index stride, bint by_columns,
                   bint single) noexcept nogil:
        self.lines = Lines(data, stride, single, NULL)
        self.m, self.n, self.by_columns = m, n, by_columns
        self.skips_zeros = by_columns
        self.has_gram = self.has_rough_gram = True
        self.precision = DBL_EPSILON
        self.product_work = <double>m * n
        self.entry_work = 4 + m / TILE_SPEEDUP
        self.size = self.product_work * (4 if single else 8)

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef DenseJob* job = &self.job
        cdef Index part = chunk // job.column_parts, across = chunk % job.column_parts
        cdef Index top = cut(job.height, part, job.row_parts), bottom = cut(job.height, part + 1, job.row_parts)
        cdef Index first = cut(job.count, across, job.column_parts)
        cdef Index last = cut(job.count, across + 1, job.column_parts)
        cdef double* out
        cdef Survey survey
        if job.task == FORWARD and self.by_columns:
            simd.add_columns(&self.lines, job.picks, job.count, top, bottom, job.vector, job.out)
        elif job.task == FORWARD:
            simd.dot_rows(&self.lines, job.picks, job.count, top, bottom, job.vector, job.out)
        elif job.task == ADJOINT and self.by_columns:
            simd.dot_columns(&self.lines, job.picks, first, last, self.m, job.vector, job.out)
        elif job.task == ADJOINT:
            simd.add_rows(&self.lines, top, bottom, job.picks, first, last, job.vector,
                          self.partial + part * job.stride)
        elif job.task == SURVEY:
            out = self.partial + part * job.stride
            survey = Survey(job.vector, self.row_weights, out, out + job.count, out + 2 * job.count)
            if self.by_columns:
                simd.survey_columns(&self.lines, first, last, self.m, &survey)
            else:
                simd.survey_rows(&self.lines, top, bottom, first, last, &survey)
        elif job.task == PACK:
            simd.pack(&self.lines, self.by_columns, job.picks + first, last - first, job.top + top, bottom - top,
                      self.row_scale, self.norms if job.copy.single else NULL,
                      <char*>job.copy.data + (first * job.copy.stride + top) * (4 if job.copy.single else 8),
                      job.copy.stride)
        else:
            first = job.first + chunk * job.band
            simd.gram_rows(&job.copy, job.height, job.picks, first, min(first + job.band, job.count), job.rows)

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        cdef Index count = 0, j
        cdef double work
        if not self.reserve(&self.nonzero, self.n + 1):
            return
        for j in range(self.n):
            self.nonzero[count] = j
            count += x[j] != 0
        self.job.picks = self.nonzero
        if not self.by_columns and count * STRIDED_WORK > self.n:
            self.job.picks, count = NULL, self.n
        self.context.n_products += self.is_full and count == self.n
        work = <double>self.m * count
        self.job.task, self.job.count, self.job.vector, self.job.out = FORWARD, count, x, out
        self.job.height, self.job.column_parts = self.m, 1
        self.job.row_parts = max(self.chunks_for(work, max(self.m // SHORTEST_RUN, self.context.workers)),
                                 self.m // CACHED_ENTRIES)
        self.share(self.job.row_parts, work)
        if self.row_scale != NULL:
            simd.multiply(out, self.row_scale, out, self.m)
            self.remove_mean(out)

    cdef void remove_mean(self, double* column) noexcept nogil:
        """A large mean is known only to its rounding, and what that leaves could pass for a direction of A."""
        simd.combine(1, column, -simd.dot(self.row_scale, column, self.m) / self.total_weight, self.row_scale,
                     column, self.m)

    cdef const double* scale_rows(self, const double* r) noexcept nogil:
        if self.row_scale == NULL or not self.reserve(&self.scaled, self.m):
            return r
        simd.multiply(r, self.row_scale, self.scaled, self.m)
        return self.scaled

    cdef void sum_columns(self, Task task, const double* r, const Index* picks, Index count) noexcept nogil:
        """A pass that adds down the columns. Its sums end in `partial`, unless it is a Fortran ADJOINT."""
        cdef double work = <double>self.m * count * (1 if picks == NULL or self.by_columns else STRIDED_WORK)
        cdef Index chunks = self.chunks_for(work, self.m * count), sums = count * (3 if task == SURVEY else 1)
        cdef Index part
        self.job.task, self.job.picks, self.job.count = task, picks, count
        self.job.vector, self.job.height, self.job.stride = self.scale_rows(r), self.m, padded(sums)
        self.job.column_parts, self.job.row_parts = chunks, 1
        if not self.by_columns:
            self.job.column_parts = max(1, pieces(count, CACHED_ENTRIES), min(chunks, count // SHORTEST_RUN))
            self.job.row_parts = max(1, min(pieces(chunks, self.job.column_parts), self.m // (4 * CACHE_LINE)))
        if not self.reserve(&self.partial, self.job.row_parts * self.job.stride):
            return
        self.share(self.job.row_parts * self.job.column_parts, work)
        for part in range(1, self.job.row_parts):
            simd.combine(1, self.partial, 1, self.partial + part * self.job.stride, self.partial, sums)

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        self.context.n_products += self.is_full
        self.job.out = out
        self.sum_columns(ADJOINT, r, NULL, self.n)
        if not self.by_columns and not self.context.failed():
            memcpy(out, self.partial, self.n * sizeof(double))

    cdef bint adjoint_of(self, const double* r, const Index* picks, Index count, double* out) noexcept nogil:
        cdef Index place
        if count * (1 if self.by_columns else STRIDED_WORK) >= self.n:
            return False
        self.job.out = out
        self.sum_columns(ADJOINT, r, picks, count)
        if not self.by_columns and not self.context.failed():
            for place in range(count):
                out[picks[place]] = self.partial[place]
        return True

    cdef void start_centring(self) noexcept nogil:
        """Subtract the heaviest row for now: that already removes a large mean without rounding."""
        cdef Index heaviest = 0, i, j
        if not (self.reserve(&self.centres, self.n) and self.reserve(&self.row_weights, self.m)):
            return
        simd.multiply(self.row_scale, self.row_scale, self.row_weights, self.m)
        for i in range(self.m):
            if self.row_weights[i] > self.row_weights[heaviest]:
                heaviest = i
        for j in range(self.n):
            i = j * self.lines.stride + heaviest if self.by_columns else heaviest * self.lines.stride + j
            self.centres[j] = entry_of(self.lines.data, self.lines.single, i)
        self.lines.centre = self.centres

    cdef void survey(self, const double* b, double* out) noexcept nogil:
        cdef double total
        cdef Index j
        if self.row_scale != NULL:
            self.start_centring()
        self.reserve(&self.norms, self.n)
        self.context.n_products += 1
        self.sum_columns(SURVEY, b, NULL, self.n)
        if self.context.failed():
            return
        memcpy(out, self.partial, self.n * sizeof(double))
        memcpy(self.norms, self.partial + self.n, self.n * sizeof(double))
        if self.row_scale != NULL:
            self.total_weight = simd.dot(self.row_scale, self.row_scale, self.m)
            for j in range(self.n):
                total = self.partial[2 * self.n + j]
                self.centres[j] += total / self.total_weight
                self.norms[j] -= total * (total / self.total_weight)
        self.finish_norms()

    cdef void pack_rows(self, const Index* picks, Index count, Index top, Index height, Lines copy) noexcept nogil:
        cdef double work = (2.0 if self.by_columns else STRIDED_WORK) * count * height
        cdef Index chunks = self.chunks_for(work, max(height, count) // CACHE_LINE), least = CACHE_LINE * chunks
        cdef bint split_columns = count >= least and (self.by_columns or height < least)
        self.job.task, self.job.picks, self.job.count = PACK, picks, count
        self.job.top, self.job.height, self.job.copy = top, height, copy
        self.job.column_parts = chunks if split_columns else 1
        self.job.row_parts = 1 if split_columns else chunks
        self.share(chunks, work)

    cdef void pack(self, const Index* picks, Index count, double* out, Index stride) noexcept nogil:
        cdef Index j
        self.pack_rows(picks, count, 0, self.m, Lines(out, stride, False, NULL))
        for j in range(0 if self.row_scale == NULL else count):
            self.remove_mean(out + j * stride)

    cdef void add_gram(self, Lines columns, Index height, const Index* picks, Index first, Index count,
                       double** out) noexcept nogil:
        self.job.task, self.job.picks, self.job.first, self.job.count = GRAM, picks, first, count
        self.job.copy, self.job.height, self.job.rows = columns, height, out
        self.job.row_parts = self.job.column_parts = 1
        self.job.band = min(GRAM_BAND, 4 * pieces(count - first, 8 * self.context.workers))
        self.share(pieces(count - first, self.job.band), triangle_entries(first, count) * height / TILE_SPEEDUP)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        if first == count:
            return
        clear_rows(out, first, count)
        if self.by_columns and not self.lines.single and self.row_scale == NULL and (
                not self.is_full or count - first < GRAM_BAND):
            self.add_gram(self.lines, self.m, picks, first, count, out)
        else:
            self.stream_gram(picks, first, count, out, False)

    cdef void rough_gram(self, const Index* picks, Index count, double** out) noexcept nogil:
        cdef Index i, j
        clear_rows(out, 0, count)
        self.stream_gram(picks, 0, count, out, True)
        for i in range(count):
            for j in range(i + 1):
                out[i][j] *= self.norms[picks[i]] * self.norms[picks[j]]
            # This much outweighs the rounding, which could otherwise leave the matrix indefinite.
            out[i][i] *= 1 + FLT_EPSILON * sqrt(count)

    cdef void stream_gram(self, const Index* picks, Index first, Index count, double** out,
                          bint single) noexcept nogil:
        """The caller's matrix streams through a small, aligned buffer, so its columns are never all copied."""
        cdef Index runs = (1 + single) * max(2, BLOCK_ENTRIES // count // SHORTEST_RUN)
        cdef Index height = min(self.m, runs * SHORTEST_RUN)
        cdef Index stride = padded(pieces(height, 1 + single)), top = 0
        self.reserve(&self.block, <double>stride * count)
        cdef Lines copy = Lines(self.block, (1 + single) * stride, single, NULL)
        while top < self.m and not self.context.failed():
            height = min(height, self.m - top)
            self.pack_rows(picks, count, top, height, copy)
            self.add_gram(copy, height, NULL, first, count, out)
            top += height
