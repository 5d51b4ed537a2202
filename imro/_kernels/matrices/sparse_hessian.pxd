cimport cython
from libc.stdint cimport int32_t, uint32_t

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from .matrix cimport Matrix
from .sparse_columns cimport SparseColumns


# The entries of a row of the Hessian, before centring. They stay in place until another row is asked for.
cdef struct Links:
    const int32_t* columns
    const double* values
    Index count


# The rows that have been formed for one set of columns.
cdef struct Rows:
    Index n, n_links
    Index* serials       # of the columns
    Index* extents       # the first and last place of each row, or zeros until it is formed
    int32_t* neighbours
    double* links


@cython.final
cdef class SparseHessian(Component):
    cdef SparseColumns columns
    cdef const double* scale
    cdef double l2
    cdef double degree         # about how many entries a row has,
    cdef double row_work       # and the work of forming it
    cdef double work           # spent on forming rows
    cdef uint32_t* marks
    cdef Rows rows, old        # for the columns as they are, and as they were at the `begin` before
    cdef Index n_kept          # the first columns, which were there before:
    cdef int32_t* old_numbers  # their numbers then,
    cdef int32_t* new_numbers  # and the reverse, with -1 for a column that has left
    cdef Index* row_starts     # the scaled columns, by rows,
    cdef Index* new_starts     # and where in each row the others begin
    cdef int32_t* row_columns
    cdef double* row_values
    cdef double* sums          # zero between two uses,
    cdef char* is_met          # as are these

    cdef bint estimate(self) noexcept nogil
    cdef bint begin(self, const double* scale, double l2) noexcept nogil
    cdef void match_columns(self) noexcept nogil
    cdef bint transpose(self) noexcept nogil
    cdef void list_by_rows(self, Index first, Index last) noexcept nogil
    cdef Index recall_row(self, Index column) noexcept nogil
    cdef void form_row(self, Index column) noexcept nogil
    cdef Links row(self, Index column) noexcept nogil


@cython.final
cdef class Patch(Matrix):
    cdef SparseHessian hessian
    cdef Index* members
    cdef int32_t* places       # of each column in `row`: the members come after those that all others share
    cdef double* shares        # of the members
    cdef double* row           # room for one, by places

    cdef bint begin(self, Index most) noexcept nogil
    cdef void grow(self, Index seed, Index most) noexcept nogil
    cdef double leakage(self, Index count) noexcept nogil
    cdef void admit(self, Index column) noexcept nogil
    cdef void add_row(self, Index member, double factor) noexcept nogil
