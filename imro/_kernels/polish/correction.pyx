"""The polish of a smooth loss: Newton's step on the free columns, taken in the slope alone.

With a step d of eta, the slope plus H d is linear in the step, so it can meet those columns' conditions to its own
rounding. It is a dual point if it lies in the domain of the conjugate, as it does once the step is short.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, Terms, block_start, is_within, larger, level_of, member, scattered, smaller
from ..runtime.context cimport RUNNING, Context
from ..runtime.costs cimport LARGEST_FACTOR, factoring_work, triangle_entries
from ..runtime.simd cimport simd
from ..matrices.dense_columns cimport ColumnView, empty_copy
from ..matrices.factor cimport Factor
from ..matrices.matrix cimport Matrix
from ..matrices.sparse cimport SparseMatrix
from ..matrices.stacked cimport Stacked
from ..losses.curvature cimport Curvature
from ..losses.expansion cimport Expansion
from ..objective.certificate cimport Certificate, penalty_gap
from ..objective.smooth_problem cimport SmoothProblem
from .polish cimport Polish

cdef Index MOST_WIDENINGS = 4
cdef Index MOST_REFINEMENTS = 8
cdef double SLOW_REFINEMENT = 0.5
cdef double SUM_ROUNDINGS = 8     # in an entry of the gradient
cdef Index PROBES = 2             # of the size of such a sum's terms,
cdef double PROBE_MARGIN = 10     # which seldom show less than its inverse
cdef double DEAD = 1e-8           # an entry of a unit probe, in a row that is all but separated
cdef double USUAL_STEPS = 40      # of conjugate gradients
cdef double MOST_STEPS = 2000
cdef double LATE_WORK = 1e8       # that a proof may take after a limit was reached


@cython.final
cdef class CorrectionPolish(Polish):
    cdef SmoothProblem full
    cdef Matrix columns         # a copy if A is sparse, or else a view
    cdef bint is_view
    cdef Curvature hessian
    cdef Factor factor
    cdef double lam, allowance
    cdef Index count
    cdef Index* picks
    cdef char* is_picked
    cdef double* goal           # for each pick: the gradient at which it is optimal
    cdef double* miss
    cdef double* spread         # the norm of a pick's column, over the rows on which p can lie
    cdef double* step
    cdef double* direction
    cdef double* product
    cdef double* p
    cdef double* g              # A'p
    cdef double* correction     # of eta
    cdef double* image
    cdef double drift           # what the misses that are left could be worth

    def __init__(self, Context context, SmoothProblem full not None):
        source = (<Stacked>full.matrix).owned[0] if isinstance(full.matrix, Stacked) else full.matrix
        self.full, self.hessian, self.factor = full, Curvature(context), Factor(context)
        self.columns = empty_copy(context, full.matrix) if isinstance(source, SparseMatrix) else ColumnView(
            context, full.matrix)
        self.is_view = isinstance(self.columns, ColumnView)

    cdef bint solve(self, double lam, double tol, bint everything) noexcept nogil:
        cdef Index m = self.full.matrix.m, n = self.full.matrix.n
        if not (self.full.value < INFINITY and self.reserve(&self.picks, n) and self.reserve(&self.is_picked, n, 1)
                and self.reserve(&self.goal, 7.0 * n) and self.reserve(&self.g, n) and self.reserve(&self.p, m)
                and self.reserve(&self.correction, m) and self.reserve(&self.image, m)):
            return False
        self.miss, self.step = self.goal + n, self.goal + 2 * n
        self.direction, self.product = self.goal + 3 * n, self.goal + 4 * n
        self.spread = self.goal + 6 * n
        self.lam, self.count = lam, 0
        self.allowance = INFINITY if self.context.outcome == RUNNING else LATE_WORK
        self.full.matrix.estimate_norms()
        memset(self.is_picked, 0, n)
        memset(self.correction, 0, m * sizeof(double))
        memcpy(self.p, self.full.r, m * sizeof(double))
        simd.combine(1, self.full.g, -self.full.l2, self.full.x, self.g, n)
        for _ in range(MOST_WIDENINGS):
            if not self.widen(everything):
                return self.count > 0
            if not self.correct():
                return False
        return True

    cdef bint widen(self, bint everything) noexcept nogil:
        """Pick the columns whose gradient has only one right value, and those pulled past all limits."""
        cdef const Terms* terms = &self.full.terms
        cdef Index before = self.count, block, place, i
        cdef double level, norm
        for block in range(terms.n_blocks):
            level, norm = level_of(terms, self.lam, block), 0
            for place in range(block_start(terms, block), block_start(terms, block + 1)):
                norm += self.full.x[member(terms, place)] ** 2
            for place in range(block_start(terms, block), block_start(terms, block + 1)):
                i = member(terms, place)
                if not self.is_picked[i] and self.is_loose(i, level, everything and norm > 0):
                    self.is_picked[i], self.picks[self.count] = True, i
                    self.goal[self.count] = -self.full.x[i] * (level / sqrt(norm) + self.full.l2) if norm else 0
                    self.count += 1
        return self.count > before

    cdef bint is_loose(self, Index column, double level, bint is_used) noexcept nogil:
        cdef const Terms* terms = &self.full.terms
        cdef double x = self.full.x[column], pull = -self.g[column]
        cdef bint is_free = level == 0 and self.full.l2 == 0
        if is_within(terms, column, x):
            return is_free or is_used
        return is_free and (x < terms.upper[column] if pull > 0 else pull < 0 and x > terms.lower[column])

    cdef bint correct(self) noexcept nogil:
        """Move p until the picks have their goals, and find g. False if they cannot."""
        cdef double last = INFINITY, worst = INFINITY
        cdef Index j
        if not self.take_columns():
            return False
        self.find_spread()
        cdef double price = INFINITY if self.count > LARGEST_FACTOR else factoring_work(0, self.count) + (
            triangle_entries(0, self.count) * self.hessian.entry_work)
        cdef double steps = min(min(price, self.allowance) / self.hessian.normal_work, MOST_STEPS)
        for _ in range(MOST_REFINEMENTS):
            worst = self.find_miss()
            if not worst > 1 or self.context.failed() or (worst > SLOW_REFINEMENT * last and self.factor.size()):
                break
            last = worst
            if self.factor.size() or steps < USUAL_STEPS or not self.solve_by_products(steps, 0.1 / worst):
                if not (price < self.allowance and self.solve_by_factor()):
                    return False
            self.move()
        if not worst <= 1 or self.context.failed():
            return False
        if self.count < self.full.terms.n:
            self.full.matrix.adjoint(self.p, self.g)
        self.drift = 0
        for j in range(self.count):
            self.g[self.picks[j]] = self.goal[j]
            self.drift += fabs(self.miss[j] * self.full.x[self.picks[j]])
        return not self.context.failed()

    cdef bint take_columns(self) noexcept nogil:
        if self.is_view:
            (<ColumnView>self.columns).select(self.picks, self.count)
        else:
            self.columns.keep(NULL, 0)
            self.columns.append(self.full.matrix, self.picks, self.count)
        self.factor.truncate(0)
        return not self.context.failed() and self.hessian.select(self.columns, self.full.current, self.picks,
                                                                 self.full.matrix)

    cdef void find_spread(self) noexcept nogil:
        """A huge entry swells a column's norm, but adds no rounding if its row has neither slope nor curvature.

        Products with random vectors that lie where those do show the true size of the terms. A column with
        no other rows, as of a rare level with one class, has nothing left to gain, and keeps its norm.
        """
        cdef Index m = self.full.matrix.m, probe, i, j
        cdef double of_slope = 1 / (sqrt(simd.dot(self.p, self.p, m)) or 1), of_curvature
        memset(self.spread, 0, self.count * sizeof(double))
        for probe in range(PROBES):
            for i in range(m):
                self.image[i] = scattered(2 * probe * m + i)
            (<Expansion>self.full.current).loss.curve(self.image, self.image)
            of_curvature = 1 / (sqrt(simd.dot(self.image, self.image, m)) or 1)
            for i in range(m):
                self.image[i] = of_curvature * self.image[i] + of_slope * self.p[i] * scattered(
                    (2 * probe + 1) * m + i)
                self.image[i] *= fabs(self.image[i]) > DEAD
            self.columns.adjoint(self.image, self.miss)
            for j in range(self.count):
                self.spread[j] += m * self.miss[j] * self.miss[j]
        for j in range(self.count):
            self.spread[j] = smaller(PROBE_MARGIN * sqrt(self.spread[j]) or INFINITY,
                                     self.full.matrix.norms[self.picks[j]])

    cdef double find_miss(self) noexcept nogil:
        """Returns the largest, against its rounding."""
        cdef Index m = self.full.matrix.m, j
        cdef double precision = larger(self.full.matrix.precision, DBL_EPSILON), worst = 0
        cdef double rounding = SUM_ROUNDINGS * precision * sqrt(simd.dot(self.p, self.p, m))
        self.columns.adjoint(self.p, self.miss)
        for j in range(self.count):
            self.miss[j] = self.goal[j] - self.miss[j]
            if self.miss[j] != 0:
                worst = larger(worst, fabs(self.miss[j]) / (rounding * self.spread[j]))
        return worst

    cdef bint solve_by_factor(self) noexcept nogil:
        cdef Index j
        if self.factor.size() == 0:
            if not self.factor.make_room(self.count):
                return False
            for j in range(self.count):
                self.factor.order[j] = j
            self.hessian.gram(self.factor.order, 0, self.count, self.factor.triangle.rows)
            self.factor.finish(self.count)
        memcpy(self.step, self.miss, self.count * sizeof(double))
        simd.solve_lower(&self.factor.triangle, self.step)
        simd.solve_upper(&self.factor.triangle, 0, self.step)
        # Rough products can leave a nearly singular Hessian indefinite, and its factor then overflows.
        return isfinite(simd.largest(self.step, self.count)) and not self.context.failed()

    cdef bint solve_by_products(self, double steps, double reduction) noexcept nogil:
        """Conjugate gradients on unit columns. False if they do not reduce the miss so far."""
        cdef Index n = self.count, j
        cdef double* left = self.product + self.full.terms.n
        cdef double squares, last = INFINITY, enough = 0, length
        memcpy(left, self.miss, n * sizeof(double))
        memset(self.step, 0, n * sizeof(double))
        memset(self.direction, 0, n * sizeof(double))
        for _ in range(<Index>steps):
            for j in range(n):
                self.product[j] = left[j] / self.hessian.norms[j] ** 2 if left[j] != 0 else 0
            squares = simd.dot(left, self.product, n)
            enough = enough or squares * larger(reduction, sqrt(self.hessian.precision)) ** 2
            self.context.poll()
            if not squares > enough or self.context.failed():
                return squares <= enough
            simd.combine(1, self.product, squares / last, self.direction, self.direction, n)
            self.hessian.normal(self.direction, NULL, n, self.product)
            length, last = squares / simd.dot(self.direction, self.product, n), squares
            simd.combine(1, self.step, length, self.direction, self.step, n)
            simd.combine(1, left, -length, self.product, left, n)
        return False

    cdef void move(self) noexcept nogil:
        cdef Index m = self.full.matrix.m
        self.columns.forward(self.step, self.image)
        simd.combine(1, self.correction, 1, self.image, self.correction, m)
        (<Expansion>self.full.current).loss.curve(self.image, self.image)
        simd.combine(1, self.p, 1, self.image, self.p, m)
        (<Expansion>self.full.current).balance(self.p)

    cdef const double* dual_point(self, Certificate* certificate) noexcept nogil:
        cdef const Terms* terms = &self.full.terms
        simd.combine(1, self.g, self.full.l2, self.full.x, self.product, terms.n)
        cdef double worst = simd.measure(terms, self.lam, self.full.x, self.product, self.step).worst
        certificate.scale = 1 / larger(1, worst)
        certificate.free, certificate.gap = 0, self.drift + penalty_gap(
            terms, self.lam, self.full.l2, self.full.x, self.g, 0, certificate.scale, True)
        self.full.add_gap(certificate, self.lam, self.p, self.correction)
        return self.p
