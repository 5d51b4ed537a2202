cimport cython

from ..runtime.context cimport Component, Outcome, Report
from ..objective.full_problem cimport FullProblem
from .finishing cimport Finishing
from .method cimport Method
from .stopping_test cimport StoppingTest


@cython.final
cdef class Engine(Component):
    cdef FullProblem full
    cdef StoppingTest stopping
    cdef Method working_sets
    cdef Method all_columns  # this and the finishing are the fallbacks
    cdef Finishing finishing
    cdef type polish_kind
    cdef void* method  # the one in use
    cdef double answered_lam  # at which x is the answer; NaN if at none

    cdef int build_fallbacks(self) except -1
    cdef bint gets_fallbacks(self) noexcept nogil
    cdef void try_building(self) noexcept with gil
    cdef void solve(self, double lam, double l2, double tol) noexcept nogil
    cdef void finish(self, double lam) noexcept nogil
    cdef void iterate(self) noexcept nogil
    cdef void set_target(self, const double* b) noexcept nogil
    cdef void start_from(self, const double* x0, double lam, double l2) noexcept nogil
    cdef bint improves(self, const double* x0, double lam) noexcept nogil
    cdef void review(self, const double* x, double lam, double l2, double tol, Outcome outcome) noexcept nogil
    cdef Report answer(self, double* x, double* dual) noexcept nogil
