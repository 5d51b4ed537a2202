from ..runtime.common cimport Index
from ..runtime.context cimport Component


cdef class Loss(Component):
    cdef tuple arrays       # that it reads in place
    cdef Index m, layers    # eta has m entries in each layer
    cdef double constant    # has been taken from the value, so that it is never negative
    cdef double least       # a lower bound on what is left
    cdef double rounding    # of the value, apart from that in proportion to it
    cdef bint is_diagonal   # the Hessian is

    cdef double value
    cdef double* slope
    cdef double* diagonal   # of the Hessian, or a bound on it

    cdef int lay_out(self, Index m, Index layers, double least, tuple arrays) except -1
    cdef void evaluate(self, const double* eta, const double* intercept, double damping) noexcept nogil
    cdef void appraise(self, const double* eta, const double* intercept) noexcept nogil
    cdef void curve(self, const double* v, double* out) noexcept nogil
    cdef void curve_intercept(self, const double* shift, double* out) noexcept nogil
    cdef void intercept_hessian(self, double** rows) noexcept nogil
    cdef double gap(self, const double* eta, const double* intercept, const double* p, double scale,
                    const double* correction) noexcept nogil
