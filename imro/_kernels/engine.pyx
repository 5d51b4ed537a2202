"""The default method. It iterates on working sets if A is stored, and on all of A if not.

Use: set_terms once; set_target for each b, then perhaps start_from; then solve for each lam, which goes on
from the last x. The run must have begun. Its outcome says how a solve ended; x is then whole.x.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, isfinite, sqrt
from libc.stdio cimport printf  # TRACE
from libc.string cimport memcpy

from .certificate cimport certify, shortfall
from .common cimport WALL, clamp, larger, level_of, smaller
from .dense cimport DenseMatrix
from .matrix cimport SMALLEST_NORM, Matrix
from .run cimport CONVERGED, OUT_OF_RANGE, RUNNING, STALLED, STOPPED, Report, Run
from .simd cimport simd
from .subproblem cimport Goal
from .system cimport now

cdef double INNER_SHARE = 0.3        # of the tolerance, asked of the problem on the working set
cdef double TIGHTENING = 0.2         # of an inner tolerance that was met although the true one was not
cdef double ROUNDING_SHARE = 0.05    # of the tolerance, that the rounding of A'A may take,
cdef double LOOSEST_ROUNDING = 1e-6  # or of this
cdef Index CHECKS_PATIENCE = 4
cdef Index STEPS_PATIENCE = 100
cdef Index SCREENED_ROWS = 32        # with fewer, screening a column costs as much as reading it
cdef double NORMAL_BYTES = 40e6      # A'A may always be this large, or else a quarter of A
cdef double CACHED_BYTES = 256e6     # of an operator's columns
cdef Index LARGEST_GRAM = 12000      # about a gigabyte
cdef double PASS_WORK = 12           # of a pass, for each column, beside its products


cdef Index count_nonzero(const double* vector, Index n) noexcept nogil:
    cdef Index count = 0, i
    for i in range(n):
        count += vector[i] != 0
    return count


cdef class Engine(Part):
    def __init__(self, Run run, Matrix matrix not None):
        self.whole = Evaluation(run, matrix)
        self.part = Subproblem(run, self.whole)
        self.smooth = Quadratic(run)
        self.iteration = Iteration(run, self.smooth)
        self.checks, self.steps = StallWatch(), StallWatch()
        self.whole.screens = isinstance(matrix, DenseMatrix)

    cdef void set_terms(self, Terms terms, bint single, int disabled) noexcept nogil:
        self.whole.terms, self.single, self.disabled = terms, single, disabled
        self.whole.screens &= not terms.blocked and self.whole.matrix.m >= SCREENED_ROWS
        self.iteration.follows_gradient = self.part.iteration.follows_gradient = disabled & DIRECTION
        self.part.takes_face_steps = not disabled & FACE_STEPS

    cdef void set_target(self, const double* b) noexcept nogil:
        self.whole.set_target(b)
        if self.run.failed():
            return
        self.reference = sqrt(simd.dot(self.whole.correlation, self.whole.correlation, self.whole.terms.n))
        self.on_working_sets = not (self.whole.matrix.costly_columns or self.disabled & WORKING_SETS)
        self.part.clear()

    cdef void start_from(self, const double* x0, double lam, double l2) noexcept nogil:
        """Move from zero to x0, within the bounds, unless zero is allowed and better. x0 may be NULL."""
        cdef const Terms* terms = &self.whole.terms
        cdef double* x = self.whole.x
        cdef bint zero_allowed = True
        cdef Index i
        if terms.lower != NULL:
            for i in range(terms.n):
                zero_allowed &= terms.lower[i] <= 0 <= terms.upper[i]
        self.whole.set_l2(l2)
        if zero_allowed and (x0 == NULL or self.whole.certify(lam).subgradient == 0):
            return
        for i in range(terms.n):
            if x0 != NULL and self.whole.matrix.norms[i] > 2 * SMALLEST_NORM:
                x[i] = x0[i]
        self.evaluate(x)
        if self.run.failed():
            return
        if zero_allowed and not self.whole.certify(lam).objective < 0.5 * self.whole.squared_target:
            self.whole.move_to_zero()
        elif self.on_working_sets:
            self.part.members.admit_support()

    cdef void expect_passes(self, double passes) noexcept nogil:
        """Form A'A if it costs less than these passes over A, and some that those so far foretell."""
        cdef double n = self.whole.matrix.n
        if (self.whole.matrix.has_gram and self.whole.normal.n == 0 and not self.run.failed()
                and 8 * n * n <= larger(NORMAL_BYTES, 0.25 * self.whole.matrix.size)
                and 0.5 * n * n * self.whole.matrix.entry_work
                <= (self.run.knobs[37] + self.run.knobs[47] * self.run.n_products + passes) * self.whole.matrix.product_work):
            self.whole.form_normal()

    cdef void solve(self, double lam, double l2, double tol) noexcept nogil:
        self.lam, self.tol, self.best_objective = lam, tol, INFINITY
        self.whole.set_l2(l2)
        self.checks.reset(self.whole.matrix.precision, CHECKS_PATIENCE)
        if self.on_working_sets:
            self.solve_on_working_sets()
        # Either way of solving may hand over to the other. Whichever comes last certifies x, even past a limit.
        if not self.on_working_sets:
            self.solve_whole()
            if self.on_working_sets and self.run.outcome == RUNNING:
                self.solve_on_working_sets()
        if self.run.outcome > CONVERGED and self.best_objective < self.certificate.objective:
            self.evaluate(self.best)
            self.certificate = self.whole.certify(lam)
            if self.on_working_sets:
                self.part.members.admit_support()

    cdef void write_dual(self, double* out) noexcept nogil:
        if not self.whole.has_residual:
            self.whole.find_residual(self.whole.matrix, self.whole.x)
        simd.combine(-self.certificate.scale, self.whole.r, 0, self.whole.r, out, self.whole.matrix.m)

    cdef void evaluate(self, const double* x) noexcept nogil:
        """Make this the whole problem's x, as the caller would receive it, and find r and g afresh."""
        cdef const Terms* terms = &self.whole.terms
        cdef double value
        cdef Index i
        for i in range(terms.n):
            value = x[i] if terms.lower == NULL else clamp(x[i], terms.lower[i], terms.upper[i])
            self.whole.x[i] = <double><float>value if self.single else value
        if self.single and not isfinite(simd.largest(self.whole.x, terms.n)):
            self.run.halt(OUT_OF_RANGE)
        self.whole.find_residual(self.whole.matrix, self.whole.x)
        self.whole.find_gradient(self.lam, NULL, 0)

    cdef void report(self, const double* x, const Certificate* certificate) noexcept nogil:
        cdef Report report = Report(x, certificate.objective, certificate.gap, certificate.subgradient,
                                    self.run.n_iter, self.run.n_products, now() - self.run.started)
        if self.run.observer(&report, self.run.observer_data):
            self.run.halt(STOPPED)

    cdef bint finished(self) noexcept nogil:
        """Certify the whole problem's x, and decide whether the solve ends there."""
        cdef double missing
        if self.run.failed():
            return True
        self.certificate = self.whole.certify(self.lam)
        if self.reference == 0:
            self.reference = self.certificate.subgradient
        missing = shortfall(&self.certificate, self.reference)
        if not isfinite(self.certificate.objective + self.certificate.subgradient):
            self.run.halt(OUT_OF_RANGE)
            return True
        if self.run.observer != NULL and self.run.outcome != STOPPED:
            self.report(self.whole.x, &self.certificate)
        if missing <= self.tol and not self.run.failed():
            self.run.outcome = CONVERGED
        elif not self.run.must_stop() and self.checks.stalled(self.certificate.objective, missing):
            self.run.halt(STALLED)
        return self.run.outcome != RUNNING

    cdef void remember(self, const double* x, double objective) noexcept nogil:
        """Steps for a larger lam may raise the true objective, and a solve cut short returns its best x."""
        if objective < self.best_objective and self.reserve(&self.best, self.whole.terms.n):
            memcpy(self.best, x, self.whole.terms.n * sizeof(double))
            self.best_objective = objective

    cdef double next_stage(self, double worst, double stage, double fall, double nearest) noexcept nogil:
        """The lam to solve for next, given the factor by which the gradient exceeds the true penalty."""
        if self.disabled & CONTINUATION or not worst * self.lam > 0:
            return self.lam
        stage = smaller(fall * worst * self.lam, self.run.knobs[46] * stage)
        return stage if stage > nearest * self.lam else self.lam

    cdef void solve_on_working_sets(self) noexcept nogil:
        cdef Goal goal = Goal(self.run.knobs[50] * self.tol, 0, 0, 0, 0, False)
        cdef double stage = INFINITY
        cdef bint last_stage = False
        cdef double t1, t2, t3, it  # TRACE
        while not self.run.failed():
            if self.whole.screened_at > self.lam:
                # g is too stale to certify x, which was the answer at that lam.
                stage = self.next_stage(self.whole.screened_at / self.lam, stage, self.run.knobs[5], self.run.knobs[34])
            elif self.finished():
                return
            else:
                stage = self.next_stage(self.certificate.worst, stage, self.run.knobs[5] * (
                    self.run.knobs[49] if self.certificate.worst * self.lam < 1.01 * stage < INFINITY else 1), self.run.knobs[34])
                self.expect_passes(0)
            if stage > self.lam:
                self.remember(self.whole.x, self.whole.certify(self.lam).objective if self.whole.screened_at > self.lam else self.certificate.objective)
                self.checks.reset(self.whole.matrix.precision, CHECKS_PATIENCE)
            t1 = now()  # TRACE
            self.part.members.renew(stage, self.part.face)
            if self.part.members.n > LARGEST_GRAM and not self.part.members.has_panel:
                self.on_working_sets = False
                self.evaluate(self.whole.x)
                return
            if last_stage and self.part.members.violators == 0:
                goal.shortfall *= TIGHTENING
            last_stage = stage == self.lam and not self.part.members.crowded
            goal.reduction = self.run.knobs[6]
            goal.leeway = self.run.knobs[48] if stage > self.lam else self.run.knobs[51]
            if last_stage:
                goal.reduction = smaller(self.run.knobs[18],
                                         (self.part.members.violators / (1.0 + self.part.members.support)) ** 2)
            goal.work = self.run.knobs[17] * (PASS_WORK * self.whole.terms.n + (
                self.whole.normal.product_work if self.whole.normal.n > 0 else self.whole.matrix.product_work))
            goal.reference, goal.last = self.reference, last_stage
            if self.part.members.n > 0 and not self.run.failed() and self.part.load():
                t2 = now(); it = self.run.n_iter  # TRACE
                self.part.solve(stage, goal)
                t3 = now()  # TRACE
                self.evaluate_part()
                if self.run.knobs[31]: printf("stage %7.2f worst %7.3f supp %4d K %4d new %4d cr %d gram %d/%d panel %d it %3d face %3d rem %4d rate %.2f| renew %6.2f solve %6.2f eval %6.2f\n", stage/self.lam, self.certificate.worst, <int>self.part.members.support, <int>self.part.members.n, <int>self.part.members.violators, self.part.members.crowded, self.part.smooth.is_gram, <int>self.part.members.gram.n, self.part.members.has_panel, <int>(self.run.n_iter - it), <int>self.run.knobs[30] % 1000, <int>self.run.knobs[30] // 1000, self.part.rate, 1e3*(t2-t1), 1e3*(t3-t2), 1e3*(now()-t3))  # TRACE
                self.run.knobs[30] = 0  # TRACE
            elif not self.run.failed():
                self.evaluate(self.whole.x)

    cdef void evaluate_part(self) noexcept nogil:
        if self.run.failed():
            return
        self.part.store(self.single)
        if self.whole.use_normal(ROUNDING_SHARE * smaller(self.tol, LOOSEST_ROUNDING) * self.part.smooth.squared_residual):
            return
        if self.part.members.has_panel:
            self.whole.find_residual(self.part.members.panel, self.part.coefficients)
        else:
            self.whole.find_residual(self.whole.matrix, self.whole.x)
        self.whole.find_gradient(self.lam, self.part.members.columns, self.part.members.n)

    cdef void solve_whole(self) noexcept nogil:
        cdef size_t size = self.whole.terms.n * sizeof(double)
        cdef double goal = self.tol
        while not self.finished() and not self.on_working_sets:
            if not (self.smooth.bind(self.whole.matrix, False, NULL, self.whole.l2)
                    and self.iteration.bind(&self.whole.terms)):
                return
            memcpy(self.smooth.x, self.whole.x, size)
            memcpy(self.smooth.g, self.whole.g, size)
            self.smooth.set_residual(self.whole.r, self.whole.squared_residual)
            self.iterate_whole(goal)
            goal *= TIGHTENING
            if self.run.failed():
                return
            self.evaluate(self.smooth.x)
            if self.on_working_sets and self.run.outcome == RUNNING:
                self.part.members.admit_support()
                return

    cdef void iterate_whole(self, double goal) noexcept nogil:
        """Iterate until the updated residual, which drifts, shows this accuracy."""
        cdef double objective = self.certificate.objective, stage = self.first_stage()
        cdef double missing, last_objective, lowered
        cdef Certificate state
        cdef bint moved
        self.steps.reset(self.whole.matrix.precision, STEPS_PATIENCE)
        while True:
            moved = self.iteration.step()
            state = self.iteration.assess(stage)
            missing = shortfall(&state, self.reference)
            moved &= not self.steps.stalled(state.objective, missing)
            if stage > self.lam:
                last_objective = objective
                objective = 0.5 * self.smooth.squared_residual
                objective += (state.objective - objective) * self.lam / stage
                if objective > last_objective:
                    self.remember(self.smooth.trial, last_objective)
            if self.run.must_stop() or (stage == self.lam and (missing <= goal or not moved)):
                return
            if self.run.observer != NULL:
                self.report_iterate()
            self.on_working_sets = self.run.outcome == RUNNING and self.columns_pay()
            if self.run.outcome != RUNNING or self.on_working_sets:
                return
            lowered = stage if stage == self.lam else self.stage_after_step(stage, &state, moved)
            if lowered < stage:
                stage = lowered
                self.iteration.assess(stage)
                self.steps.reset(self.whole.matrix.precision, STEPS_PATIENCE)

    cdef double first_stage(self) noexcept nogil:
        """Continuation keeps the support small enough for the rows to determine it. It may be so already."""
        cdef double stage = self.lam
        self.iteration.assess(stage)
        if count_nonzero(self.iteration.v, self.smooth.n) > self.run.knobs[42] * self.smooth.m:
            stage = self.next_stage(self.certificate.worst, INFINITY, self.run.knobs[19], 1)
            self.iteration.assess(stage)
        return stage

    cdef double stage_after_step(self, double stage, const Certificate* state, bint moved) noexcept nogil:
        """Keep lam a little below the largest pull. Near the limit of sparse recovery, wait for each stage."""
        if not moved:
            return larger(self.lam, self.run.knobs[19] * stage)
        if count_nonzero(self.smooth.x, self.smooth.n) > self.run.knobs[20] * self.whole.matrix.m and (
                state.gap > self.run.knobs[21] * state.objective):
            return stage
        return clamp(self.run.knobs[19] * state.worst * stage, self.lam, stage)

    cdef void report_iterate(self) noexcept nogil:
        cdef Certificate state = certify(
            &self.whole.terms, self.lam, self.whole.l2, self.smooth.x, self.smooth.g,
            simd.dot(self.smooth.r, self.smooth.r, self.smooth.m), self.whole.matrix.precision, self.whole.scratch)
        self.report(self.smooth.x, &state)

    cdef bint columns_pay(self) noexcept nogil:
        """Whether an operator has taken more products than its columns on the support would."""
        if self.disabled & WORKING_SETS or not self.whole.matrix.costly_columns or self.run.n_iter % 8:
            return False
        cdef Index support = count_nonzero(self.smooth.x, self.smooth.n)
        return (self.run.n_products >= self.run.knobs[22] + self.run.knobs[23] * support
                and 16.0 * support * self.whole.matrix.m <= CACHED_BYTES)
