"""IMRO-2D, with its plane through the smallest subgradient v and the last step d.

Once the signs of x settle, this is the method of conjugate gradients on the support. It then starts afresh: a
change of sign spoils the conjugacy of all later steps, and with it their gain from a few outlying eigenvalues.

While signs change, the image of a step does not follow from that of v, and would cost a second product. The
image of v is then left out, and v'Hv is predicted: exactly along d, and across d from the last few steps.
"""

from libc.math cimport NAN, hypot, isfinite, pow, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, Line, larger
from ..runtime.context cimport DIRECTION
from ..runtime.simd cimport simd
from ..prox.breakpoints cimport most_breakpoints
from ..prox.quickselect cimport Entry
from ..prox.search cimport NEWTON_THEN_SELECT, find_root
from ..matrices.matrix cimport Matrix
from .outlier cimport Outlier
from .step cimport GAINED, STUCK, Gain, Outlook, Step

cdef double LEAST_MARGIN = 1e-10   # of sigma - u'u, against sigma
cdef double LEAST_SINE = 1e-10     # squared, of the angle between v and d, for the two to span a plane
cdef double LEAST_SIGMA = 1e-14    # against the largest so far
cdef double MOST_NOISE = 1e-2       # the precision, times the squared magnification of an image's rounding
cdef double NEGLIGIBLE = 1e-18     # squared, of a step that its image may leave out
cdef double MANY = 0.3              # corrections, as a share of the columns, that cost as much as a product
cdef double LEARNING = 0.2          # the weight of the latest step in the predicted curvature
cdef double BOLDNESS = 0.85         # scales that: a step that is too long gets shortened free of charge
cdef double SETTLED_STEPS = 2       # without a change of sign, before a fresh start;
cdef double SETTLED_SHARE = 0.1     # and this share of the steps since the last, whose momentum it gives up


# H = sigma I - u u', with u = of_v v + of_d d.
cdef struct Metric:
    double sigma
    double of_v
    double of_d
    double margin  # sigma - u'u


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


