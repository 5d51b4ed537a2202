"""Total variation with any A: accelerated proximal gradient steps, which find their own length.

A step from y minimises g'x + curvature |x - y|^2 / 2 + lam TV(x), with the norm of a metric M. That is the plain
prox at a v that is shifted by (I - M)(x - y). The shift is one more dual variable, and is updated between sweeps.
"""

cimport cython
from libc.math cimport sqrt

from ..runtime.common cimport Index, larger
from ..runtime.context cimport RUNNING, Context
from ..runtime.simd cimport simd
from ..matrices.matrix cimport Matrix
from .image_method cimport ImageMethod
from .measurements cimport Measurements
from .metric cimport WaveMetric
from .prover cimport Point, Prover
from .variation_prox cimport Assessment

cdef double LONGER = 0.95     # each step first tries this share of the last curvature,
cdef double TOLERATED = 1.3   # and is kept unless it meets this many times as much;
cdef double SHORTER = 1.2     # then it is tried again with this many times what it met
cdef double ROUNDINGS = 100   # in the image of a step that shows no curvature
cdef double INEXACT = 0.3     # the gap of a prox, against the gain that its step promises;
cdef double NEGLIGIBLE = 30   # or against the allowed gap, over the square of the steps so far
cdef Index LEAST_SWEEPS = 10
cdef Index MOST_SWEEPS = 300
cdef Index SWEEPS_A_SHIFT = 5
cdef double RUNAWAY = 2       # times the best objective: the metric is at fault, and is given up
cdef double RECENT = 0.1      # the share of a step in the mean of the dual points
cdef Index STEPS_A_PROOF = 4


