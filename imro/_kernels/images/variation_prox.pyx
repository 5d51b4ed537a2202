"""Minimises |x - v|^2 / (2 scale) + lam TV(x), each time from the last field."""

cimport cython
from libc.math cimport fabs

from ..runtime.common cimport clamp
from ..runtime.context cimport Context
from ..runtime.simd cimport simd
from .pixels cimport Tally
from .signal cimport flatten


@cython.final
cdef class VariationProx(Bulk):
    def __init__(self, Context context, Pixels pixels not None):
        self.pixels = pixels

    cdef bint clear(self) noexcept nogil:
        if not (self.reserve(&self.p, self.pixels.field_size) and self.reserve(
                &self.knots, 2.0 * self.pixels.size * self.pixels.is_signal, sizeof(Knot))):
            return False
        self.zero(self.p, self.pixels.field_size)
        return True

    cdef void begin(self, const double* v, double scale, double lam, bint clips, double* x) noexcept nogil:
        self.job.v, self.job.scale, self.job.radius, self.job.mean, self.job.p = v, scale, lam, x, self.p
        self.clips, self.age = clips, 1
        self.assign(self.pixels.extrapolated, self.p, self.pixels.field_size)

    cdef void improve(self, Index sweeps) noexcept nogil:
        if self.pixels.is_signal:
            self.solve_exactly()
        else:
            self.age = self.pixels.sweep(&self.job, self.clips, self.age, sweeps)

    cdef void solve_exactly(self) noexcept nogil:
        """Bounds that are the same everywhere only clip the answer."""
        cdef Index n = self.pixels.size, i
        cdef double factor = self.job.scale * self.pixels.image.weights[0], lam = self.job.radius
        cdef double middle = simd.total(self.job.v, n) / n, total = 0
        cdef double* centred = self.pixels.scratch
        cdef double* x = self.job.mean
        for i in range(n):
            centred[i] = self.job.v[i] - middle
        flatten(centred, n, factor * lam, self.knots, self.pixels.extrapolated, x)
        for i in range(n):
            total += x[i] - centred[i]
            self.p[i + 1], x[i] = clamp(total / factor, -lam, lam) if i < n - 1 else 0, x[i] + middle
        self.pixels.make_feasible(x, x)

    cdef Assessment assess(self) noexcept nogil:
        """Leaves the field's own x in the pixels' scratch."""
        cdef Tally tally = self.pixels.assess(&self.job)
        cdef double slack = fabs(self.job.radius * tally.variation.total - tally.variation.paired)
        return Assessment(tally.variation.total, slack + tally.distances.excess / (2 * self.job.scale),
                          tally.distances.moved, tally.distances.apart)

    cdef void find_pressure(self, double* out) noexcept nogil:
        """The multiplier of the bounds: positive at a lower one, and negative at an upper one."""
        cdef const double* lower = self.pixels.image.lower
        cdef const double* upper = self.pixels.image.upper
        cdef Index i
        self.pixels.primal(self.job.v, self.p, self.job.scale, False, out)
        for i in range(self.pixels.size):
            out[i] = (clamp(out[i], lower[i], upper[i]) - out[i]) / self.job.scale
