"""The problem on all of A, at one x. The engine knows the loss only through this interface.

A loss is a subclass that fills in the methods from `set_target` on.
"""

from libc.math cimport INFINITY, fabs, isfinite

from ..runtime.common cimport bounded, smaller
from ..runtime.context cimport OUT_OF_RANGE, RUNNING
from ..runtime.simd cimport simd
from .certificate cimport shortfall

cdef double MOST_CANCELLATION = 16
cdef double ESTIMATED_SHARE = 0.3  # of the tolerance, to which estimates go before an exact check
cdef Index MOST_ESTIMATES = 25


cdef class FullProblem(Bulk):
    cdef void set_terms(self, Terms terms, bint single) noexcept nogil:
        cdef Index block
        self.terms, self.single, self.least_weight = terms, single, 1
        self.screening.set_terms(&self.terms)
        for block in range(0 if terms.weights == NULL else terms.n_blocks):
            self.least_weight = smaller(self.least_weight, terms.weights[block])

    cdef void set_l2(self, double l2) noexcept nogil:
        if l2 == self.l2:
            return
        cdef bint is_lost = self.hides_gradient()
        simd.combine(1, self.g, l2 - self.l2, self.x, self.g, self.matrix.n)
        self.l2 = l2
        if is_lost:
            self.refresh()

    cdef bint hides_gradient(self) noexcept nogil:
        """Whether A'r is lost in the rounding of g's l2 term, as where a bound holds x away from zero."""
        cdef Index i
        for i in range(self.terms.n if self.l2 > 0 else 0):
            if self.l2 * fabs(self.x[i]) > MOST_CANCELLATION * fabs(self.g[i] - self.l2 * self.x[i]):
                return True
        return False

    cdef bint leaves_free(self, double lam) noexcept nogil:
        """Whether some columns have no penalty at all."""
        return self.l2 == 0 and lam * self.least_weight == 0

    cdef const double* free_norms(self, double lam) noexcept nogil:
        """As `certify` takes them."""
        if not self.leaves_free(lam):
            return NULL
        self.matrix.estimate_norms()
        return self.matrix.norms

    cdef void evaluate(self, const double* x) noexcept nogil:
        self.place(x)
        self.refresh()

    cdef void place(self, const double* x) noexcept nogil:
        """Take this x, as the caller would receive it."""
        cdef double value
        cdef Index i
        for i in range(self.terms.n):
            value = bounded(&self.terms, i, x[i])
            self.x[i] = <double><float>value if self.single else value
        if self.single and not isfinite(simd.largest(self.x, self.terms.n)):
            self.context.halt(OUT_OF_RANGE)

    cdef void finish_gradient(self, double screened_at) noexcept nogil:
        """Once g holds A'r."""
        self.screened_at, self.estimates, self.is_estimate, self.stray = screened_at, 0, False, 0
        if screened_at == 0:
            self.screening.restart(self.r, self.g)
        if self.l2 > 0:
            simd.combine(1, self.g, self.l2, self.x, self.g, self.matrix.n)

    cdef void follow_residual(self, const Move* move, Matrix copy, const double* known) noexcept nogil:
        """Find g from r, as far as the move's lam needs it. `known` is NULL, or has A'r on the move's columns."""
        if not self.screen(move, copy, known):
            self.matrix.adjoint(self.r, self.g)
            self.finish_gradient(0)

    cdef bint screen(self, const Move* move, Matrix copy, const double* known) noexcept nogil:
        """False if a whole pass is needed. A coarse g will do while the end is far, and nobody watches."""
        cdef Index estimates = self.estimates
        if not self.screening.carry(self.r, move.lam, move.columns, move.count, known != NULL, self.scratch):
            return False
        if known != NULL:
            self.screening.take(move.columns, move.count, known)
        elif not self.screening.sharpen(move.columns, 0, move.count, copy):
            return False
        self.finish_gradient(move.lam)
        self.estimates = estimates
        if self.context.observer == NULL and self.screening.shows_violator() and self.estimate_serves(move):
            return True
        self.estimates, self.is_estimate = 0, False
        return self.screening.resolve()

    cdef bint estimate_serves(self, const Move* move) noexcept nogil:
        """Take g as one. True for as long as it shows progress, and more to come."""
        self.estimates, self.is_estimate = self.estimates + 1, True
        cdef Certificate state = self.certificate(move.lam)
        return (self.context.outcome == RUNNING and self.estimates < MOST_ESTIMATES
                and ESTIMATED_SHARE * move.tol < shortfall(&state, 0) < INFINITY
                and (move.has_violators or state.objective < move.objective))

    cdef void sharpen(self, const Index* columns, Index first, Index count, Matrix copy) noexcept nogil:
        """As that of Screening, for columns where x is zero."""
        if self.screened_at > 0:
            self.screening.sharpen(columns, first, count, copy)

    cdef void* model_on(self, void* products, const Index* columns) noexcept nogil:
        """The Matrix that gives the Hessian on these columns, from one that multiplies by them."""
        return products

    cdef const double* model_norms(self, bint of_all) noexcept nogil:
        """The roots of that Hessian's diagonal, in the places of its columns; or roughly, of all columns."""
        return self.matrix.norms

    cdef void write_intercept(self, double* out) noexcept nogil:
        """One for each layer, where the loss has them."""

    cdef void set_target(self, const double* b) noexcept nogil:
        """Take a new b, which must stay in place, and move to zero. The first call checks A."""

    cdef void move_to_zero(self) noexcept nogil:
        """As `evaluate` would, but without a product."""

    cdef void refresh(self) noexcept nogil:
        """Find value, r and g from x alone."""

    cdef void follow(self, const Move* move, Matrix copy) noexcept nogil:
        """Find value and g after this move, by any shortcut. It may leave r, an estimate, or a screened g.

        The copy of the move's columns may be None.
        """
        self.refresh()

    cdef bint predict(self, double last_lam, double lam, double tol, bint on_face) noexcept nogil:
        """From the answer at last_lam, move to a guess at lam, perhaps as an estimate. False if x stays.

        With `on_face`, no sign may change.
        """

    cdef void complete_residual(self) noexcept nogil:
        """Find r, if `follow` or `move_to_zero` has left it."""

    cdef void write_residual(self, double factor, double* out) noexcept nogil:
        """This multiple of r. A tall problem may never need to hold r itself."""

    cdef void expect_passes(self, double passes, double lacking, double lam, double solved) noexcept nogil:
        """The work ahead, in passes over A: for the rounds, and on the working set.

        A stored Hessian may cost less. `solved` is the last round's lam, or before any round the true one.
        """

    cdef Certificate certificate(self, double lam) noexcept nogil:
        """With a multiple of r as the dual point. Leaves the smallest subgradient in `scratch`."""

    cdef bint has_run_away(self, double lam, double objective) noexcept nogil:
        """Whether the loss only flattens out towards zero along unpenalised columns, as for separable classes."""

    cdef double gap_at_zero(self, double lam) noexcept nogil:
        """With zero as the dual point, which suits unpenalised columns too."""

    cdef double rounding_of_value(self, double precision, bint with_x) noexcept nogil:
        """The value that errors of this relative size in b, and perhaps in x, give to an exact fit."""
