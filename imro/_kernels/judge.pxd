cimport cython

from .certificate cimport Certificate, StallWatch
from .evaluation cimport Evaluation
from .run cimport Part


@cython.final
cdef class Judge(Part):
    cdef Evaluation whole
    cdef StallWatch watch
    cdef bint single       # x is rounded to float32 before it is certified
    cdef double lam, tol
    cdef double reference  # the scale of the gradient on unpenalised columns
    cdef Certificate certificate
    cdef double* best
    cdef double best_objective

    cdef void begin(self, double lam, double tol) noexcept nogil
    cdef void renew_patience(self) noexcept nogil
    cdef void evaluate(self, const double* x) noexcept nogil
    cdef double assess(self) noexcept nogil
    cdef void report(self, const double* x, const Certificate* certificate) noexcept nogil
    cdef bint finished(self) noexcept nogil
    cdef void remember(self, const double* x, double objective) noexcept nogil
    cdef bint return_to_best(self) noexcept nogil
