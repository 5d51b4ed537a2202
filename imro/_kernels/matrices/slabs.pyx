"""Sparse columns, divided by rows among the threads.

Each thread then has a part of a long vector to itself, which stays in its cache. No two write to one place, so
they can share even a few columns.
"""

cimport cython
from libc.string cimport memcpy

from ..runtime.common cimport apart, clamp, cut
from ..runtime.context cimport PLAIN_WHEN_SMALL
from ..runtime.costs cimport ROW_WORK, SECOND_CACHE, SPARSE_ENTRY_WORK, SPARSE_LINE_WORK
from ..runtime.system cimport prefetch
from ..runtime.simd cimport simd
from .sparse_line cimport add_line, dot_line

cdef double SHORTEST_PIECE = 8   # entries, on average: shorter ones cost as much as longer
cdef Index PIECES_AHEAD = 4      # are fetched, as the processor cannot foresee the gaps between them
cdef Index BATCH_ENTRIES = 6000  # in each slab, that are worth a meeting of the threads
cdef Index SMALL_BATCHES = 30

cdef enum:
    FETCHED = 48  # entries at the start of a piece; the processor follows a longer one by itself
    VALUES_A_LINE = 8
    ROWS_A_LINE = 16


cdef inline void fetch_piece(const double* values, const int32_t* rows, Index first, Index last) noexcept nogil:
    cdef Index k
    last = max(first, last - 1)
    for k in range(FETCHED // VALUES_A_LINE):
        prefetch(values + min(first + k * VALUES_A_LINE, last))
    for k in range(FETCHED // ROWS_A_LINE):
        prefetch(rows + min(first + k * ROWS_A_LINE, last))


@cython.final
cdef class Slabs(Component):
    cdef void bind(self, double* values, int32_t* rows, const Index* starts, Index m, Index n) noexcept nogil:
        """The entries of each column may be put in another order."""
        self.values, self.rows, self.starts, self.m, self.n = values, rows, starts, m, n
        self.count, self.is_divided = 1, False
        if m > SECOND_CACHE:
            self.count = <Index>clamp(starts[n] / (SHORTEST_PIECE * max(n, 1)), 1, self.context.workers)
        self.least_batch = BATCH_ENTRIES * self.count
        if self.context.disabled & PLAIN_WHEN_SMALL:
            self.count, self.least_batch = self.context.workers, 1 + starts[n] // SMALL_BATCHES

    cdef bint suit_products(self) noexcept nogil:
        """With all columns. Threads that take whole columns instead must each pass over a whole vector."""
        return self.count > 1 and ROW_WORK * self.m > SPARSE_LINE_WORK * self.n * self.count

    cdef double work_of(self, Batch batch) noexcept nogil:
        cdef Index entries = self.starts[min(batch.first + batch.count * batch.stride, self.n)]
        entries -= self.starts[batch.first]
        return SPARSE_ENTRY_WORK * entries / batch.stride + SPARSE_LINE_WORK * self.count * batch.count

    cdef bint divide(self) noexcept nogil:
        cdef double work = self.work_of(Batch(0, self.n, 1))
        if not self.is_divided and self.reserve(&self.edges, (self.count + 1.0) * self.n):
            self.chunks = self.chunks_for(work, self.n)
            self.share(self.chunks, work)
            self.is_divided = not self.context.failed()
        return self.is_divided

    cdef void divide_column(self, Index column) noexcept nogil:
        """By Hoare's partition, which leaves sorted rows as they are."""
        cdef int32_t* rows = self.rows
        cdef Index low = self.starts[column], high, bottom, slab
        for slab in range(self.count):
            self.edges[slab * self.n + column] = low
            high, bottom = self.starts[column + 1] - 1, cut(self.m, slab + 1, self.count)
            while slab + 1 < self.count and low <= high:
                while low <= high and rows[low] < bottom:
                    low += 1
                while low <= high and rows[high] >= bottom:
                    high -= 1
                if low < high:
                    rows[low], rows[high] = rows[high], rows[low]
                    self.values[low], self.values[high] = self.values[high], self.values[low]
        self.edges[self.count * self.n + column] = self.starts[column + 1]

    cdef void trade(self, Trade job) noexcept nogil:
        cdef Index length = job.multiplied.count, slab
        if not (self.divide() and self.reserve(&self.sums, self.count * apart(length))):
            return
        self.job = job
        self.share(self.count, self.work_of(job.added) + self.work_of(job.multiplied))
        memcpy(job.products, self.sums, length * sizeof(double))
        for slab in range(1, self.count):
            simd.combine(1, job.products, 1, self.sums + slab * apart(length), job.products, length)

    cdef void trade_in(self, Index slab) noexcept nogil:
        cdef Trade job = self.job
        cdef const double* values = self.values
        cdef const int32_t* rows = self.rows
        cdef const Index* starts = self.edges + slab * self.n
        cdef const Index* ends = starts + self.n
        cdef double* sums = self.sums + slab * apart(job.multiplied.count)
        cdef Index place, later, j
        for place in range(job.added.count):
            j = job.added.first + place * job.added.stride
            if job.factors[place] != 0:
                add_line(values, rows, starts[j], ends[j], job.factors[place], job.vector)
        for place in range(job.multiplied.count):
            j = job.multiplied.first + place * job.multiplied.stride
            later = min(j + PIECES_AHEAD * job.multiplied.stride, self.n - 1)
            fetch_piece(values, rows, starts[later], ends[later])
            sums[place] = dot_line(values, rows, starts[j], ends[j], job.vector, NULL)

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index j
        if self.is_divided:
            self.trade_in(chunk)
            return
        for j in range(cut(self.n, chunk, self.chunks), cut(self.n, chunk + 1, self.chunks)):
            self.divide_column(j)
