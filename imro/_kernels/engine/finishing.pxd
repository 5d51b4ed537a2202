cimport cython

from ..runtime.context cimport Component
from ..objective.full_problem cimport FullProblem
from ..polish.polish cimport Polish
from .stopping_test cimport StoppingTest


@cython.final
cdef class Finishing(Component):
    cdef FullProblem full
    cdef StoppingTest stopping
    cdef Polish polisher
    cdef double* last   # x before a polish,
    cdef double* kept   # and before one from zero
    cdef bint polished  # the polish has a dual point for this lam

    cdef void begin(self) noexcept nogil
    cdef void polish(self) noexcept nogil
    cdef bint polish_repeatedly(self, bint everything) noexcept nogil
    cdef void polish_from_zero(self) noexcept nogil
    cdef bint try_refined_point(self) noexcept nogil
    cdef double prove(self) noexcept nogil
    cdef bint conclude(self) noexcept nogil
