from ..runtime.common cimport Index
from .dense cimport DenseMatrix
from .matrix cimport Matrix


cdef Matrix empty_copy(context, Matrix source)


cdef class GramMatrix(DenseMatrix):
    cdef double* entries
    cdef double* spare
    cdef double** rows
    cdef Index* counting
    cdef Index capacity

    cdef bint make_room(self, Index count) noexcept nogil
    cdef void extend(self, Matrix source, const Index* picks, Index count) noexcept nogil
    cdef void fill(self, Matrix source, bint roughly) noexcept nogil
    cdef void borrow(self, GramMatrix other) noexcept nogil
    cdef void mirror(self, Index top, Index count) noexcept nogil
