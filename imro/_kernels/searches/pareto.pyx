"""The search along the Lasso's answers to the one that meets a constraint.

Solves are loose until lam is nearly right. The last small mismatch needs no solve: a move within the face of
x changes the Lasso's objective only to second order, so x is moved onto the constraint.
"""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, NAN, fabs, pow
from libc.string cimport memcpy

from ..runtime.common cimport allows_zero, clamp, larger, smaller
from ..runtime.context cimport CONVERGED, INFEASIBLE, MAX_ITER, MAX_TIME, RUNNING, STALLED, STOPPED, Context
from ..runtime.simd cimport simd
from .lasso cimport make_feasible, norm
from .root cimport forget_bracket, new_search, next_lam
from .forms import NoiseForm, TauForm

cdef double LOOSE = 0.03         # the tolerance of a solve, against the mismatch before it
cdef double TIGHT = 0.5          # the share of the tolerance that the Lasso's own gap may take
cdef double TIGHTENING = 0.7     # of that share, after each tight solve that was not enough
cdef double NARROW = 0.01        # a bracket on log(lam) that loose solves cannot resolve
cdef double ROUNDINGS = 30       # in the gradient, against lambda_max
cdef double LEAST_ROUNDINGS = 3  # in a tolerance that a solve can meet
cdef double GENTLE_FALL = 0.1    # of lam
cdef double FAR_ABOVE = 2.0 ** 20
cdef double SLACK = 1.01
cdef double DEEP = 1e-3          # of lambda_max
cdef double LEVEL = 0.99         # of the last residual
cdef double LEAST_LAM = 1e-80    # of lambda_max
cdef Index MOST_IDLE_SOLVES = 4
cdef Index MOST_LOOSE_SOLVES = 40
cdef Index MOST_SOLVES = 100


