cimport cython

from ..runtime.common cimport Image, Index, Sweep
from ..runtime.context cimport Component


cdef enum:
    MOST_TOGETHER = 6  # sweeps in one pass


@cython.final
cdef class Sweeps(Component):
    cdef const Image* image
    cdef Index slabs, rows  # along the first axis, and the lines in each
    cdef double work        # of one sweep
    cdef Sweep sweeps[MOST_TOGETHER]
    cdef Index together, chunks
    cdef bint clips, at_seams

    cdef void bind(self, const Image* image, double work) noexcept nogil
    cdef double run(self, Sweep sweep, bint clips, double age, Index count) noexcept nogil
    cdef void run_together(self) noexcept nogil
    cdef bint is_due(self, Index slab, Index first, Index last, Index left, Index right) noexcept nogil
    cdef void advance(self, Index k, Index slab, Index top, bint finds_x) noexcept nogil
