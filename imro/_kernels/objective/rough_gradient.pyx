"""The gradient and |r| from a rough A'A, as a change from the anchor: the last x at which both were exact.

The error shrinks with that change, so each new anchor refines the answer. No certificate rests on a forecast.
"""

cimport cython
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, larger
from ..runtime.context cimport Run
from ..loops.simd cimport simd


@cython.final
cdef class Forecast(Part):
    def __init__(self, Run run, Evaluation whole not None):
        self.whole = whole

    cdef void anchor(self) noexcept nogil:
        """At the whole problem's x, whose gradient must be exact in every entry."""
        cdef Index n = self.whole.matrix.n
        if self.reserve(&self.x, n) and self.reserve(&self.g, n):
            memcpy(self.x, self.whole.x, n * sizeof(double))
            simd.combine(1, self.whole.g, -self.whole.l2, self.x, self.g, n)
            self.squared_residual = self.whole.squared_residual

    cdef void anchor_at_zero(self) noexcept nogil:
        cdef Index n = self.whole.matrix.n
        if self.reserve(&self.x, n) and self.reserve(&self.g, n):
            memset(self.x, 0, n * sizeof(double))
            simd.combine(-1, self.whole.correlation, 0, self.x, self.g, n)
            self.squared_residual = self.whole.squared_target

    cdef void estimate(self) noexcept nogil:
        """Fill in the whole problem's g and |r| for its x."""
        cdef Index n = self.whole.matrix.n
        cdef double* d = self.whole.scratch
        cdef double* g = self.whole.g
        simd.combine(1, self.whole.x, -1, self.x, d, n)
        self.whole.normal.forward(d, g)
        self.whole.squared_residual = larger(
            0, self.squared_residual + 2 * simd.dot(self.g, d, n) + simd.dot(g, d, n))
        simd.combine(1, g, 1, self.g, g, n)
        simd.combine(1, g, self.whole.l2, self.whole.x, g, n)
        self.whole.has_residual, self.whole.screened_at = False, 0
