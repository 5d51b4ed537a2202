"""The method for an operator: IMRO steps on all of A. A stage is the value that lam has for the time being."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy

from ..runtime.common cimport Index, clamp, larger, smaller
from ..runtime.context cimport CONTINUATION, RUNNING, WORKING_SETS
from ..runtime.costs cimport OPERATOR_BYTES
from ..runtime.simd cimport simd
from ..matrices.matrix cimport SMALLEST_NORM
from ..objective.certificate cimport Certificate, StallWatch, certify, shortfall
from ..objective.quadratic cimport Quadratic
from .method cimport Method
from .scaling cimport Scaling
from .step cimport GAINED, Step
from ..objective.tangent import Tangent
from .imro_step import ImroStep

cdef double TIGHTENING = 0.2      # of a tolerance that the updated residual met although the true one did not
cdef Index PATIENCE = 100         # steps without progress
cdef double FALL = 0.45           # the stage, against the largest pull
cdef double SPARSE = 0.4          # times the rows: a larger support is near the limit of sparse recovery
cdef double STAGE_GAP = 0.1       # relative, that a stage must then reach
cdef Index FIRST_STEPS = 12       # after which an operator's column norms are worth one product,
cdef Index SLOW_STEPS = 100       # and all of theirs
cdef double EVEN = 64             # columns are scaled if the largest norm in use is this many times the least,
cdef double LONG = 3              # or in part, if it is this many times the root mean square of all
cdef double DAMPING = 0.5         # this share of the mean squared norm is then added to each
cdef double LEAST_PRODUCTS = 50   # before columns are taken,
cdef double PRODUCTS_A_COLUMN = 2


@cython.final
cdef class FullMethod(Method):
    cdef Quadratic model
    cdef Step imro
    cdef StallWatch watch
    cdef Scaling scaling
    cdef bint scaled, rescales, looks_uneven
    cdef Index steps  # in all solves
    cdef double goal
    cdef double* x  # room for x and g in the caller's units
    cdef double* g

    def __init__(self, context, stopping):
        Method.__init__(self, context, stopping)
        self.model = Quadratic(context) if self.full.is_quadratic else Tangent(context, self.full)
        self.scaling, self.watch = Scaling(context, self.full), StallWatch()
        self.imro = ImroStep(context, self.model)

    cdef void begin(self) noexcept nogil:
        self.goal = self.stopping.goal

    cdef bint solve(self) noexcept nogil:
        cdef bint hands_over = self.load() and self.iterate()
        self.goal *= 1 if self.rescales else TIGHTENING
        if not self.context.failed():
            self.full.evaluate(self.unscaled(self.model.x))
        return not hands_over

    cdef bint load(self) noexcept nogil:
        """Take over the full problem's x, gradient and residual."""
        cdef Index n = self.full.terms.n
        cdef double damping = self.damping(self.full.x, self.full.scratch)
        if damping != (self.scaling.damping if self.scaled else INFINITY) or self.rescales:
            self.imro.clear()
        self.rescales = False
        self.scaled = damping < INFINITY
        if self.scaled and not (
                self.scaling.fit_all(damping) and self.reserve(&self.x, n) and self.reserve(&self.g, n)):
            return False
        if not (self.model.bind(self.full.matrix, False, &self.scaling.terms if self.scaled else &self.full.terms,
                                self.scaling.scale if self.scaled else NULL, self.full.l2)
                and self.imro.begin(NULL)):
            return False
        if self.scaled:
            self.scaling.load(self.model.x, self.model.g)
        else:
            memcpy(self.model.x, self.full.x, n * sizeof(double))
            memcpy(self.model.g, self.full.g, n * sizeof(double))
        self.full.complete_residual()
        self.model.set_residual(self.full.r, self.full.value)
        return True

    cdef const double* unscaled(self, const double* x) noexcept nogil:
        if not self.scaled:
            return x
        self.scaling.unscale(x, self.x)
        return self.x

    cdef bint needs_scaling(self) noexcept nogil:
        """After a step. An operator's norms cost some products, so they wait for a sign that they will pay."""
        self.steps += 1
        if self.steps == FIRST_STEPS:
            self.looks_uneven = self.full.matrix.may_be_uneven()
        if self.context.n_iter == SLOW_STEPS or (self.steps == FIRST_STEPS and self.looks_uneven):
            self.full.matrix.estimate_norms()
            self.rescales = self.damping(self.model.x, self.model.v) < (
                self.scaling.damping if self.scaled else INFINITY)
        return self.rescales

    cdef double damping(self, const double* x, const double* v) noexcept nogil:
        """For the scaling, by the columns that are in use or pulled into use. Infinite where none is wanted.

        Unless their units differ widely, short columns are often alike, and lengthening them gains nothing.
        """
        cdef const double* norms = self.full.matrix.norms
        cdef Index n = self.full.terms.n, j
        cdef double least = INFINITY, most = 0, usual = sqrt(simd.dot(norms, norms, n) / n)
        for j in range(n):
            if (x[j] != 0 or v[j] != 0) and norms[j] > 2 * SMALLEST_NORM:
                least, most = smaller(least, norms[j]), larger(most, norms[j])
        if most > EVEN * least or self.full.leaves_free(self.stopping.lam):
            return 0
        return DAMPING if self.looks_uneven and most > LONG * usual else INFINITY

    cdef bint iterate(self) noexcept nogil:
        """Until the updated residual, which drifts, meets the goal; or, returning True, until columns pay."""
        cdef double lam = self.stopping.lam, objective = self.stopping.objective()
        cdef double stage = self.first_stage(), floor = self.stopping.floor(), missing
        cdef bint moved
        while True:
            if stage != self.model.lam:
                self.model.assess(stage)
                self.watch.reset(self.full.matrix.precision, PATIENCE)
            moved = self.imro.take() == GAINED
            self.model.assess(stage)
            missing = shortfall(&self.model.state, floor)
            moved &= not self.watch.stalled(self.model.state.objective, missing)
            if stage > lam:
                objective = self.track_objective(objective)
            if self.context.must_stop() or (stage == lam and (missing <= self.goal or not moved)):
                return False
            if self.needs_scaling() or self.full.has_run_away(lam, self.model.state.objective):
                return False
            if self.context.observer != NULL:
                self.report()
            if self.context.outcome != RUNNING or self.columns_pay():
                return self.context.outcome == RUNNING
            stage = lam if stage == lam else self.next_stage(moved)

    cdef double first_stage(self) noexcept nogil:
        """Continuation keeps the support small enough for the rows to determine it. It may be so already."""
        cdef double lam = self.stopping.lam
        self.model.assess(lam)
        self.watch.reset(self.full.matrix.precision, PATIENCE)
        cdef bint is_sparse = simd.count_nonzero(self.model.v, self.model.n) <= SPARSE * self.model.m
        if is_sparse or self.context.disabled & CONTINUATION:
            return lam
        return larger(FALL * self.stopping.certificate.worst * lam, lam)

    cdef double next_stage(self, bint moved) noexcept nogil:
        cdef const Certificate* state = &self.model.state
        cdef double stage = self.model.lam
        if not moved:
            return larger(self.stopping.lam, FALL * stage)
        if (state.gap > STAGE_GAP * state.objective
                and simd.count_nonzero(self.model.x, self.model.n) > SPARSE * self.model.m):
            return stage
        return clamp(FALL * state.worst * stage, self.stopping.lam, stage)

    cdef double track_objective(self, double last) noexcept nogil:
        """The objective at the true lam. If the step has raised it, the stopping test keeps the x from before."""
        cdef double objective = 0.5 * self.model.squared_residual
        objective += (self.model.state.objective - objective) * self.stopping.lam / self.model.lam
        if objective > last:
            self.stopping.remember(self.unscaled(self.model.trial), last)
        return objective

    cdef void report(self) noexcept nogil:
        cdef double squared_residual = simd.dot(self.model.r, self.model.r, self.model.m)
        cdef const double* x = self.unscaled(self.model.x)
        cdef Certificate state
        cdef Index i
        if not self.full.is_quadratic:
            state = self.full.certificate(self.stopping.lam)
            self.stopping.tell_observer(x, &state)
            return
        for i in range(self.model.n if self.scaled else 0):
            self.g[i] = self.model.g[i] / self.scaling.scale[i]
        state = certify(
            &self.full.terms, self.stopping.lam, self.full.l2, x, self.g if self.scaled else self.model.g,
            squared_residual, self.full.matrix.precision, self.full.free_norms(self.stopping.lam),
            self.full.scratch)
        self.stopping.tell_observer(x, &state)

    cdef bint columns_pay(self) noexcept nogil:
        """Whether an operator has taken more products than its columns on the support would."""
        if not self.full.matrix.costly_columns or self.context.disabled & WORKING_SETS:
            return False
        cdef double support = simd.count_nonzero(self.model.x, self.model.n)
        # A working set has up to twice the columns of the support.
        return (self.context.n_products >= LEAST_PRODUCTS + PRODUCTS_A_COLUMN * support
                and 2 * support * self.model.m * sizeof(double) <= OPERATOR_BYTES)
