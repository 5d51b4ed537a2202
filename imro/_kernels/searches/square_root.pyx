"""The loss |A x - b|. Its answer is the Lasso's at t times lam and l2, where t is that answer's own |A x - b|."""

cimport cython
from libc.math cimport INFINITY, fabs, log, pow
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, larger, smaller
from ..runtime.context cimport CONVERGED, MAX_ITER, MAX_TIME, RUNNING, STALLED, STOPPED, Context, Outcome, Report
from ..runtime.system cimport now
from ..runtime.simd cimport simd
from .lasso cimport Lasso, Request, narrow, norm
from .root cimport RootSearch, forget_bracket, new_search, next_lam

cdef double TIGHT = 0.3          # the share of the tolerance that the Lasso's own gap may take
cdef double LOOSE = 0.03         # the Lasso's tolerance, against the square of the last mismatch
cdef double TIGHTENING = 4       # of that tolerance, after each solve that has gained nothing
cdef double FIRST_SLOPE = 0.7    # of the mismatch
cdef double DEEPEST_FALL = 0.01  # of t in one step
cdef double REAL_GAIN = 0.9      # of the gap
cdef Index MOST_IDLE_SOLVES = 8
cdef Index MOST_SOLVES = 200


@cython.final
cdef class SquareRoot(Lasso):
    cdef Lasso inner   # it must leave x in double precision
    cdef bint narrows  # x is rounded to single precision before it is certified
    cdef const double* b
    cdef double t
    cdef Request request
    cdef RootSearch root
    cdef double* x     # the Lasso's last answer, with its residual and dual point
    cdef double* r
    cdef double* y

    # The lowest objective of this solve so far, and its highest bound.
    cdef double* best_x
    cdef double* best_r
    cdef double* dual
    cdef double objective, lower
    cdef int64_t n_iter

    def __init__(self, Context context, Lasso inner not None, bint narrows):
        Lasso.__init__(self, context, inner.engine)
        self.inner, self.narrows, self.is_root = inner, narrows, True

    cdef void set_target(self, const double* b) noexcept nogil:
        self.inner.set_target(b)
        self.b, self.t = b, norm(b, self.matrix.m) or 1

    cdef Report solve(self, Request request, double* x, double* dual) noexcept nogil:
        cdef Index m = self.matrix.m, n = self.matrix.n
        if request.b != NULL:
            self.b, self.t = request.b, norm(request.b, m) or 1
        if not (self.reserve(&self.x, n) and self.reserve(&self.best_x, n) and self.reserve(&self.r, m)
                and self.reserve(&self.best_r, m) and self.reserve(&self.y, m) and self.reserve(&self.dual, m)):
            return self.report_on(NULL, 0, 0, 0, 0)
        self.request, self.objective, self.lower, self.n_iter = request, INFINITY, 0, 0
        memset(self.dual, 0, m * sizeof(double))
        self.context.end_with(self.search())
        cdef Report answer = self.report()
        if not self.context.failed():
            answer.x = x
            memcpy(x, self.best_x, n * sizeof(double))
            if dual != NULL:
                memcpy(dual, self.dual, m * sizeof(double))
        return answer

    cdef Outcome search(self) noexcept nogil:
        cdef Request asked = self.request, lasso = self.request
        cdef double tight = TIGHT * asked.tol, least_gap = INFINITY, residual
        # A solve without steps shows the start's residual.
        cdef bint looks = asked.start != NULL or self.context.observer != NULL
        cdef Index idle = 0
        cdef Outcome outcome
        cdef Report answer
        lasso.insists = True  # a small fall of t opens the Lasso's gap only by its square, but must still move x
        self.root, lasso.tol = new_search(FIRST_SLOPE), larger(LOOSE, tight) if asked.lam + asked.l2 > 0 else tight
        for _ in range(MOST_SOLVES):
            lasso.lam, lasso.l2 = asked.lam * self.t, asked.l2 * self.t
            lasso.max_iter = 0 if looks else asked.max_iter - self.n_iter
            answer = self.inner.solve_unwatched(lasso, self.x, self.y)
            if self.context.failed():
                break
            lasso.b = lasso.start = NULL
            residual = self.record(&answer)
            outcome = self.ending(&answer, lasso.tol)
            if outcome != RUNNING:
                return outcome
            idle += 1
            if self.gap() < REAL_GAIN * least_gap:
                idle, least_gap = 0, self.gap()
            if idle > MOST_IDLE_SOLVES:
                break
            if looks:
                looks, self.t = False, smaller(residual or self.t, self.t)
                continue
            lasso.tol = larger(self.move(residual), tight) / pow(TIGHTENING, idle)
            if answer.n_iter == 0 and answer.gap > 0:
                # The paper's methods do not insist on a step.
                lasso.tol = smaller(answer.gap / answer.objective / TIGHTENING, lasso.tol)
                forget_bracket(&self.root)
        return STALLED

    cdef double move(self, double residual) noexcept nogil:
        """Choose the next t, and return the accuracy that its solve deserves."""
        residual = larger(residual, DEEPEST_FALL * self.t)
        cdef double mismatch = log(self.t / residual), proposed = next_lam(&self.root, self.t, mismatch)
        # The residual never changes faster than t. A narrower bracket comes from the errors of loose solves.
        if self.root.high - self.root.low < fabs(mismatch):
            forget_bracket(&self.root)
            proposed = residual
        self.t = larger(proposed, DEEPEST_FALL * self.t)
        return LOOSE * smaller(mismatch * mismatch, 1)

    cdef double record(self, const Report* answer) noexcept nogil:
        """Take what is better in the Lasso's answer, and return the norm of its residual."""
        cdef Index m = self.matrix.m, n = self.matrix.n
        narrow(self.x, n if self.narrows else 0)
        self.find_residual(self.x, self.b, self.r)
        cdef double residual = norm(self.r, m), length = larger(norm(self.y, m), self.t)
        cdef double objective = (residual + self.request.lam * simd.penalty_of(&self.full.terms, 1, self.x)
                                 + 0.5 * self.request.l2 * simd.dot(self.x, self.x, n))
        cdef double lower = self.reach_of(answer, self.y, self.b) / length
        self.n_iter += answer.n_iter
        if objective <= self.objective or self.objective == INFINITY:
            self.x, self.best_x, self.r, self.best_r = self.best_x, self.x, self.best_r, self.r
            self.objective = objective
        if lower > self.lower:
            self.lower = lower
            simd.combine(1 / length, self.y, 0, self.y, self.dual, m)
        return residual

    cdef inline double gap(self) noexcept nogil:
        return larger(0, self.objective - self.lower)

    cdef bint has_no_penalty(self) noexcept nogil:
        """But for rounding. At a tiny t, the Lasso's objective can hide a penalty that matters here."""
        return self.engine.stopping.is_rounding(0.5 * (self.objective - norm(self.best_r, self.matrix.m)) ** 2)

    cdef Outcome ending(self, const Report* answer, double accuracy) noexcept nogil:
        cdef Outcome last = self.context.outcome
        cdef bint stops = False
        cdef Report report
        if self.context.observer != NULL:
            report = self.report()
            stops = self.context.failed() or self.context.observer(&report, self.context.observer_data)
        # The Lasso converges with a wider gap only where its objective is zero but for rounding.
        if self.gap() <= self.request.tol * self.objective or (
                last == CONVERGED and answer.gap > accuracy * answer.objective and accuracy <= self.request.tol
                and self.has_no_penalty()):
            return CONVERGED
        if now() >= self.context.deadline:
            return MAX_TIME
        if self.n_iter >= self.request.max_iter and last == MAX_ITER:
            return MAX_ITER
        return STOPPED if stops else RUNNING

    cdef Report report(self) noexcept nogil:
        """Where the fit is exact, the loss has no gradient, and the dual point stands in for it."""
        if self.context.failed():
            return self.report_on(NULL, 0, 0, 0, 0)
        cdef double residual = norm(self.best_r, self.matrix.m)
        if residual > self.gap():
            simd.combine(1 / residual, self.best_r, 0, self.best_r, self.r, self.matrix.m)
        else:
            simd.combine(-1, self.dual, 0, self.dual, self.r, self.matrix.m)
        cdef double subgradient = self.measure(self.best_x, self.r, self.request.lam, self.request.l2).subgradient
        return self.report_on(self.best_x, self.objective, self.gap(), subgradient, self.n_iter)
