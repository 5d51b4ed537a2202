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


@cython.final
cdef class SparseHessian(Component):
    cdef SparseColumns columns
    cdef const double* scale
    cdef double l2
    cdef Index n
    cdef double degree         # about how many entries a row has,
    cdef double row_work       # and the work of forming it
    cdef double work           # spent on forming rows
    cdef uint32_t* marks
    cdef Index* extents        # the first and last place of each row, or zeros until it is formed
    cdef Index n_links
    cdef int32_t* neighbours
    cdef double* links
    cdef Index* row_starts     # the scaled columns, by rows
    cdef int32_t* row_columns
    cdef double* row_values
    cdef double* sums          # zero between two uses,
    cdef char* is_met          # as are these

    cdef bint estimate(self) noexcept nogil
    cdef bint begin(self, const double* scale, double l2) noexcept nogil
    cdef bint transpose(self) noexcept nogil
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
