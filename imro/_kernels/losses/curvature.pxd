cimport cython

from ..runtime.common cimport Index
from ..matrices.matrix cimport Matrix


@cython.final
cdef class Curvature(Matrix):
    cdef void* columns    # a Matrix
    cdef void* expansion
    cdef bint by_weights  # its Gram matrix is that of the columns with their rows scaled
    cdef bint has_sums, has_roots
    cdef Index batch
    cdef double total_weight
    cdef double* sums     # of each column, weighted
    cdef double* ridge
    cdef double* roots
    cdef double* image
    cdef double* unit
    cdef double* product

    cdef bint select(self, Matrix columns, void* expansion, const Index* numbers, Matrix source) noexcept nogil
    cdef void find_norms(self, const Index* numbers, const double* plain_norms) noexcept nogil
    cdef void gram_by_products(self, const Index* picks, Index first, Index count, double** out) noexcept nogil
    cdef void gram_by_weights(self, const Index* picks, Index first, Index count, double** out) noexcept nogil
    cdef inline bint is_centred(self) noexcept nogil
    cdef bint prepare_weights(self, const Index* picks, Index count) noexcept nogil
