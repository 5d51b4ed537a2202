cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..objective.full_problem cimport FullProblem
from .subproblem cimport Subproblem


cdef enum:
    KNOTS = 3


@cython.final
cdef class Trend(Component):
    cdef Index count            # of the answers so far; the oldest gives way
    cdef double places[KNOTS]   # log lam
    cdef double weights[KNOTS]
    cdef double* knots          # x, and then g without its l2 term
    cdef double* removed

    cdef void record(self, FullProblem full, double lam) noexcept nogil
    cdef bint aim(self, double lam) noexcept nogil
    cdef double extrapolate(self, Index place, Index n) noexcept nogil
    cdef bint is_within(self, Subproblem subproblem) noexcept nogil
    cdef bint start(self, Subproblem subproblem) noexcept nogil
