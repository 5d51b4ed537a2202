from ..runtime.common cimport Terms
from .full_method cimport Descent
from ..objective.least_squares cimport Evaluation
from .stopping_test cimport Judge
from ..polish.active_set cimport Polish
from .working_set_method cimport Rounds
from ..runtime.context cimport Outcome, Part


# Parts of the method that a benchmark or test can switch off.
cdef enum Feature:
    DIRECTION = 1
    CONTINUATION = 2
    WORKING_SETS = 4
    FACE_STEPS = 8


cdef class Engine(Part):
    cdef Evaluation whole
    cdef Judge judge
    cdef Rounds rounds
    cdef Descent descent
    cdef Polish polish
    cdef double* last   # x before a polish,
    cdef double* kept   # and before one from zero
    cdef bint polished  # the polish holds a dual point for this lam
    cdef bint starts_on_working_sets, on_working_sets

    cdef void set_terms(self, Terms terms, bint single, int disabled) noexcept nogil
    cdef void set_target(self, const double* b) noexcept nogil
    cdef void start_from(self, const double* x0, double lam, double l2) noexcept nogil
    cdef void solve(self, double lam, double l2, double tol) noexcept nogil
    cdef void review(self, const double* x, double lam, double l2, double tol, Outcome outcome) noexcept nogil
    cdef void refine(self) noexcept nogil
    cdef bint polish_repeatedly(self, bint everything) noexcept nogil
    cdef void polish_from_zero(self) noexcept nogil
    cdef bint try_refined_point(self) noexcept nogil
    cdef double prove(self) noexcept nogil
    cdef void conclude(self) noexcept nogil
    cdef void write_dual(self, double* out) noexcept nogil
