cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..matrices.factor cimport Factor
from .hessian cimport Hessian


cdef enum Standing:
    OUTSIDE
    INSIDE
    DEPENDENT  # within rounding of the span of those inside


@cython.final
cdef class Basis(Component):
    cdef Hessian hessian
    cdef Factor factor
    cdef Index n
    cdef bint careful         # the factor is too ill-conditioned to take Gram entries
    cdef char* standing       # of each column
    cdef double* w            # a combination of columns
    cdef double noise         # the rounding of its image
    cdef double* image
    cdef double* pull         # H w
    cdef double* y

    cdef inline Index size(self) noexcept nogil:
        return self.factor.size()

    cdef inline Index* columns(self) noexcept nogil:
        return self.factor.order

    cdef bint prepare(self) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void take_out(self, Index row, Standing standing) noexcept nogil
    cdef void remove(self, Index row) noexcept nogil
    cdef void admit(self, Index* columns, Index count) noexcept nogil
    cdef Index room(self) noexcept nogil
    cdef bint make_room(self, Index count) noexcept nogil
    cdef void admit_by_gram(self, const Index* columns, Index count) noexcept nogil
    cdef Index weakest_row(self, Index first) noexcept nogil
    cdef Index most_independent(self, const Index* columns, Index count) noexcept nogil
    cdef double reduce(self, const Index* columns, Index count) noexcept nogil
    cdef double squared_length(self, const Index* columns, Index count) noexcept nogil
    cdef double reduce_column(self, Index column) noexcept nogil
    cdef Index culprit(self, double given) noexcept nogil
    cdef void admit_carefully(self, Index column) noexcept nogil
    cdef void append(self, Index column, double pivot) noexcept nogil
    cdef double solve(self, const double* v, const double* ignored, double* d) noexcept nogil
