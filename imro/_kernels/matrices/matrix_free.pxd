from ..runtime.common cimport Index
from .matrix cimport Matrix

# Writes the product of A, or of its transpose, with `vector`. Returns non-zero on failure.
ctypedef int (*Product)(const double* vector, double* out, void* data) noexcept nogil


cdef class Operator(Matrix):
    cdef bint is_approximate  # its adjoint is known to be
    cdef Product multiply, multiply_adjoint
    cdef void* data
    cdef double* unit
    cdef double* probe        # a random z, then A z
    cdef double probe_size    # of a typical entry of A z
    cdef bint knows_norms
    cdef double* samples      # room for estimating them
    cdef double leniency      # of the test of the adjoint; 0 for no test

    cdef void bind(self, Index m, Index n, Product forward, Product adjoint, void* data,
                   double precision) noexcept nogil
    cdef void call(self, Product product, const double* vector, double* out, Index length) noexcept nogil
    cdef void send_probe(self) noexcept nogil
    cdef void check_adjoint(self, const double* r, const double* g) noexcept nogil
    cdef bint lacks_norms(self) noexcept nogil


cdef class PythonOperator(Operator):
    cdef object products
    cdef bint gives_columns

    cdef int attach(self, object products) except -1
    cdef int ask(self, str method, const double* vector, Index size, double* out, Index length) noexcept
