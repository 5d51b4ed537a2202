from ..runtime.common cimport Index, Triangle
from .matrix cimport TILE_SPEEDUP
from ..objective.quadratic cimport Quadratic
from ..runtime.context cimport Part


cdef enum:
    LARGEST_FACTOR = 8192  # rows: half a gigabyte


cdef inline double factoring_work(double first, double last) noexcept nogil:
    return (last * last * last - first * first * first) / (6 * TILE_SPEEDUP)


cdef inline double removal_work(double rows_below) noexcept nogil:
    return rows_below * rows_below


cdef class Factor(Part):
    cdef Triangle triangle
    cdef Index* order   # the column behind each row
    cdef Index capacity
    cdef double* entries
    cdef double* spare
    cdef double* turns
    cdef double* row_scale
    cdef Index top, bottom, band

    cdef bint make_room(self, Index count) noexcept nogil
    cdef void load(self, Quadratic smooth, Index count) noexcept nogil
    cdef void finish(self, Index count) noexcept nogil
    cdef void remove(self, Index row, double* y) noexcept nogil
