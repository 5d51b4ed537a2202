cimport cython

from ..runtime.context cimport Component
from ..matrices.factor cimport Factor
from .loss cimport Loss


@cython.final
cdef class Expansion(Component):
    cdef Loss loss
    cdef bint has_intercept
    cdef Factor factor      # of the Hessian in the intercepts
    cdef double* intercept  # for each layer, as are the next
    cdef double* shift
    cdef double* start
    cdef double* sums

    cdef void evaluate(self, const double* eta, double damping) noexcept nogil
    cdef double find_shift(self, const double* v) noexcept nogil
    cdef void balance(self, double* v) noexcept nogil
    cdef bint is_balanced(self, const double* v) noexcept nogil
    cdef void curve(self, const double* v, double* out) noexcept nogil
    cdef void fit_intercept(self, const double* eta, double damping, double negligible) noexcept nogil
    cdef bint search(self, const double* eta, double damping, double gain) noexcept nogil
    cdef double value_at(self, double length, const double* eta, double damping) noexcept nogil
