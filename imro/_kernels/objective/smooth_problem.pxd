cimport cython

from ..runtime.common cimport Index
from ..matrices.matrix cimport Matrix
from ..losses.curvature cimport Curvature
from .certificate cimport Certificate
from .full_problem cimport FullProblem, Move


@cython.final
cdef class SmoothProblem(FullProblem):
    cdef tuple owned
    cdef void* current        # an Expansion at x,
    cdef void* metric         # and one at an earlier x, or the same
    cdef void* other          # the second of the two, while those are the same
    cdef const double* offset  # NULL for none
    cdef double largest_offset, damping, weight_at_zero
    cdef double noise         # in the value, from the rounding of eta
    cdef double* eta          # A x + offset
    cdef double* trial
    cdef double* accepted     # the x to which eta belongs
    cdef double* start        # its best intercept; then how that changes along a step; then the best at zero
    cdef double* g_at_zero
    cdef double* on_set       # a vector with an entry for each column of a move
    cdef bint is_correlated   # it holds A'r
    cdef double proven_scale, proven_gap  # of a multiple of r, and the loss's part of its gap
    cdef Curvature hessian
    cdef Index* selected      # its columns,
    cdef Index selected_version  # and its metric
    cdef double* norms

    cdef void try_first_intercept(self) noexcept nogil
    cdef void renew_metric(self) noexcept nogil
    cdef double mean_weight(self) noexcept nogil
    cdef void predict_trial(self, Matrix columns, const double* x) noexcept nogil
    cdef void aim_intercept(self) noexcept nogil
    cdef double value_along(self, double length, double damping) noexcept nogil
    cdef void settle(self, double gain, const Index* columns, Index count) noexcept nogil
    cdef double search(self, Move* move, Matrix columns, const double* image, double penalty) noexcept nogil
    cdef double shorten(self, Move* move, Matrix columns, double ratio) noexcept nogil
    cdef void correlate(self, const Move* move, Matrix columns) noexcept nogil
    cdef void find_gradient(self) noexcept nogil
    cdef double gap_between(self, double share) noexcept nogil
    cdef void add_gap(self, Certificate* certificate, double lam, const double* p,
                      const double* correction) noexcept nogil
