cimport cython
from libc.stdint cimport int32_t

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..prox.quickselect cimport Entry
from .sparse cimport Hit


# Some columns of a CSC matrix.
cdef struct SparsePicks:
    const double* values
    const int32_t* rows
    const Index* starts
    Index m
    const Index* picks
    const double* roots  # by which the rows are multiplied; NULL for none


@cython.final
cdef class SparseGram(Component):
    cdef SparsePicks source
    cdef const Index* firsts
    cdef double** out
    cdef Index top, bottom  # the rows of the Gram matrix in hand
    cdef Index chunks
    cdef bint is_listed
    cdef double* spread     # all zero between uses
    cdef Index spread_size
    cdef Entry* order       # in which the batch is spread
    cdef int32_t* ends      # of each row's list
    cdef Hit* lists
    cdef double* sums

    cdef void form(self, SparsePicks source, Index first, Index count, const Index* firsts,
                   double** out) noexcept nogil
    cdef Index entries_of(self, Index first, Index last) noexcept nogil
    cdef Index first_of(self, Index top, Index bottom) noexcept nogil
    cdef bint make_lists(self, Index entries) noexcept nogil
    cdef bint make_spread(self) noexcept nogil
    cdef void meet_lists(self, Index first, Index last, double* sums) noexcept nogil
    cdef inline Index row_at(self, Index place) noexcept nogil
    cdef void meet_spread(self, Index first, Index last, double* spread) noexcept nogil
    cdef void spread_out(self, Index first, Index last, bint fills, double* spread) noexcept nogil
    cdef inline void meet_column(self, Index first, Index last, Index j, const double* spread) noexcept nogil
