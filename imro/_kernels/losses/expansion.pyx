"""A loss to second order about one eta, with the intercept eliminated.

A vector is balanced if it sums to zero in each layer. A dual point must be, as the best intercept's slope is.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index
from ..runtime.context cimport Context
from ..runtime.simd cimport simd

cdef Index MOST_STEPS = 200
cdef Index MOST_TRIALS = 320     # enough to shorten any finite step
cdef double SHORTENING = 0.1
cdef double UNDERRATED = 1.2     # times the promised gain: the loss then flattens out, and a longer step is tried
cdef double FLAT = 1e-12         # of the value: a change that may be rounding
cdef double SUM_ROUNDINGS = 64


@cython.final
cdef class Expansion(Component):
    def __init__(self, Context context, Loss loss not None, bint has_intercept):
        cdef Index layers = loss.layers
        self.loss, self.has_intercept, self.factor = loss, has_intercept, Factor(context)
        if not (self.reserve(&self.intercept, 4 * layers) and self.factor.make_room(layers)):
            raise MemoryError("the loss needs more memory")
        memset(self.intercept, 0, 4 * layers * sizeof(double))
        self.shift, self.start = self.intercept + layers, self.intercept + 2 * layers
        self.sums = self.intercept + 3 * layers

    cdef void evaluate(self, const double* eta, double damping) noexcept nogil:
        self.loss.evaluate(eta, self.intercept, damping)
        self.factor.truncate(0)

    cdef double find_shift(self, const double* v) noexcept nogil:
        """Newton's step in the intercepts, if the slope were v. Returns the gain that it promises."""
        cdef Index m = self.loss.m, layers = self.loss.layers, layer
        if not self.has_intercept:
            return 0
        if self.factor.size() == 0:
            self.loss.intercept_hessian(self.factor.triangle.rows)
            self.factor.finish(layers)
        for layer in range(layers):
            self.sums[layer] = self.shift[layer] = -simd.total(v + layer * m, m)
        simd.solve_lower(&self.factor.triangle, self.shift)
        simd.solve_upper(&self.factor.triangle, 0, self.shift)
        return 0.5 * simd.dot(self.shift, self.sums, layers)

    cdef void balance(self, double* v) noexcept nogil:
        """Add what that step would add to the slope."""
        if self.find_shift(v) > 0:
            self.loss.curve_intercept(self.shift, v)

    cdef bint is_balanced(self, const double* v) noexcept nogil:
        cdef Index m = self.loss.m, layer
        if not self.has_intercept:
            return True
        cdef double rounding = SUM_ROUNDINGS * DBL_EPSILON * m * simd.largest(v, m * self.loss.layers)
        for layer in range(self.loss.layers):
            if not fabs(simd.total(v + layer * m, m)) <= rounding:
                return False
        return True

    cdef void curve(self, const double* v, double* out) noexcept nogil:
        """The change of the slope if eta moves by v, and the intercept follows."""
        self.loss.curve(v, out)
        self.balance(out)

    cdef void fit_intercept(self, const double* eta, double damping, double negligible) noexcept nogil:
        """After `evaluate`: until the gain that is left is negligible, or is rounding."""
        cdef double last = INFINITY, gain
        for _ in range(MOST_STEPS):
            gain = self.find_shift(self.loss.slope)
            if not negligible < gain < INFINITY or 0.5 * last < gain < FLAT * self.loss.value:
                return
            last = gain
            if not self.search(eta, damping, gain):
                return

    cdef bint search(self, const double* eta, double damping, double gain) noexcept nogil:
        """Along the shift. False if nothing is gained."""
        cdef double before = self.loss.value, length = 1, best
        memcpy(self.start, self.intercept, self.loss.layers * sizeof(double))
        for _ in range(MOST_TRIALS):
            best = self.value_at(length, eta, damping)
            if best <= before * (1 + FLAT) or self.context.failed():
                break
            length *= SHORTENING
        else:
            self.value_at(0, eta, damping)
            return False
        if length == 1 and before - best > UNDERRATED * gain + FLAT * before:
            while self.value_at(2 * length, eta, damping) < best:
                length, best = 2 * length, self.loss.value
            self.value_at(length, eta, damping)
        return length == 1 or best < before

    cdef double value_at(self, double length, const double* eta, double damping) noexcept nogil:
        simd.combine(1, self.start, length, self.shift, self.intercept, self.loss.layers)
        self.evaluate(eta, damping)
        return self.loss.value
