cimport cython

from ..objective.certificate cimport Certificate, StallWatch
from ..runtime.common cimport Index
from ..objective.least_squares cimport Evaluation
from ..runtime.context cimport Part


@cython.final
cdef class Judge(Part):
    cdef Evaluation whole
    cdef StallWatch watch
    cdef bint single       # x is rounded to float32 before it is certified
    cdef double lam, tol
    cdef double goal       # for a gap that is only an estimate
    cdef bint is_stuck     # the iteration gains nothing more
    cdef bint is_quiet     # it has found its columns, and yet the gap stays open
    cdef bint was_quiet
    cdef Index polishes
    cdef Certificate certificate
    cdef const double* residual  # of which the dual point is a multiple
    cdef double* best
    cdef double best_objective

    cdef void begin(self, double lam, double tol) noexcept nogil
    cdef void renew_patience(self) noexcept nogil
    cdef void evaluate(self, const double* x) noexcept nogil
    cdef double assess(self) noexcept nogil
    cdef double least_shortfall(self) noexcept nogil
    cdef double floor(self) noexcept nogil
    cdef bint fits_exactly(self) noexcept nogil
    cdef double missing(self) noexcept nogil
    cdef void discard_estimate(self) noexcept nogil
    cdef void consider(self, Certificate certificate, const double* residual) noexcept nogil
    cdef bint accepts_gradient(self, double before) noexcept nogil
    cdef void report(self, const double* x, const Certificate* certificate) noexcept nogil
    cdef bint owes_a_step(self) noexcept nogil
    cdef bint finished(self) noexcept nogil
    cdef bint asks_for_polish(self) noexcept nogil
    cdef void go_on(self, double estimate) noexcept nogil
    cdef void remember(self, const double* x, double objective) noexcept nogil
    cdef bint return_to_best(self) noexcept nogil
