cimport cython

from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index
from ..matrices.matrix cimport Matrix

cdef enum:
    MOST_VECTORS = 8


@cython.final
cdef class Span(Bulk):
    cdef Matrix matrix
    cdef Index count, room
    cdef double* vectors  # orthonormal, and then what the last r has beyond them
    cdef double* images   # A' times each
    cdef double shares[MOST_VECTORS]
    cdef double beyond    # the length of that

    cdef bint split(self, const double* r) noexcept nogil
    cdef void extend(self, const double* r) noexcept nogil
    cdef void write_gradient(self, double* g) noexcept nogil
