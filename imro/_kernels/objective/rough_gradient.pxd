cimport cython

from .least_squares cimport Evaluation
from ..runtime.context cimport Part


@cython.final
cdef class Forecast(Part):
    cdef Evaluation whole
    cdef double* x  # of the anchor
    cdef double* g  # without the l2 term
    cdef double squared_residual

    cdef void anchor(self) noexcept nogil
    cdef void anchor_at_zero(self) noexcept nogil
    cdef void estimate(self) noexcept nogil
