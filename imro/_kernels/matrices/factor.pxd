cimport cython

from ..runtime.common cimport Index, Triangle
from ..runtime.context cimport Component


@cython.final
cdef class Factor(Component):
    cdef Triangle triangle
    cdef Index* order   # the column behind each row
    cdef bint is_rough  # the columns were rounded to 16 bits
    cdef Index capacity
    cdef double* entries
    cdef double* long_rows  # where the packed ones end
    cdef double* spare
    cdef double* turns
    cdef double* strips
    cdef Index top, bottom, band

    cdef inline Index size(self) noexcept nogil:
        return self.triangle.size

    cdef inline void truncate(self, Index size) noexcept nogil:
        self.triangle.size = size

    cdef bint make_room(self, Index count) noexcept nogil
    cdef bint take_shape(self, const Index* firsts, Index count) noexcept nogil
    cdef void renumber(self, const Index* new_numbers) noexcept nogil
    cdef void finish(self, Index count) noexcept nogil
    cdef void remove(self, Index row, double* y) noexcept nogil
