from ..runtime.common cimport Index
from .dense cimport DenseMatrix
from .matrix cimport Matrix


cdef Matrix empty_copy(context, Matrix source, bint is_joint=*)


cdef class ColumnView(Matrix):
    cdef Matrix source
    cdef const Index* columns
    cdef double* spread  # a vector with an entry for each column of the source,
    cdef double* sums    # and another
    cdef Index* picks

    cdef bint select(self, const Index* columns, Index count) noexcept nogil
    cdef const double* scatter(self, const double* x) noexcept nogil
    cdef void gather(self, double* out) noexcept nogil
    cdef const Index* translate(self, const Index* picks, Index count) noexcept nogil


cdef class GramMatrix(DenseMatrix):
    cdef double* entries
    cdef double* spare
    cdef double** rows
    cdef Index* counting
    cdef Index capacity

    cdef void hold(self, const double* entries, Index count, Index stride) noexcept nogil
    cdef bint make_room(self, Index count) noexcept nogil
    cdef void extend(self, Matrix source, const Index* picks, const Index* numbers, Index count) noexcept nogil
    cdef void fill(self, Matrix source, bint roughly) noexcept nogil
    cdef void take_norms(self, const double* norms, Index count) noexcept nogil
    cdef void fill_by_survey(self, Matrix source, const double* b, double* out) noexcept nogil
    cdef void borrow(self, GramMatrix other) noexcept nogil
    cdef void mirror(self, Index top, Index count) noexcept nogil
