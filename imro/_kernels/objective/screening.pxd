cimport cython

from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index, Terms
from ..matrices.matrix cimport Matrix
from .full_problem cimport Move


@cython.final
cdef class Screening(Bulk):
    cdef Matrix matrix
    cdef bint is_on
    cdef bint is_wary    # an exact g would be of use
    cdef double* radius  # bounds the error of each entry of g
    cdef double* last    # the r to which g belongs
    cdef Index* doubtful

    cdef void restart(self, const double* r) noexcept nogil
    cdef bint update(self, const Terms* terms, const Move* move, const double* r, double* g,
                     const double* known, double* room) noexcept nogil
