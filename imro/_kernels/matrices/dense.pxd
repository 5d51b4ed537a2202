from ..runtime.common cimport Index, Lines
from .matrix cimport Matrix


cdef enum Task:
    FORWARD
    ADJOINT
    SURVEY
    PACK
    GRAM


# The arguments of the job in hand, for the threads that share it.
cdef struct DenseJob:
    Task task
    const Index* picks
    Index count
    const double* vector
    double* out
    Index row_parts
    Index column_parts
    Index top
    Index height
    Index stride
    Index first
    Index band
    Lines copy     # where columns are packed, or whence a Gram matrix takes them
    double** rows


cdef class DenseMatrix(Matrix):
    cdef Lines lines
    cdef bint by_columns
    cdef const double* row_scale
    cdef double total_weight
    cdef DenseJob job
    cdef double* centres
    cdef double* row_weights
    cdef double* scaled
    cdef double* partial
    cdef double* block
    cdef Index* nonzero

    cdef void bind(self, const void* data, Index m, Index n, Index stride, bint by_columns,
                   bint single) noexcept nogil
    cdef void remove_mean(self, double* column) noexcept nogil
    cdef const double* scale_rows(self, const double* r) noexcept nogil
    cdef void sum_columns(self, Task task, const double* r, const Index* picks, Index count) noexcept nogil
    cdef void start_centring(self) noexcept nogil
    cdef void pack_rows(self, const Index* picks, Index count, Index top, Index height, Lines copy) noexcept nogil
    cdef void add_gram(self, Lines columns, Index height, const Index* picks, Index first, Index count,
                       double** out) noexcept nogil
    cdef void stream_gram(self, const Index* picks, Index first, Index count, double** out,
                          bint single) noexcept nogil


cdef inline Index padded(Index length) noexcept nogil:
    """A stride of whole cache lines, and an odd number of them so that columns use different cache sets."""
    return 8 * ((length + 7) // 8 | 1)
