"""The iteration on all of A, for an operator. A stage is the value that lam has for the time being."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..objective.certificate cimport certify, shortfall
from ..runtime.common cimport Index, clamp, larger, smaller
from ..matrices.matrix cimport SMALLEST_NORM
from ..runtime.context cimport RUNNING, Run
from ..loops.simd cimport simd

cdef double TIGHTENING = 0.2      # of a tolerance that the updated residual met although the true one did not
cdef Index PATIENCE = 100         # steps without progress
cdef double FALL = 0.45           # the stage, against the largest pull
cdef double SPARSE = 0.4          # times the rows: a larger support is near the limit of sparse recovery
cdef double STAGE_GAP = 0.1       # relative, that a stage must then reach
cdef Index SLOW_STEPS = 100       # after which an operator's column norms are worth their products
cdef double EVEN = 64             # the largest norm over the least, up to which columns are not scaled
cdef Index COLUMNS_INTERVAL = 8   # steps between counts of the support
cdef double LEAST_PRODUCTS = 50   # before columns are taken,
cdef double PRODUCTS_A_COLUMN = 2
cdef double CACHED_BYTES = 256e6  # of those columns


cdef Index count_nonzero(const double* vector, Index n) noexcept nogil:
    cdef Index count = 0, i
    for i in range(n):
        count += vector[i] != 0
    return count


@cython.final
cdef class Descent(Part):
    def __init__(self, Run run, Judge judge not None):
        self.judge, self.whole = judge, judge.whole
        self.smooth = Quadratic(run)
        self.iteration = Iteration(run, self.smooth)
        self.watch = StallWatch()
        self.scaling = Scaling(run, self.whole)

    cdef bint solve(self) noexcept nogil:
        """True if working sets should take over; otherwise the judge has ended the iteration."""
        cdef double goal = self.judge.goal
        cdef bint hands_over = False
        while not (hands_over or self.judge.finished()):
            if not self.load():
                return False
            hands_over = self.iterate(goal)
            goal *= TIGHTENING
            if self.run.failed():
                return False
            self.judge.evaluate(self.unscaled(self.smooth.x))
        return hands_over

    cdef bint load(self) noexcept nogil:
        """Take over the whole problem's x, gradient and residual."""
        cdef Index n = self.whole.terms.n
        self.scaled = self.whole.leaves_free(self.judge.lam) or self.is_uneven(self.whole.x, self.whole.scratch)
        if self.scaled and not (self.scaling.fit_all() and self.reserve(&self.x, n) and self.reserve(&self.g, n)):
            return False
        if not (self.smooth.bind(self.whole.matrix, False, self.scaling.scale if self.scaled else NULL,
                                 self.whole.l2)
                and self.iteration.bind(&self.scaling.terms if self.scaled else &self.whole.terms)):
            return False
        if self.scaled:
            self.scaling.load(self.smooth.x, self.smooth.g)
        else:
            memcpy(self.smooth.x, self.whole.x, n * sizeof(double))
            memcpy(self.smooth.g, self.whole.g, n * sizeof(double))
        self.smooth.set_residual(self.whole.r, self.whole.squared_residual)
        return True

    cdef const double* unscaled(self, const double* x) noexcept nogil:
        if not self.scaled:
            return x
        self.scaling.unscale(x, self.x)
        return self.x

    cdef bint needs_scaling(self) noexcept nogil:
        """An operator's norms cost some products, so they are found only once a solve has proved slow."""
        if self.scaled or self.run.n_iter != SLOW_STEPS:
            return False
        self.whole.matrix.estimate_norms()
        return self.is_uneven(self.smooth.x, self.iteration.v)

    cdef bint is_uneven(self, const double* x, const double* v) noexcept nogil:
        """Whether the columns that are in use, or pulled into use, differ widely in norm."""
        cdef double least = INFINITY, most = 0
        cdef Index j
        for j in range(self.whole.terms.n):
            if (x[j] != 0 or v[j] != 0) and self.whole.matrix.norms[j] > 2 * SMALLEST_NORM:
                least, most = smaller(least, self.whole.matrix.norms[j]), larger(most, self.whole.matrix.norms[j])
        return most > EVEN * least

    cdef bint iterate(self, double goal) noexcept nogil:
        """Until the updated residual, which drifts, shows this accuracy; or, returning True, until columns pay."""
        cdef double lam = self.judge.lam, objective = self.judge.certificate.objective
        cdef double stage = self.first_stage(), floor = self.judge.floor(), missing, lowered
        cdef Certificate state
        cdef bint moved
        self.watch.reset(self.whole.matrix.precision, PATIENCE)
        while True:
            moved = self.iteration.step()
            state = self.iteration.assess(stage)
            missing = shortfall(&state, floor)
            moved &= not self.watch.stalled(state.objective, missing)
            if stage > lam:
                objective = self.track_objective(objective, &state, stage)
            if self.run.must_stop() or (stage == lam and (missing <= goal or not moved)) or self.needs_scaling():
                return False
            if self.run.observer != NULL:
                self.report()
            if self.run.outcome != RUNNING or self.columns_pay():
                return self.run.outcome == RUNNING
            lowered = lam if stage == lam else self.next_stage(stage, &state, moved)
            if lowered < stage:
                stage = lowered
                self.iteration.assess(stage)
                self.watch.reset(self.whole.matrix.precision, PATIENCE)

    cdef double first_stage(self) noexcept nogil:
        """Continuation keeps the support small enough for the rows to determine it. It may be so already."""
        cdef double stage = self.judge.lam
        self.iteration.assess(stage)
        if self.continues and count_nonzero(self.iteration.v, self.smooth.n) > SPARSE * self.smooth.m:
            stage = larger(FALL * self.judge.certificate.worst * stage, stage)
            self.iteration.assess(stage)
        return stage

    cdef double next_stage(self, double stage, const Certificate* state, bint moved) noexcept nogil:
        if not moved:
            return larger(self.judge.lam, FALL * stage)
        if (state.gap > STAGE_GAP * state.objective
                and count_nonzero(self.smooth.x, self.smooth.n) > SPARSE * self.smooth.m):
            return stage
        return clamp(FALL * state.worst * stage, self.judge.lam, stage)

    cdef double track_objective(self, double last, const Certificate* state, double stage) noexcept nogil:
        """The objective at the true lam. If the step has raised it, the judge keeps the x from before."""
        cdef double objective = 0.5 * self.smooth.squared_residual
        objective += (state.objective - objective) * self.judge.lam / stage
        if objective > last:
            self.judge.remember(self.unscaled(self.smooth.trial), last)
        return objective

    cdef void report(self) noexcept nogil:
        cdef double squared_residual = simd.dot(self.smooth.r, self.smooth.r, self.smooth.m)
        cdef const double* x = self.unscaled(self.smooth.x)
        cdef Index i
        for i in range(self.smooth.n if self.scaled else 0):
            self.g[i] = self.smooth.g[i] / self.scaling.scale[i]
        cdef Certificate state = certify(
            &self.whole.terms, self.judge.lam, self.whole.l2, x, self.g if self.scaled else self.smooth.g,
            squared_residual, self.whole.matrix.precision, self.whole.free_norms(self.judge.lam),
            self.whole.scratch)
        self.judge.report(x, &state)

    cdef bint columns_pay(self) noexcept nogil:
        """Whether an operator has taken more products than its columns on the support would."""
        if not self.may_hand_over or self.run.n_iter % COLUMNS_INTERVAL:
            return False
        cdef double support = count_nonzero(self.smooth.x, self.smooth.n)
        # A working set has up to twice the columns of the support.
        return (self.run.n_products >= LEAST_PRODUCTS + PRODUCTS_A_COLUMN * support
                and 2 * support * self.smooth.m * sizeof(double) <= CACHED_BYTES)
