"""Rounds on working sets: choose the columns, solve on them, and check the whole problem in a pass over A.

A stage is the value that lam has for the time being. A'A replaces the passes where it costs less than they would.
"""

cimport cython
from libc.math cimport INFINITY, log

from ..runtime.common cimport larger, smaller
from ..runtime.context cimport RUNNING, Run

cdef double INNER_SHARE = 0.5        # of the tolerance, asked of the problem on the working set
cdef double TIGHTENING = 0.2         # of that, if it was met although the true tolerance was not
cdef double FALL = 0.2               # the next stage, against the largest pull,
cdef double QUICK_FALL = 0.06        # or if no column violated the last stage;
cdef double LEAST_FALL = 0.25        # and against the last stage
cdef double SOLVED = 1.01            # the largest pull, against a stage that no column violates
cdef double NEAREST_STAGE = 1.4      # times lam
cdef double REDUCTION = 0.15         # of the subgradient, in a round whose set is likely to change,
cdef double LAST_REDUCTION = 0.03    # and at least, in another
cdef double QUIET_ROUNDS = 2         # that find no column to add, before x is polished;
cdef double IDLE_ROUNDS = 8          # or that neither enlarge the support
cdef double REAL_GAIN = 0.5          # nor lower the gap by this factor
cdef double PASS_WORK = 12           # of a pass, for each column, beside its products
cdef Index LARGEST_GRAM = 12000      # about a gigabyte

cdef double NORMAL_BYTES = 40e6      # A'A may always be this large,
cdef double NORMAL_SHARE = 0.25      # or this part of A
cdef double TALL = 2                 # rows for each column; with fewer, A'A is near to singular
cdef double LEAST_PASSES = 6         # whose work a solve is expected to take,
cdef double PASSES_A_FALL = 3        # and more for each factor of e between lam and the largest pull
cdef double ROUNDING_SHARE = 0.05    # of the tolerance, that the rounding of A'A may take,
cdef double LOOSEST_ROUNDING = 1e-6  # or of this
cdef double LEAST_ROUGH_WORK = 1e7   # of A'A, for the half that single precision saves to matter
cdef double REFINEMENT = 0.1         # of the shortfall, from one anchor to the next, if a rough A'A is good enough
cdef Index MOST_FORECASTS = 25


