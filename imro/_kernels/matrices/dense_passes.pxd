from ..runtime.common cimport Index, Lines
from .matrix cimport Matrix, RoundTrip


cdef enum Task:
    FORWARD
    ADJOINT
    NORMAL
    ROUND_TRIP
    SURVEY
    PACK


# The arguments of the job in hand, for the threads that share it.
cdef struct DenseJob:
    Task task
    Index vectors       # in x, or in r
    const double* x
    const double* b     # subtracted from their product, unless NULL
    double* image       # that product; NULL if it is not kept
    const Index* picks  # the columns that multiply r, or are packed
    Index count
    const double* r
    Index r_stride
    Index row_parts
    Index column_parts
    Index block         # rows that are read together
    Index stride        # between the sums of two row parts
    const RoundTrip* trip
    Lines copy          # where columns are packed


cdef class DensePasses(Matrix):
    cdef Lines lines
    cdef bint by_columns, is_centred
    cdef const double* row_weights
    cdef const double* row_scale
    cdef double total_weight
    cdef DenseJob job
    cdef double* scaled
    cdef double* partial
    cdef Index* nonzero  # for each vector of x: how many columns multiply it, and which

    cdef inline bint reads_all(self, Index vector) noexcept nogil:
        """Whether the last product with this vector of x has taken all columns."""
        return self.nonzero[vector * (self.n + 2)] == self.n

    cdef void bind(self, const void* data, Index m, Index n, Index stride, bint by_columns,
                   bint single) noexcept nogil
    cdef void multiply_rows(self, Index top, Index bottom, double* out) noexcept nogil
    cdef void sum_rows(self, Index top, Index bottom, Index first, Index last, const double* r,
                       double* sums) noexcept nogil
    cdef void begin_survey(self) noexcept nogil
    cdef void survey_part(self, Index across, Index top, Index bottom, Index first, Index last,
                          double* sums) noexcept nogil
    cdef void sum_rows_for_many(self, Index top, Index bottom, Index first, Index last,
                                double* sums) noexcept nogil
    cdef void travel(self, Index first, Index last, double* image) noexcept nogil
    cdef double find_used(self, const double* x, Index vectors, const Index* picks, Index among) noexcept nogil
    cdef void multiply(self, double work, double* out) noexcept nogil
    cdef bint add_up(self, Task task, const double* r, Index stride, Index vectors, const Index* picks,
                     Index count) noexcept nogil
    cdef void scale_image(self, double* image) noexcept nogil
    cdef void remove_mean(self, double* column) noexcept nogil
    cdef const double* scale_rows(self, const double* r, Index stride, Index vectors) noexcept nogil
    cdef void sum_columns(self, Task task, const double* r, const Index* picks, Index count,
                          double* out) noexcept nogil
