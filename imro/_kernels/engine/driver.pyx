"""The default method.

Use: set_target for each b, then perhaps start_from; then solve for each lam, which goes on from the last x.
The context must have begun, and its outcome says how a solve ended.
"""

cimport cython
from libc.math cimport NAN, isnan
from libc.string cimport memcpy

from ..runtime.common cimport Index, allows_zero
from ..runtime.context cimport CONVERGED, PREDICTION, RUNNING, WORKING_SETS, Context
from ..matrices.matrix cimport SMALLEST_NORM
from ..objective.certificate cimport Certificate
from .full_method import FullMethod
from .newton_method import NewtonMethod
from .working_set_method import WorkingSetMethod


@cython.final
cdef class Engine(Component):
    def __init__(self, Context context, FullProblem full not None, polish_kind):
        self.full, self.stopping, self.polish_kind = full, StoppingTest(context, full), polish_kind
        self.working_sets = (WorkingSetMethod if full.is_quadratic else NewtonMethod)(context, self.stopping)

    cdef int build_fallbacks(self) except -1:
        """Most solves never need them, and small ones are quicker without. Afterwards, none needs the GIL."""
        self.all_columns = FullMethod(self.context, self.stopping)
        self.finishing = Finishing(self.context, self.stopping, self.polish_kind(self.context, self.full))
        return 0

    cdef bint gets_fallbacks(self) noexcept nogil:
        if self.finishing is None:
            self.try_building()
        return self.finishing is not None

    cdef void try_building(self) noexcept with gil:
        """Apart, since a function with a `with gil` block takes the GIL even when it skips that block."""
        try:
            self.build_fallbacks()
        except BaseException as error:
            self.context.fail_with(error)

    cdef void solve(self, double lam, double l2, double tol) noexcept nogil:
        self.stopping.begin(lam, l2, tol)
        if not (isnan(self.answered_lam) or self.context.disabled & PREDICTION or self.context.must_stop()):
            (<Method>self.method).predict(self.answered_lam, lam, tol)
        self.iterate()
        if not (self.context.outcome == CONVERGED or self.context.failed()) and self.gets_fallbacks():
            self.finish(lam)
        self.answered_lam = lam if self.context.outcome == CONVERGED else NAN

    cdef void finish(self, double lam) noexcept nogil:
        self.finishing.begin()
        while self.context.outcome == RUNNING:
            self.finishing.polish()
            (<Method>self.method).adopt_x(lam)
            if self.context.outcome == RUNNING:
                self.iterate()
        if self.finishing.conclude():
            (<Method>self.method).adopt_x(lam)

    cdef void iterate(self) noexcept nogil:
        """Check, choose the columns, solve on them, and repeat: until the solve ends, or x needs a polish."""
        (<Method>self.method).begin()
        while not self.stopping.finished() and (<Method>self.method).choose():
            if not (<Method>self.method).solve() and self.gets_fallbacks():
                self.method = <void*>self.all_columns if self.method == <void*>self.working_sets else (
                    <void*>self.working_sets)
                (<Method>self.method).adopt_x(self.stopping.lam)
                (<Method>self.method).begin()

    cdef void set_target(self, const double* b) noexcept nogil:
        cdef bint on_all = self.full.matrix.costly_columns or self.context.disabled & WORKING_SETS
        self.method = <void*>self.all_columns if on_all and self.gets_fallbacks() else <void*>self.working_sets
        self.answered_lam = NAN
        self.full.set_target(b)
        if not self.context.failed():
            self.working_sets.clear()

    cdef void start_from(self, const double* x0, double lam, double l2) noexcept nogil:
        """Move from zero to x0, within the bounds, unless the point nearest to zero is better. x0 may be NULL."""
        cdef bint zero_allowed = allows_zero(&self.full.terms)
        self.answered_lam = NAN
        self.full.set_l2(l2)
        if not zero_allowed:
            self.full.evaluate(self.full.x)
        if x0 != NULL and not self.context.failed() and not self.improves(x0, lam):
            self.full.move_to_zero()
            if not (zero_allowed or self.context.failed()):
                self.full.evaluate(self.full.x)
        if x0 != NULL or not zero_allowed:
            (<Method>self.method).adopt_x(lam)

    cdef bint improves(self, const double* x0, double lam) noexcept nogil:
        """Move to x0, unless x is optimal. False if that was for the worse."""
        cdef Certificate before = self.full.certificate(lam)
        cdef Index i
        if before.subgradient == 0:
            return True
        for i in range(self.full.terms.n):
            if self.full.matrix.norms[i] > 2 * SMALLEST_NORM:
                self.full.x[i] = x0[i]
        self.full.evaluate(self.full.x)
        return self.context.failed() or self.full.certificate(lam).objective < before.objective

    cdef void review(self, const double* x, double lam, double l2, double tol, Outcome outcome) noexcept nogil:
        """Prove the x at which one of the paper's methods has ended with this outcome, or is slow (RUNNING)."""
        if not self.gets_fallbacks():
            return
        self.stopping.begin(lam, l2, tol)
        self.finishing.begin()
        self.full.evaluate(x)
        self.stopping.take_over(outcome)
        if self.context.outcome == RUNNING:
            self.finishing.polish()
        self.finishing.conclude()

    cdef Report answer(self, double* x, double* dual) noexcept nogil:
        """Write x and the dual point, unless that is NULL."""
        memcpy(x, self.full.x, self.full.terms.n * sizeof(double))
        if dual != NULL:
            self.stopping.write_dual(dual)
        return self.stopping.report_on(x, &self.stopping.certificate)
