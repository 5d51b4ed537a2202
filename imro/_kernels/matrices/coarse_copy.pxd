cimport cython
from libc.stdint cimport int8_t, int16_t, int32_t

from ..runtime.common cimport Coarse, Index, Lines
from ..runtime.context cimport Component
from .matrix cimport Estimate


# A vector as whole multiples of a unit, and the error that its product with a line may have, in that line's units.
cdef struct Rounded:
    double unit
    double error


@cython.final
cdef class CoarseCopy(Component):
    cdef Lines source
    cdef bint by_columns
    cdef Index m, n, lines, stride
    cdef Index panels      # ranges of columns, in each of which a line has its own unit
    cdef int8_t* entries
    cdef double* units
    cdef double* shifts    # by which the centres have moved since the entries were rounded; NULL for none
    cdef Estimate job
    cdef Index chunks
    cdef Rounded rounded
    cdef double total      # of r
    cdef double* scaled
    cdef int16_t* whole
    cdef void* blocks      # a line of the product in the order of the entries: r, or the sums of each panel
    cdef int32_t* sums

    cdef bint begin(self, Lines source, bint by_columns, Index m, Index n, Index panels) noexcept nogil
    cdef Coarse panel(self, Index number) noexcept nogil
    cdef void fill(self, Index panel, Index top, Index bottom, Index first, Index last) noexcept nogil
    cdef double work_of(self, Index count) noexcept nogil
    cdef void estimate(self, Estimate job) noexcept nogil
    cdef void estimate_columns(self, Index first, Index last) noexcept nogil
    cdef void estimate_panel(self, Index number) noexcept nogil
    cdef inline void write(self, Index column, double product, double error) noexcept nogil
