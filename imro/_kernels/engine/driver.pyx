"""The default method. It iterates on working sets if A is stored, and on all of A if not.

Use: set_terms once; set_target for each b, then perhaps start_from; then solve for each lam, which goes on
from the last x. The run must have begun. Its outcome says how a solve ended; x is then whole.x.
"""

from libc.float cimport FLT_MAX
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, smaller
from ..matrices.dense cimport DenseMatrix
from ..matrices.matrix cimport SMALLEST_NORM, Matrix
from ..runtime.context cimport CONVERGED, MAX_ITER, MAX_TIME, RUNNING, STALLED, STOPPED, Run
from ..loops.simd cimport simd

cdef Index SCREENED_ROWS = 32  # with fewer, screening a column costs as much as reading it
cdef double EXACT_ENOUGH = 1e-12  # a relative gap at which the refined point is not worth two more passes
cdef Index MOST_POLISHES = 3   # in a row, each from the last one's x


cdef class Engine(Part):
    def __init__(self, Run run, Matrix matrix not None):
        self.whole = Evaluation(run, matrix)
        self.judge = Judge(run, self.whole)
        self.rounds = Rounds(run, self.judge)
        self.descent = Descent(run, self.judge)
        self.polish = Polish(run, self.whole)
        self.whole.screens = isinstance(matrix, DenseMatrix)

    cdef void set_terms(self, Terms terms, bint single, int disabled) noexcept nogil:
        """With `single`, x is rounded to float32 before it is certified. `disabled` is a sum of features."""
        cdef bint is_operator = self.whole.matrix.costly_columns
        self.whole.set_terms(terms)
        self.judge.single = single
        self.whole.screens &= not terms.blocked and self.whole.matrix.m >= SCREENED_ROWS
        self.descent.iteration.follows_gradient = disabled & DIRECTION
        self.rounds.part.iteration.follows_gradient = disabled & DIRECTION
        self.descent.continues = self.rounds.continues = not disabled & CONTINUATION
        self.starts_on_working_sets = not (is_operator or disabled & WORKING_SETS)
        self.descent.may_hand_over = is_operator and not disabled & WORKING_SETS
        self.rounds.part.takes_face_steps = not disabled & FACE_STEPS

    cdef void set_target(self, const double* b) noexcept nogil:
        self.whole.set_target(b)
        if self.run.failed():
            return
        self.on_working_sets = self.starts_on_working_sets
        self.rounds.part.clear()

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
        if zero_allowed and (x0 == NULL or self.whole.certificate(lam).subgradient == 0):
            return
        for i in range(terms.n):
            if x0 != NULL and self.whole.matrix.norms[i] > 2 * SMALLEST_NORM:
                x[i] = x0[i]
        self.judge.evaluate(x)
        if self.run.failed():
            return
        if zero_allowed and not self.whole.certificate(lam).objective < 0.5 * self.whole.squared_target:
            self.whole.move_to_zero()
        elif self.on_working_sets:
            self.rounds.part.members.admit_support(lam)

    cdef void solve(self, double lam, double l2, double tol) noexcept nogil:
        self.judge.begin(lam, tol)
        self.whole.set_l2(l2)
        self.polished = False
        while True:
            # Each way of solving goes on until the judge ends it, or hands over to the other.
            while self.rounds.solve() if self.on_working_sets else self.descent.solve():
                self.on_working_sets = not self.on_working_sets
                if self.on_working_sets:
                    self.rounds.part.members.admit_support(lam)
            if self.run.outcome == RUNNING:
                self.refine()
            if self.run.outcome != RUNNING:
                break
        self.conclude()

    cdef void review(self, const double* x, double lam, double l2, double tol, Outcome outcome) noexcept nogil:
        """Prove the x at which another method has ended with this outcome, or is too slow (RUNNING)."""
        self.judge.begin(lam, tol)
        self.whole.set_l2(l2)
        self.polished = False
        self.judge.evaluate(x)
        self.judge.assess()
        self.judge.is_stuck, self.judge.is_quiet = outcome == STALLED, outcome == RUNNING
        if outcome == MAX_ITER or outcome == MAX_TIME or outcome == STOPPED:
            self.run.halt(outcome)
        if self.run.outcome == RUNNING:
            self.refine()
        self.conclude()

    cdef void refine(self) noexcept nogil:
        """Polish, and see whether the solve ends."""
        cdef double estimate = self.judge.missing(), before = self.judge.certificate.objective
        cdef bint everything = self.judge.is_stuck or self.judge.is_quiet or self.judge.lam + self.whole.l2 == 0
        cdef bint is_final = self.polish_repeatedly(everything) and everything
        if is_final and self.judge.missing() > self.judge.tol > self.judge.least_shortfall():
            self.polish_from_zero()
        if self.run.failed():
            return
        if self.on_working_sets:
            self.rounds.part.members.admit_support(self.judge.lam)
        if self.judge.missing() <= self.judge.tol or (
                not (self.polished or self.polish.had_factor()) and self.judge.accepts_gradient(before)):
            self.run.outcome = CONVERGED
        elif is_final or self.judge.is_stuck:
            self.run.halt(STALLED)
        else:
            self.judge.go_on(estimate)

    cdef bint polish_repeatedly(self, bint everything) noexcept nogil:
        """A long step leaves its rounding in the refined point, so another polish follows. True if on a factor."""
        cdef double accuracy = smaller(self.judge.tol, EXACT_ENOUGH)
        cdef bint gained
        for _ in range(MOST_POLISHES if everything else 1):
            self.polished = self.polish.solve(self.judge.lam, self.judge.tol, everything)
            gained = not self.run.failed() and self.prove() > accuracy and self.try_refined_point()
            if self.run.failed() or self.judge.missing() <= self.judge.tol or not (gained and self.polished):
                break
        return self.polish.had_factor() and self.run.outcome == RUNNING

    cdef void polish_from_zero(self) noexcept nogil:
        """On dependent columns x may have drifted so far that its own rounding hides the answer."""
        cdef double before = self.judge.certificate.objective
        cdef Index n = self.whole.terms.n
        if not self.reserve(&self.kept, n):
            return
        memcpy(self.kept, self.whole.x, n * sizeof(double))
        memset(self.whole.x, 0, n * sizeof(double))
        self.judge.evaluate(self.whole.x)
        self.polish_repeatedly(True)
        if not (self.run.failed() or self.judge.missing() <= self.judge.tol
                or self.judge.certificate.objective <= before):
            self.judge.evaluate(self.kept)
            self.prove()

    cdef bint try_refined_point(self) noexcept nogil:
        """Make z the x, unless that is worse once it is rounded. True if the objective has really fallen."""
        cdef double before = self.judge.certificate.objective, after
        cdef Index n = self.whole.terms.n
        if not (self.run.outcome == RUNNING and self.polish.point.has_moved
                and self.polish.point.objective() < 2 * before
                and simd.largest(self.polish.point.z, n) < (FLT_MAX if self.judge.single else INFINITY)
                and self.reserve(&self.last, n)):
            return False
        memcpy(self.last, self.whole.x, n * sizeof(double))
        self.judge.evaluate(self.polish.point.z)
        if self.run.failed():
            return False
        if self.prove() > self.judge.tol and not self.judge.certificate.objective <= before:
            self.judge.evaluate(self.last)
            self.prove()
        after = self.judge.certificate.objective
        return before - after > self.judge.tol * after

    cdef double prove(self) noexcept nogil:
        """Give x the best true certificate at hand, and return its shortfall."""
        self.judge.assess()
        self.judge.discard_estimate()
        if self.polished:
            self.judge.consider(self.polish.point.certificate(self.judge.certificate), self.polish.point.p)
        return self.judge.missing()

    cdef void conclude(self) noexcept nogil:
        """After a limit or a stall, return to the best x, and leave it with a true gap."""
        cdef bint changed = self.judge.return_to_best()
        if self.run.outcome <= CONVERGED or self.run.outcome == RUNNING:
            return
        if changed and self.on_working_sets:
            self.rounds.part.members.admit_support(self.judge.lam)
        if self.judge.certificate.free > 0 and self.run.outcome != STALLED:
            self.polished = self.polish.solve(self.judge.lam, self.judge.tol, False)
        if (changed or self.judge.certificate.free > 0) and not self.run.failed() and (
                self.prove() <= self.judge.tol):
            self.run.outcome = CONVERGED

    cdef void write_dual(self, double* out) noexcept nogil:
        self.whole.complete_residual()
        simd.combine(-self.judge.certificate.scale, self.judge.residual, 0, self.whole.r, out, self.whole.matrix.m)
