"""Lower bounds on the minimum, from a mean of the steps' dual points.

A residual r, a field p within lam and a pressure m from the bounds prove one if A'r + D'p = m. A step misses that
by its own length. Those of a run largely cancel, and p takes up what is left, at the price of a smaller scale.
"""

cimport cython
from libc.math cimport sqrt

from ..runtime.common cimport Index, Variation, larger, smaller
from ..runtime.context cimport Context
from ..runtime.simd cimport simd

cdef double ROUNDINGS = 2    # in each term of b'r
cdef double PROMISING = 100  # times the allowed gap: sweeps may then close the rest
cdef double SLACK = 0.7      # the share of the allowed gap that the field's larger radius may take
cdef Index SWEEPS = 30
cdef Index ROUNDS = 3


cdef void cancel(double* pressure, Index n) noexcept nogil:
    """Scale the larger side down, so that the sum is zero."""
    cdef double up = 0, down = 0
    cdef Index i
    for i in range(n):
        up, down = up + larger(pressure[i], 0), down + larger(-pressure[i], 0)
    for i in range(n):
        if pressure[i] != 0:
            pressure[i] *= smaller(up, down) / (up if pressure[i] > 0 else down)


@cython.final
cdef class Prover(Bulk):
    def __init__(self, Context context, Measurements data not None, Record record not None):
        self.data, self.pixels, self.record = data, data.pixels, record
        self.prox = VariationProx(context, self.pixels)

    cdef bint begin(self, double lam, bint is_exact, const double* r, const double* g) noexcept nogil:
        cdef Index m = self.data.matrix.m, n = self.pixels.size, pressed = n * (self.pixels.image.lower != NULL)
        self.lam, self.is_exact = lam, is_exact
        if not (self.prox.clear() and self.reserve(&self.mean_r, m) and self.reserve(&self.mean_g, n)
                and self.reserve(&self.mean_p, self.pixels.field_size) and self.reserve(&self.spare, n)
                and self.reserve(&self.r, m) and self.reserve(&self.g, n) and self.reserve(&self.apart, m)
                and self.reserve(&self.mean_pressure, pressed)):
            return False
        self.assign(self.mean_r, r, m)
        self.assign(self.mean_g, g, n)
        self.zero(self.mean_p, self.pixels.field_size)
        self.zero(self.mean_pressure, pressed)
        return True

    cdef void add_step(self, const double* r, const double* g, const double* p, const double* pressure,
                       double share) noexcept nogil:
        self.combine(1 - share, self.mean_r, share, r, self.mean_r, self.data.matrix.m)
        self.combine(1 - share, self.mean_g, share, g, self.mean_g, self.pixels.size)
        self.combine(1 - share, self.mean_p, share, p, self.mean_p, self.pixels.field_size)
        if self.pixels.image.lower != NULL:
            self.combine(1 - share, self.mean_pressure, share, pressure, self.mean_pressure, self.pixels.size)

    cdef double balance_sums(self, const double* x) noexcept nogil:
        """Find r, and g as A'r less the pressure, with a sum of zero in each channel.

        Returns the bounds' part of the gap.
        """
        cdef Index n = self.pixels.size, count = self.pixels.image.pixels, channel, i
        cdef bint is_bounded = self.pixels.image.lower != NULL
        cdef double* pressure = self.spare
        cdef double held = 0
        self.assign(self.r, self.mean_r, self.data.matrix.m)
        self.assign(self.g, self.mean_g, n)
        if is_bounded:
            self.assign(pressure, self.mean_pressure, n)
            # No residual can pull on a constant that A does not see.
            for channel in range(self.pixels.image.channels if self.data.seen < self.pixels.image.channels else 0):
                cancel(pressure + channel * count, count)
            self.combine(1, self.g, -1, pressure, self.g, n)
            for i in range(n):
                if pressure[i] != 0:
                    held += pressure[i] * (
                        x[i] - (self.pixels.image.lower[i] if pressure[i] > 0 else self.pixels.image.upper[i]))
        if is_bounded or not self.is_exact:
            self.data.cancel_sums(self.r, self.g)
        return held

    cdef double bound_at(self, const Point* point, double scale, double slack) noexcept nogil:
        """It is found from the point, so that no large terms cancel."""
        cdef Index m = self.data.matrix.m
        self.combine(1, point.r, -scale, self.r, self.apart, m)
        return 0.5 * (simd.dot(point.r, point.r, m) - simd.dot(self.apart, self.apart, m)) - scale * slack

    cdef void prove(self, const Point* point) noexcept nogil:
        cdef Index m = self.data.matrix.m, attempt
        cdef double held = self.balance_sums(point.x), lam = self.lam, rounding, scale, lower, unscaled, room
        cdef Variation field
        simd.multiply(self.r, self.data.b, self.apart, m)
        rounding = ROUNDINGS * self.data.matrix.precision * sqrt(simd.dot(self.apart, self.apart, m))
        self.assign(self.prox.p, self.mean_p, self.pixels.field_size)
        for attempt in range(ROUNDS + 1):
            self.pixels.balance(self.g, self.prox.p)
            field = self.pixels.measure(point.x, self.prox.p)
            scale = lam / larger(field.largest, lam)
            lower = self.bound_at(point, scale, held - field.paired) - rounding
            unscaled = self.bound_at(point, 1, held - field.paired) - rounding
            if self.record.raises_bound(lower):
                self.combine(-scale, self.r, 0, self.r, self.record.dual, m)
            room = unscaled - (self.record.objective - self.record.allowed())
            if attempt == ROUNDS or self.pixels.is_signal or self.context.failed() or not (
                    0 < room < unscaled - lower < PROMISING * self.record.allowed()):
                return
            # The prox of -g seeks a field within its radius that balances g.
            self.combine(-1, self.g, 0, self.g, self.g, self.pixels.size)
            self.prox.begin(self.g, 1, lam + SLACK * room / point.variation if point.variation else lam, False,
                            self.spare)
            self.prox.improve(SWEEPS)
            self.combine(-1, self.g, 0, self.g, self.g, self.pixels.size)
