from ..runtime.common cimport Index, Lines
from .gram_former cimport GramFormer
from .matrix cimport Matrix


cdef enum Task:
    FORWARD
    ADJOINT
    NORMAL
    SURVEY
    PACK


# The arguments of the job in hand, for the threads that share it.
cdef struct DenseJob:
    Task task
    const Index* used   # the columns that multiply x
    Index n_used
    const double* x
    const double* b     # subtracted from their product, unless NULL
    double* image       # that product; NULL if it is not kept
    const Index* picks  # the columns that multiply r, or are packed
    Index count
    const double* r
    Index row_parts
    Index column_parts
    Index block         # rows that are read together
    Index stride        # between the sums of two row parts
    Lines copy          # where columns are packed


cdef class DenseMatrix(Matrix):
    cdef Lines lines
    cdef bint by_columns, is_centred
    cdef const double* row_weights
    cdef const double* row_scale
    cdef double total_weight
    cdef DenseJob job
    cdef GramFormer former
    cdef double* centres
    cdef double* scaled
    cdef double* partial
    cdef double* packed
    cdef Index* nonzero

    cdef void bind(self, const void* data, Index m, Index n, Index stride, bint by_columns,
                   bint single) noexcept nogil
    cdef void multiply_rows(self, Index top, Index bottom, double* out) noexcept nogil
    cdef void sum_rows(self, Index top, Index bottom, Index first, Index last, const double* r,
                       double* sums) noexcept nogil
    cdef bint find_used(self, const double* x) noexcept nogil
    cdef void remove_mean(self, double* column) noexcept nogil
    cdef const double* scale_rows(self, const double* r) noexcept nogil
    cdef void sum_columns(self, Task task, const double* r, const Index* picks, Index count,
                          double* out) noexcept nogil
    cdef void start_centring(self) noexcept nogil
