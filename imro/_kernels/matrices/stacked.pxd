cimport cython

from ..runtime.common cimport Index
from .matrix cimport Matrix


@cython.final
cdef class Stacked(Matrix):
    cdef list owned
    cdef void** parts
    cdef Index height        # of a part
    cdef Index* layer_of     # for each column,
    cdef Index* place_of     # and its number in that part
    cdef Index* offsets      # of each part's columns in `vector`
    cdef double* vector
    cdef Index* starts       # of each layer's picks, in these two lists:
    cdef Index* places
    cdef Index* positions    # among the picks
    cdef double** rows

    cdef bint repeat(self) noexcept nogil
    cdef bint make_room(self, Index count) noexcept nogil
    cdef void take_stock(self) noexcept nogil
    cdef void copy_norms(self) noexcept nogil
    cdef bint sort_picks(self, Stacked source, const Index* picks, Index count) noexcept nogil
    cdef void gather(self, double* out) noexcept nogil
