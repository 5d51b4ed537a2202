cimport cython
from libc.stdint cimport int64_t

from ..runtime.common cimport Terms
from ..runtime.context cimport Component
from .lasso cimport Lasso


@cython.final
cdef class LambdaMax(Component):
    cdef Lasso lasso
    cdef double* x        # at rest
    cdef double* pull     # the negative gradient there
    cdef double* dual
    cdef double* numbers  # weights or bounds that hold the penalised coefficients

    cdef double find(self, const double* b, double l2, int64_t max_iter) noexcept nogil
    cdef bint fit_free(self, const double* b, double l2, int64_t max_iter) noexcept nogil
    cdef Terms holding_penalised(self) noexcept nogil
    cdef void read_pull(self, double l2) noexcept nogil
    cdef double hardest_pull(self) noexcept nogil
