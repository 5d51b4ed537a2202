cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..prox.quickselect cimport Entry
from ..objective.full_problem cimport FullProblem
from .basis cimport Basis
from .hessian cimport Hessian
from .refined_point cimport RefinedPoint


# Why a column outside the face need not be tried again.
cdef enum:
    OPEN
    TURNED_BACK
    NO_SLOPE


@cython.final
cdef class RefinedFace(Component):
    cdef FullProblem full
    cdef Hessian hessian
    cdef Basis basis
    cdef RefinedPoint point
    cdef bint everything    # every column may move, and not only the unpenalised ones
    cdef bint factored      # steps are Newton's, and not conjugate gradients
    cdef bint moved         # in the last solve
    cdef bint strayed       # z has left the face
    cdef Index alone        # the column that entered last, if no other did; else -1
    cdef double slack       # a share of the objective that does not matter,
    cdef double negligible  # and that much of it
    cdef double l2          # of the factor
    cdef char* cleared      # for each column
    cdef double* v
    cdef double* d
    cdef double* image
    cdef Index* listed
    cdef Index n_listed     # without a factor, the columns of the face
    cdef Entry* ranked      # columns that are about to enter

    cdef bint prepare(self, double lam, double tol, bint everything) noexcept nogil
    cdef void begin(self, bint factored, double allowance) noexcept nogil
    cdef bint is_movable(self, Index column) noexcept nogil
    cdef bint is_on_face(self, Index column) noexcept nogil
    cdef Index count_interior(self) noexcept nogil
    cdef void prune_basis(self) noexcept nogil
    cdef void admit_interior(self) noexcept nogil
    cdef void admit(self, Index count) noexcept nogil
    cdef void rebuild(self) noexcept nogil
    cdef const Index* columns(self, Index* count) noexcept nogil
    cdef bint find_slopes(self) noexcept nogil
    cdef bint fits_exactly(self) noexcept nogil
    cdef bint solve(self) noexcept nogil
    cdef double conjugate_direction(self, double last) noexcept nogil
    cdef bint advance(self, bint whole) noexcept nogil
    cdef void turn_back(self, Index row) noexcept nogil
    cdef double room(self, Index* blocker) noexcept nogil
    cdef void shift_block(self, Index block, bint enters) noexcept nogil
    cdef double radius(self, Index column) noexcept nogil
    cdef void force(self, Index column) noexcept nogil
