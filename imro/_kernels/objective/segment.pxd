cimport cython

from ..runtime.bulk cimport Bulk
from ..runtime.common cimport Index
from .full_problem cimport FullProblem


# An answer, as the full problem held it.
cdef struct Knot:
    double lam
    double* x
    double* g  # without the l2 term
    double* r
    double stray
    bint has_products  # g and r


@cython.final
cdef class Segment(Bulk):
    cdef Knot older, newer
    cdef Index count
    cdef double reach  # from the newer knot, in lengths of the segment
    cdef bint keeps_face, leaves_bounds
    cdef double* step

    cdef void record(self, FullProblem full, double lam, bint has_products) noexcept nogil
    cdef bint aim(self, FullProblem full, double lam) noexcept nogil
    cdef double change(self, FullProblem full, double lam) noexcept nogil
    cdef double extend_products(self, FullProblem full) noexcept nogil
