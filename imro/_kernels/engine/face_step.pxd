cimport cython

from ..runtime.common cimport Index, Terms
from ..prox.quickselect cimport Entry
from ..matrices.factor cimport Factor
from .step cimport Gain, Step


@cython.final
cdef class FaceStep(Step):
    cdef Factor factor
    cdef const Terms* terms
    cdef double last_lam
    cdef Index batch     # how many columns may enter in one step
    cdef bint in_use, exhausted  # on this working set
    cdef char* factored  # for each column
    cdef double* low     # each column's range on this face
    cdef double* high
    cdef double* y
    cdef double* newton
    cdef Entry* ranked

    cdef void adapt_batch(self, Index entrants, Index stayed) noexcept nogil
    cdef void mark_factored(self) noexcept nogil
    cdef inline bint is_interior(self, Index column) noexcept nogil
    cdef void remove_pinned(self) noexcept nogil
    cdef Index enrol(self, const double* v, bint interior, Index size, Index most) noexcept nogil
    cdef void set_ranges(self, const double* v) noexcept nogil
    cdef void dismiss_backward(self, const double* v, Index first) noexcept nogil
    cdef bint advance(self) noexcept nogil
    cdef Gain step(self, bint admits) noexcept nogil
