"""IMRO-2D, with its plane through the smallest subgradient v and the last step d.

Once the signs of x settle, this is the method of conjugate gradients on the support.

While they change, the image of a step does not follow from that of v, and would cost a second product. The
image of v is then left out, and v'Hv is predicted: exactly along d, and across d from the last few steps.
"""

from libc.math cimport hypot, isfinite, pow, sqrt
from libc.string cimport memcpy, memset

from ..prox.breakpoints cimport most_breakpoints
from ..objective.certificate cimport estimate
from ..runtime.common cimport Index, Line, larger
from ..matrices.matrix cimport Matrix
from ..runtime.context cimport Run
from ..prox.search cimport NEWTON_THEN_SELECT, find_root
from ..loops.simd cimport simd

cdef double LEAST_MARGIN = 1e-10   # of sigma - u'u, against sigma
cdef double LEAST_SINE = 1e-10     # squared, of the angle between v and d, for the two to span a plane
cdef double LEAST_SIGMA = 1e-14    # against the largest so far
cdef double MOST_NOISE = 1e-2       # the precision, times the squared magnification of an image's rounding
cdef double MANY = 0.3              # corrections, as a share of the columns, that cost as much as a product
cdef double LEARNING = 0.2          # the weight of the latest step in the predicted curvature
cdef double BOLDNESS = 0.85         # scales that: a step that is too long gets shortened free of charge


cdef Metric fit_plane(double vv, double vd, double dd, double vHv, double vHd, double dHd) noexcept nogil:
    """The metric that agrees with the Hessian on the plane, from a 2 x 2 eigenproblem."""
    cdef double shared = vd / vv, ww = dd - shared * vd  # w = d - shared v is orthogonal to v
    cdef double first = vHv / vv, second, cross, half, radius, sigma, margin, of_v, of_w, length
    if not ww > LEAST_SINE * dd:
        return Metric(first, 0, 0, first)
    second = (dHd - shared * (2 * vHd - shared * vHv)) / ww
    cross = (vHd - shared * vHv) / (sqrt(vv) * sqrt(ww))
    half = 0.5 * (first - second)
    radius = hypot(half, cross)
    sigma = 0.5 * (first + second) + radius
    margin = larger(sigma - 2 * radius, LEAST_MARGIN * sigma)
    if not (radius > 0 and sigma > 0):
        return Metric(first, 0, 0, first)
    # The eigenvector of the smaller eigenvalue, in the form that does not cancel.
    of_v, of_w = (-cross, half + radius) if half > 0 else (radius - half, -cross)
    length = sqrt(sigma - margin) / hypot(of_v, of_w)
    of_w *= length / sqrt(ww)
    return Metric(sigma, of_v * length / sqrt(vv) - shared * of_w, of_w, margin)


