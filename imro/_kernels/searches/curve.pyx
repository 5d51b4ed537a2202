"""The Lasso's answers for one b, each solved from the last, and the best bound that their dual points give."""

cimport cython
from libc.math cimport INFINITY, isnan, sqrt
from libc.string cimport memset

from ..runtime.common cimport Index, larger
from ..runtime.context cimport CONVERGED, Context
from ..runtime.simd cimport simd
from .lasso cimport Request, make_feasible, narrow, norm

cdef double CANCELLATION = 1e-4


@cython.final
cdef class ParetoCurve(Component):
    def __init__(self, Context context, Lasso lasso not None, Form form not None, bint narrows):
        self.lasso, self.form, self.narrows = lasso, form, narrows

    cdef bint begin(self, const double* b, int64_t max_iter) noexcept nogil:
        cdef Index m = self.lasso.matrix.m
        if not (self.reserve(&self.dual, m) and self.reserve(&self.y, m)):
            return False
        memset(self.dual, 0, m * sizeof(double))
        self.b, self.max_iter, self.n_iter = b, max_iter, 0
        self.lower, self.outcome, self.has_gap = self.form.least, CONVERGED, True
        return True

    cdef void solve(self, double lam, double tol, const double* start, Point* point,
                    bint insists=False) noexcept nogil:
        cdef Index m = self.lasso.matrix.m
        cdef Request request = Request(lam, 0, tol, self.max_iter - self.n_iter, NULL, start, insists)
        if start != NULL:
            request.b = self.b  # so that the solver first moves to zero
        cdef Report answer = self.lasso.solve_unwatched(request, point.x, self.y)
        self.outcome, self.has_gap, point.lam = self.context.outcome, not isnan(answer.gap), lam
        if self.context.failed():
            return
        self.n_iter += answer.n_iter
        if self.has_gap:
            self.raise_bound(&answer, lam)
        # y is a multiple of the residual, whose length follows from the objective unless that cancels.
        cdef double squares = 2 * (answer.objective - lam * simd.penalty_of(&self.lasso.full.terms, 1, point.x))
        cdef double size = norm(self.y, m)
        if squares > CANCELLATION * answer.objective and size > 0 and lam * self.lasso.full.least_weight > 0:
            simd.combine(-sqrt(squares) / size, self.y, 0, self.y, point.r, m)
            self.complete(point)
        else:
            self.evaluate(point)

    cdef void raise_bound(self, const Report* answer, double lam) noexcept nogil:
        cdef Index m = self.lasso.matrix.m
        cdef double divisor, reach = self.lasso.reach_of(answer, self.y, self.b)
        cdef double lower = self.form.lower_bound(reach, norm(self.y, m), lam, &divisor)
        if lower > self.lower:
            self.lower = lower
            simd.combine(1 / divisor, self.y, 0, self.y, self.dual, m)

    cdef void complete(self, Point* point) noexcept nogil:
        """Once x and r are in place."""
        make_feasible(&self.lasso.full.terms, point.x, point.x)
        point.penalty = simd.penalty_of(&self.lasso.full.terms, 1, point.x)
        point.residual = norm(point.r, self.lasso.matrix.m)

    cdef void evaluate(self, Point* point) noexcept nogil:
        """From x alone."""
        make_feasible(&self.lasso.full.terms, point.x, point.x)
        self.lasso.find_residual(point.x, self.b, point.r)
        self.complete(point)

    cdef void as_returned(self, Point* point) noexcept nogil:
        narrow(point.x, self.lasso.matrix.n if self.narrows else 0)
        self.evaluate(point)

    cdef double gap(self, const Point* point) noexcept nogil:
        return larger(self.form.objective(point) - self.lower, 0) if self.form.holds(point) else INFINITY

    cdef Report report_on(self, const Point* point) noexcept nogil:
        """With the subgradient of the Lasso."""
        cdef double subgradient = self.lasso.measure(point.x, point.r, point.lam, 0).subgradient
        return self.lasso.report_on(point.x, self.form.objective(point), self.gap(point), subgradient, self.n_iter)
