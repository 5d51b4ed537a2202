"""How the threads divide a pass over a dense matrix, in either order and precision, and the products made so."""

from libc.float cimport DBL_EPSILON
from libc.string cimport memset

from ..runtime.common cimport apart, cut, picked, pieces, smaller
from ..runtime.costs cimport (
    BLOCK_ENTRIES, CACHE_LINE, CACHED_ENTRIES, FURTHER_WORK, FUSED_WORK, SECOND_CACHE, SHORTEST_RUN, STRIDED_WORK,
    TRIP_WORK,
)
from ..runtime.simd cimport simd

cdef Index FUSED_ROWS = CACHED_ENTRIES // 2  # in a block of Fortran order
cdef Index SHARED_LINES = 8                  # that stay in the cache while several vectors are multiplied by them
cdef Index TRIP_COLUMNS = 4                  # the fewest that a round trip takes at a time


cdef class DensePasses(Matrix):
    cdef void bind(self, const void* data, Index m, Index n, Index stride, bint by_columns,
                   bint single) noexcept nogil:
        self.lines = Lines(data, stride, single, NULL)
        self.m, self.n, self.by_columns = m, n, by_columns
        self.skips_zeros = by_columns
        self.picks_columns = True
        self.precision = DBL_EPSILON
        self.product_work, self.further_work = <double>m * n, FURTHER_WORK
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

    cdef void begin_survey(self) noexcept nogil:
        """A survey is divided as an adjoint is. A subclass that asks for one supplies this and `survey_part`."""

    cdef void survey_part(self, Index across, Index top, Index bottom, Index first, Index last,
                          double* sums) noexcept nogil:
        pass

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
            self.begin_survey()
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

    cdef void normal(self, const double* x, const Index* picks, Index count, double* out) noexcept nogil:
        if self.find_used(x, 1, NULL, self.n) >= 0:
            self.sum_columns(NORMAL, NULL, picks, count, out)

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
