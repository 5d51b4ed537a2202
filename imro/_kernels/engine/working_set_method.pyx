"""The method for a stored A: each round solves on a working set. A stage is the value that lam has in a round."""

from libc.math cimport INFINITY, log

from ..runtime.common cimport Index, clamp, larger, smaller
from ..runtime.context cimport CONTINUATION
from ..runtime.costs cimport CHECK_WORK, LARGEST_GRAM
from ..runtime.simd cimport simd
from ..matrices.matrix cimport Matrix
from ..objective.full_problem cimport Move

cdef double TIGHTENING = 0.2         # of a goal that a round has met although the true tolerance was not
cdef double FALL = 0.2               # the next stage, against the largest pull,
cdef double QUICK_FALL = 0.06        # or if no column violated the last stage;
cdef double LEAST_FALL = 0.25        # and against the last stage
cdef double SOLVED = 1.01            # the largest pull, against a stage that no column violates
cdef double NEAREST_STAGE = 1.4      # times lam
cdef double VERY_TALL = 32           # rows for each column, with which stages only add rounds
cdef double REDUCTION = 0.15         # of the subgradient, in a round whose set is likely to change,
cdef double PLAIN_REDUCTION = 0.05   # and at least this if plain steps, which a late column sets back, are in use
cdef double QUIET_ROUNDS = 2         # that find no column to add, before x is polished;
cdef double IDLE_ROUNDS = 8          # or that neither enlarge the support
cdef double REAL_GAIN = 0.5          # nor lower the gap by this factor
cdef double PASSES_A_FALL = 3        # expected for each factor of e between lam and the largest pull


cdef class WorkingSetMethod(Method):
    def __init__(self, context, stopping):
        Method.__init__(self, context, stopping)
        self.members = WorkingSet(context, self.full)
        self.subproblem = Subproblem(context, self.members)

    cdef void clear(self) noexcept nogil:
        self.is_on_path = False
        self.members.clear()
        self.subproblem.clear()

    cdef void adopt_x(self, double lam) noexcept nogil:
        if not self.context.failed():
            self.members.admit_support(lam)

    cdef void predict(self, double last_lam, double lam, double tol) noexcept nogil:
        """If the last step used a factor, a change of x across signs would outdate that."""
        self.is_on_path = True
        if self.full.predict(last_lam, lam, tol, self.subproblem.outlook.plain_work == 0):
            self.adopt_x(lam)

    cdef void begin(self) noexcept nogil:
        self.goal = Goal(self.stopping.goal, self.stopping.floor(), 0, 0, False)
        self.stage, self.idleness, self.least_gap, self.most_support = INFINITY, 0, INFINITY, 0
        self.has_led = False
        if self.full.l2 > 0 and self.stopping.lam * self.full.least_weight == 0:
            self.adopt_x(self.stopping.lam)

    cdef bint choose(self) noexcept nogil:
        cdef double solved = self.stage if self.stage < INFINITY else self.stopping.lam
        self.members.review()
        self.lower_stage()
        self.members.renew(self.stage)
        if self.full.is_estimate and (self.full.stores_hessian or not self.full.is_quadratic):
            return True
        if not self.full.is_estimate and self.goal.last and self.is_quiet() and self.stopping.asks_for_polish():
            return False
        self.expect_passes(solved)
        return True

    cdef bint solve(self) noexcept nogil:
        cdef Move move
        cdef bint fits = self.members.n <= LARGEST_GRAM or self.members.has_copy or self.full.matrix.size > 0
        self.set_goal()
        self.has_led = False
        if self.members.n == 0 or not fits:
            self.full.evaluate(self.full.x)
        elif not self.context.failed() and self.subproblem.load(self.stage):
            self.subproblem.solve(self.goal)
            self.has_led = self.lead()
            move.lam, move.tol, move.objective = self.stopping.lam, self.stopping.tol, self.stopping.objective()
            if not self.context.failed():
                self.subproblem.store(&move)
                self.subproblem.lend_products(&move)
                self.members.hand_back(&move)
        return fits

    cdef bint lead(self) noexcept nogil:
        """Take a settled support to the true lam before the check.

        The penalty's share of the residual pulls many false columns. Without it, the check finds the missing ones.
        """
        if self.stage == self.stopping.lam or self.context.failed():
            return False
        cdef Index support = simd.count_nonzero(self.subproblem.model.x, self.members.n)
        return self.members.has_settled(support) and self.subproblem.lead(self.stopping.lam)

    cdef void lower_stage(self) noexcept nogil:
        """The largest pull is the least lam that no column violates. A screened g belongs to the answer there."""
        cdef double lam = self.stopping.lam
        cdef bint is_stale = self.full.screened_at > lam
        cdef double pull = self.full.screened_at if is_stale else self.stopping.certificate.worst * lam
        cdef double fall = QUICK_FALL if pull < SOLVED * self.stage < INFINITY and not self.has_led else FALL
        cdef bint is_very_tall = self.full.is_quadratic and self.full.matrix.m >= VERY_TALL * self.full.terms.n
        self.stage = smaller(fall * pull, LEAST_FALL * self.stage)
        if self.context.disabled & CONTINUATION or self.members.takes_all or is_very_tall or not (
                pull > 0 and self.stage > NEAREST_STAGE * lam):
            self.stage = lam
            return
        if is_stale:
            self.stopping.assess()
        self.stopping.remember(self.full.x, self.stopping.objective())
        self.stopping.renew_patience()

    cdef bint is_quiet(self) noexcept nogil:
        """Whether rounds at the true lam have ceased to gain: rounding is then what keeps the gap open."""
        cdef double gap = self.stopping.certificate.gap
        cdef bint gains = gap < REAL_GAIN * self.least_gap or self.members.support > self.most_support
        if self.members.violators == 0 and not (self.full.is_rough and gains):
            self.idleness += 1 / QUIET_ROUNDS
        else:
            self.idleness = 0 if gains else self.idleness + 1 / IDLE_ROUNDS
        if gains:
            self.least_gap = smaller(gap, self.least_gap)
            self.most_support = max(self.most_support, self.members.support)
        return self.idleness >= 1

    cdef void expect_passes(self, double solved) noexcept nogil:
        """The work still to come: by how far lam is, and by what the working set lacks."""
        cdef double fall = self.stopping.missing() / self.stopping.goal
        cdef double work = self.subproblem.copy_work + smaller(self.members.lacking_work(),
                                                               self.subproblem.plain_work_for(fall))
        cdef double passes = PASSES_A_FALL * log(larger(self.stopping.certificate.worst, 1))
        if self.members.violators > 0 and not self.context.failed():
            self.full.expect_passes(passes, work / self.full.matrix.product_work, self.stopping.lam, solved)

    cdef void set_goal(self) noexcept nogil:
        cdef double violators = self.members.violators, share = violators / (1 + self.members.support)
        if self.goal.last and violators == 0:
            self.goal.shortfall *= TIGHTENING
        self.goal.last = self.stage == self.stopping.lam and not self.members.crowded
        cdef bint may_lack_columns = violators > 0 and not self.is_on_path
        cdef double least = PLAIN_REDUCTION if may_lack_columns and self.subproblem.outlook.plain_work > 0 else 0
        self.goal.reduction = clamp(share * share, least, REDUCTION) if self.goal.last else REDUCTION
        self.goal.work = CHECK_WORK * self.full.terms.n + (<Matrix>self.full.curvature).check_work()
