cimport cython

from ..runtime.common cimport Index
from ..objective.least_squares cimport Evaluation
from ..objective.rough_gradient cimport Forecast
from .stopping_test cimport Judge
from ..runtime.context cimport Part
from .subproblem cimport Goal, Subproblem


@cython.final
cdef class Rounds(Part):
    cdef Judge judge
    cdef Evaluation whole
    cdef Subproblem part
    cdef Forecast forecast
    cdef bint continues       # starts from a larger lam
    cdef Index forecasts      # in a row; the whole problem's g is exact only if there are none
    cdef double anchor_shortfall
    cdef double idleness, least_gap
    cdef Index most_support

    cdef void expect_passes(self, double passes, bint may_be_rough) noexcept nogil
    cdef double passes_ahead(self) noexcept nogil
    cdef void form_normal(self, bint rough) noexcept nogil
    cdef bint solve(self) noexcept nogil
    cdef bint is_quiet(self) noexcept nogil
    cdef double next_stage(self, double stage, double pull) noexcept nogil
    cdef void set_goal(self, Goal* goal, double stage) noexcept nogil
    cdef void evaluate_part(self) noexcept nogil
    cdef void evaluate_roughly(self) noexcept nogil
