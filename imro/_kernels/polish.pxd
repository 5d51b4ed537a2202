cimport cython

from .basis cimport Basis
from .common cimport Index
from .evaluation cimport Evaluation
from .hessian cimport Hessian
from .quickselect cimport Entry
from .refined_point cimport RefinedPoint
from .run cimport Part


@cython.final
cdef class Polish(Part):
    cdef Evaluation whole
    cdef Hessian hessian
    cdef Basis basis
    cdef RefinedPoint point
    cdef bint everything       # every column may move, and not only the unpenalised ones
    cdef bint factored         # steps are Newton's, and not conjugate gradients
    cdef bint moved            # in this round
    cdef bint strayed          # z has left the face
    cdef Index alone           # the column that entered last, if no other did; else -1
    cdef double negligible     # a part of the gap
    cdef double tol, l2
    cdef Index last_size       # of the face, when violators were last let in
    cdef char* cleared         # for each column outside: shown not to improve the face
    cdef double* v
    cdef double* d
    cdef double* image
    cdef Index* listed
    cdef Index n_listed        # without a factor, the columns of the face
    cdef Entry* ranked

    cdef bint solve(self, double lam, double tol, bint everything) noexcept nogil
    cdef bint attempt(self, double lam, bint factored, double allowance) noexcept nogil
    cdef bint is_movable(self, Index column) noexcept nogil
    cdef Index count_interior(self) noexcept nogil
    cdef void prune_basis(self) noexcept nogil
    cdef void admit_interior(self) noexcept nogil
    cdef void admit(self, Index count) noexcept nogil
    cdef void rebuild(self) noexcept nogil
    cdef const Index* face(self, Index* count) noexcept nogil
    cdef bint find_slopes(self) noexcept nogil
    cdef bint fits_exactly(self) noexcept nogil
    cdef bint solve_face(self) noexcept nogil
    cdef double conjugate_direction(self, double last) noexcept nogil
    cdef bint advance(self, bint whole) noexcept nogil
    cdef void turn_back(self, Index row) noexcept nogil
    cdef double room(self, Index* blocker) noexcept nogil
    cdef void shift_block(self, Index block, bint enters) noexcept nogil
    cdef double radius(self, Index column) noexcept nogil
    cdef Index rank(self, char standing, double side) noexcept nogil
    cdef bint widen_face(self) noexcept nogil
    cdef void let_in(self, Index count) noexcept nogil
    cdef bint enter_blocks(self) noexcept nogil
    cdef void force(self, Index column) noexcept nogil
    cdef void forgive(self) noexcept nogil
