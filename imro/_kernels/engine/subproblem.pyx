"""The problem on the working set, with its columns scaled to unit norm.

It starts with the steps that need no set-up, and buys a Gram matrix or a factor once the steps ahead would cost
more. Their forecast reaches no further than the steps already taken, which bounds what a wrong choice can waste.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, log

from ..runtime.common cimport clamp, larger, smaller
from ..runtime.context cimport Context
from ..runtime.costs cimport CHECK_WORK, FUSED_WORK
from ..matrices.matrix cimport Matrix
from ..objective.certificate cimport shortfall
from ..objective.forecast cimport promised_rate
from ..objective.quadratic cimport matrix_step_work
from .step cimport EXHAUSTED, GAINED, STUCK
from .coordinate_step import CoordinateStep
from .dual_step import DualStep
from .face_step import FaceStep
from .imro_step import ImroStep
from .interior_step import InteriorStep
from .newton_step import NewtonStep
from .patch_step import PatchStep

cdef Index PATIENCE = 50          # steps without progress
cdef Index IDLE_STEPS = 3         # after a step that should have found the minimum
cdef Index LEAST_STEPS = 200      # that a round may take before the full problem is checked,
cdef Index STEPS_A_COLUMN = 10    # and this many more for each column

# The forecast of the steps to come.
cdef double FIRST_RATE = 0.4
cdef double LEAST_RATE = 1e-3
cdef double LEARNING = 0.2        # the weight of the latest step in the rate
cdef double OVERSHOOT = 2.7       # of a loose goal
cdef double TRUSTED_STEPS = 8     # beyond those taken so far
cdef double TRIAL_STEPS = 2       # are made to look cheap at first, so that they show the rate,
cdef double TRIAL_ROWS = 4        # if this many rows for each column promise a good one


@cython.final
cdef class Subproblem(Component):
    def __init__(self, Context context, WorkingSet members not None):
        self.members, self.full = members, members.full
        self.model, self.scaling, self.watch = Quadratic(context), Scaling(context, self.full), StallWatch()
        self.imro = ImroStep(context, self.model, members)
        columns = members.copy if self.full.is_quadratic else None
        self.sweeps = CoordinateStep(context, self.model, columns)
        self.faces = FaceStep(context, self.model, members.factor)
        self.owned = (self.faces, NewtonStep(context, self.model), DualStep(context, self.model, members),
                      InteriorStep(context, self.model, columns), PatchStep(context, self.model, columns),
                      self.imro, self.sweeps)
        assert len(self.owned) <= MOST_KINDS
        for kind in self.owned:
            self.kinds[self.n_kinds] = <void*>kind
            self.n_kinds += 1

    cdef void clear(self) noexcept nogil:
        cdef Index kind
        for kind in range(self.n_kinds):
            (<Step>self.kinds[kind]).clear()
        self.copy_work, self.outlook.plain_work, self.outlook.last_rate, self.plain_steps = 0, 0, 0, 0
        self.rate = larger(promised_rate(self.full), FIRST_RATE)

    cdef bint load(self, double lam) noexcept nogil:
        """Take over the full problem's x, gradient and residual."""
        cdef Index kind
        if not (self.members.fit(self.scaling) and self.reserve(&self.coefficients, self.members.n)):
            return False
        self.on_gram = False
        if self.members.products == NULL or self.gram_pays(1):
            self.use_gram()
        elif self.model.bind(<Matrix>self.members.products, (<Matrix>self.members.products).normal_work > 0,
                             &self.scaling.terms, self.scaling.scale, self.full.l2) and not self.model.by_hessian:
            self.full.complete_residual()
        if self.context.failed():
            return False
        self.reload(lam)
        for kind in range(self.n_kinds):
            if not (<Step>self.kinds[kind]).begin(&self.outlook):
                return False
        return True

    cdef void reload(self, double lam) noexcept nogil:
        self.scaling.load(self.model.x, self.model.g)
        self.model.set_residual(self.full.r, self.full.value)
        self.model.assess(lam)

    cdef bint use_gram(self) noexcept nogil:
        self.members.complete_gram()
        self.on_gram, self.copy_work = True, 0
        return not self.context.failed() and self.model.bind(
            self.members.gram, True, &self.scaling.terms, self.scaling.scale, self.full.l2)

    cdef bint gram_pays(self, double steps) noexcept nogil:
        """Given how many more products are expected."""
        cdef double saving = matrix_step_work(<Matrix>self.members.products) - self.members.gram_step()
        return saving > 0 and steps * saving >= self.members.gram_work()

    cdef double plain_work_for(self, double fall) noexcept nogil:
        """Of IMRO steps on the working set's columns, until the shortfall has fallen by this factor."""
        cdef double work = FUSED_WORK * self.full.matrix.picked_work(self.members.n)
        return work * log(larger(fall, 1)) / larger(self.rate, LEAST_RATE)

    cdef void look_ahead(self, double fall) noexcept nogil:
        """To a fall of the shortfall by this factor. The rate is trusted only so far."""
        cdef double steps = smaller(log(fall) / larger(self.rate, LEAST_RATE), TRUSTED_STEPS + self.plain_steps)
        # In a wide A, such steps would let false violators in.
        if self.plain_steps < TRIAL_STEPS and self.full.matrix.m > larger(TRIAL_ROWS * self.model.n,
                                                                          self.full.terms.n):
            steps = smaller(steps, TRIAL_STEPS)
        self.outlook.fall, self.outlook.steps, self.outlook.work = fall, steps, steps * self.model.step_work()
        if not self.on_gram:
            self.outlook.work = smaller(self.outlook.work,
                                        steps * self.members.gram_step() + self.members.gram_work())

    cdef void solve(self, Goal goal) noexcept nogil:
        cdef double size = self.model.state.subgradient, loose = goal.reduction * size, least = size, fall
        cdef double missing = shortfall(&self.model.state, goal.floor)
        cdef Index idle = 0, last_step = self.context.n_iter + LEAST_STEPS + STEPS_A_COLUMN * self.model.n
        cdef Index plain_steps
        cdef bint exhausted = False
        cdef Gain gain
        self.spent, self.is_early = 0, False
        self.watch.reset(DBL_EPSILON, PATIENCE)
        while size > 0 and not self.context.must_stop():
            fall = larger(missing / goal.shortfall, 2)
            self.look_ahead(fall if goal.last else smaller(fall, OVERSHOOT * larger(size / loose, 1)))
            self.outlook.early_fall = smaller(fall, size / loose)
            plain_steps, gain = self.plain_steps, self.step()
            if gain == STUCK:
                return
            self.model.assess(self.model.lam)
            size, missing = self.model.state.subgradient, shortfall(&self.model.state, goal.floor)
            if self.plain_steps > plain_steps:
                self.outlook.last_rate = log(least / clamp(size, least * DBL_EPSILON, least))
                self.rate += LEARNING * (self.outlook.last_rate - self.rate)
            least, exhausted = smaller(least, size), exhausted or gain == EXHAUSTED
            idle = 0 if gain == GAINED and not exhausted else idle + 1
            self.is_early = missing > goal.shortfall and size <= loose and self.spent >= goal.work
            if (missing <= goal.shortfall or idle == IDLE_STEPS or self.context.n_iter >= last_step
                    or self.watch.stalled(self.model.state.objective, missing) or self.is_early):
                return

    cdef Gain step(self) noexcept nogil:
        """One of the kind that should cost least in the end."""
        cdef void* best = <void*>self.imro
        cdef double least = INFINITY, work
        cdef Index kind
        for kind in range(self.n_kinds):
            work = (<Step>self.kinds[kind]).cost(&self.outlook)
            if work < least:
                best, least = self.kinds[kind], work
        if not self.on_gram and self.gram_pays((<Step>best).products(&self.outlook)):
            if not (self.use_gram() and self.imro.begin(&self.outlook)):
                return STUCK
        cdef Gain gain = (<Step>best).take()
        work = self.model.step_work()
        self.spent += work + (<Step>best).work
        self.copy_work += larger(0, work - self.members.gram_step())
        self.plain_steps += best == <void*>self.imro
        self.outlook.plain_work += work
        if best != <void*>self.imro and best != <void*>self.sweeps:
            self.outlook.plain_work = 0
        return gain

    cdef bint lead(self, double lam) noexcept nogil:
        """As that of Step."""
        return self.outlook.plain_work == 0 and self.faces.lead(lam)

    cdef void store(self, Move* move) noexcept nogil:
        """Hand x back, rounded as the caller will receive it, and describe the change."""
        cdef Index i
        self.scaling.unscale(self.model.x, self.coefficients)
        for i in range(self.model.n):
            if self.full.single:
                self.coefficients[i] = <float>self.coefficients[i]
            self.full.x[self.members.columns[i]] = self.coefficients[i]
        move.coefficients, move.value = self.coefficients, 0.5 * self.model.squared_residual
        move.penalty = self.model.state.objective - move.value
        move.slopes = move.residual = NULL

    cdef void lend_products(self, Move* move) noexcept nogil:
        """After `store`, if more rounds are sure to come, and the products would cost more than another check."""
        cdef Index i
        if ((self.is_early or self.model.lam > move.lam) and self.members.products != NULL
                and (<Matrix>self.members.products).product_work > CHECK_WORK * self.full.terms.n
                and self.reserve(&self.slopes, self.model.n)):
            for i in range(self.model.n):
                self.slopes[i] = self.model.g[i] / self.scaling.scale[i] - self.full.l2 * self.coefficients[i]
            move.slopes, move.residual = self.slopes, NULL if self.model.by_hessian else self.model.r
