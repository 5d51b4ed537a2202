"""A dense matrix in either order and precision, read in place by all threads.

With `is_centred`, it stands for A - 1 means', by the `row_weights`. Their roots, `row_scale`, scale the rows.
The norms of the columns are weighted even where the rows are not scaled.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Survey, apart, cut, entry_of, larger, middle_of, padded, picked, pieces, smaller
from ..runtime.context cimport PLAIN_WHEN_SMALL
from ..runtime.costs cimport (
    BLOCK_ENTRIES, CACHE_LINE, CACHED_ENTRIES, COPY_BYTES, FURTHER_WORK, FUSED_WORK, LEAST_COARSE_BYTES,
    SECOND_CACHE, SHORTEST_RUN, STRIDED_WORK, TALL, TILE_SPEEDUP, TRIP_WORK,
)
from ..runtime.simd cimport simd
from .gram_former cimport Columns
from .matrix cimport Estimate, RoundTrip

cdef Index FUSED_ROWS = CACHED_ENTRIES // 2  # in a block of Fortran order
cdef Index SHARED_LINES = 8                  # that stay in the cache while several vectors are multiplied by them
cdef Index TRIP_COLUMNS = 4                  # the fewest that a round trip takes at a time
cdef Index SAMPLED_ROWS = 64                 # whose mean is near enough to centre a Gram matrix afterwards,
cdef double MOST_CANCELLED = 2               # unless that lowers its diagonal by more than this factor
cdef Index SHIFT_SAMPLES = 3
cdef double LARGEST_SHIFT = 1e4              # against such a sample; a larger mean comes from outliers


cdef void negate(double** rows, Index count) noexcept nogil:
    cdef Index i
    for i in range(count):
        simd.combine(-1, rows[i], 0, rows[i], rows[i], i + 1)


cdef class DenseMatrix(Matrix):
    def __cinit__(self, context, *others):
        self.former, self.coarse = GramFormer(context), CoarseCopy(context)

    cdef void bind(self, const void* data, Index m, Index n, Index stride, bint by_columns,
                   bint single) noexcept nogil:
        self.lines = Lines(data, stride, single, NULL)
        self.m, self.n, self.by_columns = m, n, by_columns
        self.skips_zeros = by_columns
        self.picks_columns = True
        self.has_gram = self.has_rough_gram = self.has_weighted_gram = self.surveys_gram = True
        self.precision = DBL_EPSILON
        self.product_work, self.further_work = <double>m * n, FURTHER_WORK
        self.entry_work = 4 + m / TILE_SPEEDUP
        self.outer_work = m * (STRIDED_WORK + 0.5 * m / TILE_SPEEDUP)
        self.size = self.product_work * (4 if single else 8)
        self.normal_work = self.fused_work(n)
        # A matrix that stays in the caches gains nothing, and neither do columns that outgrow them.
        self.trip_work = TRIP_WORK * self.product_work * (
            by_columns and TRIP_COLUMNS * m <= BLOCK_ENTRIES and self.product_work > 4 * SECOND_CACHE)

    cdef double fused_work(self, Index count) noexcept nogil:
        """Each thread needs blocks of its own, which must stay in its cache although their runs are long."""
        cdef bint fits = count * FUSED_ROWS <= BLOCK_ENTRIES or not self.by_columns
        cdef bint is_tall = self.m >= 2 * (CACHED_ENTRIES if self.by_columns else SHORTEST_RUN)
        cdef double work = self.picked_work(count)
        return FUSED_WORK * work if fits and is_tall and work > 8 * SECOND_CACHE else 0

    cdef double check_work(self) noexcept nogil:
        """With a coarse copy, the columns that it leaves in doubt take about as much again."""
        return 2 * self.coarse.work_of(self.n) if self.has_coarse else self.product_work

    cdef double picked_work(self, Index count) noexcept nogil:
        return self.m * smaller(count * (1 if self.by_columns else STRIDED_WORK), self.n)

    cdef void multiply_rows(self, Index top, Index bottom, double* out) noexcept nogil:
        """Several vectors take turns, as they mostly use the same columns, which then stay in the cache."""
        cdef DenseJob* job = &self.job
        cdef Index turn = SHARED_LINES if self.by_columns and job.vectors > 1 else self.n, first = 0, most = 0, k
        cdef Index* used
        for k in range(job.vectors):
            used = self.nonzero + k * (self.n + 2)
            if self.by_columns:
                memset(out + k * self.m + top, 0, (bottom - top) * sizeof(double))
                most = max(most, used[0])
            else:
                simd.dot_rows(&self.lines, NULL if used[0] == self.n else used + 1, used[0], top, bottom,
                              job.x + k * self.n, out + k * self.m)
        while first < most:
            for k in range(job.vectors):
                used = self.nonzero + k * (self.n + 2)
                simd.add_columns(&self.lines, used + 1 + first, min(turn, used[0] - first), top, bottom,
                                 job.x + k * self.n, out + k * self.m)
            first += turn
        if job.b != NULL:
            simd.combine(1, out + top, -1, job.b + top, out + top, bottom - top)

    cdef void sum_rows(self, Index top, Index bottom, Index first, Index last, const double* r,
                       double* sums) noexcept nogil:
        if self.job.vectors > 1:
            self.sum_rows_for_many(top, bottom, first, last, sums)
        elif self.by_columns:
            simd.dot_columns(&self.lines, top, bottom, self.job.picks, first, last, r, NULL, sums, NULL)
        else:
            simd.add_rows(&self.lines, top, bottom, self.job.picks, first, last, r, sums)

    cdef void survey_part(self, Index across, Index top, Index bottom, Index first, Index last,
                          double* sums) noexcept nogil:
        """For a coarse copy, a few lines at a time, which are then still in the cache.

        It needs whole columns of Fortran order, and `add_up` divides none as short as those of a wide A.
        """
        cdef Survey survey = Survey(self.job.r, self.row_weights, sums, sums + self.n, sums + 2 * self.n)
        cdef Index length = bottom - top if self.by_columns else last - first, batch = max(self.m, self.n)
        cdef Index lower, right
        if self.has_coarse:
            batch = SHARED_LINES * max(1, SECOND_CACHE // (4 * SHARED_LINES * max(length, 1)))
        while top < bottom and first < last:
            lower = bottom if self.by_columns else min(top + batch, bottom)
            right = min(first + batch, last) if self.by_columns else last
            (simd.survey_columns if self.by_columns else simd.survey_rows)(
                &self.lines, top, lower, first, right, &survey)
            if self.has_coarse:
                self.coarse.fill(across, top, lower, first, right)
            top, first = (top, right) if self.by_columns else (lower, first)

    cdef void sum_rows_for_many(self, Index top, Index bottom, Index first, Index last,
                                double* sums) noexcept nogil:
        cdef DenseJob* job = &self.job
        cdef const double* r
        cdef Index k
        for k in range(0 if self.by_columns else job.vectors):
            simd.add_rows(&self.lines, top, bottom, job.picks, first, last, job.r + k * job.r_stride,
                          sums + k * job.count)
        while self.by_columns and first < last:
            for k in range(0, job.vectors, 2):
                r = job.r + k * job.r_stride
                simd.dot_columns(&self.lines, top, bottom, job.picks, first, min(first + SHARED_LINES, last), r,
                                 r + job.r_stride if k + 1 < job.vectors else NULL, sums + k * job.count,
                                 sums + (k + 1) * job.count)
            first += SHARED_LINES

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef DenseJob* job = &self.job
        cdef Index part = chunk // job.column_parts, across = chunk % job.column_parts, end, kind
        cdef Index top = cut(self.m, part, job.row_parts), bottom = cut(self.m, part + 1, job.row_parts)
        cdef Index first = cut(job.count, across, job.column_parts)
        cdef Index last = cut(job.count, across + 1, job.column_parts)
        cdef double* sums = self.partial + part * job.stride
        cdef double* image = job.image
        if job.task == ROUND_TRIP:
            self.travel(first, last, self.partial + across * job.stride)
            return
        if job.task == PACK:
            image = <double*>job.copy.data + first * job.copy.stride + top
            simd.pack(&self.lines, self.by_columns, job.picks + first, last - first, top, bottom - top,
                      self.row_scale, image, job.copy.stride)
            return
        for kind in range(0 if job.task == FORWARD else 3 if job.task == SURVEY else job.vectors):
            memset(sums + kind * job.count + first, 0, (last - first) * sizeof(double))
        while top < bottom:
            end = min(top + job.block, bottom)
            if job.task == NORMAL and job.image == NULL:
                image = sums + job.count - top
            if job.task == FORWARD or job.task == NORMAL:
                self.multiply_rows(top, end, image)
            if job.task == NORMAL and self.row_scale != NULL:
                simd.multiply(image + top, self.row_weights + top, image + top, end - top)
            if job.task == SURVEY:
                self.survey_part(across, top, end, first, last, sums)
            elif job.task != FORWARD:
                self.sum_rows(top, end, first, last, <const double*>image if job.task == NORMAL else job.r, sums)
            top = end

    cdef void travel(self, Index first, Index last, double* image) noexcept nogil:
        """One thread's columns of a round trip. It adds them to an image of its own."""
        cdef const RoundTrip* trip = self.job.trip
        cdef Index* used = self.nonzero + first
        cdef Index count = 0, ready, end, place
        memset(image, 0, self.m * sizeof(double))
        memset(trip.sums + first, 0, (last - first) * sizeof(double))
        while first < last:
            end, ready = min(first + self.job.block, last), count - count % TRIP_COLUMNS
            simd.dot_and_add(&self.lines, self.m, self.job.picks, first, end, self.job.r, trip.sums, used, ready,
                             self.whole, image)
            trip.reply(trip.owner, first, end)
            used, count = used + ready, count - ready
            for place in range(first, end):
                used[count] = picked(self.job.picks, place)
                self.whole[used[count]] = trip.coefficients[place]
                count += trip.coefficients[place] != 0
            first = end
        simd.add_columns(&self.lines, used, count, 0, self.m, self.whole, image)

    cdef void round_trip(self, const RoundTrip* trip, const Index* picks, Index count) noexcept nogil:
        cdef DenseJob* job = &self.job
        cdef double work = TRIP_WORK * self.picked_work(count)
        cdef Index parts = self.chunks_for(work, max(1, count // (8 * TRIP_COLUMNS))), part
        job.task, job.trip, job.picks, job.count = ROUND_TRIP, trip, picks, count
        job.r, job.row_parts, job.column_parts = self.scale_rows(trip.r, 0, 1), 1, parts
        job.block, job.stride = TRIP_COLUMNS * max(1, CACHED_ENTRIES // self.m), apart(self.m)
        if not (self.reserve(&self.partial, parts * job.stride) and self.reserve(&self.whole, self.n)
                and self.reserve(&self.nonzero, self.n)):
            return
        self.share(parts, work)
        self.context.n_products += 2 * (self.is_full and count == self.n)
        self.assign(trip.image, self.partial, self.m)
        for part in range(1, parts):
            self.combine(1, trip.image, 1, self.partial + part * job.stride, trip.image, self.m)
        self.scale_image(trip.image)

    cdef double find_used(self, const double* x, Index vectors, const Index* picks, Index among) noexcept nogil:
        """Begin a job that multiplies x, and return its work; or -1 if there is no memory for that."""
        cdef double work = 0
        cdef Index count, k, j
        cdef Index* used
        if not self.reserve(&self.nonzero, vectors * (self.n + 2.0)):
            return -1
        for k in range(vectors):
            used, count = self.nonzero + k * (self.n + 2), 0
            if picks == NULL:
                count = simd.list_outside(x + k * self.n, among, 0, 0, used + 1)
            for j in range(0 if picks == NULL else among):
                used[1 + count] = picks[j]
                count += x[k * self.n + picks[j]] != 0
            used[0] = self.n if not self.by_columns and self.picked_work(count) == self.product_work else count
            work += self.picked_work(count)
        self.job.x, self.job.vectors, self.job.b, self.job.image = x, vectors, NULL, NULL
        return work

    cdef void multiply(self, double work, double* out) noexcept nogil:
        """After `find_used`, which has returned this work."""
        cdef DenseJob* job = &self.job
        cdef Index k
        if work < 0:
            return
        job.task, job.column_parts, job.block, job.image = FORWARD, 1, CACHED_ENTRIES, out
        if job.vectors > 1:
            job.block = 2 * SHORTEST_RUN if self.by_columns else SHARED_LINES
        job.row_parts = self.chunks_for(work, max(self.m // SHORTEST_RUN, self.context.workers))
        self.share(job.row_parts, work)
        for k in range(job.vectors):
            self.context.n_products += self.is_full and self.reads_all(k)
            self.scale_image(job.image + k * self.m)

    cdef void scale_image(self, double* image) noexcept nogil:
        if self.row_scale != NULL:
            simd.multiply(image, self.row_scale, image, self.m)
            self.remove_mean(image)

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        self.forward_of(x, NULL, self.n, out)

    cdef void forward_of(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        self.multiply(self.find_used(x, 1, picks, count), out)

    cdef void forward_many(self, const double* x, Index vectors, double* out) noexcept nogil:
        self.multiply(self.find_used(x, vectors, NULL, self.n), out)

    cdef void residual(self, const double* x, const double* b, double* r, double* g) noexcept nogil:
        cdef double work = self.find_used(x, 1, NULL, self.n)
        if work < 0:
            return
        self.job.image, self.job.b = r, b if self.row_scale == NULL else NULL
        if g != NULL and self.row_scale == NULL and self.normal_work > 0 and 2 * work > self.product_work:
            self.sum_columns(NORMAL, NULL, NULL, self.n, g)
            return
        self.multiply(work, r)
        if self.row_scale != NULL and b != NULL:
            self.combine(1, r, -1, b, r, self.m)
        if g != NULL:
            self.adjoint(r, g)

    cdef void remove_mean(self, double* column) noexcept nogil:
        """A large mean is known only to its rounding, and what that leaves could pass for a direction of A."""
        if self.is_centred:
            self.combine(1, column, -self.dot(self.row_scale, column, self.m) / self.total_weight,
                         self.row_scale, column, self.m)

    cdef const double* scale_rows(self, const double* r, Index stride, Index vectors) noexcept nogil:
        cdef Index k
        if self.row_scale == NULL or not self.reserve(&self.scaled, (vectors - 1.0) * stride + self.m):
            return r
        for k in range(vectors):
            simd.multiply(r + k * stride, self.row_scale, self.scaled + k * stride, self.m)
        return self.scaled

    cdef bint add_up(self, Task task, const double* r, Index stride, Index vectors, const Index* picks,
                     Index count) noexcept nogil:
        """A pass that adds down the columns, into `partial`. The job says which it has taken: perhaps all."""
        cdef DenseJob* job = &self.job
        cdef double work = self.picked_work(count)
        cdef Index chunks = self.chunks_for(work * vectors, self.m * count), sums, i
        if work == self.product_work:
            picks, count = NULL, self.n
            self.context.n_products += self.is_full * (2 if task == NORMAL else vectors)
        job.task, job.picks, job.count, job.vectors, job.r_stride = task, picks, count, vectors, stride
        job.r, job.block, job.column_parts = r if r == NULL else self.scale_rows(r, stride, vectors), self.m, 1
        if task == NORMAL:
            job.block = FUSED_ROWS if self.by_columns else CACHE_LINE * pieces(SHORTEST_RUN, count)
        elif not self.by_columns:
            job.column_parts = max(1, pieces(count, CACHED_ENTRIES), min(chunks, count // SHORTEST_RUN))
            job.block = SHARED_LINES if vectors > 1 else self.m
        elif self.m * vectors > SECOND_CACHE // min(vectors, 2):
            job.block = (4 if vectors == 1 else 1) * CACHED_ENTRIES
        else:
            job.column_parts = chunks
        job.row_parts = max(1, min(pieces(chunks, job.column_parts), self.m // (4 * CACHE_LINE)))
        sums = count * (3 if task == SURVEY else vectors)
        job.stride = apart(sums + (job.block if task == NORMAL else 0))
        if task == SURVEY:
            self.has_coarse = self.coarse_pays() and self.coarse.begin(self.lines, self.by_columns, self.m, self.n,
                                                                       job.column_parts)
        if self.reserve(&self.partial, job.row_parts * job.stride):
            self.share(job.row_parts * job.column_parts, work * vectors)
        for i in range(1, 1 if self.context.failed() else job.row_parts):
            self.combine(1, self.partial, 1, self.partial + i * job.stride, self.partial, sums)
        return not self.context.failed()

    cdef void sum_columns(self, Task task, const double* r, const Index* picks, Index count,
                          double* out) noexcept nogil:
        """Into out[picks]. A survey's other sums follow those in `partial`."""
        cdef Index i
        for i in range(self.job.count if self.add_up(task, r, 0, 1, picks, count) else 0):
            out[picked(self.job.picks, i)] = self.partial[i]

    cdef void adjoint_many(self, const double* r, Index stride, Index vectors, const Index* picks, Index count,
                           double* out) noexcept nogil:
        cdef Index k, i
        for k in range(vectors if self.add_up(ADJOINT, r, stride, vectors, picks, count) else 0):
            for i in range(count):
                out[k * count + i] = self.partial[
                    k * self.job.count + (picked(picks, i) if self.job.picks == NULL else i)]

    cdef void adjoint(self, const double* r, double* out) noexcept nogil:
        self.sum_columns(ADJOINT, r, NULL, self.n, out)

    cdef bint adjoint_of(self, const double* r, const Index* picks, Index count, double* out) noexcept nogil:
        if self.picked_work(count) == self.product_work:
            return False
        self.sum_columns(ADJOINT, r, picks, count, out)
        return True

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

    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        if self.find_used(x, 1, NULL, self.n) >= 0:
            self.sum_columns(NORMAL, NULL, picks, count, out)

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

    cdef void rough_gram(self, double** out) noexcept nogil:
        """The true norms correct a column of equal entries, which all round the same way."""
        cdef Index i
        self.former.form(Columns(self.lines, self.by_columns, self.m, NULL, self.row_scale, True), 0, self.n,
                         False, out)
        for i in range(self.n if self.reserve(&self.whole, self.n) else 0):
            self.whole[i] = self.norms[i] / sqrt(out[i][i]) if out[i][i] > 0 else 0
            simd.multiply(out[i], self.whole, out[i], i + 1)
            simd.combine(self.whole[i], out[i], 0, out[i], out[i], i + 1)
