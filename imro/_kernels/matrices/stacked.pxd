cimport cython

from ..runtime.common cimport Index
from .matrix cimport Matrix


@cython.final
cdef class Stacked(Matrix):
    cdef list owned
    cdef void** parts
    cdef bint is_repeated    # they are all one matrix
    cdef Index height        # of a part
    cdef Index* layer_of     # for each column,
    cdef Index* place_of     # and its number in that part
    cdef Index* offsets      # of each part's columns in `vector`
    cdef double* vector
    cdef Index* starts       # of each layer's picks, in these two lists:
    cdef Index* places
    cdef Index* positions    # among the picks
    cdef double** rows
    cdef Index* distinct     # the columns of a repeated part that some layer has picked,
    cdef Index* ranks        # and the place of each among those
    cdef double* products

    cdef inline bint is_last_use(self, Index layer) noexcept nogil:
        """Of that layer's part."""
        return not self.is_repeated or layer == self.layers - 1

    cdef bint repeat(self) noexcept nogil
    cdef bint make_room(self, Index count) noexcept nogil
    cdef void take_stock(self) noexcept nogil
    cdef void copy_norms(self) noexcept nogil
    cdef bint sort_picks(self, Stacked source, const Index* picks, Index count) noexcept nogil
    cdef Index list_distinct(self, const Index* picks, Index count) noexcept nogil
    cdef void gather(self, double* out) noexcept nogil
