"""The residual and gradient of the whole problem, computed afresh from x. Every certificate rests on them.

A pass over a dense matrix skips the columns whose gradient provably cannot have reached the penalty:
if r moves by e, entry j of A'r moves by at most |e| times the norm of column j.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from .certificate cimport certify
from ..runtime.common cimport larger, smaller
from ..runtime.context cimport NOT_FINITE, OUT_OF_RANGE, Run
from ..loops.simd cimport simd

# Outside these, the squares of the data, or of small fractions of them, leave the range of a double.
cdef double LEAST_TARGET = 1e-120
cdef double LEAST = 1e-135
cdef double GREATEST = 1e140
cdef double ROUNDINGS = 16  # allowed for in a sum
cdef double MOST_SHRINKAGE = 1e-7  # whose square is lost in the rounding


cdef inline bint in_range(double size) noexcept nogil:
    return LEAST < size < GREATEST


cdef class Evaluation(Part):
    def __init__(self, Run run, Matrix matrix not None):
        self.matrix = matrix
        self.normal = Gram(run)

    cdef void set_terms(self, Terms terms) noexcept nogil:
        cdef Index block
        self.terms, self.least_weight = terms, 1
        for block in range(0 if terms.weights == NULL else terms.n_blocks):
            self.least_weight = smaller(self.least_weight, terms.weights[block])

    cdef bint leaves_free(self, double lam) noexcept nogil:
        """Whether some columns have no penalty at all."""
        return self.l2 == 0 and lam * self.least_weight == 0

    cdef const double* free_norms(self, double lam) noexcept nogil:
        """As `certify` takes them."""
        if not self.leaves_free(lam):
            return NULL
        self.matrix.estimate_norms()
        return self.matrix.norms

    cdef void set_target(self, const double* b) noexcept nogil:
        """Take a new b, with x = 0."""
        cdef Index m = self.matrix.m, n = self.matrix.n
        if not (self.reserve(&self.b, m) and self.reserve(&self.r, m) and self.reserve(&self.correlation, n)
                and self.reserve(&self.x, n) and self.reserve(&self.g, n) and self.reserve(&self.scratch, n)):
            return
        if self.screens and not (self.reserve(&self.radius, n) and self.reserve(&self.last_residual, m)
                                 and self.reserve(&self.doubtful, n + 1)):
            return
        memcpy(self.b, b, m * sizeof(double))
        self.squared_target = simd.dot(b, b, m)
        if not isfinite(simd.largest(b, m)):
            self.run.halt(NOT_FINITE)
        elif self.surveyed:
            self.matrix.adjoint(self.b, self.correlation)
        else:
            self.matrix.survey(self.b, self.correlation)
        if not self.run.failed():
            self.surveyed = True
            self.check_range()
            self.move_to_zero()

    cdef void check_range(self) noexcept nogil:
        cdef double target = simd.largest(self.b, self.matrix.m)
        cdef double correlation = simd.largest(self.correlation, self.matrix.n)
        cdef bint fits = not 0 < target < LEAST_TARGET and target < GREATEST
        if correlation != 0:
            # These are about the sizes of x, and of A g, which working sets avoid by scaling the columns.
            fits &= in_range(correlation) and in_range(target * (target / correlation)) and (
                not self.matrix.costly_columns or in_range(correlation * (correlation / target)))
        if not fits:
            self.run.halt(OUT_OF_RANGE)

    cdef void move_to_zero(self) noexcept nogil:
        memset(self.x, 0, self.matrix.n * sizeof(double))
        simd.combine(-1, self.b, 0, self.b, self.r, self.matrix.m)
        simd.combine(-1, self.correlation, 0, self.x, self.g, self.matrix.n)
        self.squared_residual, self.rounding, self.has_residual = self.squared_target, 0, True
        self.forget_screening()

    cdef void set_l2(self, double l2) noexcept nogil:
        if l2 != self.l2:
            simd.combine(1, self.g, l2 - self.l2, self.x, self.g, self.matrix.n)
        self.l2 = l2

    cdef void form_normal(self, bint rough) noexcept nogil:
        cdef Index n = self.matrix.n, j
        if self.run.failed() or not self.reserve(&self.doubtful, n + 1):
            return
        for j in range(n):
            self.doubtful[j] = j
        self.normal.keep(NULL, 0)
        if rough:
            self.normal.fill_roughly(self.matrix, self.doubtful, n)
        else:
            self.normal.extend(self.matrix, self.doubtful, n)
        if self.run.failed():
            self.normal.keep(NULL, 0)
        self.screens, self.rough = False, rough and not self.run.failed()

    cdef bint use_normal(self, double precision_needed) noexcept nogil:
        """Find g and |r| from A'A, unless its rounding would add more than this to the gap."""
        cdef Index n = self.matrix.n, j
        cdef double size = sqrt(self.squared_target), length = 0, longest, rounding
        if self.normal.n == 0:
            return False
        for j in range(n):
            size += fabs(self.x[j]) * self.matrix.norms[j]
            length += fabs(self.x[j])
        # The longest column has the roughest gradient, and may set the scale of the dual point.
        longest = simd.largest(self.matrix.norms, n) * self.spread_of_weights()
        rounding = ROUNDINGS * self.matrix.precision * size * larger(size, length * longest)
        if rounding > precision_needed:
            return False
        self.rounding, self.has_residual, self.screened_at = rounding, False, 0
        self.normal.forward(self.x, self.g)
        simd.combine(1, self.g, -1, self.correlation, self.g, n)
        self.squared_residual = larger(
            0, self.squared_target + simd.dot(self.x, self.g, n) - simd.dot(self.x, self.correlation, n)
        )
        if self.l2 > 0:
            simd.combine(1, self.g, self.l2, self.x, self.g, n)
        return True

    cdef double spread_of_weights(self) noexcept nogil:
        """The largest finite weight over the least positive one, by which it magnifies a rough gradient."""
        cdef double least = INFINITY, most = 0, weight
        cdef Index block
        for block in range(0 if self.terms.weights == NULL else self.terms.n_blocks):
            weight = self.terms.weights[block]
            if 0 < weight < INFINITY:
                least, most = smaller(least, weight), larger(most, weight)
        return larger(most / least, 1)

    cdef void find_residual(self, Matrix columns, const double* coefficients) noexcept nogil:
        """r = A x - b, from A and x, or from a copy of the columns that x uses and its entries there."""
        columns.forward(coefficients, self.r)
        simd.combine(1, self.r, -1, self.b, self.r, self.matrix.m)
        self.squared_residual = simd.dot(self.r, self.r, self.matrix.m)
        self.rounding, self.has_residual = 0, True

    cdef void complete_residual(self) noexcept nogil:
        """Find r, if g and |r| came from A'A."""
        cdef double rounding = self.rounding
        if not self.has_residual:
            self.find_residual(self.matrix, self.x)
            self.rounding = rounding

    cdef void find_gradient(self, double lam, const Index* needed, Index count) noexcept nogil:
        """g from r. `needed` lists every column that x uses, or used last time; NULL stands for all."""
        if not (self.screens and needed != NULL and self.refresh_doubtful(lam, needed, count)):
            self.matrix.adjoint(self.r, self.g)
            self.forget_screening()
        if self.l2 > 0:
            simd.combine(1, self.g, self.l2, self.x, self.g, self.matrix.n)

    cdef bint refresh_doubtful(self, double lam, const Index* needed, Index count) noexcept nogil:
        cdef Index m = self.matrix.m, n = self.matrix.n, doubts = 0, j
        cdef double* last = self.last_residual
        cdef double before = simd.dot(last, last, m)
        cdef double carried = simd.dot(last, self.r, m) / before if before > 0 else 0
        simd.combine(1, self.r, -carried, last, last, m)
        cdef double drift = sqrt(simd.dot(last, last, m)) + m * DBL_EPSILON * sqrt(self.squared_residual)
        simd.age(&self.terms, lam, carried, drift, self.matrix.norms, self.g, self.radius, self.scratch)
        for j in range(count):
            self.scratch[needed[j]] = 0
        for j in range(n):
            self.doubtful[doubts] = j
            doubts += not self.scratch[j] > 0
        if not self.matrix.adjoint_of(self.r, self.doubtful, doubts, self.g):
            return False
        for j in range(doubts):
            self.radius[self.doubtful[j]] = 0
        memcpy(last, self.r, m * sizeof(double))
        self.screened_at = lam
        return True

    cdef void forget_screening(self) noexcept nogil:
        self.screened_at = 0
        if self.screens:
            memset(self.radius, 0, self.matrix.n * sizeof(double))
            memcpy(self.last_residual, self.r, self.matrix.m * sizeof(double))

    cdef Certificate certificate(self, double lam) noexcept nogil:
        cdef Certificate certificate = certify(&self.terms, lam, self.l2, self.x, self.g, self.squared_residual,
                                               self.matrix.precision, self.free_norms(lam), self.scratch)
        cdef double penalty = certificate.objective - 0.5 * self.squared_residual
        if self.rounding > 0 and penalty > 0:
            # Shrinking the dual point keeps it feasible despite the rounding, and costs as much again.
            certificate.scale /= 1 + smaller(self.rounding / penalty, MOST_SHRINKAGE)
        certificate.gap += 2 * self.rounding
        return certificate
