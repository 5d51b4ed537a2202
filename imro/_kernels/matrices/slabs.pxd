cimport cython
from libc.stdint cimport int32_t

from ..runtime.common cimport Index
from ..runtime.context cimport Component


# Evenly spaced columns.
cdef struct Batch:
    Index first, count, stride


# One batch is added to the vector, and then another is multiplied by it.
cdef struct Trade:
    double* vector
    Batch added
    const double* factors
    Batch multiplied
    double* products


@cython.final
cdef class Slabs(Component):
    cdef double* values
    cdef int32_t* rows
    cdef const Index* starts
    cdef Index m, n
    cdef Index count    # of slabs
    cdef Index* edges   # for each slab, where its piece of each column begins; then the columns' ends
    cdef Index least_batch  # in entries
    cdef bint is_divided
    cdef Index chunks   # of the job that divides them
    cdef Trade job
    cdef double* sums

    cdef void bind(self, double* values, int32_t* rows, const Index* starts, Index m, Index n) noexcept nogil
    cdef bint suit_products(self) noexcept nogil
    cdef double work_of(self, Batch batch) noexcept nogil
    cdef bint divide(self) noexcept nogil
    cdef void divide_column(self, Index column) noexcept nogil
    cdef void trade(self, Trade job) noexcept nogil
    cdef void trade_in(self, Index slab) noexcept nogil
