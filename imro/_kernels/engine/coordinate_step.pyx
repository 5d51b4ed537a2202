"""Sweeps of coordinate descent on sparse columns, for as long as they gain more than IMRO steps would.

A sweep reads each entry once, and a change of sign costs it nothing. But it has one thread and little momentum, so
it wins only on columns that are nearly orthogonal. The curvature along other steps suggests whether
they are, and then its own rate shows it.
"""

cimport cython
from libc.math cimport INFINITY, exp, log, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from ..runtime.common cimport Index, Terms, bounded, clamp, larger, level_of, smaller
from ..runtime.context cimport COORDINATE_STEPS
from ..runtime.costs cimport ROW_WORK, SWEEP_WORK
from ..runtime.simd cimport simd
from ..matrices.sparse_columns cimport SparseColumns
from ..matrices.sparse_line cimport add_line, dot_line
from .step cimport GAINED, STUCK, Gain, Outlook, Step

cdef Index LEAST_SEEN = 2         # steps of other kinds, before a trial of sweeps,
cdef double MOST_CURVATURE = 2.5  # none of which may have more than this; along a single column it is 1

# A rate is the logarithm of the factor that a sweep or a step gains.
cdef double FIRST_RATE = 1.2
cdef double LEARNING = 0.4     # the weight of the latest sweep in the rate
cdef double IMRO_RATE = 0.65   # on such columns: at least this, and this share of the sweeps' rate
cdef double LEAD = 0.3         # of the sweeps' rate over IMRO's, where many rows make both high
cdef double LAST_STEPS = 0.6   # the gradient after the last sweep, against an IMRO step
cdef double DEEPEST = 1e4      # fall, before that gradient is found
cdef double FURTHEST = 10      # extrapolation, in steps: a longer one would magnify the residual's rounding


