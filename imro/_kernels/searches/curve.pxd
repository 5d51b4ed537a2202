cimport cython
from libc.stdint cimport int64_t

from ..runtime.context cimport Component, Outcome, Report
from .forms cimport Form, Point
from .lasso cimport Lasso


@cython.final
cdef class ParetoCurve(Component):
    cdef Lasso lasso
    cdef Form form
    cdef bint narrows     # the caller receives x in single precision
    cdef const double* b
    cdef int64_t max_iter, n_iter
    cdef double lower
    cdef double* dual     # that proves it
    cdef double* y        # of the last solve,
    cdef Outcome outcome  # how it ended,
    cdef bint has_gap     # and whether it found one

    cdef bint begin(self, const double* b, int64_t max_iter) noexcept nogil
    cdef void solve(self, double lam, double tol, const double* start, Point* point, bint insists=*) noexcept nogil
    cdef void raise_bound(self, const Report* answer, double lam) noexcept nogil
    cdef void complete(self, Point* point) noexcept nogil
    cdef void evaluate(self, Point* point) noexcept nogil
    cdef void as_returned(self, Point* point) noexcept nogil
    cdef double gap(self, const Point* point) noexcept nogil
    cdef Report report_on(self, const Point* point) noexcept nogil
