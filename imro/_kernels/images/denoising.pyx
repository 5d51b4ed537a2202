"""Total variation where A is the identity: one prox, solved to the tolerance."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt

from ..runtime.common cimport Index, larger
from ..runtime.simd cimport simd
from .image_method cimport ImageMethod
from .variation_prox cimport Assessment

cdef Index SWEEPS = 10     # in an iteration at least, between two checks of the gap;
cdef double GROWING = 0.1  # or this share of those so far
cdef Index MOST_SWEEPS = 1000


@cython.final
cdef class Denoising(ImageMethod):
    cdef const double* b
    cdef double* planes  # of b, if the caller's order is another
    cdef double* x

    cdef Index rows(self) noexcept nogil:
        return self.pixels.size

    cdef double take_data(self, const double* b) noexcept nogil:
        self.b = b
        if not self.pixels.is_planar and self.reserve(&self.planes, self.pixels.size):
            self.pixels.reorder(b, True, self.planes)
            self.b = self.planes
        self.reserve(&self.x, self.pixels.size)
        return DBL_EPSILON

    cdef double objective_at(self, double* x) noexcept nogil:
        cdef double* r = self.pixels.scratch
        self.combine(1, x, -1, self.b, r, self.pixels.size)
        return 0.5 * simd.dot(r, r, self.pixels.size) + self.lam * self.pixels.measure(x, self.prox.p).total

    cdef void write_dual(self, double* out) noexcept nogil:
        self.pixels.reorder(self.record.dual, False, out)

    cdef void run(self, const double* x0) noexcept nogil:
        cdef Index sweeps = 0, count
        self.offer(self.b)
        if x0 != NULL:
            self.pixels.reorder(x0, True, self.x)
            self.offer(self.x)
        self.try_constant()
        self.prox.begin(self.b, 1, self.lam, True, self.x)
        self.take_prox()
        while not self.record.ends():
            count = max(SWEEPS, min(<Index>(GROWING * sweeps), MOST_SWEEPS))
            self.prox.improve(count)
            self.take_prox()
            sweeps += count

    cdef void offer(self, const double* x) noexcept nogil:
        self.pixels.make_feasible(x, self.x)
        self.record.offer(self.x, self.objective_at(self.x))

    cdef void take_prox(self) noexcept nogil:
        cdef Assessment found = self.prox.assess()
        cdef double objective = 0.5 * found.moved + self.lam * found.variation
        self.record.offer(self.x, objective)
        self.record.step_size = sqrt(found.apart)
        if self.record.raises_bound(objective - found.gap):
            self.combine(1, self.b, -1, self.pixels.scratch, self.record.dual, self.pixels.size)

    cdef void try_constant(self) noexcept nogil:
        """The sweeps would never make an image quite flat, which a large lam demands. Leaves the best x."""
        cdef Index n = self.pixels.image.pixels, size = self.pixels.size, channel, i
        cdef double* means = self.pixels.extrapolated
        cdef double before = self.record.objective, mean, shrinkage
        for channel in range(0 if self.context.failed() else self.pixels.image.channels):
            mean = simd.total(self.b + channel * n, n) / n
            for i in range(channel * n, (channel + 1) * n):
                means[i] = mean
        self.offer(means)
        if self.record.objective < before and self.lam > 0:
            self.combine(1, means, -1, self.b, means, size)
            self.pixels.balance(means, self.prox.p)
            shrinkage = self.lam / larger(self.pixels.measure(self.x, self.prox.p).largest, self.lam)
            self.combine(shrinkage, self.prox.p, 0, self.prox.p, self.prox.p, self.pixels.field_size)
        elif not self.context.failed():
            self.assign(self.x, self.record.x, size)
