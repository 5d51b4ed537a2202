"""What sets the two constrained forms apart. P is the penalty without lam, and r is Ax - b.

A dual point y of the Lasso at lam gives a number `reach`, with |y| |r| + lam P(x) >= reach for every x within
the bounds. The constraint on either term then bounds the other from below.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log, sqrt

from ..runtime.common cimport larger, smaller
from ..runtime.simd cimport simd

cdef double NEAR = 5e-3         # a mismatch this small is likely to vanish with the next solve
cdef double NEAR_IN_TOLS = 100
cdef double AIM = 0.3           # of the residual that counts as zero
cdef double NOISY_SLOPE = 0.75  # the residual never falls faster than lam, and levels off near the noise


cdef class Form:
    cdef void begin(self, double limit, double tol, double norm_of_b, double least_penalty) noexcept nogil:
        """For one search."""

    cdef double objective(self, const Point* point) noexcept nogil:
        return point.residual if self.limits_penalty else point.penalty

    cdef bint holds(self, const Point* point) noexcept nogil:
        """Whether the constraint does, to the tolerance."""

    cdef double lower_bound(self, double reach, double size, double lam, double* divisor) noexcept nogil:
        """Given |y|; infinite if no x is feasible. y over the divisor is this form's dual point."""

    cdef double mismatch(self, const Point* point) noexcept nogil:
        """Zero at the right lam, and rising with log(lam), at a rate of 1 or so."""

    cdef bint is_near(self, const Point* point, double lam) noexcept nogil:
        """Whether the next solve may be the last."""

    cdef double gap_scale(self, const Point* point, double lam) noexcept nogil:
        """The gap of the Lasso that amounts to a relative gap of 1 here."""

    cdef double length(self, const Point* point, const double* image, Index m, double slope) noexcept nogil:
        """The step that meets the constraint, along a line that changes r by image and P by slope."""


@cython.final
cdef class NoiseForm(Form):
    """min P(x) with |r| <= limit"""

    cdef double allowed, aim

    cdef void begin(self, double limit, double tol, double norm_of_b, double least_penalty) noexcept nogil:
        self.limit, self.least = limit, least_penalty
        self.allowed, self.aim = larger(limit * (1 + tol), tol * norm_of_b), larger(limit, AIM * tol * norm_of_b)
        self.first_slope = NOISY_SLOPE if self.aim == limit else 1

    cdef bint holds(self, const Point* point) noexcept nogil:
        return point.residual <= self.allowed

    cdef double lower_bound(self, double reach, double size, double lam, double* divisor) noexcept nogil:
        divisor[0] = lam if lam > 0 else size
        if lam > 0:
            return (reach - self.limit * size) / lam
        return INFINITY if size > 0 and reach > self.limit * size else 0

    cdef double mismatch(self, const Point* point) noexcept nogil:
        if self.aim == 0 or point.residual == 0:
            return -1 if point.residual == 0 else 1
        cdef double mismatch = log(point.residual / self.aim)
        if self.aim == self.limit:
            return mismatch
        # A residual that counts as zero is still too large if it exceeds the noise: P is short of its limit.
        return smaller(larger(mismatch, 1), log(point.residual / self.limit))

    cdef bint is_near(self, const Point* point, double lam) noexcept nogil:
        if self.aim > self.limit:
            return point.residual <= NEAR_IN_TOLS * self.allowed
        return fabs(self.mismatch(point)) <= NEAR

    cdef double gap_scale(self, const Point* point, double lam) noexcept nogil:
        return lam * point.penalty

    cdef double length(self, const Point* point, const double* image, Index m, double slope) noexcept nogil:
        cdef double along = simd.dot(point.r, image, m), squares = simd.dot(image, image, m)
        if along == 0 or squares == 0:
            return 0
        cdef double excess = (point.residual - self.limit) * (point.residual + self.limit) / along
        cdef double room = 1 - excess * (squares / along)
        # The nearer root of the quadratic, or its minimum if it has none.
        return -excess / (1 + sqrt(room)) if room >= 0 else -along / squares


@cython.final
cdef class TauForm(Form):
    """min |r| with P(x) <= limit"""

    cdef double room

    cdef void begin(self, double limit, double tol, double norm_of_b, double least_penalty) noexcept nogil:
        self.limit, self.tol, self.negligible, self.room = limit, tol, tol * norm_of_b, limit - least_penalty
        self.limits_penalty, self.first_slope = True, 1

    cdef bint holds(self, const Point* point) noexcept nogil:
        return point.penalty <= self.limit * (1 + self.tol)

    cdef double lower_bound(self, double reach, double size, double lam, double* divisor) noexcept nogil:
        divisor[0] = size
        return (reach - lam * self.limit) / size if size > 0 else 0

    cdef double mismatch(self, const Point* point) noexcept nogil:
        return (self.limit - point.penalty) / self.room if self.room > 0 else 0

    cdef bint is_near(self, const Point* point, double lam) noexcept nogil:
        cdef double unused = lam * fabs(self.limit - point.penalty)
        return fabs(self.mismatch(point)) <= NEAR or unused <= NEAR_IN_TOLS * self.tol * point.residual ** 2

    cdef double gap_scale(self, const Point* point, double lam) noexcept nogil:
        return point.residual ** 2

    cdef double length(self, const Point* point, const double* image, Index m, double slope) noexcept nogil:
        return (self.limit - point.penalty) / slope if slope != 0 else 0
