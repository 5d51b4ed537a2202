from ..runtime.context cimport Component
from ..objective.full_problem cimport FullProblem
from .stopping_test cimport StoppingTest


cdef class Method(Component):
    cdef StoppingTest stopping
    cdef FullProblem full

    cdef void clear(self) noexcept nogil
    cdef void adopt_x(self, double lam) noexcept nogil
    cdef void predict(self, double last_lam, double lam, double tol) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef bint choose(self) noexcept nogil
    cdef bint solve(self) noexcept nogil
