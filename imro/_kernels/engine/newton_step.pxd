cimport cython

from ..runtime.common cimport Index, Terms
from ..matrices.factor cimport Factor
from ..objective.quadratic cimport Quadratic
from ..runtime.context cimport Part


@cython.final
cdef class Newton(Part):
    cdef Quadratic smooth
    cdef Factor factor
    cdef const Terms* terms
    cdef double lam
    cdef double work     # of the last step
    cdef double* sizes   # the norm of each block of x
    cdef double* y
    cdef double* newton
    cdef Index* listed   # the blocks in the factor, in its order
    cdef Index n_listed

    cdef bint bind(self, const Terms* terms) noexcept nogil
    cdef inline Index width(self, Index block) noexcept nogil
    cdef double expected_work(self) noexcept nogil
    cdef bint factorise(self) noexcept nogil
    cdef bint advance(self) noexcept nogil
    cdef double promised_change(self) noexcept nogil
    cdef bint step(self, double lam, const double* v) noexcept nogil
