cimport cython

from ..runtime.common cimport Image, Index, Panel, Waves
from ..runtime.context cimport Component


@cython.final
cdef class Cosine(Component):
    cdef const Image* image
    cdef Waves waves[3]
    cdef double* tables
    cdef double* room
    cdef Index room_of_chunk

    cdef double* data  # the job
    cdef const double* gains
    cdef Panel panel
    cdef Index axis, chunks

    cdef bint bind(self, const Image* image) noexcept nogil
    cdef bint fill_tables(self, Waves* waves, double* tables) noexcept nogil
    cdef void along(self, Index axis, bint forward, const double* gains, bint backward) noexcept nogil
    cdef void transform(self, double* x) noexcept nogil
    cdef void filter(self, double* x, const double* gains) noexcept nogil
