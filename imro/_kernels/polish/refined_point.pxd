cimport cython

from ..runtime.common cimport Index, Terms
from ..runtime.context cimport Component
from ..objective.certificate cimport Certificate
from ..objective.full_problem cimport FullProblem
from .hessian cimport Hessian


@cython.final
cdef class RefinedPoint(Component):
    cdef FullProblem full
    cdef Hessian hessian
    cdef const Terms* terms
    cdef double lam
    cdef bint has_moved
    cdef double* z
    cdef double* p            # A z - b, as a sum of images
    cdef double* g            # A'p
    cdef double* levels       # of the penalty, for each coordinate
    cdef double* heading      # the gradient of the norm of its block, on the face
    cdef double* rounding     # of g
    cdef double doubt         # a gain that rounding may hide
    cdef double decrement     # the squared distance from p to the residual at which g is as `settle` makes it

    cdef bint load(self, double lam) noexcept nogil
    cdef double objective(self) noexcept nogil
    cdef double block_norm(self, const double* vector, Index block) noexcept nogil
    cdef double turn_blocks(self) noexcept nogil
    cdef void bend_blocks(self) noexcept nogil
    cdef void find_rounding(self, double precision) noexcept nogil
    cdef bint is_interior(self, Index column) noexcept nogil
    cdef double slope(self, Index column) noexcept nogil
    cdef double excess(self, Index column) noexcept nogil
    cdef double end_of_range(self, Index column, double direction) noexcept nogil
    cdef void settle(self, Index column) noexcept nogil
    cdef void allow_for(self, double slopes) noexcept nogil
    cdef void move(self, double length, const double* d, const double* image) noexcept nogil
    cdef void drop_residual(self) noexcept nogil
    cdef double gap_at(self, double scale) noexcept nogil
    cdef Certificate certificate(self, Certificate plain) noexcept nogil
