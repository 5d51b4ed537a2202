"""The problem on the working set, with its columns scaled to unit norm.

It starts with the steps that need no set-up, and buys a Gram matrix, and then a Cholesky factor, once the
work done without it has reached its price. So it never spends much more than the best choice would have.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, log, sqrt

from ..objective.certificate cimport Certificate, shortfall
from ..runtime.common cimport block_start, clamp, larger, smaller
from ..matrices.factor cimport LARGEST_FACTOR
from ..runtime.context cimport Run

cdef Index PATIENCE = 50          # steps without progress
cdef Index IDLE_STEPS = 3          # on one face: the first should have found its minimum
cdef Index LEAST_STEPS = 200       # that a round may take before the whole problem is checked,
cdef Index STEPS_A_COLUMN = 10    # and this many more for each column
cdef double LEEWAY = 0.3          # of the penalty's slope: a larger subgradient leaves false entries in x
cdef double LARGE_FALL = 0.6      # of lam

# The work of an IMRO step.
cdef double FIXED_WORK = 2000
cdef double VECTOR_WORK = 25      # for each coordinate
cdef double RESIDUAL_WORK = 5     # for each row
cdef double GRAM_WORK = 0.7       # for each entry of a Gram matrix

# The forecast of the steps to come.
cdef double FIRST_RATE = 0.4
cdef double LEAST_RATE = 1e-3
cdef double MOST_GAIN = 10        # that one step adds to the rate
cdef double LEARNING = 0.2        # the weight of the latest step in the rate
cdef double OVERSHOOT = 2.7       # of a loose goal
cdef double TRUSTED_STEPS = 8     # beyond those taken so far
cdef double FACE_STEPS = 3        # in a round
cdef double NEWTON_STEPS = 4

# Shares of past work that count towards a purchase, up to DOUBT times the work forecast.
cdef double PANEL_DEBT = 0.3
cdef double FACE_DEBT = 0.7
cdef double DOUBT = 3
cdef double FACE_WORTH = 1.3      # a factor also serves later rounds
cdef double NEWTON_DEBT = 0.3     # of the work of a Newton step, spent on IMRO steps before the next


@cython.final
cdef class Subproblem(Part):
    def __init__(self, Run run, Evaluation whole not None):
        self.whole = whole
        self.members = WorkingSet(run, whole)
        self.smooth = Quadratic(run)
        self.iteration = Iteration(run, self.smooth)
        self.face = Face(run, self.smooth)
        self.newton = Newton(run, self.smooth)
        self.watch = StallWatch()
        self.scaling = Scaling(run, whole)
        self.terms = &self.scaling.terms

    cdef void clear(self) noexcept nogil:
        self.members.clear()
        self.face.factor.triangle.size = self.face.batch = 0
        self.newton_debt = self.last_lam = 0
        self.panel_work, self.plain_work, self.plain_steps, self.rate = 0, 0, 0, FIRST_RATE

    cdef void forget_products(self) noexcept nogil:
        """Of columns with each other, so that they are taken afresh."""
        self.members.gram.keep(NULL, 0)
        self.face.factor.triangle.size = 0

    cdef bint use_gram(self) noexcept nogil:
        self.members.complete_gram()
        self.panel_work = 0
        return (not self.run.failed()
                and self.smooth.bind(self.members.gram, True, self.scaling.scale, self.whole.l2)
                and self.iteration.bind(self.terms))

    cdef bint load(self) noexcept nogil:
        """Take over the whole problem's x, gradient and residual."""
        if not (self.scaling.fit(self.members.blocks, self.members.n_blocks, self.members.columns, self.members.n,
                                 self.members.counting) and self.reserve(&self.coefficients, self.members.n)
                and (self.newton.bind(self.terms) if self.terms.blocked else self.face.bind(self.terms))):
            return False
        if self.whole.l2 != self.smooth.l2:
            self.face.factor.triangle.size = 0
        if not self.members.has_panel or self.gram_pays(1):
            self.use_gram()
        elif self.smooth.bind(self.members.panel, False, self.scaling.scale, self.whole.l2):
            self.iteration.bind(self.terms)
        if self.run.failed():
            return False
        self.scaling.load(self.smooth.x, self.smooth.g)
        self.smooth.set_residual(self.whole.r, self.whole.squared_residual)
        return True

    cdef double step_work(self, bint on_gram) noexcept nogil:
        cdef double n = self.terms.n, work = FIXED_WORK + VECTOR_WORK * n
        if on_gram:
            return work + GRAM_WORK * n * n
        return work + 2 * self.members.panel.product_work + RESIDUAL_WORK * self.members.panel.m

    cdef bint gram_pays(self, double steps) noexcept nogil:
        """Given how many more IMRO steps are expected."""
        cdef double saving = steps * (self.step_work(False) - self.step_work(True))
        cdef double debt = smaller(PANEL_DEBT * self.panel_work, DOUBT * saving)
        return saving > 0 and saving + debt >= self.members.gram_cost()

    cdef bint face_pays(self, double steps, double spent) noexcept nogil:
        cdef double work = steps * self.step_work(self.smooth.is_gram)
        if not self.smooth.is_gram:
            work = smaller(work, steps * self.step_work(True) + self.members.gram_cost())
        return self.terms.n <= LARGEST_FACTOR and (
            FACE_WORTH * clamp(spent, work, DOUBT * work) >= self.face.expected_work(self.iteration.v))

    cdef bint newton_pays(self, double steps) noexcept nogil:
        if not (self.takes_face_steps and self.terms.blocked and self.terms.n <= LARGEST_FACTOR
                and self.plain_work > self.newton_debt):
            return False
        return steps * self.step_work(self.smooth.is_gram) >= NEWTON_STEPS * self.newton.expected_work()

    cdef double steps_ahead(self, double fall) noexcept nogil:
        """The IMRO steps that a fall by this factor should take. The rate is trusted only so far."""
        return smaller(log(fall) / larger(self.rate, LEAST_RATE), TRUSTED_STEPS + self.plain_steps)

    cdef double penalty_slope(self, double lam) noexcept nogil:
        """The norm of the penalty's gradient on the support; infinite if that is zero."""
        cdef double squares = 0
        cdef Index block
        for block in range(self.terms.n_blocks):
            if self.smooth.x[block_start(self.terms, block)] != 0:
                squares += self.terms.weights[block] ** 2
        return lam * sqrt(squares) if squares > 0 else INFINITY

    cdef Certificate follow_face(self, double lam) noexcept nogil:
        """After a large fall in lam, most columns seem to violate it, and an IMRO step would let them all in.

        If the factor is up to date, a step on the face first shows which of them really do.
        """
        cdef Certificate state = self.iteration.assess(lam)
        if (lam < LARGE_FALL * self.last_lam and self.plain_work == 0 and self.face.factor.triangle.size > 0
                and not self.run.must_stop()):
            self.face.step(lam, self.iteration.v, False)
            state = self.iteration.assess(lam)
        self.last_lam = lam
        return state

    cdef void solve(self, double lam, Goal goal) noexcept nogil:
        cdef Certificate state = self.follow_face(lam)
        cdef double loose = goal.reduction * state.subgradient, least = state.subgradient, fall
        cdef double missing = shortfall(&state, goal.floor)
        cdef Index idle = 0, last_step = self.run.n_iter + LEAST_STEPS + STEPS_A_COLUMN * self.terms.n
        cdef bint had_face = self.takes_face_steps and not self.terms.blocked
        self.may_face, self.on_face, self.spent = had_face, False, 0
        self.watch.reset(DBL_EPSILON, PATIENCE)
        while state.subgradient > 0 and not self.run.must_stop():
            fall = larger(missing / goal.shortfall, 2)
            if not goal.last:
                fall = smaller(fall, OVERSHOOT * larger(state.subgradient / loose, 1))
            if not self.step(lam, self.steps_ahead(fall), goal.last):
                return
            state = self.iteration.assess(lam)
            if self.plain_work > 0:
                self.rate += LEARNING * (
                    log(least / clamp(state.subgradient, least / MOST_GAIN, least)) - self.rate)
            least = smaller(least, state.subgradient)
            missing = shortfall(&state, goal.floor)
            idle = idle + 1 if (not self.face.changed if self.on_face else had_face and not self.may_face) else 0
            if (missing <= goal.shortfall or idle == IDLE_STEPS or self.run.n_iter >= last_step
                    or self.watch.stalled(state.objective, missing)):
                return
            if (state.subgradient <= loose and self.spent >= goal.work
                    and state.subgradient <= LEEWAY * self.penalty_slope(lam)):
                return

    cdef bint step(self, double lam, double ahead, bint last) noexcept nogil:
        """One of the kind that should cost least in the end. False if no kind can find descent."""
        cdef double work
        cdef bint moved = True
        self.on_face = self.may_face and (
            self.on_face or self.face_pays(ahead, FACE_DEBT * self.plain_work if last else self.spent))
        if not self.smooth.is_gram and self.gram_pays(FACE_STEPS if self.on_face else ahead):
            if not self.use_gram():
                return False
        work = self.step_work(self.smooth.is_gram)
        if self.on_face:
            self.may_face, self.plain_work = self.face.step(lam, self.iteration.v, True), 0
            self.spent += self.face.work
        elif self.newton_pays(ahead):
            self.newton.step(lam, self.iteration.v)
            self.plain_work, self.newton_debt = 0, NEWTON_DEBT * self.newton.work
            self.spent += self.newton.work
        else:
            moved = self.iteration.step()
            self.plain_steps += 1
            self.plain_work += work
        self.spent += work
        self.panel_work += larger(0, work - self.step_work(True))
        return moved

    cdef void store(self, bint single) noexcept nogil:
        """Hand x back, rounded as the caller will receive it."""
        cdef Index i
        self.scaling.unscale(self.smooth.x, self.coefficients)
        for i in range(self.terms.n):
            if single:
                self.coefficients[i] = <float>self.coefficients[i]
            self.whole.x[self.members.columns[i]] = self.coefficients[i]