cdef class ImroStep(Step):
    cdef Outlier outlier        # whose M gives all lengths and angles here
    cdef bint predicts          # the next step does without the image of v
    cdef Index run, settled     # steps since the last fresh start, and since the last change of sign
    cdef double background      # the curvature across the last step; 0 while unknown
    cdef double steepest
    cdef double magnification   # squared, of the rounding in the image of d
    cdef double vv, dd          # squared lengths of v and of the last step
    cdef double* image_v
    cdef double* u
    cdef double* last_d
    cdef Entry* breakpoints

    def __init__(self, context, model, members=None):
        self.model, self.outlier = model, Outlier(context, model, members)

    cdef void clear(self) noexcept nogil:
        self.outlier.clear()

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        self.steepest, self.background, self.predicts = 0, 0, False
        self.model.has_image, self.run, self.settled = False, 0, 0
        self.outlier.begin()
        return (self.reserve(&self.u, self.model.n) and self.reserve(&self.last_d, self.model.n)
                and self.reserve(&self.image_v, self.model.length)
                and self.reserve(&self.breakpoints, most_breakpoints(self.model.terms), sizeof(Entry)))

    cdef double cost(self, const Outlook* outlook) noexcept nogil:
        return outlook.work

    cdef const double* direction(self) noexcept nogil:
        """v, or else g as in the paper."""
        cdef const double* v = self.model.g if self.context.disabled & DIRECTION else self.model.v
        return self.outlier.precondition(v) if self.outlier.is_on else v

    cdef Metric fit_metric(self, const double* v, double* along_v) noexcept nogil:
        """Also writes u'v."""
        cdef Index n = self.model.n
        cdef const double* d = self.model.d
        cdef double vv = self.outlier.inner(v, v), vd = 0, vHv = 0, vHd, dHd = self.model.curvature
        if not self.predicts:
            vHv = self.model.inner(v, self.image_v, self.image_v)
        cdef Metric metric = Metric(vHv / vv, 0, 0, vHv / vv)
        if self.model.has_direction:
            vd, self.dd = self.outlier.inner(v, d), self.outlier.inner(d, d)
            if self.predicts:
                vHd = self.model.along_step(v)
                vHv = vHd * (vHd / dHd) + BOLDNESS * self.background * (vv - vd * (vd / self.dd))
            else:
                vHd = self.model.inner(v, self.image_v, self.model.image_d)
            metric = fit_plane(vv, vd, self.dd, vHv, vHd, dHd)
        self.vv, self.steepest = vv, larger(metric.sigma, self.steepest)
        if not metric.sigma > LEAST_SIGMA * self.steepest:
            # The plane lies in the null space, where only the penalty changes: step about as far as x is long.
            metric.sigma = sqrt(vv / simd.dot(self.model.x, self.model.x, n))
            metric = Metric(metric.sigma, 0, 0, metric.sigma)
        along_v[0] = metric.of_v * vv + metric.of_d * vd
        return metric

    cdef Gain take(self) noexcept nogil:
        self.context.n_iter += 1
        if self.outlier.watch(self.settled == 0):
            self.steepest = self.background = 0
        cdef const double* v = self.direction()
        if self.run > self.settled >= larger(SETTLED_STEPS, SETTLED_SHARE * self.run):
            self.model.has_direction = False
        if self.predicts and self.model.has_direction and self.model.curvature > 0 and self.try_step(v):
            return GAINED
        self.predicts = False
        if not self.model.has_image:
            self.model.image(v, self.image_v)
        if self.model.has_direction and self.try_step(v):
            return GAINED
        self.model.has_direction, self.run, self.settled = False, 0, 0
        memset(self.model.d, 0, self.model.n * sizeof(double))
        self.model.zero(self.model.image_d, self.model.length)
        return GAINED if self.try_step(v) else STUCK

    cdef bint try_step(self, const double* v) noexcept nogil:
        cdef double* d = self.model.d
        cdef Index n = self.model.n, corrections
        cdef double along_v, change = NAN
        cdef Metric metric = self.fit_metric(v, &along_v)
        cdef Line line = Line(self.model.x, self.u, self.model.g, -1 / metric.sigma,
                              self.model.lam / metric.sigma, False)
        simd.combine(metric.of_v, v, metric.of_d, d, self.u, n)
        # The search starts from the root that holds if no sign changes.
        cdef double t = -along_v / metric.sigma / metric.margin
        if self.outlier.is_on:
            change = self.outlier.shrink(line, metric.sigma, line.pull + t * metric.of_v, t * metric.of_d,
                                         self.breakpoints)
        else:
            t = find_root(self.model.terms, &line, metric.sigma, t, NEWTON_THEN_SELECT, self.breakpoints)
            if isfinite(t):
                change = metric.sigma * simd.shrink_line(self.model.terms, &line, t, self.model.trial)
        if not (change < 0 and isfinite(change)) or self.context.failed():
            return False
        cdef double alpha = line.pull + t * metric.of_v, beta = t * metric.of_d
        memcpy(self.last_d, d, n * sizeof(double))
        corrections = simd.split_step(&line, self.model.trial, v, alpha, beta, d, self.u, n)
        if self.outlier.is_on:
            # Any change of sign moves all coordinates along p, and so does the rounding of p'd.
            corrections = n * (simd.dot(self.u, self.u, n) > NEGLIGIBLE * simd.dot(d, d, n))
        self.find_image(alpha, beta, corrections)
        if not (self.predicts or self.outlier.is_on or self.context.disabled & DIRECTION):
            self.model.wanted_image = self.image_v
        cdef bint has_moved = self.model.take_step(change)
        self.model.wanted_image = NULL
        return has_moved

    cdef void find_image(self, double alpha, double beta, Index corrections) noexcept nogil:
        """Of the new step, which is alpha v + beta last_d, plus corrections in u where a sign changed."""
        cdef const double* d = self.model.d
        cdef double* image_d = self.model.image_d
        cdef Index n = self.model.n, length = self.model.length
        cdef bint costly = corrections > (MANY * n if self.model.skips_zeros else 0)
        cdef double shared = self.model.along_step(d) if costly and self.model.has_direction else 0
        cdef double dd = self.outlier.inner(d, d)
        self.run, self.settled = self.run + 1, 0 if corrections > 0 or self.predicts else self.settled + 1
        # A sum of images whose terms cancel magnifies their rounding, and each step passes that on.
        self.magnification = (alpha * alpha * self.vv + beta * beta * self.dd * self.magnification) / dd
        if costly or self.predicts or not self.magnification * (<Matrix>self.model.matrix).precision < MOST_NOISE:
            self.model.image(d, image_d)
            self.magnification = 1
        else:
            self.model.combine(alpha, self.image_v, beta, image_d, image_d, length)
            if corrections > 0:
                self.model.image(self.u, self.image_v)
                self.model.combine(1, image_d, 1, self.image_v, image_d, length)
        if costly:
            self.learn_background(dd, shared)
        self.predicts = costly and self.background > 0 and not self.context.disabled & DIRECTION

    cdef void learn_background(self, double dd, double shared) noexcept nogil:
        """From the part of the new step d that the last one does not explain. shared is d'H last_d."""
        cdef const double* d = self.model.d
        cdef double curvature = self.model.inner(d, self.model.image_d, self.model.image_d), overlap, seen
        if self.model.has_direction:
            overlap = self.outlier.inner(d, self.last_d)
            curvature -= shared * (shared / self.model.curvature)
            dd -= overlap * (overlap / self.dd)
        seen = curvature / dd
        if curvature > 0 and dd > 0 and isfinite(seen):
            self.background = seen if self.background == 0 else (
                self.background * pow(seen / self.background, LEARNING))
