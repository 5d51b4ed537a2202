cimport cython

from ..runtime.common cimport Index, Terms
from ..runtime.context cimport Component
from ..objective.full_problem cimport FullProblem


@cython.final
cdef class Scaling(Component):
    cdef FullProblem full
    cdef double damping
    cdef Terms terms            # in the scaled coordinates
    cdef const Index* columns   # behind them; NULL for all, in their own order
    cdef double* scale
    cdef double* weights
    cdef double* lower
    cdef double* upper
    cdef Index* starts

    cdef bint fit_all(self, double damping) noexcept nogil
    cdef bint fit(self, const Index* blocks, Index n_blocks, const Index* columns, Index n,
                  const Index* counting) noexcept nogil
    cdef bint scale_blocks(self, const Index* blocks) noexcept nogil
    cdef void load(self, double* x, double* g) noexcept nogil
    cdef void unscale(self, const double* x, double* out) noexcept nogil
