from .common cimport Index
from .context cimport Component


cdef enum Operation:
    ZERO, COPY, COMBINE, DOT

cdef enum:
    MOST_PARTS = 256  # of one operation

cdef struct VectorJob:
    Operation operation
    double alpha
    const double* a
    double beta
    const double* b
    double* out  # for DOT, a sum for each part
    Index n
    Index parts


cdef class Bulk(Component):
    cdef void combine(self, double alpha, const double* a, double beta, const double* b, double* out,
                      Index n) noexcept nogil
    cdef void assign(self, double* out, const double* a, Index n) noexcept nogil
    cdef void zero(self, double* out, Index n) noexcept nogil
    cdef double dot(self, const double* a, const double* b, Index n) noexcept nogil
