from ..runtime.context cimport Component
from ..objective.certificate cimport Certificate


cdef class Polish(Component):
    cdef bint solve(self, double lam, double tol, bint everything) noexcept nogil
    cdef bint had_factor(self) noexcept nogil
    cdef const double* refined_x(self, double limit) noexcept nogil
    cdef const double* dual_point(self, Certificate* certificate) noexcept nogil
