cimport cython

from ..runtime.common cimport Index, Terms
from ..matrices.factor cimport Factor
from ..objective.quadratic cimport Quadratic
from ..prox.quickselect cimport Entry
from ..runtime.context cimport Part


@cython.final
cdef class Face(Part):
    cdef Quadratic smooth
    cdef Factor factor
    cdef const Terms* terms
    cdef double lam
    cdef Index batch     # how many columns may enter in one step
    cdef double work     # of the last step
    cdef bint changed    # in that step, a column entered or left
    cdef char* factored  # for each column
    cdef double* low     # each column's range on this face
    cdef double* high
    cdef double* y
    cdef double* newton
    cdef Entry* ranked

    cdef bint bind(self, const Terms* terms) noexcept nogil
    cdef void mark_factored(self) noexcept nogil
    cdef void renumber(self, const Index* new_numbers) noexcept nogil
    cdef inline bint is_interior(self, Index column) noexcept nogil
    cdef double expected_work(self, const double* v) noexcept nogil
    cdef void remove_pinned(self) noexcept nogil
    cdef Index enrol(self, const double* v, bint interior, Index size, Index most) noexcept nogil
    cdef void set_ranges(self, const double* v) noexcept nogil
    cdef void dismiss_backward(self, const double* v, Index first) noexcept nogil
    cdef bint advance(self) noexcept nogil
    cdef bint step(self, double lam, const double* v, bint admits) noexcept nogil
