cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..matrices.factor cimport Factor
from ..objective.quadratic cimport Quadratic


@cython.final
cdef class Precision(Component):
    cdef Quadratic model
    cdef Factor factor
    cdef bint has_failed  # a rough factor, on this problem
    cdef double regret    # the work that the other kind of factor would have saved of late

    cdef void clear(self) noexcept nogil
    cdef double gram_work(self, double first, double last) noexcept nogil
    cdef double exact_work(self, double first, double last) noexcept nogil
    cdef double rough_work(self, double first, double last) noexcept nogil
    cdef bint may_be_rough(self, bint grows) noexcept nogil
    cdef void choose(self, Index size) noexcept nogil
    cdef void review(self, double fall) noexcept nogil
