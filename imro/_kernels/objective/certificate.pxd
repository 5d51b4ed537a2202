from ..runtime.common cimport Index, Measures, Terms


cdef struct Certificate:
    double objective
    double gap          # only an estimate, unless `free` is 0
    double scale        # the dual point is -scale times the residual
    double subgradient  # norm of the smallest subgradient
    double free         # the estimated part of the gap: what the unpenalised columns could still gain
    double worst        # the factor by which the gradient exceeds the penalty


cdef Certificate estimate(Measures measures, double squared_residual) noexcept nogil
cdef double penalty_gap(const Terms* terms, double lam, double l2, const double* x, const double* g,
                        double l2_in_g, double scale, bint with_free) noexcept nogil
cdef Certificate certify(const Terms* terms, double lam, double l2, const double* x, const double* g,
                         double squared_residual, double precision, const double* norms, double* v) noexcept nogil
cdef double shortfall(const Certificate* certificate, double floor) noexcept nogil


cdef class StallWatch:
    cdef double precision, best_shortfall, best_objective
    cdef Index patience, steps, last_progress

    cdef void reset(self, double precision, Index patience) noexcept nogil
    cdef bint stalled(self, double objective, double shortfall) noexcept nogil
