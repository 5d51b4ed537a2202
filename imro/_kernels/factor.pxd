from .common cimport Index, Triangle
from .quadratic cimport Quadratic
from .run cimport Part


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
    cdef void extend(self, Quadratic smooth, Index count) noexcept nogil
    cdef void remove(self, Index row, double* y) noexcept nogil