@cython.final
cdef class Rounds(Part):
    def __init__(self, Run run, Judge judge not None):
        self.judge, self.whole = judge, judge.whole
        self.part = Subproblem(run, self.whole)
        self.forecast = Forecast(run, self.whole)

    cdef void expect_passes(self, double passes, bint may_be_rough) noexcept nogil:
        """Form A'A if it costs less than these passes over A, and as many again as have been made."""
        cdef double n = self.whole.matrix.n, cost = 0.5 * n * n * self.whole.matrix.entry_work
        cdef double allowed = (LEAST_PASSES + passes + self.run.n_products) * self.whole.matrix.product_work
        if not self.whole.matrix.has_gram or (self.whole.normal.n > 0 and not self.whole.rough) or (
                n * n * sizeof(double) > larger(NORMAL_BYTES, NORMAL_SHARE * self.whole.matrix.size)):
            return
        if may_be_rough and self.whole.matrix.has_rough_gram and cost > LEAST_ROUGH_WORK:
            # Where single precision is good enough, only many further solves justify forming A'A again.
            if self.whole.normal.n == 0 and 0.5 * cost <= allowed:
                self.form_normal(True)
            elif self.whole.rough and cost <= self.run.n_products * self.whole.matrix.product_work:
                self.form_normal(False)
        elif cost <= allowed:
            self.form_normal(False)

    cdef double passes_ahead(self) noexcept nogil:
        """The work still to come without A'A, in passes: by how far lam is, and what the working set lacks."""
        cdef double size = self.part.members.n
        cdef double known = max(self.part.members.gram.n, self.part.face.factor.triangle.size)
        cdef double work = 0.5 * (size - known) * (size + known) * self.whole.matrix.entry_work
        # With a panel, those inner products may never be needed. Without, the set is still growing.
        work = self.part.panel_work + work * (0.5 if self.part.members.has_panel else 2)
        return (PASSES_A_FALL * log(larger(self.judge.certificate.worst, 1))
                + work / self.whole.matrix.product_work)

    cdef void form_normal(self, bint rough) noexcept nogil:
        if rough or self.whole.rough:
            self.part.forget_products()
        self.whole.form_normal(rough)
        self.part.members.drop_panel()
        if rough:
            self.forecast.anchor_at_zero()

    cdef bint solve(self) noexcept nogil:
        """True if the working set has grown too large, and the iteration on all of A should take over."""
        cdef double lam = self.judge.lam, stage = INFINITY
        cdef bint is_tall = self.whole.matrix.m >= TALL * self.whole.matrix.n
        cdef Goal goal = Goal(INNER_SHARE * self.judge.goal, self.judge.floor(), 0, 0, False)
        self.forecasts, self.anchor_shortfall = 0, INFINITY
        self.idleness, self.least_gap, self.most_support = 0, INFINITY, 0
        if self.whole.rough:
            self.forecast.anchor()
        if self.whole.l2 > 0 and lam * self.whole.least_weight == 0:
            self.part.members.admit_support(lam)
        while not self.run.failed():
            if self.whole.screened_at > lam:
                # g is too stale to certify x, which was the answer at that larger lam.
                stage = self.next_stage(stage, self.whole.screened_at)
                if stage > lam:
                    self.judge.assess()
            elif self.forecasts == 0 and self.judge.finished():
                return False
            else:
                stage = self.next_stage(stage, self.judge.certificate.worst * lam)
            if stage > lam:
                self.judge.remember(self.whole.x, self.judge.certificate.objective)
                self.judge.renew_patience()
            self.part.members.renew(stage, self.part.face)
            if goal.last and self.forecasts == 0 and self.is_quiet() and self.judge.asks_for_polish():
                return False
            if self.forecasts == 0 and not self.run.failed():
                # The certificate of least squares needs the exact Gram matrix anyway.
                self.expect_passes(self.passes_ahead() if is_tall else 0, is_tall and lam + self.whole.l2 > 0)
            if self.part.members.n > LARGEST_GRAM and not self.part.members.has_panel:
                self.judge.evaluate(self.whole.x)
                return True
            self.set_goal(&goal, stage)
            if self.part.members.n > 0 and not self.run.failed() and self.part.load():
                self.part.solve(stage, goal)
                self.evaluate_part()
            elif not self.run.failed():
                self.judge.evaluate(self.whole.x)
                self.forecasts = 0
        return False

    cdef bint is_quiet(self) noexcept nogil:
        """Whether rounds at the true lam have ceased to gain: rounding is then what keeps the gap open."""
        cdef double gap = self.judge.certificate.gap
        cdef bint gains = gap < REAL_GAIN * self.least_gap or self.part.members.support > self.most_support
        if self.part.members.violators == 0:
            self.idleness += 1 / QUIET_ROUNDS
        else:
            self.idleness = 0 if gains else self.idleness + 1 / IDLE_ROUNDS
        if gains:
            self.least_gap = smaller(gap, self.least_gap)
            self.most_support = max(self.most_support, self.part.members.support)
        return self.idleness >= 1

    cdef double next_stage(self, double stage, double pull) noexcept nogil:
        """`pull` is the least lam that no column violates."""
        cdef double fall = QUICK_FALL if pull < SOLVED * stage < INFINITY else FALL
        stage = smaller(fall * pull, LEAST_FALL * stage)
        return stage if self.continues and pull > 0 and stage > NEAREST_STAGE * self.judge.lam else self.judge.lam

    cdef void set_goal(self, Goal* goal, double stage) noexcept nogil:
        cdef double violators = self.part.members.violators, share = violators / (1 + self.part.members.support)
        if goal.last and violators == 0:
            goal.shortfall *= TIGHTENING
        goal.last = stage == self.judge.lam and not self.part.members.crowded
        goal.reduction = smaller(LAST_REDUCTION, share * share) if goal.last else REDUCTION
        goal.work = PASS_WORK * self.whole.terms.n + (
            self.whole.normal.product_work if self.whole.normal.n > 0 else self.whole.matrix.product_work)

    cdef void evaluate_part(self) noexcept nogil:
        cdef double precision = ROUNDING_SHARE * smaller(self.judge.tol, LOOSEST_ROUNDING)
        if self.run.failed():
            return
        self.part.store(self.judge.single)
        if self.whole.rough:
            self.evaluate_roughly()
        elif not self.whole.use_normal(precision * self.part.smooth.squared_residual):
            if self.part.members.has_panel:
                self.whole.find_residual(self.part.members.panel, self.part.coefficients)
            else:
                self.whole.find_residual(self.whole.matrix, self.whole.x)
            self.whole.find_gradient(self.judge.lam, self.part.members.columns, self.part.members.n)

    cdef void evaluate_roughly(self) noexcept nogil:
        """Forecast for as long as that shows progress. Then make a pass, which shows whether it was true."""
        cdef double before = self.judge.certificate.objective, missing
        self.forecast.estimate()
        self.forecasts += 1
        missing = self.judge.assess()
        if (self.run.outcome == RUNNING and self.forecasts < MOST_FORECASTS
                and self.judge.goal < missing < INFINITY
                and (self.part.members.violators > 0 or self.judge.certificate.objective < before)):
            return
        self.forecasts = 0
        self.judge.evaluate(self.whole.x)
        missing = self.judge.assess()
        if self.run.outcome == RUNNING and not missing <= larger(
                self.judge.tol, REFINEMENT * smaller(self.anchor_shortfall, 1)):
            self.form_normal(False)
        self.anchor_shortfall = missing
        self.forecast.anchor()
