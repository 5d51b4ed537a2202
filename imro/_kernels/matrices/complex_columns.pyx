"""A working set's columns of a complex matrix. Of each pair, a and i a, the copy holds only the first."""

from .complex_dense cimport STACKED
from .matrix cimport Matrix
from .dense_columns import DenseColumns


cdef class ComplexColumns(ComplexMatrix):
    def __init__(self, context):
        self.bind(DenseColumns(context), STACKED)
        self.held_share = 0.5

    cdef bint list_firsts(self, const Index* picks, Index count, Index divisor) noexcept nogil:
        """The first of each pair, over the divisor, into `halves`."""
        cdef Index i
        if not self.reserve(&self.halves, count // 2):
            return False
        for i in range(count // 2):
            self.halves[i] = picks[2 * i] // divisor
        return True

    cdef void append(self, Matrix source, const Index* picks, Index count) noexcept nogil:
        if self.list_firsts(picks, count, 1):
            self.parts.append(source, self.halves, count // 2)
            self.follow_parts()

    cdef void keep(self, const Index* picks, Index count) noexcept nogil:
        if self.list_firsts(picks, count, 2):
            self.parts.keep(self.halves, count // 2)
            self.follow_parts()
