from ..runtime.common cimport Index
from .dense cimport DenseMatrix
from .gram_former cimport Columns
from .matrix cimport Matrix


# How the real array holds the entries.
cdef enum Layout:
    REAL     # they have no imaginary parts
    STACKED  # Fortran order: each column alternates the two parts
    PAIRED   # C order: each column of A is two columns


cdef class ComplexMatrix(Matrix):
    cdef DenseMatrix parts
    cdef Layout layout
    cdef double* given   # two vectors that multiply `parts`,
    cdef double* found   # and their products
    cdef Index* listed
    cdef Index* places
    cdef double* block
    cdef double** rows

    cdef void bind(self, DenseMatrix parts, Layout layout) noexcept
    cdef void follow_parts(self) noexcept nogil
    cdef bint make_room(self) noexcept nogil
    cdef void split(self, const double* r) noexcept nogil
    cdef void join(self, Index column, double* out) noexcept nogil
    cdef Index list_parts(self, const Index* picks, Index count, bint as_offsets) noexcept nogil
    cdef Columns columns(self) noexcept nogil
