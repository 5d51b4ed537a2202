cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component


@cython.final
cdef class Combiner(Component):
    cdef double alpha, beta
    cdef const double* a  # NULL for zeros
    cdef const double* b  # NULL for a copy of a
    cdef double* out
    cdef Index n, chunks


cdef class Bulk(Component):
    cdef Combiner combiner

    cdef void combine(self, double alpha, const double* a, double beta, const double* b, double* out,
                      Index n) noexcept nogil
    cdef void copy(self, double* out, const double* a, Index n) noexcept nogil
    cdef void zero(self, double* out, Index n) noexcept nogil
