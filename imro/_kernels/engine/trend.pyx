"""The parabola in log lam through the last answers of a path, as the start of a loss's first Newton step.

The gradients are extrapolated with x. The model then needs its Hessian only for the short way that is left.
"""

cimport cython
from libc.math cimport fabs, log
from libc.string cimport memcpy

from ..runtime.common cimport bounded, larger
from ..runtime.simd cimport simd

cdef double LONGEST_FALL = 0.3  # of log lam in one step
cdef double MOST_WEIGHT = 20    # of all knots together, which magnifies their errors


@cython.final
cdef class Trend(Component):
    cdef void record(self, FullProblem full, double lam) noexcept nogil:
        cdef Index n = full.terms.n, knot = self.count % KNOTS
        if not (lam > 0 and self.reserve(&self.knots, 2.0 * KNOTS * n)):
            self.count = 0
            return
        self.places[knot], self.count = log(lam), self.count + 1
        memcpy(self.knots + 2 * knot * n, full.x, n * sizeof(double))
        simd.combine(1, full.g, -full.l2, full.x, self.knots + (2 * knot + 1) * n, n)

    cdef bint aim(self, double lam) noexcept nogil:
        """Find Lagrange's weights. False if the knots say little about this lam."""
        cdef double place = log(lam), total = 0
        cdef Index i, j
        if self.count < KNOTS or not fabs(place - self.places[(self.count - 1) % KNOTS]) < LONGEST_FALL:
            return False
        for i in range(KNOTS):
            self.weights[i] = 1
            for j in range(KNOTS):
                self.weights[i] *= 1 if i == j else (place - self.places[j]) / (self.places[i] - self.places[j])
            total += fabs(self.weights[i])
        return total < MOST_WEIGHT

    cdef double extrapolate(self, Index place, Index n) noexcept nogil:
        cdef double total = 0
        cdef Index knot
        for knot in range(KNOTS):
            total += self.weights[knot] * self.knots[2 * knot * n + place]
        return total

    cdef bint is_within(self, Subproblem subproblem) noexcept nogil:
        """Whether the working set still has all columns that the knots use."""
        cdef Index n = subproblem.full.terms.n, outside = 0, i, j
        for i in range(KNOTS):
            outside += simd.count_nonzero(self.knots + 2 * i * n, n)
            for j in range(subproblem.members.n):
                outside -= self.knots[2 * i * n + subproblem.members.columns[j]] != 0
        return outside == 0

    cdef bint start(self, Subproblem subproblem) noexcept nogil:
        """Move the loaded model to the parabola's point, but across no bound and no zero."""
        cdef Index n = subproblem.full.terms.n, count = subproblem.model.n, column, i
        cdef double* x = subproblem.model.x
        cdef double* g = subproblem.model.g
        cdef const double* scale = subproblem.scaling.scale
        cdef double aimed, kept, pull, change = 0
        if not (self.is_within(subproblem) and self.reserve(&self.removed, 2 * count)):
            return False
        for i in range(count):
            column = subproblem.members.columns[i]
            aimed = self.extrapolate(column, n)
            pull = (self.extrapolate(n + column, n) + subproblem.full.l2 * aimed) * scale[i]
            aimed /= scale[i]
            kept = aimed if aimed * x[i] > 0 or (x[i] != 0 and subproblem.model.terms.blocked) else 0
            kept = bounded(subproblem.model.terms, i, kept)
            change += (g[i] + pull) * (kept - x[i])
            x[i], g[i], self.removed[i] = kept, pull, kept - aimed
        if simd.largest(self.removed, count) > 0:
            subproblem.model.hessian_times(self.removed, self.removed + count)
            simd.combine(1, g, 1, self.removed + count, g, count)
        subproblem.model.squared_residual = larger(subproblem.model.squared_residual + change, 0)
        subproblem.model.assess(subproblem.model.lam)
        return True
