"""Decides from the whole problem's x, residual and gradient whether a solve ends, and with which x."""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, NAN, isfinite
from libc.string cimport memcpy

from ..objective.certificate cimport penalty_gap, shortfall
from ..runtime.common cimport Terms, block_start, clamp, larger, level_of, member, smaller
from ..runtime.context cimport CONVERGED, OUT_OF_RANGE, RUNNING, STALLED, STOPPED, Report, Run
from ..loops.simd cimport simd
from ..runtime.system cimport now

cdef Index PATIENCE = 4  # checks without progress
cdef double TIGHTENING = 0.01  # of the goal
cdef Index MOST_POLISHES = 6  # before the iteration is stuck
cdef double DOUBLE_ROUNDINGS = 32  # in a residual that counts as zero
cdef double COARSE_ROUNDINGS = 3


@cython.final
cdef class Judge(Part):
    def __init__(self, Run run, Evaluation whole not None):
        self.whole = whole
        self.watch = StallWatch()

    cdef void begin(self, double lam, double tol) noexcept nogil:
        self.lam, self.tol, self.goal, self.best_objective = lam, tol, tol, INFINITY
        self.is_stuck = self.is_quiet = self.was_quiet = self.polishes = 0
        self.renew_patience()

    cdef void renew_patience(self) noexcept nogil:
        self.watch.reset(self.whole.matrix.precision, PATIENCE)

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

    cdef double assess(self) noexcept nogil:
        """Renew the certificate from the residual, and return what must fall to the tolerance."""
        self.certificate, self.residual = self.whole.certificate(self.lam), self.whole.r
        if self.certificate.free > 0 and self.fits_exactly():
            self.discard_estimate()
        return self.missing()

    cdef double least_shortfall(self) noexcept nogil:
        """That a polish can prove. It is the same for all storages of float32 data."""
        return larger(self.whole.matrix.precision, FLT_EPSILON if self.single else 0)

    cdef double floor(self) noexcept nogil:
        """An objective at which an iteration should stop, since `fits_exactly` holds from there down."""
        if not self.whole.leaves_free(self.lam):
            return 0
        return 0.5 * self.whole.matrix.precision ** 2 * self.whole.squared_target

    cdef bint fits_exactly(self) noexcept nogil:
        """Whether the objective is zero but for rounding. No gap can be a small fraction of that."""
        cdef double rounding = larger(DOUBLE_ROUNDINGS * DBL_EPSILON, COARSE_ROUNDINGS * self.least_shortfall())
        cdef double squares = self.whole.squared_target, twice = 2 * self.certificate.objective
        cdef Index j
        # A huge x has a large rounding, which must not excuse a poor fit.
        if not (self.whole.leaves_free(self.lam) and twice <= larger(self.tol, rounding) ** 2 * squares):
            return False
        for j in range(self.whole.terms.n):
            squares += (self.whole.x[j] * self.whole.matrix.norms[j]) ** 2
        return twice <= rounding * rounding * squares

    cdef double missing(self) noexcept nogil:
        return 0 if self.fits_exactly() else shortfall(&self.certificate, 0)

    cdef void discard_estimate(self) noexcept nogil:
        """Put the gap of the dual point zero in place of one that is only an estimate."""
        if self.certificate.free > 0:
            self.certificate.scale = self.certificate.free = 0
            self.certificate.gap = 0.5 * self.whole.squared_residual + penalty_gap(
                &self.whole.terms, self.lam, 0, self.whole.x, self.whole.g, 0, 0, False)

    cdef void consider(self, Certificate certificate, const double* residual) noexcept nogil:
        certificate.gap = larger(certificate.gap, self.least_shortfall() * certificate.objective)
        if certificate.gap < self.certificate.gap:
            self.certificate, self.residual = certificate, residual

    cdef bint accepts_gradient(self, double before) noexcept nogil:
        """Where no gap is affordable: whether the cosines of r with the unpenalised columns are within tol.

        They prove nothing, so the polish, which began at the objective `before`, must not have disproved them.
        """
        cdef Certificate state = self.whole.certificate(self.lam)
        cdef double allowed = self.tol * state.objective
        if not (0 < state.free <= self.tol * allowed and larger(state.gap, before - state.objective) <= allowed):
            return False
        self.certificate, self.residual = state, self.whole.r
        self.certificate.gap = NAN
        return True

    cdef void report(self, const double* x, const Certificate* certificate) noexcept nogil:
        cdef Report report = Report(x, certificate.objective, certificate.gap, certificate.subgradient,
                                    self.run.n_iter, self.run.n_products, now() - self.run.started)
        if self.run.observer(&report, self.run.observer_data):
            self.run.halt(STOPPED)

    cdef bint owes_a_step(self) noexcept nogil:
        """A strong ridge term can put zero within tol, but a ridge's answer is expected to have no zeros."""
        cdef const Terms* terms = &self.whole.terms
        cdef Index block, i
        if self.run.n_iter > 0 or self.whole.l2 == 0 or self.lam * self.whole.least_weight > 0:
            return False
        for block in range(terms.n_blocks):
            i = member(terms, block_start(terms, block))
            if level_of(terms, self.lam, block) == 0 and self.whole.x[i] == 0 and self.whole.scratch[i] != 0:
                return not (self.run.must_stop() or self.watch.steps > 0)
        return False

    cdef bint finished(self) noexcept nogil:
        """Whether the iteration ends here. If the run has not ended too, x is to be polished."""
        if self.run.failed():
            return True
        cdef double missing = self.assess()
        if not isfinite(self.certificate.objective + self.certificate.subgradient):
            self.run.halt(OUT_OF_RANGE)
            return True
        if self.run.observer != NULL and self.run.outcome != STOPPED:
            self.report(self.whole.x, &self.certificate)
        if missing <= self.tol and self.certificate.free == 0 and not (self.run.failed() or self.owes_a_step()):
            self.run.outcome = CONVERGED
        if self.run.must_stop() or (missing <= self.goal and self.certificate.free > 0):
            return True
        self.watch.precision = self.whole.matrix.precision
        self.is_stuck = self.watch.stalled(self.certificate.objective, missing)
        if missing <= 2 * self.watch.precision and self.certificate.free == 0 and missing > self.tol:
            self.run.halt(STALLED)
        return self.is_stuck and missing > 0

    cdef bint asks_for_polish(self) noexcept nogil:
        """Called when the iteration has found its columns, and yet the gap stays open. True the first time."""
        self.is_quiet, self.was_quiet = not self.was_quiet, True
        return self.is_quiet

    cdef void go_on(self, double estimate) noexcept nogil:
        """After a polish that has shown x to be worse than this estimate."""
        self.polishes += 1
        self.goal = TIGHTENING * smaller(self.goal, estimate) if self.polishes < MOST_POLISHES else 0
        self.is_quiet = False

    cdef void remember(self, const double* x, double objective) noexcept nogil:
        """Steps for a larger lam may raise the true objective, and a solve cut short returns its best x."""
        if objective < self.best_objective and self.reserve(&self.best, self.whole.terms.n):
            memcpy(self.best, x, self.whole.terms.n * sizeof(double))
            self.best_objective = objective

    cdef bint return_to_best(self) noexcept nogil:
        """True if x has changed."""
        if not (CONVERGED < self.run.outcome < RUNNING and self.best_objective < self.certificate.objective):
            return False
        self.evaluate(self.best)
        self.assess()
        return True