@cython.final
cdef class Recovery(ImageMethod):
    cdef Measurements data
    cdef WaveMetric metric
    cdef Prover prover
    cdef Point point, last, ahead
    cdef double* points
    cdef double* g      # at the point ahead
    cdef double* v
    cdef double* shift  # in v
    cdef double* step   # times M
    cdef double* pressure  # of the bounds, in the last step
    cdef double curvature
    cdef bint is_bounded, fits_constant

    def __init__(self, Context context, Matrix matrix not None, bint has_exact_adjoint):
        ImageMethod.__init__(self, context)
        self.data, self.can_prove = Measurements(context, self.pixels, matrix), has_exact_adjoint
        self.metric, self.prover = WaveMetric(context, self.data), Prover(context, self.data, self.record)

    cdef Index rows(self) noexcept nogil:
        return self.data.matrix.m

    cdef double take_data(self, const double* b) noexcept nogil:
        cdef Index n = self.pixels.size, both = n + self.rows()
        self.is_bounded = self.pixels.image.lower != NULL
        self.fits_constant = self.can_prove and not self.is_bounded
        if (self.reserve(&self.points, 3.0 * both) and self.reserve(&self.g, n) and self.reserve(&self.v, n)
                and self.reserve(&self.shift, n) and self.reserve(&self.step, n)
                and self.reserve(&self.pressure, n * self.is_bounded)):
            self.zero(self.pressure, n * self.is_bounded)
            self.point = Point(self.points, self.points + n, 0)
            self.last = Point(self.points + both, self.points + both + n, 0)
            self.ahead = Point(self.points + 2 * both, self.points + 2 * both + n, 0)
            self.data.take(b)
        return self.data.matrix.precision

    cdef double objective_at(self, double* x) noexcept nogil:
        cdef Point point = Point(x, self.last.r, 0)
        self.complete(&point)
        return self.value(&point)

    cdef void write_dual(self, double* out) noexcept nogil:
        self.assign(out, self.record.dual, self.rows())

    cdef void complete(self, Point* point) noexcept nogil:
        self.data.residual(point.x, point.r)
        point.variation = self.pixels.measure(point.x, self.prox.p).total

    cdef double value(self, const Point* point) noexcept nogil:
        return 0.5 * simd.dot(point.r, point.r, self.rows()) + self.lam * point.variation

    cdef void start(self, const double* x0) noexcept nogil:
        """From the best constant, unless x0 is better."""
        self.zero(self.point.x, self.pixels.size)
        self.combine(-1, self.data.b, 0, self.data.b, self.point.r, self.rows())
        self.data.fit_constant(self.point.x, self.point.r)
        if self.is_bounded:
            self.pixels.make_feasible(self.point.x, self.point.x)
            self.complete(&self.point)
        if x0 != NULL:
            self.pixels.reorder(x0, True, self.last.x)
            self.pixels.make_feasible(self.last.x, self.last.x)
            self.complete(&self.last)
            if self.fits_constant:
                self.data.fit_constant(self.last.x, self.last.r)
            if self.value(&self.last) < self.value(&self.point):
                self.point, self.last = self.last, self.point
        self.assign(self.ahead.x, self.point.x, self.pixels.size + self.rows())
        self.data.adjoint(self.point.r, self.g)
        self.record.offer(self.point.x, self.value(&self.point))
        self.record.step_size = sqrt(simd.dot(self.g, self.g, self.pixels.size))

    cdef void choose_metric(self) noexcept nogil:
        cdef double squares = simd.dot(self.point.r, self.point.r, self.rows())
        self.metric.estimate(self.last.r, self.last.x, self.step)
        if not self.metric.is_flat:
            self.curvature = self.metric.base
        elif self.record.step_size > 0 and squares > 0:
            self.curvature = self.record.step_size * self.record.step_size / squares
        else:
            self.curvature = self.data.gain * self.data.gain if self.data.gain else 1

    cdef void run(self, const double* x0) noexcept nogil:
        cdef double age = 1, value
        self.start(x0)
        if self.context.failed() or not self.prover.begin(self.lam, self.can_prove, self.point.r, self.g):
            return
        self.prover.prove(&self.point)
        while not self.record.ends():
            if self.context.n_iter == 1:
                self.choose_metric()
            else:
                self.data.adjoint(self.ahead.r, self.g)
            self.last, self.point = self.point, self.last
            self.take_step()
            if self.context.failed():
                return
            value = self.value(&self.point)
            self.record.offer(self.point.x, value)
            if self.is_bounded:
                self.prox.find_pressure(self.pressure)
            self.prover.add_step(self.ahead.r, self.g, self.prox.p, self.pressure, larger(RECENT, 1 / age))
            if not self.metric.is_flat and value > RUNAWAY * self.record.objective:
                self.metric.is_flat, age = True, 1
            age = self.look_ahead(age)
            if age == 1 or self.context.n_iter % STEPS_A_PROOF == 0:
                self.prover.prove(&self.point)

    cdef double look_ahead(self, double age) noexcept nogil:
        """Returns Nesterov's next t, which is 1 again if the step has turned against the momentum."""
        cdef double older = 0.5 + sqrt(0.25 + age * age), momentum = (age - 1) / older
        cdef Index n = self.pixels.size, both = n + self.rows()
        self.combine(1, self.point.x, -1, self.last.x, self.ahead.x, both)
        if simd.dot(self.step, self.ahead.x, n) < 0:
            older, momentum = 1, 0
        self.combine(1, self.point.x, momentum, self.ahead.x, self.ahead.x, both)
        return older

    cdef void take_step(self) noexcept nogil:
        cdef double length, met
        self.curvature *= LONGER
        while not self.context.failed():
            length = self.solve_prox()
            self.data.residual(self.point.x, self.point.r)
            if self.fits_constant:
                self.data.fit_constant(self.point.x, self.point.r)
            met = self.curvature_met(length)
            self.record.step_size = self.curvature * sqrt(length)
            if not met > TOLERATED * self.curvature:
                self.curvature = larger(met, self.curvature)
                return
            self.curvature = SHORTER * met

    cdef double curvature_met(self, double length) noexcept nogil:
        cdef double* change = self.prover.apart
        self.combine(1, self.point.r, -1, self.ahead.r, change, self.rows())
        cdef double squares = simd.dot(change, change, self.rows())
        if length > 0 and sqrt(squares) > ROUNDINGS * self.data.matrix.precision * self.data.size:
            return squares / length
        return 0

    cdef double solve_prox(self) noexcept nogil:
        """Into the point. Returns the squared length of the step."""
        cdef double negligible = NEGLIGIBLE * self.record.allowed() / self.context.n_iter / self.context.n_iter
        cdef Index n = self.pixels.size, spent = 0
        cdef double enough, length
        cdef bint is_over
        cdef Assessment found
        self.combine(1, self.ahead.x, -1 / self.curvature, self.g, self.v, n)
        if not self.metric.is_flat:
            self.start_shift()
        self.prox.begin(self.v, 1 / self.curvature, self.lam, True, self.point.x)
        while True:
            spent = self.sweep(spent, spent + max(LEAST_SWEEPS, spent // 2))
            found = self.prox.assess()
            self.combine(1, self.point.x, -1, self.ahead.x, self.step, n)
            enough = larger(INEXACT * self.curvature * simd.dot(self.step, self.step, n), negligible)
            is_over = spent >= MOST_SWEEPS or self.pixels.is_signal or self.context.outcome != RUNNING
            if is_over or found.gap <= enough:
                self.point.variation, length = found.variation, self.weigh_step()
                if is_over or self.gap_of_shift() <= larger(INEXACT * self.curvature * length, negligible):
                    return length

    cdef double weigh_step(self) noexcept nogil:
        """Multiply it by M, and return its squared length. The scratch keeps the step itself."""
        self.assign(self.pixels.scratch, self.step, self.pixels.size)
        self.metric.multiply(self.step)
        return simd.dot(self.pixels.scratch, self.step, self.pixels.size)

    cdef double gap_of_shift(self) noexcept nogil:
        """About what the prox loses by the shift's error. Only bounds make that lag behind the field's."""
        cdef Index n = self.pixels.size
        cdef double* error = self.pixels.scratch
        cdef double* low = self.prover.spare
        if self.metric.is_flat or not self.is_bounded:
            return 0
        self.combine(1, self.step, -1, error, error, n)
        self.combine(1, self.shift, 1, error, error, n)
        self.assign(low, error, n)
        self.metric.keep_low(low)
        return self.curvature * (simd.dot(error, error, n) - simd.dot(error, low, n))

    cdef Index sweep(self, Index done, Index goal) noexcept nogil:
        """Until about so many sweeps are done. Returns how many are."""
        cdef Index batch = goal - done if self.metric.is_flat else SWEEPS_A_SHIFT
        while True:
            if done and not self.metric.is_flat:
                self.update_shift()
            self.prox.improve(batch)
            done += batch
            if done + batch > goal or self.context.outcome != RUNNING:
                return done

    cdef void start_shift(self) noexcept nogil:
        """The best one for the last step's field and pressure, which change little."""
        cdef double scale = 1 / self.curvature
        cdef Index n = self.pixels.size
        self.combine(scale, self.g, -scale * self.is_bounded, self.pressure if self.is_bounded else self.g,
                     self.pixels.scratch, n)
        self.pixels.primal(self.pixels.scratch, self.prox.p, -scale, False, self.shift)
        self.metric.keep_low(self.shift)
        self.combine(1, self.v, 1, self.shift, self.v, n)

    cdef void update_shift(self) noexcept nogil:
        """To the best one for the field, or towards that if there are bounds."""
        cdef Index n = self.pixels.size
        cdef double* x = self.pixels.scratch
        self.pixels.primal(self.v, self.pixels.extrapolated, 1 / self.curvature, True, x)
        self.combine(1, self.v, -1, self.shift, self.v, n)
        self.combine(1, self.ahead.x, -1, x, x, n)
        self.combine(1, self.shift, 1, x, self.shift, n)
        self.metric.keep_low(self.shift)
        self.combine(1, self.v, 1, self.shift, self.v, n)