@cython.final
cdef class ParetoSearch(Component):
    def __init__(self, Context context, Lasso lasso not None, bint limits_penalty, bint narrows):
        # The Lasso must leave x in double precision, since rounding would spoil the dual points of small lam.
        self.lasso, self.form = lasso, TauForm() if limits_penalty else NoiseForm()
        self.curve = ParetoCurve(context, lasso, self.form, narrows)
        self.lambda_max = LambdaMax(context, Lasso(context, lasso.engine))

    cdef Report run(self, const double* b, double limit, const double* start, double tol, int64_t max_iter,
                    double* x, double* dual) noexcept nogil:
        """As `Lasso.solve`. `point.lam` is then the lam at which the search ended."""
        self.tol = tol
        if self.begin(b, limit, max_iter):
            self.context.end_with(self.search(start))
        if self.context.failed():
            return self.lasso.report_on(NULL, 0, 0, 0, 0)
        cdef Report answer = self.curve.report_on(&self.point)
        answer.gap = NAN if self.rests_on_gradient else answer.gap
        if not self.context.failed():
            memcpy(x, self.point.x, self.lasso.matrix.n * sizeof(double))
            if dual != NULL:
                memcpy(dual, self.curve.dual, self.lasso.matrix.m * sizeof(double))
        return answer

    cdef bint begin(self, const double* b, double limit, int64_t max_iter) noexcept nogil:
        """Leaves the x at rest in the spare point."""
        cdef Index n = self.lasso.matrix.n, both = n + self.lasso.matrix.m
        self.lasso.set_target(b)
        self.top = self.lam = self.lambda_max.find(b, 0, max_iter) or 1
        if self.context.failed() or not self.reserve(&self.vectors, 3.0 * both):
            return False
        self.point = Point(0, self.vectors, self.vectors + n, 0, 0)
        self.previous = Point(0, self.vectors + both, self.vectors + both + n, 0, 0)
        self.spare = Point(0, self.vectors + 2 * both, self.vectors + 2 * both + n, 0, 0)
        make_feasible(&self.lasso.full.terms, NULL, self.spare.x)
        self.spare.penalty = simd.penalty_of(&self.lasso.full.terms, 1, self.spare.x)
        self.form.begin(limit, self.tol, norm(b, self.lasso.matrix.m), self.spare.penalty)
        cdef double precision = self.lasso.matrix.precision if self.lasso.is_default else (
            FLT_EPSILON if self.curve.narrows else DBL_EPSILON)
        self.rough = smaller(ROUNDINGS * precision / larger(self.tol, precision), 1) * self.top
        self.root, self.tight_solves = new_search(self.form.first_slope), 0
        self.knows_end = self.rests_on_gradient = False
        return self.curve.begin(b, max_iter)

    cdef Outcome search(self, const double* start) noexcept nogil:
        cdef Index idle = 0, count
        cdef bint is_idle
        cdef Outcome outcome
        # Near lambda_max itself, rounding could let a coefficient move.
        self.curve.solve(FAR_ABOVE * self.top, TIGHT * self.tol,
                         NULL if allows_zero(&self.lasso.full.terms) else self.spare.x, &self.point)
        self.point.lam = self.top
        if self.context.failed() or (self.form.limits_penalty and not self.form.holds(&self.spare)):
            return self.conclude(INFEASIBLE)
        self.copy(&self.point, &self.previous)
        if start != NULL and not self.is_settled(&self.point):
            self.resume(start)
        cdef double lower = self.curve.lower
        for count in range(MOST_SOLVES):
            outcome = self.ending()
            if outcome != RUNNING:
                return outcome
            # The last solve stalled, and improved neither the residual nor the bound.
            is_idle = (self.curve.outcome == STALLED and self.curve.lower <= lower * (1 + LOOSE * self.tol)
                       and self.point.residual >= LEVEL * self.previous.residual)
            idle = idle + 1 if is_idle else 0
            if idle == MOST_IDLE_SOLVES or self.lam <= LEAST_LAM * self.top:
                break
            lower = self.curve.lower
            self.advance(count > MOST_LOOSE_SOLVES)
        return self.conclude(STALLED)

    cdef Outcome ending(self) noexcept nogil:
        """At the latest point; RUNNING to go on."""
        cdef Outcome outcome
        cdef Report report
        if self.context.failed() or self.settle():
            return CONVERGED
        if self.curve.outcome == MAX_ITER or self.curve.outcome == MAX_TIME:
            return self.conclude(self.curve.outcome)
        if self.context.observer != NULL:
            report = self.curve.report_on(&self.point)
            if self.context.failed() or self.context.observer(&report, self.context.observer_data):
                return self.conclude(STOPPED)
        outcome = self.try_least_squares() if self.has_levelled_off() else RUNNING
        # With the noise out of reach by less than the tolerance, there is no minimum to come near to.
        if outcome == RUNNING and self.curve.lower == INFINITY and self.form.holds(&self.point):
            return self.conclude(STALLED)
        return outcome

    cdef void resume(self, const double* start) noexcept nogil:
        """If start is the Lasso's answer for some lam, its largest pull is that lam."""
        memcpy(self.spare.x, start, self.lasso.matrix.n * sizeof(double))
        self.curve.evaluate(&self.spare)
        self.lam = clamp(self.lasso.measure(self.spare.x, self.spare.r, 1, 0).worst, self.rough, self.top)
        self.curve.solve(self.lam, LOOSE * LOOSE, self.spare.x, &self.point)

    cdef void advance(self, bint is_hurried) noexcept nogil:
        cdef const Point* point = &self.point
        cdef double mismatch = self.form.mismatch(point), tol = LOOSE * smaller(fabs(mismatch), 1), scale
        cdef bint is_near = (is_hurried or self.form.is_near(point, self.lam)
                             or self.root.high - self.root.low < NARROW)
        cdef double least = smaller(GENTLE_FALL * self.lam, self.rough if self.lasso.is_default else INFINITY)
        self.lam = clamp(next_lam(&self.root, self.lam, mismatch), least, self.top)
        if is_near and self.tight_solves == 0:
            forget_bracket(&self.root)
        # Where rounding may spoil the dual point, the best bound may come from any stop.
        if is_near or self.tight_solves or self.lam <= self.rough:
            scale = self.form.gap_scale(point, self.lam) / (0.5 * point.residual ** 2 + self.lam * point.penalty)
            scale = smaller(scale, 1) if point.penalty else 1
            tol = TIGHT * pow(TIGHTENING, self.tight_solves) * scale * self.tol
        self.tight_solves += is_near or self.tight_solves > 0
        self.previous, self.point = self.point, self.previous
        # If a loose solve left x as it is, the curve would seem flat, and the next lam lie far too low.
        self.curve.solve(self.lam, larger(tol, LEAST_ROUNDINGS * self.lasso.matrix.precision), NULL, &self.point,
                         self.tight_solves == 0)

    cdef void copy(self, const Point* source, Point* target) noexcept nogil:
        memcpy(target.x, source.x, (self.lasso.matrix.n + self.lasso.matrix.m) * sizeof(double))
        target.lam, target.penalty, target.residual = source.lam, source.penalty, source.residual

    cdef bint is_accurate(self, const Point* point) noexcept nogil:
        cdef double objective = self.form.objective(point)
        return self.form.holds(point) and (
            self.curve.gap(point) <= self.tol * objective or objective <= self.form.negligible)

    cdef bint is_settled(self, const Point* point) noexcept nogil:
        """The tolerance on the constraint could let the objective lie far below the true minimum."""
        return self.is_accurate(point) and self.form.objective(point) >= (1 - self.tol) * self.curve.lower

    cdef bint settle(self) noexcept nogil:
        """Try points on the constraint, along the last step and along x itself; and then the point as it is."""
        cdef bint is_on_face = True
        cdef Index i
        for i in range(self.lasso.matrix.n):
            is_on_face &= (self.point.x[i] == 0) == (self.previous.x[i] == 0)
        if (is_on_face or self.form.mismatch(&self.point) * self.form.mismatch(&self.previous) < 0) and (
                self.move_onto_constraint(&self.previous) and self.accept_spare()):
            return True
        if self.move_onto_constraint(NULL) and self.accept_spare():
            return True
        self.copy(&self.point, &self.spare)
        return self.accept_spare()

    cdef bint move_onto_constraint(self, const Point* other) noexcept nogil:
        """Into the spare point, along the line to another; NULL is the origin. False if that is no move."""
        cdef const Point* point = &self.point
        cdef Index m = self.lasso.matrix.m
        simd.combine(1 if other else -1, <const double*>other.r if other else self.curve.b, -1, point.r,
                     self.spare.r, m)
        cdef double slope = (other.penalty if other else 0) - point.penalty
        cdef double length = self.form.length(point, self.spare.r, m, slope)
        if length == 0:
            return False
        self.spare.lam = larger(point.lam + length * (other.lam - point.lam if other else 0),
                                GENTLE_FALL * point.lam)
        simd.combine(other != NULL, other.x if other else point.x, -1, point.x, self.spare.x, self.lasso.matrix.n)
        simd.combine(1, point.x, length, self.spare.x, self.spare.x, self.lasso.matrix.n + m)
        self.curve.complete(&self.spare)
        return True

    cdef bint accept_spare(self) noexcept nogil:
        """As the answer, if it is still settled with its residual found afresh."""
        if not self.is_settled(&self.spare):
            return False
        self.curve.as_returned(&self.spare)
        if not self.is_settled(&self.spare):
            return False
        self.point, self.spare = self.spare, self.point
        return True

    cdef Outcome conclude(self, Outcome outcome) noexcept nogil:
        if not self.context.failed():
            self.curve.as_returned(&self.point)
        return CONVERGED if self.is_accurate(&self.point) else outcome

    cdef bint has_levelled_off(self) noexcept nogil:
        """Whether the constraint asks for a lower lam, and yet the last fall in lam has gained next to nothing."""
        return (not self.knows_end and self.form.mismatch(&self.point) > 0
                and self.point.lam <= smaller(GENTLE_FALL * self.previous.lam * SLACK, DEEP * self.top)
                and self.point.residual >= LEVEL * self.previous.residual)

    cdef Outcome try_least_squares(self) noexcept nogil:
        """The end of the curve. Its dual point shows if the noise is out of reach, or tau too large to matter."""
        cdef Point* fit = &self.spare
        cdef Outcome outcome = RUNNING
        self.knows_end = True
        self.curve.solve(0, TIGHT * self.tol, NULL, fit)
        if self.context.failed() or self.curve.outcome == MAX_ITER or self.curve.outcome == MAX_TIME:
            return self.conclude(self.curve.outcome)
        self.curve.as_returned(fit)
        if self.curve.lower == INFINITY and not self.form.holds(fit):
            outcome = INFEASIBLE
        elif self.form.limits_penalty and self.form.holds(fit) and (
                self.is_accurate(fit) or not self.curve.has_gap):
            outcome, self.rests_on_gradient = CONVERGED, not self.is_accurate(fit)
        elif not (self.curve.has_gap or self.form.holds(fit) or self.form.limits_penalty):
            outcome = STALLED
        if outcome == RUNNING:
            self.curve.solve(self.lam, LOOSE, self.point.x, fit)
        else:
            self.point, self.spare = self.spare, self.point
        return outcome