@cython.final
cdef class CoordinateStep(Step):
    cdef SparseColumns columns
    cdef bint applies
    cdef Index seen
    cdef double steepest, rate, least_rate, fall
    cdef double* residual  # at the model's `trial`. Entry m is the multiple of `row_scale` that centring takes off
    cdef double* move      # of that, in the last sweep
    cdef double* last_residual
    cdef double* last_x
    cdef double* last_move

    def __init__(self, context, model, columns):
        self.model, self.columns = model, columns if isinstance(columns, SparseColumns) else None

    cdef void clear(self) noexcept nogil:
        self.seen, self.steepest, self.rate = 0, 0, FIRST_RATE

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        self.applies = not (self.columns is None or self.model.terms.blocked
                            or self.context.disabled & COORDINATE_STEPS)
        return True

    cdef double sweep_work(self) noexcept nogil:
        return SWEEP_WORK * self.columns.product_work + ROW_WORK * self.model.m

    cdef double cost(self, const Outlook* outlook) noexcept nogil:
        """That of IMRO steps, times the ratio of the two times."""
        if not self.applies or self.model.matrix != <void*>self.columns:
            return INFINITY
        if self.model.has_direction and self.steepest < MOST_CURVATURE:
            self.steepest = larger(self.model.curvature / simd.dot(self.model.d, self.model.d, self.model.n),
                                   self.steepest)
            self.seen += 1
        if self.seen < LEAST_SEEN or not self.steepest < MOST_CURVATURE:
            return INFINITY
        cdef double slowness = self.sweep_work() * self.columns.speedup() / self.model.step_work()
        self.fall, self.least_rate = clamp(outlook.early_fall, 2, DEEPEST), IMRO_RATE * slowness
        if not self.rate > self.least_rate:
            return INFINITY
        # One step's rate is trusted only up to that of random columns.
        cdef double tall_rate = smaller(outlook.last_rate, 0.5 * log(<double>self.model.m / self.model.n))
        cdef double by_sweeps = slowness * larger(log(self.fall) / larger(self.rate, tall_rate + LEAD), 1)
        cdef double by_steps = larger(log(self.fall) / larger(IMRO_RATE * larger(self.rate, 1), tall_rate), 1)
        return outlook.steps * self.model.step_work() * (by_sweeps + LAST_STEPS) / by_steps

    cdef double products(self, const Outlook* outlook) noexcept nogil:
        return 0

    cdef Gain take(self) noexcept nogil:
        cdef Index m = self.model.m, n = self.model.n
        if not (self.reserve(&self.residual, m + 1) and self.reserve(&self.last_residual, m + 1)
                and self.reserve(&self.move, n) and self.reserve(&self.last_move, n)
                and self.reserve(&self.last_x, n)):
            return STUCK
        memcpy(self.model.trial, self.model.x, n * sizeof(double))
        self.model.assign(self.residual, self.model.r, m)
        self.residual[m] = self.work = 0
        self.descend()
        self.find_image()
        self.applies = self.model.take_step(self.model.linear_change())
        self.model.has_direction = False  # that image is too rough to build on
        return GAINED

    cdef void descend(self) noexcept nogil:
        """The size of a sweep's move is about that of the subgradient before it."""
        cdef double size = self.sweep(), goal = size / self.fall, last
        cdef bint is_first = True
        while self.rate > self.least_rate and size * exp(-self.rate) > goal and not self.context.must_stop():
            self.extrapolate(is_first)
            last, size, is_first = size, self.sweep(), False
            self.rate += LEARNING * (log(last / larger(size, last / DEEPEST)) - self.rate)

    cdef double sweep(self) noexcept nogil:
        """Move `trial`, and return by how much. The scaled columns have unit norm."""
        cdef const Terms* terms = self.model.terms
        cdef const double* values = self.columns.own_values
        cdef const int32_t* rows = self.columns.own_rows
        cdef const Index* starts = self.columns.starts
        cdef const double* shares = NULL if self.columns.row_scale == NULL else self.columns.shares
        cdef double* x = self.model.trial
        cdef double scale, share, slope, target, level, shift = self.residual[self.model.m]
        cdef Index j
        for j in range(terms.n):
            scale, share = self.model.scale[j], 0.0 if shares == NULL else shares[j]
            slope = dot_line(values, rows, starts[j], starts[j + 1], self.residual, self.model.m, NULL)
            target = x[j] - scale * (slope - share * shift + self.model.l2 * scale * x[j])
            level = level_of(terms, self.model.lam, j)
            target = bounded(terms, j, target - clamp(target, -level, level))
            self.move[j], x[j] = target - x[j], target
            if self.move[j] != 0:
                # The inner product has fetched its places already.
                add_line(values, rows, starts[j], starts[j + 1], 0, scale * self.move[j], self.residual, 0)
                shift += share * scale * self.move[j]
        self.residual[self.model.m] = shift
        self.context.n_iter += 1
        self.work += self.sweep_work()
        return sqrt(simd.dot(self.move, self.move, terms.n))

    cdef void extrapolate(self, bint is_first) noexcept nogil:
        """Anderson's step: along the line through the last two answers, to where the next move would be least."""
        cdef Index m = self.model.m, n = self.model.n
        cdef double* spare = self.last_move
        cdef double beyond
        self.move, self.last_move = self.last_move, self.move
        if is_first:
            memcpy(self.last_x, self.model.trial, n * sizeof(double))
            self.model.assign(self.last_residual, self.residual, m + 1)
            return
        simd.combine(1, spare, -1, self.last_move, spare, n)
        beyond = simd.dot(self.last_move, spare, n) / simd.dot(spare, spare, n)
        beyond = beyond if -1 < beyond < FURTHEST else 0
        simd.combine(1 + beyond, self.model.trial, -beyond, self.last_x, spare, n)
        memcpy(self.last_x, self.model.trial, n * sizeof(double))
        memcpy(self.model.trial, spare, n * sizeof(double))
        self.model.combine(1 + beyond, self.residual, -beyond, self.last_residual, self.last_residual, m + 1)
        self.residual, self.last_residual = self.last_residual, self.residual

    cdef void find_image(self) noexcept nogil:
        """Of the step to `trial`, from the change in the residual."""
        cdef double* image = self.model.image_d
        cdef Index m = self.model.m, n = self.model.n
        simd.combine(1, self.model.trial, -1, self.model.x, self.model.d, n)
        self.model.combine(1, self.residual, -1, self.model.r, image, m)
        if self.columns.row_scale != NULL:
            self.model.combine(1, image, -self.residual[m], self.columns.row_scale, image, m)
        if self.model.l2 > 0:
            simd.multiply(self.model.d, self.model.scale, image + m, n)
            simd.combine(sqrt(self.model.l2), image + m, 0, image + m, image + m, n)
