cimport cython

from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index, Terms
from ..matrices.matrix cimport Matrix


@cython.final
cdef class Screening(Bulk):
    cdef Matrix matrix
    cdef const Terms* terms
    cdef double lam
    cdef double* g
    cdef double* radius  # bounds the error of each entry of g
    cdef double* last    # the r to which g belongs
    cdef bint is_on
    cdef bint is_wary    # an exact g would be of use
    cdef bint is_coarse  # the doubtful entries of g are close estimates
    cdef Index* doubtful
    cdef Index doubts
    cdef Index* chosen
    cdef double* exact

    cdef void set_terms(self, const Terms* terms) noexcept nogil
    cdef void restart(self, const double* r, double* g) noexcept nogil
    cdef void blur(self, double stray) noexcept nogil
    cdef bint carry(self, const double* r, double lam, const Index* columns, Index count, bint are_known,
                    double* room) noexcept nogil
    cdef void list_doubts(self, double carried, double drift, const Index* columns, Index count,
                          double* room) noexcept nogil
    cdef bint shows_violator(self) noexcept nogil
    cdef bint sharpen(self, const Index* columns, Index first, Index count, Matrix copy) noexcept nogil
    cdef void take(self, const Index* columns, Index count, const double* known) noexcept nogil
    cdef void distrust(self, const Index* columns, Index count) noexcept nogil
    cdef bint resolve(self) noexcept nogil
