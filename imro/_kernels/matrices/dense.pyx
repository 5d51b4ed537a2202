"""A dense matrix, read in place: its first pass, which finds its norms and means, and its Gram matrices.

With `is_centred`, it stands for A - 1 means', by the `row_weights`. Their roots, `row_scale`, scale the rows.
The norms of the columns are weighted even where the rows are not scaled.
"""

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from ..runtime.common cimport Lines, Survey, centre_of, entry_of, larger, middle_of, padded
from ..runtime.context cimport PLAIN_WHEN_SMALL
from ..runtime.costs cimport (
    BLOCK_ENTRIES, COPY_BYTES, LEAST_COARSE_BYTES, SECOND_CACHE, SHORTEST_RUN, STRIDED_WORK, TALL, TILE_SPEEDUP,
)
from ..runtime.simd cimport simd
from .dense_passes cimport SURVEY
from .gram_former cimport Columns
from .matrix cimport Estimate

cdef Index SURVEYED_LINES = 8      # the fewest that go into a coarse copy at a time
cdef Index SAMPLED_ROWS = 64       # whose mean is near enough to centre a Gram matrix afterwards,
cdef double MOST_CANCELLED = 2     # unless that lowers its diagonal by more than this factor
cdef Index SHIFT_SAMPLES = 3
cdef double LARGEST_SHIFT = 1e4    # against such a sample; a larger mean comes from outliers
cdef Index ROWS_A_PAIRED_ROW = 64  # with fewer, the sample would cost a good part of a pass

cdef enum:
    PAIRED_ROWS = 64  # the mean square of their inner products is off by about 2 / PAIRED_ROWS


cdef void negate(double** rows, Index count) noexcept nogil:
    cdef Index i
    for i in range(count):
        simd.combine(-1, rows[i], 0, rows[i], rows[i], i + 1)


