"""The model on which steps are taken: |A S x - b|^2 / 2 + l2 |S x|^2 / 2 and the penalty, where S scales columns.

Steps are known by their images. Over A, the image of v is A S v, with sqrt(l2) S v as further rows.
Where one pass gives H v, with H the Hessian, that is the image, and the gradient follows without a product.
"""

from libc.math cimport INFINITY, fabs, sqrt

from ..runtime.common cimport WALL, larger, level_of, smaller
from ..runtime.simd cimport simd
from ..matrices.matrix cimport RoundTrip, scale_triangle
from .certificate cimport estimate

# A step is taken whole if it gains a twentieth of what its linear model promises.
cdef double MOST_CURVATURE = 1.9


cdef void reply(void* model, Index first, Index last) noexcept nogil:
    """Go from these entries of A'r to those of g, of v, and of S v."""
    cdef Terms terms = (<Quadratic>model).terms[0]
    cdef const double* scale = (<Quadratic>model).scale
    cdef double* v = (<Quadratic>model).v + first
    (<Quadratic>model).finish_correlating((<Quadratic>model).r, (<Quadratic>model).g, first, last)
    terms.n = terms.n_blocks = last - first
    if terms.weights != NULL:
        terms.weights += first
    if terms.lower != NULL:
        terms.lower, terms.upper = terms.lower + first, terms.upper + first
    simd.measure(&terms, (<Quadratic>model).lam, (<Quadratic>model).x + first, (<Quadratic>model).g + first, v)
    if scale != NULL:
        simd.multiply(v, scale + first, (<Quadratic>model).scaled + first, terms.n)


