cimport cython

from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index
from ..runtime.context cimport Report
from .pixels cimport Pixels


@cython.final
cdef class Record(Bulk):
    cdef Pixels pixels
    cdef double tol, least_gain
    cdef Index patience
    cdef double* x
    cdef double* dual
    cdef double objective, lower
    cdef double step_size  # that of the last step's gradient
    cdef double floor      # an objective that is zero but for rounding
    cdef double marked_gap, marked_objective
    cdef Index last_progress

    cdef bint begin(self, double tol, Index rows, bint can_prove) noexcept nogil
    cdef double gap(self) noexcept nogil
    cdef double allowed(self) noexcept nogil
    cdef bint is_proven(self) noexcept nogil
    cdef void offer(self, const double* x, double objective) noexcept nogil
    cdef bint raises_bound(self, double lower) noexcept nogil
    cdef Report report_on(self, const double* x) noexcept nogil
    cdef bint is_stopped(self) noexcept nogil
    cdef bint ends(self) noexcept nogil
