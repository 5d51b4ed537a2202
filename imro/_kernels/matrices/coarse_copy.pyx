"""A dense matrix rounded to 8 bits, which estimates A'r in a small part of a pass, with a bound on the error.

An entry is off by half its line's unit at most, and the products of whole numbers are exact. So the bound is about
half a unit times |r|_1. The first pass over A makes the copy, from lines that it has just brought into the cache.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY
from libc.stdint cimport INT16_MAX, INT32_MAX
from libc.string cimport memset

from ..runtime.common cimport COARSE_BLOCK, LARGEST_COARSE, apart, cut, larger, padded, picked, pieces
from ..runtime.costs cimport CACHE_LINE, COARSE_WORK
from ..runtime.simd cimport simd

cdef double HALF_UNIT = 0.501  # with room for the rounding of doubles


cdef Rounded round_vector(const double* vector, Index m, int16_t* out) noexcept nogil:
    """As finely as 16 bits allow, and as keeps every sum of products with a line within 32."""
    cdef double size = simd.total_size(vector, m)
    cdef double unit = larger(simd.largest(vector, m) / (INT16_MAX - 1), size / (INT32_MAX // LARGEST_COARSE - m))
    if not size < INFINITY:
        memset(out, 0, m * sizeof(int16_t))
        return Rounded(0, INFINITY)
    unit = larger(unit, DBL_MIN / DBL_EPSILON)
    simd.round_to_whole(vector, 1 / unit, out, m)
    return Rounded(unit, HALF_UNIT * (size + LARGEST_COARSE * m * unit))


@cython.final
cdef class CoarseCopy(Component):
    cdef bint begin(self, Lines source, bint by_columns, Index m, Index n, Index panels) noexcept nogil:
        """Make room. Every entry must then be filled in."""
        self.source, self.by_columns, self.m, self.n = source, by_columns, m, n
        self.lines, self.panels = n if by_columns else m, 1 if by_columns else panels
        self.stride = COARSE_BLOCK * pieces(m if by_columns else pieces(n, panels) + CACHE_LINE, COARSE_BLOCK)
        return (self.reserve(&self.entries, <double>self.panels * self.lines * self.stride, 1)
                and self.reserve(&self.units, self.panels * padded(self.lines))
                and self.reserve(&self.scaled, self.panels * padded(m))
                and self.reserve(&self.whole, self.panels * padded(m), sizeof(int16_t))
                and self.reserve(&self.blocks, self.panels * apart(self.stride), sizeof(int32_t))
                and self.reserve(&self.sums, n, sizeof(int32_t))
                and (source.centre == NULL or self.reserve(&self.shifts, n)))

    cdef Coarse panel(self, Index number) noexcept nogil:
        return Coarse(self.entries + number * self.lines * self.stride, self.stride,
                      self.units + number * padded(self.lines))

    cdef void fill(self, Index panel, Index top, Index bottom, Index first, Index last) noexcept nogil:
        """From A[top:bottom, first:last], which is whole columns, or else rows of one panel."""
        cdef Coarse coarse = self.panel(0 if self.by_columns else panel)
        if self.by_columns:
            simd.coarsen(&self.source, True, first, last, top, bottom, &coarse)
        else:
            simd.coarsen(&self.source, False, top, bottom, first, last, &coarse)

    cdef double work_of(self, Index count) noexcept nogil:
        """Of an estimate for this many columns."""
        return COARSE_WORK * self.m * (count if self.by_columns else self.n)

    cdef void estimate(self, Estimate job) noexcept nogil:
        cdef double work = self.work_of(job.count)
        self.job, self.total = job, 0 if self.shifts == NULL else simd.total(job.r, self.m)
        if self.by_columns:
            self.rounded = round_vector(job.r, self.m, self.whole)
            simd.transpose_blocks(self.whole, self.m, <int16_t*>self.blocks)
        self.chunks = self.chunks_for(work, job.count // CACHE_LINE) if self.by_columns else self.panels
        self.share(self.chunks, work)

    cdef void work_on(self, Index chunk) noexcept nogil:
        if self.by_columns:
            self.estimate_columns(cut(self.job.count, chunk, self.chunks),
                                  cut(self.job.count, chunk + 1, self.chunks))
        else:
            self.estimate_panel(chunk)

    cdef void estimate_columns(self, Index first, Index last) noexcept nogil:
        cdef Coarse coarse = self.panel(0)
        cdef Index place, j
        simd.dot_coarse_columns(&coarse, self.stride, self.job.picks, first, last, <int16_t*>self.blocks,
                                self.sums)
        for place in range(first, last):
            j = picked(self.job.picks, place)
            self.write(j, self.rounded.unit * self.sums[place] * self.units[j], self.rounded.error * self.units[j])

    cdef void estimate_panel(self, Index number) noexcept nogil:
        """The rows' units go into r."""
        cdef Coarse coarse = self.panel(number)
        cdef Index first = cut(self.n, number, self.panels), last = cut(self.n, number + 1, self.panels), j
        cdef double* scaled = self.scaled + number * padded(self.m)
        cdef int16_t* whole = self.whole + number * padded(self.m)
        simd.multiply(self.job.r, coarse.units, scaled, self.m)
        cdef Rounded rounded = round_vector(scaled, self.m, whole)
        simd.add_coarse_rows(&coarse, self.m, last - first, whole,
                             <int32_t*>self.blocks + number * apart(self.stride), self.sums + first)
        for j in range(first, last):
            self.write(j, rounded.unit * self.sums[j], rounded.error)

    cdef inline void write(self, Index column, double product, double error) noexcept nogil:
        self.job.g[column] = product if self.shifts == NULL else product - self.shifts[column] * self.total
        self.job.radius[column] = error
