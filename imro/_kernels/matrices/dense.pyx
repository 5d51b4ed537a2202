"""A dense matrix in either order and precision, read in place by all threads.

With `is_centred`, it stands for A - 1 means', by the `row_weights`. Their roots, `row_scale`, scale the rows.
"""

from libc.float cimport DBL_EPSILON
from libc.string cimport memcpy, memset

from ..runtime.common cimport Survey, cut, entry_of, padded, picked, pieces, smaller
from ..runtime.costs cimport (
    BLOCK_ENTRIES, CACHE_LINE, CACHED_ENTRIES, FUSED_WORK, SECOND_CACHE, SHORTEST_RUN, STRIDED_WORK, TILE_SPEEDUP,
)
from ..runtime.simd cimport simd
from .gram_former cimport Columns
from .matrix cimport rough_margin

cdef Index FUSED_ROWS = CACHED_ENTRIES // 2  # in a block of Fortran order


cdef void negate(double** rows, Index count) noexcept nogil:
    cdef Index i
    for i in range(count):
        simd.combine(-1, rows[i], 0, rows[i], rows[i], i + 1)


cdef class DenseMatrix(Matrix):
    def __cinit__(self, context):
        self.former = GramFormer(context)

    cdef void bind(self, const void* data, Index m, Index n, Index stride, bint by_columns,
                   bint single) noexcept nogil:
        self.lines = Lines(data, stride, single, NULL)
        self.m, self.n, self.by_columns = m, n, by_columns
        self.skips_zeros = by_columns
        self.has_gram = self.has_rough_gram = self.has_weighted_gram = True
        self.precision = DBL_EPSILON
        self.product_work = <double>m * n
        self.entry_work = 4 + m / TILE_SPEEDUP
        self.outer_work = m * (STRIDED_WORK + 0.5 * m / TILE_SPEEDUP)
        self.size = self.product_work * (4 if single else 8)
        self.normal_work = self.fused_work(n)

    cdef double fused_work(self, Index count) noexcept nogil:
        """Each thread needs blocks of its own, which must stay in its cache although their runs are long."""
        cdef bint fits = count * FUSED_ROWS <= BLOCK_ENTRIES or not self.by_columns
        cdef bint is_tall = self.m >= 2 * (CACHED_ENTRIES if self.by_columns else SHORTEST_RUN)
        cdef double work = self.picked_work(count)
        return FUSED_WORK * work if fits and is_tall and work > 8 * SECOND_CACHE else 0

    cdef double picked_work(self, Index count) noexcept nogil:
        return self.m * smaller(count * (1 if self.by_columns else STRIDED_WORK), self.n)

    cdef void multiply_rows(self, Index top, Index bottom, double* out) noexcept nogil:
        cdef DenseJob* job = &self.job
        (simd.add_columns if self.by_columns else simd.dot_rows)(
            &self.lines, job.used, job.n_used, top, bottom, job.x, out)
        if job.b != NULL:
            simd.combine(1, out + top, -1, job.b + top, out + top, bottom - top)

    cdef void sum_rows(self, Index top, Index bottom, Index first, Index last, const double* r,
                       double* sums) noexcept nogil:
        cdef Survey survey = Survey(r, self.row_weights, sums, sums + self.n, sums + 2 * self.n)
        if self.job.task == SURVEY:
            (simd.survey_columns if self.by_columns else simd.survey_rows)(
                &self.lines, top, bottom, first, last, &survey)
        else:
            (simd.dot_columns if self.by_columns else simd.add_rows)(
                &self.lines, top, bottom, self.job.picks, first, last, r, sums)

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef DenseJob* job = &self.job
        cdef Index part = chunk // job.column_parts, across = chunk % job.column_parts, end, kind
        cdef Index top = cut(self.m, part, job.row_parts), bottom = cut(self.m, part + 1, job.row_parts)
        cdef Index first = cut(job.count, across, job.column_parts)
        cdef Index last = cut(job.count, across + 1, job.column_parts)
        cdef double* sums = self.partial + part * job.stride
        cdef double* image = job.image
        if job.task == PACK:
            image = <double*>job.copy.data + first * job.copy.stride + top
            simd.pack(&self.lines, self.by_columns, job.picks + first, last - first, top, bottom - top,
                      self.row_scale, NULL, image, job.copy.stride)
            return
        for kind in range(0 if job.task == FORWARD else 3 if job.task == SURVEY else 1):
            memset(sums + kind * job.count + first, 0, (last - first) * sizeof(double))
        while top < bottom:
            end = min(top + job.block, bottom)
            if job.task == NORMAL and job.image == NULL:
                image = sums + job.count - top
            if job.task == FORWARD or job.task == NORMAL:
                self.multiply_rows(top, end, image)
            if job.task == NORMAL and self.row_scale != NULL:
                simd.multiply(image + top, self.row_weights + top, image + top, end - top)
            if job.task != FORWARD:
                self.sum_rows(top, end, first, last, <const double*>image if job.task == NORMAL else job.r, sums)
            top = end

    cdef bint find_used(self, const double* x) noexcept nogil:
        """Begin a job that multiplies x."""
        cdef Index count = 0, j
        if not self.reserve(&self.nonzero, self.n + 1):
            return False
        for j in range(self.n):
            self.nonzero[count] = j
            count += x[j] != 0
        cdef bint reads_all = self.picked_work(count) == self.product_work
        self.job.used, self.job.n_used = NULL if reads_all else self.nonzero, self.n if reads_all else count
        self.job.x, self.job.b, self.job.image = x, NULL, NULL
        return True

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        self.residual(x, NULL, out, NULL)

    cdef void residual(self, const double* x, const double* b, double* r, double* g) noexcept nogil:
        if not self.find_used(x):
            return
        cdef double work = self.picked_work(self.job.n_used)
        self.job.image, self.job.b = r, b if self.row_scale == NULL else NULL
        if g != NULL and self.row_scale == NULL and self.normal_work > 0 and 2 * work > self.product_work:
            self.sum_columns(NORMAL, NULL, NULL, self.n, g)
            return
        self.context.n_products += self.is_full and self.job.used == NULL
        self.job.task, self.job.column_parts, self.job.block = FORWARD, 1, CACHED_ENTRIES
        self.job.row_parts = self.chunks_for(work, max(self.m // SHORTEST_RUN, self.context.workers))
        self.share(self.job.row_parts, work)
        if self.row_scale != NULL:
            simd.multiply(r, self.row_scale, r, self.m)
            self.remove_mean(r)
            if b != NULL:
                simd.combine(1, r, -1, b, r, self.m)
        if g != NULL:
            self.adjoint(r, g)

    cdef void remove_mean(self, double* column) noexcept nogil:
        """A large mean is known only to its rounding, and what that leaves could pass for a direction of A."""
        if self.is_centred:
            simd.combine(1, column, -simd.dot(self.row_scale, column, self.m) / self.total_weight,
                         self.row_scale, column, self.m)

    cdef const double* scale_rows(self, const double* r) noexcept nogil:
        if self.row_scale == NULL or not self.reserve(&self.scaled, self.m):
            return r
        simd.multiply(r, self.row_scale, self.scaled, self.m)
        return self.scaled

    cdef void sum_columns(self, Task task, const double* r, const Index* picks, Index count,
                          double* out) noexcept nogil:
        """A pass that adds down the columns, into out[picks]. A survey's other sums follow those in `partial`."""
        cdef DenseJob* job = &self.job
        cdef double work = self.picked_work(count)
        cdef Index chunks = self.chunks_for(work, self.m * count), sums = count * (3 if task == SURVEY else 1), i
        if work == self.product_work:
            picks, count, sums = NULL, self.n, max(sums, self.n)
            self.context.n_products += self.is_full * (2 if task == NORMAL else 1)
        job.task, job.picks, job.count, job.r = task, picks, count, r if r == NULL else self.scale_rows(r)
        job.block, job.column_parts = self.m, 1
        if task == NORMAL:
            job.block = FUSED_ROWS if self.by_columns else CACHE_LINE * pieces(SHORTEST_RUN, count)
        elif not self.by_columns:
            job.column_parts = max(1, pieces(count, CACHED_ENTRIES), min(chunks, count // SHORTEST_RUN))
        elif self.m > SECOND_CACHE:
            job.block = 4 * CACHED_ENTRIES
        else:
            job.column_parts = chunks
        job.row_parts = max(1, min(pieces(chunks, job.column_parts), self.m // (4 * CACHE_LINE)))
        job.stride = padded(sums + (job.block if task == NORMAL else 0))
        if not self.reserve(&self.partial, job.row_parts * job.stride):
            return
        self.share(job.row_parts * job.column_parts, work)
        if self.context.failed():
            return
        for i in range(1, job.row_parts):
            simd.combine(1, self.partial, 1, self.partial + i * job.stride, self.partial, sums)
        for i in range(count):
            out[picked(picks, i)] = self.partial[i]

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        self.sum_columns(ADJOINT, r, NULL, self.n, out)

    cdef bint adjoint_of(self, const double* r, const Index* picks, Index count, double* out) noexcept nogil:
        if self.picked_work(count) == self.product_work:
            return False
        self.sum_columns(ADJOINT, r, picks, count, out)
        return True

    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        if self.find_used(x):
            self.sum_columns(NORMAL, NULL, picks, count, out)

    cdef void start_centring(self) noexcept nogil:
        """Subtract the heaviest row for now: that already removes a large mean without rounding."""
        cdef Index heaviest = 0, i, j
        if not self.reserve(&self.centres, self.n):
            return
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
        if self.is_centred:
            self.start_centring()
        self.reserve(&self.norms, self.n)
        self.sum_columns(SURVEY, b, NULL, self.n, out)
        if self.context.failed():
            return
        memcpy(self.norms, self.partial + self.n, self.n * sizeof(double))
        if self.is_centred:
            self.total_weight = simd.total(self.row_weights, self.m)
            for j in range(self.n):
                total = self.partial[2 * self.n + j]
                self.centres[j] += total / self.total_weight
                self.norms[j] -= total * (total / self.total_weight)
        self.finish_norms()

    cdef void pack(self, const Index* picks, Index count, double* out, Index stride) noexcept nogil:
        cdef double work = (2.0 if self.by_columns else STRIDED_WORK) * count * self.m
        cdef Index chunks = self.chunks_for(work, max(self.m, count) // CACHE_LINE), least = CACHE_LINE * chunks, j
        cdef bint split_columns = count >= least and (self.by_columns or self.m < least)
        self.job.task, self.job.picks, self.job.count = PACK, picks, count
        self.job.copy = Lines(out, stride, False, NULL)
        self.job.column_parts = chunks if split_columns else 1
        self.job.row_parts = 1 if split_columns else chunks
        self.share(chunks, work)
        for j in range(0 if self.row_scale == NULL else count):
            self.remove_mean(out + j * stride)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        self.former.form(Columns(self.lines, self.by_columns, self.m, picks, self.row_scale, NULL), first, count,
                         not self.is_full, out)

    cdef void weighted_gram(self, const double* roots, const Index* picks, Index first, Index count,
                            double** out) noexcept nogil:
        self.former.form(Columns(self.lines, self.by_columns, self.m, picks, roots, NULL), first, count, False,
                         out)

    cdef void add_outer_products(self, const Index* picks, Index count, double sign, double** out) noexcept nogil:
        """Batches of packed columns are the rows of a matrix in C order, whose Gram matrix this is."""
        cdef Index stride = padded(self.m), batch = max(2 * SHORTEST_RUN, BLOCK_ENTRIES // stride), size
        if not self.reserve(&self.packed, <double>stride * min(batch, count)):
            return
        negate(out, self.m if sign < 0 else 0)
        while count > 0 and not self.context.failed():
            size = min(batch, count)
            self.pack(picks, size, self.packed, stride)
            self.former.add_to(Columns(Lines(self.packed, stride, False, NULL), False, size, NULL, NULL, NULL), 0,
                               self.m, False, out)
            picks, count = picks + size, count - size
        negate(out, self.m if sign < 0 else 0)

    cdef void rough_gram(self, const Index* picks, Index count, double** out) noexcept nogil:
        cdef Index i, j
        self.former.form(Columns(self.lines, self.by_columns, self.m, picks, self.row_scale, self.norms), 0, count,
                         False, out)
        for i in range(count):
            for j in range(i + 1):
                out[i][j] *= self.norms[picks[i]] * self.norms[picks[j]]
            out[i][i] = self.norms[picks[i]] ** 2 * (1 + rough_margin(count))
