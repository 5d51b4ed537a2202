from ..runtime.common cimport Index
from .complex_dense cimport ComplexMatrix


cdef class ComplexColumns(ComplexMatrix):
    cdef Index* halves

    cdef bint list_firsts(self, const Index* picks, Index count, Index divisor) noexcept nogil
