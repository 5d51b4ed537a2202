"""Decides from the full problem's x, residual and gradient whether a solve ends, and with which x."""

cimport cython
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite
from libc.string cimport memcpy

from ..runtime.common cimport Terms, block_start, clamp, larger, level_of, member, smaller
from ..runtime.context cimport CONVERGED, MAX_ITER, MAX_TIME, OUT_OF_RANGE, RUNNING, STALLED, STOPPED, Context
from ..runtime.system cimport now
from ..runtime.simd cimport simd
from ..objective.certificate cimport shortfall

cdef Index PATIENCE = 4  # checks without progress
cdef double TIGHTENING = 0.01  # of the goal
cdef Index MOST_POLISHES = 6  # before the iteration is stuck
cdef double DOUBLE_ROUNDINGS = 32  # in a residual that counts as zero
cdef double COARSE_ROUNDINGS = 3
cdef double NEAR_ZERO = 1e-3  # an objective that can be negative counts as at least this part of its excess


@cython.final
cdef class StoppingTest(Component):
    def __init__(self, Context context, FullProblem full not None):
        self.full = full
        self.watch = StallWatch()

    cdef void begin(self, double lam, double l2, double tol) noexcept nogil:
        self.full.set_l2(l2)
        self.lam, self.tol, self.goal, self.best_objective = lam, tol, tol, INFINITY
        self.is_stuck = self.is_quiet = self.was_quiet = self.polishes = 0
        self.renew_patience()

    cdef void renew_patience(self) noexcept nogil:
        self.watch.reset(self.full.matrix.precision, PATIENCE)

    cdef void take_over(self, Outcome outcome) noexcept nogil:
        """From an iteration with a stopping test of its own."""
        self.assess()
        self.is_stuck, self.is_quiet = outcome == STALLED, outcome == RUNNING
        if outcome == MAX_ITER or outcome == MAX_TIME or outcome == STOPPED:
            self.context.halt(outcome)
        elif self.has_run_away():
            self.context.halt(STALLED)

    cdef bint has_run_away(self) noexcept nogil:
        return self.full.has_run_away(self.lam, self.objective())

    cdef double assess(self) noexcept nogil:
        """Renew the certificate from the residual, and return what must fall to the tolerance."""
        self.certificate, self.residual = self.full.certificate(self.lam), self.full.r
        if self.has_estimate() and self.fits_exactly():
            self.discard_estimate()
        return self.missing()

    cdef double least_shortfall(self) noexcept nogil:
        """That a polish can prove. It is the same for all storages of float32 data."""
        return larger(self.full.matrix.precision, FLT_EPSILON if self.full.single else 0)

    cdef double floor(self) noexcept nogil:
        """An objective at which an iteration should stop, since `fits_exactly` holds from there down."""
        return self.full.rounding_of_value(self.full.matrix.precision, False) * self.full.leaves_free(self.lam)

    cdef bint fits_exactly(self) noexcept nogil:
        """Whether the objective is zero but for rounding. No gap can be a small fraction of that."""
        return self.full.leaves_free(self.lam) and self.is_rounding(self.objective())

    cdef bint is_rounding(self, double value) noexcept nogil:
        cdef double rounding = larger(DOUBLE_ROUNDINGS * DBL_EPSILON, COARSE_ROUNDINGS * self.least_shortfall())
        # A huge x has a large rounding, which must not excuse a poor fit.
        return (value <= self.full.rounding_of_value(larger(self.tol, rounding), False)
                and value <= self.full.rounding_of_value(rounding, True))

    cdef double missing(self) noexcept nogil:
        if self.has_run_away():
            return 1
        cdef double missing = 0 if self.fits_exactly() else shortfall(&self.certificate, 0)
        if self.full.constant == 0 or missing == 0:
            return missing
        return missing / clamp(fabs(1 + self.full.constant / self.objective()), NEAR_ZERO, 1)

    cdef void discard_estimate(self) noexcept nogil:
        """Put the gap of the dual point zero in place of one that is only an estimate."""
        if self.has_estimate():
            self.certificate.scale = self.certificate.free = 0
            self.certificate.gap = self.full.gap_at_zero(self.lam)

    cdef void consider(self, Polish polisher) noexcept nogil:
        cdef Certificate certificate = self.certificate
        cdef const double* residual = polisher.dual_point(&certificate)
        certificate.gap = larger(certificate.gap, self.least_shortfall() * certificate.objective)
        if certificate.gap < (1 - DOUBLE_ROUNDINGS * DBL_EPSILON) * self.certificate.gap:
            self.certificate, self.residual = certificate, residual

    cdef bint accepts_gradient(self, double before) noexcept nogil:
        """Where no gap is affordable: whether the cosines of r with the unpenalised columns are within tol.

        They prove nothing, so the polish, which began at the objective `before`, must not have disproved them.
        """
        if not self.full.is_quadratic:
            return False
        cdef Certificate state = self.full.certificate(self.lam)
        cdef double allowed = self.tol * state.objective
        if not (0 < state.free <= self.tol * allowed and larger(state.gap, before - state.objective) <= allowed):
            return False
        self.certificate, self.residual = state, self.full.r
        self.certificate.gap = NAN
        return True

    cdef Report report_on(self, const double* x, const Certificate* certificate) noexcept nogil:
        return Report(x, certificate.objective + self.full.constant, certificate.gap, certificate.subgradient,
                      self.context.n_iter, self.context.n_products, now() - self.context.started)

    cdef void tell_observer(self, const double* x, const Certificate* certificate) noexcept nogil:
        cdef Report report = self.report_on(x, certificate)
        if self.context.observer(&report, self.context.observer_data):
            self.context.halt(STOPPED)

    cdef void write_dual(self, double* out) noexcept nogil:
        if self.residual == self.full.r:
            self.full.write_residual(-self.certificate.scale, out)
        else:
            simd.combine(-self.certificate.scale, self.residual, 0, self.residual, out, self.full.matrix.m)

    cdef bint owes_a_step(self) noexcept nogil:
        """A strong ridge term can put zero within tol, but a ridge's answer is expected to have no zeros."""
        cdef const Terms* terms = &self.full.terms
        cdef Index block, i
        if self.context.n_iter > 0 or self.watch.steps > 0 or self.certificate.subgradient == 0:
            return False
        if self.insists and self.full.value < self.full.value_at_zero:
            return not self.context.must_stop()
        for block in range(terms.n_blocks if self.full.l2 > 0 and self.lam * self.full.least_weight == 0 else 0):
            i = member(terms, block_start(terms, block))
            if level_of(terms, self.lam, block) == 0 and self.full.x[i] == 0 and self.full.scratch[i] != 0:
                return not self.context.must_stop()
        return False

    cdef bint finished(self) noexcept nogil:
        """Whether the iteration ends here. If the solve has not ended too, x is to be polished."""
        if self.context.failed() or self.full.screened_at > self.lam:
            return self.context.failed()
        cdef double missing = self.assess()
        if self.full.is_estimate:
            return False
        if not isfinite(self.certificate.objective + self.certificate.subgradient):
            self.context.halt(OUT_OF_RANGE)
            return True
        if self.context.observer != NULL and self.context.outcome != STOPPED:
            self.tell_observer(self.full.x, &self.certificate)
        if missing <= self.tol and not (self.has_estimate() or self.context.failed()):
            if self.owes_a_step():
                self.watch.steps += 1
                return False
            self.context.end_with(CONVERGED)
        if self.context.must_stop() or (missing <= self.goal and self.has_estimate()):
            return True
        if self.has_run_away():
            self.context.halt(STALLED)
            return True
        self.watch.precision = self.full.matrix.precision
        self.is_stuck = self.watch.stalled(self.certificate.objective, missing)
        if missing <= 2 * self.watch.precision and missing > self.tol and not self.has_estimate():
            self.context.halt(STALLED)
        return self.is_stuck and missing > 0

    cdef bint asks_for_polish(self) noexcept nogil:
        """Called when the iteration has found its columns, and yet the gap stays open. True the first time."""
        self.is_quiet, self.was_quiet = not self.was_quiet, True
        return self.is_quiet

    cdef bint doubts_all_columns(self) noexcept nogil:
        """Whether a polish must move all of them, and not just the unpenalised ones."""
        return self.is_stuck or self.is_quiet or self.lam + self.full.l2 == 0

    cdef void go_on(self, double estimate) noexcept nogil:
        """After a polish that has shown x to be worse than this estimate."""
        self.polishes += 1
        self.goal = TIGHTENING * smaller(self.goal, estimate) if self.polishes < MOST_POLISHES else 0
        self.is_quiet = False

    cdef void remember(self, const double* x, double objective) noexcept nogil:
        """Steps for a larger lam may raise the true objective, and a solve cut short returns its best x."""
        if objective < self.best_objective and self.reserve(&self.best, self.full.terms.n):
            memcpy(self.best, x, self.full.terms.n * sizeof(double))
            self.best_objective = objective

    cdef bint return_to_best(self) noexcept nogil:
        """True if x has changed."""
        if not self.best_objective < self.objective():
            return False
        self.full.evaluate(self.best)
        self.assess()
        return True