cdef class Iteration(Part):
    def __init__(self, Run run, Quadratic smooth not None):
        self.smooth = smooth

    cdef bint bind(self, const Terms* terms) noexcept nogil:
        """Follow a change in the smooth part's matrix."""
        self.terms = terms
        self.steepest, self.background, self.predicts = 0, 0, False
        return (self.reserve(&self.v, terms.n) and self.reserve(&self.u, terms.n)
                and self.reserve(&self.last_d, terms.n) and self.reserve(&self.image_v, self.smooth.length)
                and self.reserve(&self.breakpoints, most_breakpoints(terms), sizeof(Entry)))

    cdef Certificate assess(self, double lam) noexcept nogil:
        """Find v for this lam. Every step needs this first."""
        self.lam = lam
        return estimate(simd.measure(self.terms, lam, self.smooth.x, self.smooth.g, self.v),
                        self.smooth.squared_residual)

    cdef Metric fit_metric(self, const double* v, double* along_v) noexcept nogil:
        """Also writes u'v."""
        cdef Index n = self.terms.n
        cdef const double* d = self.smooth.d
        cdef double vv = simd.dot(v, v, n), vd = 0, vHv = 0, vHd, dHd = self.smooth.curvature
        if not self.predicts:
            vHv = self.smooth.inner(v, self.image_v, self.image_v)
        cdef Metric metric = Metric(vHv / vv, 0, 0, vHv / vv)
        if self.smooth.has_direction:
            vd, self.dd = simd.dot(v, d, n), simd.dot(d, d, n)
            if self.predicts:
                vHd = self.smooth.along_step(v)
                vHv = vHd * (vHd / dHd) + BOLDNESS * self.background * (vv - vd * (vd / self.dd))
            else:
                vHd = self.smooth.inner(v, self.image_v, self.smooth.image_d)
            metric = fit_plane(vv, vd, self.dd, vHv, vHd, dHd)
        self.vv, self.steepest = vv, larger(metric.sigma, self.steepest)
        if not metric.sigma > LEAST_SIGMA * self.steepest:
            # The plane lies in the null space, where only the penalty changes: step about as far as x is long.
            metric.sigma = sqrt(vv / simd.dot(self.smooth.x, self.smooth.x, n))
            metric = Metric(metric.sigma, 0, 0, metric.sigma)
        along_v[0] = metric.of_v * vv + metric.of_d * vd
        return metric

    cdef bint step(self) noexcept nogil:
        """False if no descent is left within rounding."""
        self.run.n_iter += 1
        if self.predicts and self.smooth.has_direction and self.smooth.curvature > 0 and self.try_step():
            return True
        self.predicts = False
        self.smooth.image(self.smooth.g if self.follows_gradient else self.v, self.image_v)
        if self.smooth.has_direction and self.try_step():
            return True
        self.smooth.has_direction = False
        memset(self.smooth.d, 0, self.terms.n * sizeof(double))
        memset(self.smooth.image_d, 0, self.smooth.length * sizeof(double))
        return self.try_step()

    cdef bint try_step(self) noexcept nogil:
        cdef const double* v = self.smooth.g if self.follows_gradient else self.v
        cdef double* d = self.smooth.d
        cdef Index n = self.terms.n
        cdef double along_v, t, change, alpha, beta
        cdef Metric metric = self.fit_metric(v, &along_v)
        cdef Line line = Line(self.smooth.x, self.u, self.smooth.g, -1 / metric.sigma, self.lam / metric.sigma,
                              False)
        simd.combine(metric.of_v, v, metric.of_d, d, self.u, n)
        # The search starts from the root that holds if no sign changes.
        t = find_root(self.terms, &line, metric.sigma, -along_v / metric.sigma / metric.margin,
                      NEWTON_THEN_SELECT, self.breakpoints)
        if not isfinite(t) or self.run.failed():
            return False
        change = metric.sigma * simd.shrink_line(self.terms, &line, t, self.smooth.trial)
        if not (change < 0 and isfinite(change)):
            return False
        alpha, beta = line.pull + t * metric.of_v, t * metric.of_d
        memcpy(self.last_d, d, n * sizeof(double))
        self.find_image(alpha, beta, simd.split_step(&line, self.smooth.trial, v, alpha, beta, d, self.u, n))
        return self.smooth.take_step(change)

    cdef void find_image(self, double alpha, double beta, Index corrections) noexcept nogil:
        """Of the new step, which is alpha v + beta last_d, plus corrections in u where a sign changed."""
        cdef const double* d = self.smooth.d
        cdef double* image_d = self.smooth.image_d
        cdef Index n = self.terms.n, length = self.smooth.length
        cdef bint costly = corrections > (MANY * n if (<Matrix>self.smooth.matrix).skips_zeros else 0)
        cdef double shared = self.smooth.along_step(d) if costly and self.smooth.has_direction else 0
        cdef double dd = simd.dot(d, d, n)
        # A sum of images whose terms cancel magnifies their rounding, and each step passes that on.
        self.magnification = (alpha * alpha * self.vv + beta * beta * self.dd * self.magnification) / dd
        if costly or self.predicts or not self.magnification * (<Matrix>self.smooth.matrix).precision < MOST_NOISE:
            self.smooth.image(d, image_d)
            self.magnification = 1
        else:
            simd.combine(alpha, self.image_v, beta, image_d, image_d, length)
            if corrections > 0:
                self.smooth.image(self.u, self.image_v)
                simd.combine(1, image_d, 1, self.image_v, image_d, length)
        if costly:
            self.learn_background(dd, shared)
        self.predicts = costly and self.background > 0 and not self.follows_gradient

    cdef void learn_background(self, double dd, double shared) noexcept nogil:
        """From the part of the new step d that the last one does not explain. shared is d'H last_d."""
        cdef const double* d = self.smooth.d
        cdef double curvature = self.smooth.inner(d, self.smooth.image_d, self.smooth.image_d), overlap, seen
        if self.smooth.has_direction:
            overlap = simd.dot(d, self.last_d, self.terms.n)
            curvature -= shared * (shared / self.smooth.curvature)
            dd -= overlap * (overlap / self.dd)
        seen = curvature / dd
        if curvature > 0 and dd > 0 and isfinite(seen):
            self.background = seen if self.background == 0 else (
                self.background * pow(seen / self.background, LEARNING))
