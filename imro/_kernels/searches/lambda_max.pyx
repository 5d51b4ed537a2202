"""The lam from which the penalty holds every coefficient at rest."""

cimport cython
from libc.math cimport INFINITY, sqrt

from ..runtime.common cimport Index, allows_zero, block_start, larger, member
from ..runtime.context cimport CONVERGED, Context
from ..runtime.simd cimport simd
from .lasso cimport Request, make_feasible

cdef double FIT_TOL = 1e-14  # of the fit of the unpenalised columns; a stall short of it does no harm


@cython.final
cdef class LambdaMax(Component):
    def __init__(self, Context context, Lasso lasso not None):
        self.lasso = lasso

    cdef double find(self, const double* b, double l2, int64_t max_iter) noexcept nogil:
        """The solver must just have taken b as its target, and is left so."""
        cdef Terms terms = self.lasso.full.terms
        cdef bint single = self.lasso.full.single, is_fitted
        if self.context.failed() or not (self.reserve(&self.x, terms.n) and self.reserve(&self.pull, terms.n)):
            return 0
        make_feasible(&terms, NULL, self.x)
        if allows_zero(&terms) and self.lasso.full.least_weight > 0:
            self.read_pull(0)
            return self.hardest_pull()
        is_fitted = self.lasso.full.least_weight == 0 and self.fit_free(b, l2, max_iter)
        self.lasso.full.set_terms(terms, False)
        if not (is_fitted or self.context.failed()):
            self.lasso.full.set_l2(0)
            self.lasso.full.evaluate(self.x)
            self.read_pull(l2)
        self.lasso.full.set_terms(terms, single)
        self.context.resume(0)
        if not self.context.failed():
            self.lasso.set_target(b)
        return 0 if self.context.failed() else self.hardest_pull()

    cdef bint fit_free(self, const double* b, double l2, int64_t max_iter) noexcept nogil:
        """Make the unpenalised coefficients of x optimal. True if that has given the pull too."""
        cdef Index m = self.lasso.matrix.m, n = self.lasso.matrix.n
        if not (self.reserve(&self.numbers, 2 * n) and self.reserve(&self.dual, m)):
            return False
        self.lasso.full.set_terms(self.holding_penalised(), False)
        self.lasso.solve_unwatched(Request(0, l2, FIT_TOL, max_iter, b, NULL, False), self.x, self.dual)
        # The dual point is the loss's slope without the rounding of x. It is zero if it could not be found.
        if self.context.failed() or (self.context.outcome != CONVERGED and simd.largest(self.dual, m) == 0):
            return False
        self.lasso.multiply(self.dual, True, self.pull)
        simd.combine(1, self.pull, -l2, self.x, self.pull, n)
        return True

    cdef Terms holding_penalised(self) noexcept nogil:
        cdef Terms terms = self.lasso.full.terms
        cdef Index n = terms.n, i
        if terms.lower == NULL or terms.blocked:
            for i in range(terms.n_blocks):
                self.numbers[i] = 0 if terms.weights[i] == 0 else INFINITY
            terms.weights = self.numbers
            return terms
        for i in range(n):
            self.numbers[i] = terms.lower[i] if terms.weights[i] == 0 else self.x[i]
            self.numbers[n + i] = terms.upper[i] if terms.weights[i] == 0 else self.x[i]
        terms.lower, terms.upper = self.numbers, self.numbers + n
        return terms

    cdef void read_pull(self, double l2) noexcept nogil:
        """From the full problem, which is at x and has no ridge term there."""
        cdef double size = (sqrt(2 * self.lasso.full.value) or 1) if self.lasso.is_root else 1
        if not self.context.failed():
            simd.combine(-1 / size, self.lasso.full.g, -l2, self.x, self.pull, self.lasso.matrix.n)

    cdef double hardest_pull(self) noexcept nogil:
        """On a penalised block, against its weight, in the directions that the bounds leave open."""
        cdef const Terms* terms = &self.lasso.full.terms
        cdef double hardest = 0, size, x
        cdef Index block, place, i
        if terms.weights == NULL:
            return simd.largest(self.pull, terms.n)
        for block in range(terms.n_blocks):
            size = 0
            for place in range(block_start(terms, block), block_start(terms, block + 1)):
                i = member(terms, place)
                x = self.x[i]
                if terms.lower == NULL or (
                        0 <= x < terms.upper[i] if self.pull[i] > 0 else terms.lower[i] < x <= 0):
                    size += self.pull[i] * self.pull[i]
            if terms.weights[block] > 0:
                hardest = larger(hardest, sqrt(size) / terms.weights[block])
        return hardest
