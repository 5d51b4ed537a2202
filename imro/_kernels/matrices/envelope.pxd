cimport cython

from ..runtime.common cimport Index
from ..runtime.context cimport Component
from ..runtime.costs cimport spread_work
from ..prox.quickselect cimport Entry
from .factor cimport Factor
from .sparse_columns cimport SparseColumns


@cython.final
cdef class Envelope(Component):
    cdef SparseColumns columns
    cdef Factor factor
    cdef Index n, size        # columns, and rows of the factor
    cdef Index* order         # the column behind each row
    cdef Index* firsts
    cdef Index* earliest      # for each row of A, the first row of the factor whose column has it
    cdef Entry* ranked
    cdef double entries
    cdef double work          # of `factorise`
    cdef double* hessian
    cdef double* factored

    cdef inline double forming_work(self) noexcept nogil:
        return self.entries * spread_work(0, self.columns.starts[self.n]) / self.n

    cdef bint plan(self) noexcept nogil
    cdef void find_firsts(self) noexcept nogil
    cdef bint fill(self, const double* scale, double l2) noexcept nogil
    cdef void point_rows(self, double* entries) noexcept nogil
    cdef void factorise(self, const double* diagonal) noexcept nogil
    cdef void solve(self, double* y) noexcept nogil
