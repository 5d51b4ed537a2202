cimport cython
from libc.stdint cimport int64_t

from ..runtime.common cimport Index
from ..runtime.context cimport Component, Outcome, Report
from .curve cimport ParetoCurve
from .forms cimport Form, Point
from .lambda_max cimport LambdaMax
from .lasso cimport Lasso
from .root cimport RootSearch


@cython.final
cdef class ParetoSearch(Component):
    cdef Lasso lasso
    cdef Form form
    cdef ParetoCurve curve
    cdef LambdaMax lambda_max
    cdef RootSearch root
    cdef double tol, top, lam
    cdef double rough       # below this lam, rounding may spoil the dual point
    cdef Index tight_solves
    cdef bint knows_end, rests_on_gradient
    cdef Point point        # the latest, and in the end the answer
    cdef Point previous, spare
    cdef double* vectors    # of those three

    cdef Report run(self, const double* b, double limit, const double* start, double tol, int64_t max_iter,
                    double* x, double* dual) noexcept nogil
    cdef bint begin(self, const double* b, double limit, int64_t max_iter) noexcept nogil
    cdef Outcome search(self, const double* start) noexcept nogil
    cdef Outcome ending(self) noexcept nogil
    cdef void resume(self, const double* start) noexcept nogil
    cdef void advance(self, bint is_hurried) noexcept nogil
    cdef void copy(self, const Point* source, Point* target) noexcept nogil
    cdef bint is_accurate(self, const Point* point) noexcept nogil
    cdef bint is_settled(self, const Point* point) noexcept nogil
    cdef bint settle(self) noexcept nogil
    cdef bint move_onto_constraint(self, const Point* other) noexcept nogil
    cdef bint accept_spare(self) noexcept nogil
    cdef Outcome conclude(self, Outcome outcome) noexcept nogil
    cdef bint has_levelled_off(self) noexcept nogil
    cdef Outcome try_least_squares(self) noexcept nogil
