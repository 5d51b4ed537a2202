cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component, Outcome, Report
from ..objective.certificate cimport Certificate, StallWatch
from ..objective.full_problem cimport FullProblem
from ..polish.polish cimport Polish


@cython.final
cdef class StoppingTest(Component):
    cdef FullProblem full
    cdef StallWatch watch
    cdef double lam, tol
    cdef double goal       # for a gap that is only an estimate
    cdef bint insists      # on one step in this solve
    cdef bint is_stuck     # the iteration gains nothing more
    cdef bint is_quiet, was_quiet  # it has found its columns, and yet the gap stays open
    cdef Index polishes
    cdef Certificate certificate
    cdef const double* residual  # of which the dual point is a multiple
    cdef double* best
    cdef double best_objective

    cdef inline double objective(self) noexcept nogil:
        return self.certificate.objective

    cdef inline bint has_estimate(self) noexcept nogil:
        """In place of a true gap."""
        return self.certificate.free > 0

    cdef inline bint is_met(self) noexcept nogil:
        return self.missing() <= self.tol

    cdef void begin(self, double lam, double l2, double tol) noexcept nogil
    cdef void take_over(self, Outcome outcome) noexcept nogil
    cdef void renew_patience(self) noexcept nogil
    cdef bint has_run_away(self) noexcept nogil
    cdef double assess(self) noexcept nogil
    cdef double least_shortfall(self) noexcept nogil
    cdef double floor(self) noexcept nogil
    cdef bint fits_exactly(self) noexcept nogil
    cdef bint is_rounding(self, double value) noexcept nogil
    cdef double missing(self) noexcept nogil
    cdef void discard_estimate(self) noexcept nogil
    cdef void consider(self, Polish polisher) noexcept nogil
    cdef bint accepts_gradient(self, double before) noexcept nogil
    cdef Report report_on(self, const double* x, const Certificate* certificate) noexcept nogil
    cdef void tell_observer(self, const double* x, const Certificate* certificate) noexcept nogil
    cdef void write_dual(self, double* out) noexcept nogil
    cdef bint owes_a_step(self) noexcept nogil
    cdef bint finished(self) noexcept nogil
    cdef bint asks_for_polish(self) noexcept nogil
    cdef bint doubts_all_columns(self) noexcept nogil
    cdef void go_on(self, double estimate) noexcept nogil
    cdef void remember(self, const double* x, double objective) noexcept nogil
    cdef bint return_to_best(self) noexcept nogil
