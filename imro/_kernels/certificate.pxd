from .common cimport Index, Measures, Terms


cdef struct Certificate:
    double objective
    double gap          # leaves out unpenalised coordinates, which need the residual projected first
    double scale        # the dual point is -scale * r
    double subgradient  # norm of the smallest subgradient
    double free         # its norm on the coordinates that the gap leaves out
    double worst        # the factor by which the gradient exceeds the penalty


cdef Certificate estimate(Measures measures, double squared_residual) noexcept nogil
cdef Certificate certify(const Terms* terms, double lam, double l2, const double* x, const double* g,
                         double squared_residual, double precision, double* v) noexcept nogil
cdef double shortfall(const Certificate* certificate, double reference) noexcept nogil


cdef class StallWatch:
    cdef double precision, best_shortfall, best_objective
    cdef Index patience, steps, last_progress

    cdef void reset(self, double precision, Index patience) noexcept nogil
    cdef bint stalled(self, double objective, double shortfall) noexcept nogil
