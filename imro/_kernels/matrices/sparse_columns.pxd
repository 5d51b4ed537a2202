from libc.stdint cimport int32_t

from ..runtime.common cimport Index
from .sparse cimport SparseMatrix
from .sparse_gram cimport SparseGram


cdef class SparseColumns(SparseMatrix):
    cdef double* own_values
    cdef int32_t* own_rows
    cdef Index* serials   # of each column: how many had been appended before it
    cdef Index appended
    cdef double* pulled
    cdef SparseGram former

    cdef bint make_room(self, Index count) noexcept nogil
    cdef void copy_columns(self, SparseMatrix source, const Index* picks, Index count) noexcept nogil
    cdef void collect_columns(self, SparseMatrix source, const Index* picks, Index count) noexcept nogil
    cdef void plain_gram(self, const Index* picks, Index first, Index count, const Index* firsts,
                         double** out) noexcept nogil
    cdef void centre_outer_products(self, const Index* picks, Index count, double sign,
                                    double** out) noexcept nogil
