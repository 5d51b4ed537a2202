cimport cython

from ..runtime.common cimport Index, Terms
from ..matrices.factor cimport Factor
from .step cimport Step


@cython.final
cdef class NewtonStep(Step):
    cdef Factor factor
    cdef const Terms* terms
    cdef double* sizes   # the norm of each block of x
    cdef double* y
    cdef double* newton
    cdef Index* listed   # the blocks in the factor, in its order
    cdef Index n_listed

    cdef inline Index width(self, Index block) noexcept nogil
    cdef bint factorise(self) noexcept nogil
    cdef bint advance(self) noexcept nogil
    cdef double promised_change(self) noexcept nogil