cdef class DenseMatrix(DensePasses):
    def __cinit__(self, context, *others):
        self.former, self.coarse = GramFormer(context), CoarseCopy(context)

    cdef void bind(self, const void* data, Index m, Index n, Index stride, bint by_columns,
                   bint single) noexcept nogil:
        DensePasses.bind(self, data, m, n, stride, by_columns, single)
        self.has_gram = self.has_rough_gram = self.has_weighted_gram = self.surveys_gram = True
        self.entry_work = 4 + m / TILE_SPEEDUP
        self.outer_work = m * (STRIDED_WORK + 0.5 * m / TILE_SPEEDUP)

    cdef double check_work(self) noexcept nogil:
        """With a coarse copy, the columns that it leaves in doubt take about as much again."""
        return 2 * self.coarse.work_of(self.n) if self.has_coarse else self.product_work

    cdef bint coarse_pays(self) noexcept nogil:
        """A tall matrix has its Gram matrix instead, and a small one stays in the cache."""
        cdef bint is_large = self.size > LEAST_COARSE_BYTES or self.context.disabled & PLAIN_WHEN_SMALL
        return self.wants_coarse and is_large and self.m < TALL * self.n and self.product_work <= COPY_BYTES

    cdef bint estimate_adjoint(self, Estimate job) noexcept nogil:
        if not (self.has_coarse and 2 * self.coarse.work_of(job.count) < self.picked_work(job.count)):
            return False
        job.r = self.scale_rows(job.r, 0, 1)
        self.coarse.estimate(job)
        return True

    cdef double entry(self, Index row, Index column) noexcept nogil:
        cdef Index stride = self.lines.stride
        cdef Index place = column * stride + row if self.by_columns else row * stride + column
        return entry_of(self.lines.data, self.lines.single, place)

    cdef void start_centring(self, Index samples) noexcept nogil:
        """Subtract the heaviest row for now, which removes a large mean without rounding, and a sample's mean."""
        cdef Index heaviest = 0, i, j, k
        cdef double most = -1, centre, total, weight
        if not self.reserve(&self.centres, self.n):
            return
        for i in range(self.m):
            if self.row_weights[i] > most:
                heaviest, most = i, self.row_weights[i]
        for j in range(self.n):
            centre, total, weight = self.entry(heaviest, j), 0, most
            for k in range(samples):
                i = middle_of(self.m, k, samples)
                total += self.row_weights[i] * (self.entry(i, j) - centre)
                weight += self.row_weights[i]
            self.centres[j] = centre + total / weight if samples else centre
        self.lines.centre = self.centres

    cdef void start_shifting(self) noexcept nogil:
        """A loss takes any shift. A huge one would round away the other rows, so it is the least of a few."""
        cdef Index row, i, j, k
        if not self.reserve(&self.centres, self.n):
            return
        for k in range(SHIFT_SAMPLES):
            row = middle_of(self.m, k, SHIFT_SAMPLES)
            for i in range(row, row + self.m):
                if self.row_weights[i % self.m] > 0:
                    row = i % self.m
                    break
            for j in range(self.n):
                if k == 0 or fabs(self.entry(row, j)) < fabs(self.centres[j]):
                    self.centres[j] = self.entry(row, j)
        self.lines.centre = self.centres

    cdef void survey(self, const double* b, double* out) noexcept nogil:
        if self.is_centred and self.row_scale == NULL:
            self.start_shifting()
        elif self.is_centred:
            self.start_centring(0)
        self.reserve(&self.norms, self.n)
        self.sum_columns(SURVEY, b, NULL, self.n, out)
        if not self.context.failed():
            memcpy(self.norms, self.partial + self.n, self.n * sizeof(double))
            self.finish_survey(self.partial + 2 * self.n)
        self.discard(&self.partial)  # later passes need a third of it

    cdef void begin_survey(self) noexcept nogil:
        self.has_coarse = self.coarse_pays() and self.coarse.begin(self.lines, self.by_columns, self.m, self.n,
                                                                   self.job.column_parts)

    cdef void survey_part(self, Index across, Index top, Index bottom, Index first, Index last,
                          double* sums) noexcept nogil:
        """For a coarse copy, a few lines at a time, which are then still in the cache.

        It needs whole columns of Fortran order, and `add_up` divides none as short as those of a wide A.
        """
        cdef Survey survey = Survey(self.job.r, self.row_weights, sums, sums + self.n, sums + 2 * self.n)
        cdef Index length = bottom - top if self.by_columns else last - first, batch = max(self.m, self.n)
        cdef Index lower, right
        if self.has_coarse:
            batch = SURVEYED_LINES * max(1, SECOND_CACHE // (4 * SURVEYED_LINES * max(length, 1)))
        while top < bottom and first < last:
            lower = bottom if self.by_columns else min(top + batch, bottom)
            right = min(first + batch, last) if self.by_columns else last
            (simd.survey_columns if self.by_columns else simd.survey_rows)(
                &self.lines, top, lower, first, right, &survey)
            if self.has_coarse:
                self.coarse.fill(across, top, lower, first, right)
            top, first = (top, right) if self.by_columns else (lower, first)

    cdef bint survey_and_gram(self, const double* b, double* out, double** rows) noexcept nogil:
        cdef Index n = self.n, i
        cdef double squares
        if self.is_centred:
            self.start_centring(SAMPLED_ROWS)
        cdef const double* products = self.former.form_with(
            Columns(self.lines, self.by_columns, self.m, NULL, self.row_scale, False), n, b, rows)
        if self.context.failed() or not self.reserve(&self.norms, n):
            return False
        self.context.n_products += self.is_full
        for i in range(n):
            out[i], self.norms[i] = products[i], rows[i][i]
        self.finish_survey(products + n)
        for i in range(n if self.is_centred else 0):
            squares = rows[i][i]
            simd.combine(1, rows[i], -products[n + i] / self.total_weight, products + n, rows[i], i + 1)
            if not MOST_CANCELLED * rows[i][i] >= squares:
                return False
        return True

    cdef void finish_survey(self, const double* sums) noexcept nogil:
        """From the weighted sums of the columns, and those of their squares in `norms`."""
        cdef double shift
        cdef Index j
        self.variance = 0
        if self.is_centred:
            self.total_weight = simd.total(self.row_weights, self.m)
            for j in range(self.n):
                shift = sums[j] / self.total_weight
                if self.row_scale == NULL and fabs(shift) > LARGEST_SHIFT * larger(fabs(self.centres[j]), 1):
                    shift = 0
                self.centres[j] += shift
                if self.has_coarse:
                    self.coarse.shifts[j] = shift
                self.norms[j] -= sums[j] * shift
        self.finish_norms()

    cdef double eigenvalue_variance(self) noexcept nogil:
        if self.variance == 0:
            self.variance = self.sample_variance()
        return self.variance

    cdef double sample_variance(self) noexcept nogil:
        """A'A and AA' have the same sum of squares, so a sample of rows will do. Independent columns give n / m.

        Distinct rows must add at least n to that sum. If the sample shows less, it has missed those that overlap.
        """
        cdef double products[PAIRED_ROWS][PAIRED_ROWS]
        cdef double* rows[PAIRED_ROWS]
        cdef double own = 0, mutual = 0, share = <double>self.m / PAIRED_ROWS, scale
        cdef Index stride = padded(self.n), row, j, k
        if share < ROWS_A_PAIRED_ROW or not self.reserve(&self.packed, <double>stride * PAIRED_ROWS):
            return 1
        for k in range(PAIRED_ROWS):
            rows[k], row = products[k], middle_of(self.m, k, PAIRED_ROWS)
            scale = 1 if self.row_scale == NULL else self.row_scale[row]
            for j in range(self.n):
                self.packed[k * stride + j] = (self.entry(row, j) - centre_of(&self.lines, j)) * (
                    scale / self.norms[j])
        memset(products, 0, sizeof(products))
        simd.gram_rows(self.packed, stride, self.n, NULL, 0, PAIRED_ROWS, rows)
        for k in range(PAIRED_ROWS):
            own += rows[k][k] * rows[k][k]
            mutual += 2 * simd.dot(rows[k], rows[k], k)
        mutual *= share * (self.m - 1) / (PAIRED_ROWS - 1) / self.n
        return share * own / self.n + larger(0, fabs(mutual - 1) - 2.0 / PAIRED_ROWS)

    cdef void gram(self, const Index* picks, Index first, Index count, double** out) noexcept nogil:
        self.former.form(Columns(self.lines, self.by_columns, self.m, picks, self.row_scale, False), first, count,
                         not self.is_full, out)

    cdef void weighted_gram(self, const double* roots, const Index* picks, Index first, Index count,
                            double** out) noexcept nogil:
        self.former.form(Columns(self.lines, self.by_columns, self.m, picks, roots, False), first, count, False,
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
            self.former.add_to(Columns(Lines(self.packed, stride, False, NULL), False, size, NULL, NULL, False), 0,
                               self.m, False, out)
            picks, count = picks + size, count - size
        negate(out, self.m if sign < 0 else 0)

    cdef void rough_gram(self, const double* roots, const double* means, const Index* picks, Index first,
                         Index count, double** out) noexcept nogil:
        if roots == NULL:
            roots = self.row_scale
        self.former.form_roughly(Columns(self.lines, self.by_columns, self.m, picks, roots, True), means, first,
                                 count, out)
