cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..objective.full_problem cimport FullProblem
from .basis cimport Basis
from .hessian cimport Hessian
from .refined_face cimport RefinedFace
from .refined_point cimport RefinedPoint


@cython.final
cdef class Polish(Component):
    cdef FullProblem full
    cdef RefinedFace face
    cdef Hessian hessian
    cdef Basis basis
    cdef RefinedPoint point
    cdef Index last_size  # of the face, when columns were last let in

    cdef bint solve(self, double lam, double tol, bint everything) noexcept nogil
    cdef bint had_factor(self) noexcept nogil
    cdef bint attempt(self, bint factored, double allowance) noexcept nogil
    cdef Index rank(self, char standing, double side) noexcept nogil
    cdef bint widen_face(self) noexcept nogil
    cdef void let_in(self, Index count) noexcept nogil
    cdef bint enter_blocks(self) noexcept nogil
    cdef void forgive(self) noexcept nogil
