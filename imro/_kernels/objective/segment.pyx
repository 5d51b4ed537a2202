"""The line through the last two answers of a path.

Between two changes of sign, x is linear in lam. The residual and the gradient are linear in x everywhere, so a
point of the line comes with both, and needs no product. Where signs do change, it is still a good start.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

from ..runtime.simd cimport simd

cdef double FARTHEST = 100  # of `reach`, which magnifies the rounding of the knots


@cython.final
cdef class Segment(Bulk):
    cdef void record(self, FullProblem full, double lam, bint has_products) noexcept nogil:
        cdef Index m = full.matrix.m, n = full.terms.n
        if self.count == 0 or lam != self.newer.lam:
            self.older, self.newer, self.count = self.newer, self.older, self.count + 1
        if not (self.reserve(&self.newer.x, n) and (
                not has_products or (self.reserve(&self.newer.g, n) and self.reserve(&self.newer.r, m)))):
            self.count = 0
            return
        self.newer.lam, self.newer.stray, self.newer.has_products = lam, full.stray, has_products
        memcpy(self.newer.x, full.x, n * sizeof(double))
        if has_products:
            simd.combine(1, full.g, -full.l2, full.x, self.newer.g, n)
            self.assign(self.newer.r, full.r, m)

    cdef bint aim(self, FullProblem full, double lam) noexcept nogil:
        """Write the line's x at lam into the full problem's `scratch`. False if there is no such line."""
        cdef double* x = full.scratch
        cdef Index outside = 0, i
        self.reach = (self.newer.lam - lam) / (self.older.lam - self.newer.lam)
        if self.count < 2 or not 0 < fabs(self.reach) < FARTHEST:
            return False
        cdef Index changes = simd.extrapolate(self.older.x, self.newer.x, self.reach, x, full.terms.n)
        for i in range(0 if full.terms.lower == NULL else full.terms.n):
            outside += not full.terms.lower[i] <= x[i] <= full.terms.upper[i]
        self.keeps_face, self.leaves_bounds = changes + outside == 0, outside > 0
        return True

    cdef double change(self, FullProblem full, double lam) noexcept nogil:
        """Of the objective, from the full problem's x to the one in its `scratch`."""
        cdef const double* x = full.scratch
        cdef Index n = full.terms.n
        if not self.reserve(&self.step, n):
            return 0
        simd.combine(1, x, -1, full.x, self.step, n)
        cdef double slopes = (simd.dot(full.g, self.step, n) - self.reach * simd.dot(self.older.g, self.step, n)
                              + (1 + self.reach) * simd.dot(self.newer.g, self.step, n))
        if full.l2 > 0:
            slopes += full.l2 * simd.dot(x, self.step, n)
        return 0.5 * slopes + simd.penalty_of(&full.terms, lam, x) - simd.penalty_of(&full.terms, lam, full.x)

    cdef double extend_products(self, FullProblem full) noexcept nogil:
        """Write r, and g without its l2 term, for that x. Returns how far they stray from each other."""
        simd.extrapolate(self.older.r, self.newer.r, self.reach, full.r, full.matrix.m)
        simd.extrapolate(self.older.g, self.newer.g, self.reach, full.g, full.terms.n)
        return fabs(self.reach) * self.older.stray + fabs(1 + self.reach) * self.newer.stray