cdef class Quadratic(Bulk):
    cdef bint bind(self, Matrix matrix, bint by_hessian, const Terms* terms, const double* scale,
                   double l2) noexcept nogil:
        """Multiply by this matrix from now on. x, g and v survive if the number of columns is the same."""
        self.matrix, self.by_hessian = <void*>matrix, by_hessian
        self.terms, self.scale, self.l2 = terms, scale, l2
        self.skips_zeros = matrix.skips_zeros and not (by_hessian and matrix.entry_work > 1)
        self.m, self.n = matrix.m, matrix.n
        self.length = self.n if by_hessian else self.m + (self.n if l2 > 0 else 0)
        self.has_direction = self.has_image = False
        return (self.reserve(&self.x, self.n) and self.reserve(&self.g, self.n) and self.reserve(&self.v, self.n)
                and self.reserve(&self.trial, self.n) and self.reserve(&self.d, self.n)
                and self.reserve(&self.r, self.length) and self.reserve(&self.image_d, self.length)
                and (by_hessian or self.reserve(&self.gradient_change, self.n))
                and (scale == NULL or self.reserve(&self.scaled, self.n)))

    cdef void assess(self, double lam) noexcept nogil:
        """Find v and the state for this lam. Every step needs this first."""
        self.has_image &= lam == self.lam
        self.lam = lam
        self.state = estimate(simd.measure(self.terms, lam, self.x, self.g, self.v), self.squared_residual)

    cdef double step_work(self) noexcept nogil:
        return matrix_step_work(<Matrix>self.matrix)

    cdef double entry_work(self) noexcept nogil:
        """Of an entry of the Hessian."""
        return (<Matrix>self.matrix).entry_work

    cdef void extend(self, Factor factor, Index count) noexcept nogil:
        """Write the Hessian into the factor's rows up to `count`, whose columns are already in its order."""
        cdef double** rows = factor.triangle.rows
        cdef Index first = factor.size(), i
        if count == first:
            return
        if factor.is_rough:
            (<Matrix>self.matrix).rough_gram(NULL, NULL, factor.order, first, count, rows)
        else:
            (<Matrix>self.matrix).gram(factor.order, first, count, rows)
        if self.scale == NULL and self.l2 == 0:
            return
        for i in range(count):
            self.scaled[i] = self.scale[factor.order[i]]
        for i in range(first, count):
            rows[i][i] += self.l2
        scale_triangle(rows, self.scaled, first, count)

    cdef void set_residual(self, const double* r, double value) noexcept nogil:
        """Complete the state, once x and g are in place, with A S x - b and half its squared norm."""
        cdef const double* unscaled = self.x
        self.squared_residual, self.has_image = 2 * value, False
        if not self.by_hessian:
            self.assign(self.r, r, self.m)
        if self.l2 == 0:
            return
        if self.scale != NULL:
            simd.multiply(self.x, self.scale, self.scaled, self.n)
            unscaled = self.scaled
        self.squared_residual += self.l2 * simd.dot(unscaled, unscaled, self.n)
        if not self.by_hessian:
            simd.combine(sqrt(self.l2), unscaled, 0, unscaled, self.r + self.m, self.n)

    cdef void image(self, const double* v, double* out) noexcept nogil:
        if self.scale != NULL:
            simd.multiply(v, self.scale, self.scaled, self.n)
            v = self.scaled
        if self.by_hessian:
            (<Matrix>self.matrix).normal(v, NULL, self.n, out)
        else:
            (<Matrix>self.matrix).forward(v, out)
        if self.l2 > 0 and self.by_hessian:
            simd.combine(1, out, self.l2, v, out, self.n)
        elif self.l2 > 0:
            simd.combine(sqrt(self.l2), v, 0, v, out + self.m, self.n)
        if self.by_hessian and self.scale != NULL:
            simd.multiply(out, self.scale, out, self.n)

    cdef double inner(self, const double* a, const double* image_a, const double* image_b) noexcept nogil:
        """a'Hb"""
        return self.dot(a if self.by_hessian else image_a, image_b, self.length)

    cdef double along_step(self, const double* a) noexcept nogil:
        """a'Hd for the last step d, with no image of a."""
        return simd.dot(a, self.image_d if self.by_hessian else self.gradient_change, self.n)

    cdef void hessian_times(self, const double* v, double* out) noexcept nogil:
        """This forgets the last step."""
        self.has_direction = False
        self.image(v, out if self.by_hessian else self.image_d)
        if not self.by_hessian:
            self.correlate(self.image_d, out)

    cdef Range range_of(self, Index column) noexcept nogil:
        """A coefficient at zero takes the side that its bounds leave, or else the side to which it is pulled."""
        cdef double level = level_of(self.terms, self.lam, column), heading = self.x[column]
        cdef double low = -INFINITY, high = INFINITY
        if self.terms.lower != NULL:
            low, high = self.terms.lower[column], self.terms.upper[column]
        if level == 0:
            return Range(low, high, 0)
        if level == WALL:
            return Range(0, 0, 0)
        if heading == 0:
            heading = 1 if low >= 0 else -1 if high <= 0 else -self.g[column]
        return Range(larger(low, 0), high, level) if heading > 0 else Range(low, smaller(high, 0), -level)

    cdef double linear_change(self) noexcept nogil:
        """g'd and the change in the penalty, on the way to `trial`. Not for blocks."""
        cdef double change = 0
        cdef Index i
        for i in range(self.n):
            if self.trial[i] != self.x[i]:
                change += (self.g[i] * (self.trial[i] - self.x[i])
                           + level_of(self.terms, self.lam, i) * (fabs(self.trial[i]) - fabs(self.x[i])))
        return change

    cdef bint move_to_trial(self, double change) noexcept nogil:
        """As `take_step`, for a trial that comes without its step or image."""
        simd.combine(1, self.trial, -1, self.x, self.d, self.n)
        self.image(self.d, self.image_d)
        return self.take_step(change)

    cdef bint take_step(self, double change) noexcept nogil:
        """Move to `trial`, or part of the way if that gains too little. False if it is no descent at all.

        `change` is g'd plus the change in the penalty.
        """
        cdef double share = 1
        self.has_image = False
        self.curvature = larger(0, self.inner(self.d, self.image_d, self.image_d))
        self.has_direction = change < 0 and not self.context.failed()
        if not self.has_direction:
            return False
        if self.curvature > -MOST_CURVATURE * change:
            share = -change / self.curvature
            self.shorten(share)
        self.has_direction = self.follow_step(share * change)
        return self.has_direction

    cdef void shorten(self, double share) noexcept nogil:
        simd.combine(share, self.d, 0, self.d, self.d, self.n)
        self.combine(share, self.image_d, 0, self.image_d, self.image_d, self.length)
        simd.combine(1, self.x, 1, self.d, self.trial, self.n)
        self.curvature *= share * share

    cdef bint follow_step(self, double change) noexcept nogil:
        """Bring x, g and the value to the trial. False if x has stayed after all."""
        self.x, self.trial = self.trial, self.x
        if self.by_hessian:
            self.squared_residual = larger(
                0, self.squared_residual + 2 * simd.dot(self.g, self.d, self.n) + self.curvature
            )
            simd.combine(1, self.g, 1, self.image_d, self.g, self.n)
        else:
            self.combine(1, self.r, 1, self.image_d, self.r, self.length)
            self.g, self.gradient_change = self.gradient_change, self.g
            self.squared_residual = self.dot(self.r, self.r, self.length)
            if self.wanted_image != NULL and (<Matrix>self.matrix).trip_work > 0 and not self.terms.blocked:
                self.take_round_trip()
            else:
                self.correlate(self.r, self.g)
            simd.combine(1, self.g, -1, self.gradient_change, self.gradient_change, self.n)
        return True

    cdef void correlate(self, const double* image, double* out) noexcept nogil:
        """The adjoint of `image`, over A."""
        (<Matrix>self.matrix).adjoint(image, out)
        self.finish_correlating(image, out, 0, self.n)

    cdef void finish_correlating(self, const double* image, double* out, Index first, Index last) noexcept nogil:
        if self.l2 > 0:
            simd.combine(1, out + first, sqrt(self.l2), image + self.m + first, out + first, last - first)
        if self.scale != NULL:
            simd.multiply(out + first, self.scale + first, out + first, last - first)

    cdef void take_round_trip(self) noexcept nogil:
        """An entry of v depends on that of g alone, so one pass by columns gives both g and the image of v."""
        cdef const double* unscaled = self.v if self.scale == NULL else self.scaled
        cdef RoundTrip trip = RoundTrip(self.r, self.g, reply, <void*>self, unscaled, self.wanted_image)
        (<Matrix>self.matrix).round_trip(&trip, NULL, self.n)
        if self.l2 > 0:
            simd.combine(sqrt(self.l2), unscaled, 0, unscaled, trip.image + self.m, self.n)
        self.has_image = True
