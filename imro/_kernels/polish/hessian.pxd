cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..matrices.matrix cimport Matrix
from ..objective.full_problem cimport FullProblem


@cython.final
cdef class Hessian(Component):
    cdef FullProblem full
    cdef Matrix copy
    cdef bint needs_copy       # A gives no Gram entries, or only coarse products
    cdef bint on_copy          # products use the copy
    cdef bint has_bends
    cdef double work           # of all that was asked since `begin`
    cdef double allowance
    cdef Index* slots          # each column's place in the copy, or -1
    cdef Index* copied         # the column in each place
    cdef Index* picked
    cdef double* packed
    cdef double* bends         # for each coordinate, its block's level / |x|
    cdef double* axes          # and its entry of x / |x|
    cdef Index* block_of

    cdef bint prepare(self) noexcept nogil
    cdef void begin(self, bint factored, double allowance) noexcept nogil
    cdef bint exhausted(self) noexcept nogil
    cdef double limit(self) noexcept nogil
    cdef double price(self, Index known, Index count) noexcept nogil
    cdef double copying_work(self, double count) noexcept nogil
    cdef double rounding(self, double precision) noexcept nogil
    cdef double size(self, Index column) noexcept nogil
    cdef void hold(self, const Index* columns, Index count) noexcept nogil
    cdef void image(self, const double* w, double* out) noexcept nogil
    cdef void correlate(self, const double* r, const Index* columns, Index count, double* out) noexcept nogil
    cdef double add_penalty(self, const double* w, double* out) noexcept nogil
    cdef void entries(self, const Index* columns, Index first, Index count, double** rows) noexcept nogil
