from libc.stdint cimport int32_t, uint8_t

from ..runtime.common cimport Index
from .matrix cimport Matrix


cdef enum SparseTask:
    GATHER
    SCATTER
    FIND


# An entry of a CSR matrix that lies in a wanted column.
cdef struct Hit:
    int32_t slot
    int32_t row
    double value


cdef struct SparseJob:
    SparseTask task
    Index chunks
    const double* vector
    double* out
    double* squares   # of each column, added up on the way; NULL for none
    const Index* picks  # the lines that are gathered; NULL for all
    Index count


cdef class SparseMatrix(Matrix):
    cdef const void* values
    cdef const void* indices
    cdef Index* starts
    cdef Index n_lines, line_length
    cdef bint by_columns, single, wide
    cdef const double* row_scale
    cdef const double* counted_rows  # 1 for those that count in the norms; NULL for all
    cdef double* shares
    cdef SparseJob job
    cdef double* partial
    cdef uint8_t* wanted
    cdef int32_t* slots
    cdef Hit* hits
    cdef Index* hit_ranges

    cdef void bind(self, const void* values, const void* indices, Index m, Index n, bint by_columns,
                   bint single, bint wide) noexcept nogil
    cdef void adopt_starts(self, const void* starts, bint wide, Index lines, Index entries) noexcept nogil
    cdef double lines_work(self, const Index* picks, Index count) noexcept nogil
    cdef double handover_work(self) noexcept nogil
    cdef double threads_for(self, double work) noexcept nogil
    cdef double speedup(self) noexcept nogil
    cdef Index chunks_of(self, double work, Index most) noexcept nogil
    cdef Index first_line(self, Index chunk) noexcept nogil
    cdef void gather(self, const double* vector, double* out, double* squares) noexcept nogil
    cdef void scatter(self, const double* vector, double* out, double* squares) noexcept nogil
    cdef void sum_columns(self, const double* r, double* out) noexcept nogil
    cdef inline Index index_at(self, Index entry) noexcept nogil
    cdef Index falls_between_lines(self) noexcept nogil
    cdef void square_sums(self) noexcept nogil
    cdef void find_columns(self, const Index* picks, Index count) noexcept nogil
