from ..runtime.common cimport Index
from .method cimport Method
from .subproblem cimport Goal, Subproblem
from .working_set cimport WorkingSet


cdef class WorkingSetMethod(Method):
    cdef WorkingSet members
    cdef Subproblem subproblem
    cdef double stage
    cdef bint has_led     # the last round took x on to the true lam
    cdef bint is_on_path  # x began as the answer at another lam
    cdef Goal goal
    cdef double idleness, least_gap
    cdef Index most_support

    cdef bint lead(self) noexcept nogil
    cdef void lower_stage(self) noexcept nogil
    cdef bint is_quiet(self) noexcept nogil
    cdef void expect_passes(self, double solved) noexcept nogil
    cdef void set_goal(self) noexcept nogil
