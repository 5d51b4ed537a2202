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

    cdef inline bint has_broken(self) noexcept nogil:
        """In single precision, the rows after an indefinite one would grow without limit."""
        return self.triangle.single and self.triangle.is_indefinite

    cdef inline bint is_exact(self) noexcept nogil:
        return not (self.is_rough or self.triangle.single)

    cdef inline void truncate(self, Index size) noexcept nogil:
        self.triangle.size = size
        self.triangle.single &= size > 0

    cdef bint make_room(self, Index count) noexcept nogil
    cdef bint take_shape(self, const Index* firsts, Index count) noexcept nogil
    cdef void renumber(self, const Index* new_numbers) noexcept nogil
    cdef void finish(self, Index count) noexcept nogil
    cdef void make_single(self) noexcept nogil
    cdef void add_row(self, Index row, double multiple, double* y) noexcept nogil
    cdef void remove(self, Index row, double* y) noexcept nogil
