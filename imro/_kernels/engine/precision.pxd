cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..matrices.factor cimport Factor
from ..objective.quadratic cimport Quadratic


@cython.final
cdef class Precision(Component):
    cdef Quadratic model
    cdef Factor factor
    cdef bint has_failed  # an inexact factor, on this problem
    cdef bint has_broken  # one in single precision, as it was formed
    cdef double regret    # the work that the other kind of factor would have saved of late

    cdef void clear(self) noexcept nogil
    cdef double gram_work(self, double first, double last) noexcept nogil
    cdef double exact_work(self, double first, double last) noexcept nogil
    cdef double rough_work(self, double first, double last) noexcept nogil
    cdef bint may_be_inexact(self) noexcept nogil
    cdef void choose(self, Index size) noexcept nogil
    cdef void choose_columns(self, Index size) noexcept nogil
    cdef void review(self, double fall) noexcept nogil
