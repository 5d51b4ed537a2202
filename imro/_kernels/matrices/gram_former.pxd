cimport cython
from libc.stdint cimport int64_t

from ..runtime.common cimport Index, Lines, Quantised
from ..runtime.context cimport Component


# Some columns of a dense matrix.
cdef struct Columns:
    Lines lines
    bint by_columns
    Index m
    const Index* picks       # NULL for all
    const double* row_scale  # NULL for none
    bint is_rough            # they are rounded to 16 bits


cdef enum Phase:
    COPY   # the threads fill one block,
    BANDS  # and then share the rows of the Gram matrix;
    SLABS  # or each has a block, and takes slabs of A's rows that have sums of their own


@cython.final
cdef class GramFormer(Component):
    cdef Columns source
    cdef Phase phase
    cdef Index first, count
    cdef Index top, height      # the rows of A in hand
    cdef Index depth, stride    # rows of a block, and doubles between its columns
    cdef Index parts, band
    cdef bint in_place
    cdef double** out
    cdef double* blocks
    cdef double* units
    cdef double* centres        # of the columns of a rough block
    cdef double* stages         # where each thread turns some of those from C order
    cdef int64_t* is_taken      # each block, by a thread
    cdef double* sums
    cdef double** rows
    cdef Index* counting
    cdef const double* target   # by which the columns are multiplied on the way; NULL for none
    cdef double* tallies        # each slab's products with that, and then with the row scale

    cdef const double* form_with(self, Columns source, Index count, const double* target,
                                 double** out) noexcept nogil
    cdef void tally(self, Index slab, Index block, Index top, Index height) noexcept nogil
    cdef void form(self, Columns source, Index first, Index count, bint is_aligned, double** out) noexcept nogil
    cdef void form_roughly(self, Columns source, const double* means, Index first, Index count,
                           double** out) noexcept nogil
    cdef void add_to(self, Columns source, Index first, Index count, bint is_aligned, double** out) noexcept nogil
    cdef void form_by_bands(self) noexcept nogil
    cdef Index count_slabs(self, Index m, Index first, Index count) noexcept nogil
    cdef void form_by_slabs(self) noexcept nogil
    cdef void add_slab(self, Index slab) noexcept nogil
    cdef bint make_blocks(self, Index depth, Index count) noexcept nogil
    cdef Quantised quantised(self, Index block, Index first, Index height) noexcept nogil
    cdef void copy(self, Index chunk, Index first, Index last, Index top, Index height, Index down) noexcept nogil
    cdef void round_off(self, Index chunk, Index block, Index first, Index last, Index top,
                        Index height) noexcept nogil
    cdef void add(self, Index block, Index top, Index height, Index first, Index last, double** out) noexcept nogil
