cimport cython

from ..objective.certificate cimport StallWatch
from ..objective.quadratic cimport Quadratic
from .method cimport Method
from .scaling cimport Scaling
from .step cimport Step


@cython.final
cdef class FullMethod(Method):
    cdef Quadratic model
    cdef Step imro
    cdef StallWatch watch
    cdef Scaling scaling
    cdef bint scaled
    cdef double goal
    cdef double* x  # room for x and g in the caller's units
    cdef double* g

    cdef bint load(self) noexcept nogil
    cdef const double* unscaled(self, const double* x) noexcept nogil
    cdef bint needs_scaling(self) noexcept nogil
    cdef bint is_uneven(self, const double* x, const double* v) noexcept nogil
    cdef bint iterate(self) noexcept nogil
    cdef double first_stage(self) noexcept nogil
    cdef double next_stage(self, bint moved) noexcept nogil
    cdef double track_objective(self, double last) noexcept nogil
    cdef void report(self) noexcept nogil
    cdef bint columns_pay(self) noexcept nogil
