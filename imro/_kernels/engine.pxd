from .certificate cimport Certificate, StallWatch
from .common cimport Index, Terms
from .evaluation cimport Evaluation
from .iteration cimport Iteration
from .quadratic cimport Quadratic
from .run cimport Part
from .subproblem cimport Subproblem


# Parts of the method that a benchmark or test can switch off.
cdef enum Feature:
    DIRECTION = 1
    CONTINUATION = 2
    WORKING_SETS = 4
    FACE_STEPS = 8


cdef class Engine(Part):
    cdef Evaluation whole
    cdef Subproblem part
    cdef Quadratic smooth
    cdef Iteration iteration
    cdef StallWatch checks, steps
    cdef int disabled           # a sum of features
    cdef bint single            # x is rounded to float32 before it is certified
    cdef bint on_working_sets
    cdef double lam, tol, reference
    cdef Certificate certificate
    cdef double* best
    cdef double best_objective

    cdef void set_terms(self, Terms terms, bint single, int disabled) noexcept nogil
    cdef void set_target(self, const double* b) noexcept nogil
    cdef void start_from(self, const double* x0, double lam, double l2) noexcept nogil
    cdef void expect_passes(self, double passes) noexcept nogil
    cdef void solve(self, double lam, double l2, double tol) noexcept nogil
    cdef void write_dual(self, double* out) noexcept nogil

    cdef void evaluate(self, const double* x) noexcept nogil
    cdef void report(self, const double* x, const Certificate* certificate) noexcept nogil
    cdef bint finished(self) noexcept nogil
    cdef void remember(self, const double* x, double objective) noexcept nogil
    cdef double next_stage(self, double worst, double stage, double fall, double nearest) noexcept nogil
    cdef void solve_on_working_sets(self) noexcept nogil
    cdef void evaluate_part(self) noexcept nogil
    cdef void solve_whole(self) noexcept nogil
    cdef void iterate_whole(self, double goal) noexcept nogil
    cdef double stage_after_step(self, double stage, const Certificate* state, bint moved) noexcept nogil
    cdef void report_iterate(self) noexcept nogil
    cdef double first_stage(self) noexcept nogil
    cdef bint columns_pay(self) noexcept nogil
