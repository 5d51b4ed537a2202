cimport cython

from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index, Sweep
from .pixels cimport Pixels
from .signal cimport Knot


cdef struct Assessment:
    double variation
    double gap
    double moved  # |x - v|^2
    double apart  # the square of x's distance from the field's own


@cython.final
cdef class VariationProx(Bulk):
    cdef Pixels pixels
    cdef double* p
    cdef Sweep job
    cdef bint clips
    cdef double age
    cdef Knot* knots

    cdef bint clear(self) noexcept nogil
    cdef void begin(self, const double* v, double scale, double lam, bint clips, double* x) noexcept nogil
    cdef void improve(self, Index sweeps) noexcept nogil
    cdef void solve_exactly(self) noexcept nogil
    cdef Assessment assess(self) noexcept nogil
    cdef void find_pressure(self, double* out) noexcept nogil
