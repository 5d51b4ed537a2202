"""Newton's method on the dual, for a ridge term and more columns in use than there are rows.

A change u of the residual fixes x(u) by shrinkage, and the answer has u = A (x(u) - x). The derivative of that
equation is I + A_S A_S' / l2, over the columns S whose coefficients move. It is updated as they enter and leave.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, clamp, larger, level_of
from ..runtime.context cimport DUAL_STEPS
from ..runtime.costs cimport COORDINATE_WORK, LARGEST_FACTOR, factoring_work
from ..runtime.simd cimport simd
from ..matrices.factor cimport Factor
from ..matrices.matrix cimport Matrix
from .step cimport GAINED, Gain, Outlook, Step
from .working_set cimport WorkingSet

cdef double ITERATIONS = 4       # that are expected,
cdef double IF_SQUARE = 16       # and this many more if the support is no larger than the rows
cdef Index MOST_ITERATIONS = 30
cdef double STAYING = 0.5        # the share of the violators that is expected to enter
cdef double FLAT = 0.01          # the slope at the end of a search, against that at its start
cdef Index MOST_PROBES = 30
cdef double SAFETY = 0.1         # of the subgradient that is asked for


@cython.final
cdef class DualStep(Step):
    cdef WorkingSet members
    cdef Factor outer, factor  # the first only holds the triangle of A_S A_S'
    cdef char* counted         # for each column of the full problem: whether it is in S
    cdef Index n_counted, curvature_version
    cdef bint has_failed
    cdef double fall
    cdef char* moves           # for each column of the working set
    cdef Index* picks
    cdef double* pull          # -A'(r + u)
    cdef double* turn          # A' times the step
    cdef double* u
    cdef double* miss          # A (x(u) - x) - u
    cdef double* newton

    def __init__(self, context, model, WorkingSet members not None):
        self.model, self.members, self.outer, self.factor = model, members, Factor(context), Factor(context)

    cdef void clear(self) noexcept nogil:
        self.n_counted = 0

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        cdef Index known = 0, m = self.members.full.matrix.m, i
        self.has_failed = (self.model.l2 == 0 or self.model.terms.blocked or self.members.products == NULL
                           or not self.members.full.is_quadratic or self.members.full.matrix.layers > 1
                           or m > min(self.model.n, LARGEST_FACTOR) or self.context.disabled & DUAL_STEPS)
        for i in range(0 if self.n_counted == 0 else self.model.n):
            known += self.counted[self.members.columns[i]]
        if known < self.n_counted or self.curvature_version != self.members.full.curvature_version:
            self.n_counted, self.curvature_version = 0, self.members.full.curvature_version
        return True

    cdef double cost(self, const Outlook* outlook) noexcept nogil:
        cdef double size = 0, m = self.members.full.matrix.m
        cdef Index i
        for i in range(0 if self.has_failed else self.model.n):
            size += 1 if self.model.x[i] != 0 else STAYING * (self.model.v[i] != 0)
        if size <= m:
            return INFINITY
        self.fall = outlook.fall
        return ((ITERATIONS + IF_SQUARE * (m / size) ** 2) * self.iteration_work()
                + fabs(size - self.n_counted) * (<Matrix>self.members.products).outer_work)

    cdef double iteration_work(self) noexcept nogil:
        return (2 * (<Matrix>self.members.products).product_work + 2 * COORDINATE_WORK * self.model.n
                + factoring_work(0, self.members.full.matrix.m))

    cdef double products(self, const Outlook* outlook) noexcept nogil:
        return 0

    cdef Gain take(self) noexcept nogil:
        cdef Index m = self.members.full.matrix.m, n = self.model.n, i
        cdef double goal = SAFETY * self.model.state.subgradient / self.fall
        self.work, self.has_failed = 0, True
        if not (self.reserve(&self.moves, n, 1) and self.reserve(&self.picks, n) and self.reserve(&self.pull, n)
                and self.reserve(&self.turn, n) and self.reserve(&self.u, m) and self.reserve(&self.miss, m)
                and self.reserve(&self.newton, m) and self.reserve(&self.counted, self.members.full.terms.n, 1)
                and self.outer.make_room(m) and self.factor.make_room(m)):
            return GAINED
        for i in range(n):
            self.pull[i] = self.model.l2 * self.model.scale[i] * self.model.x[i] - (
                self.model.g[i] / self.model.scale[i])
        memset(self.u, 0, m * sizeof(double))
        memset(self.turn, 0, n * sizeof(double))
        self.shrink(0)
        for _ in range(MOST_ITERATIONS):
            if self.context.must_stop() or not self.find_miss() > goal or not self.iterate():
                break
        self.has_failed = not self.model.move_to_trial(self.model.linear_change())
        self.n_counted *= not self.has_failed  # removals may have left too much rounding
        return GAINED

    cdef double shrink(self, double t) noexcept nogil:
        """Write x(u + t newton) into `trial` and its change, unscaled, into d. Returns turn'd."""
        cdef double level, pull, scale, point, total = 0
        cdef Index i
        for i in range(self.model.n):
            scale, level = self.model.scale[i], level_of(self.model.terms, self.model.lam, i)
            pull = scale * (self.pull[i] - t * self.turn[i])
            point = self.model.trial[i] = (pull - clamp(pull, -level, level)) / (self.model.l2 * scale * scale)
            if self.model.terms.lower != NULL:
                self.model.trial[i] = clamp(point, self.model.terms.lower[i], self.model.terms.upper[i])
            self.moves[i] = fabs(pull) >= level and self.model.trial[i] == point
            self.model.d[i] = scale * (self.model.trial[i] - self.model.x[i])
            total += self.turn[i] * self.model.d[i]
        return total

    cdef double find_miss(self) noexcept nogil:
        """Returns about the norm of the subgradient at x(u)."""
        cdef Index m = self.members.full.matrix.m
        (<Matrix>self.members.products).forward(self.model.d, self.miss)
        simd.combine(1, self.miss, -1, self.u, self.miss, m)
        return sqrt(simd.dot(self.miss, self.miss, m) * self.model.n / m)

    cdef bint iterate(self) noexcept nogil:
        cdef Index m = self.members.full.matrix.m
        self.context.n_iter += 1
        self.work += self.iteration_work()
        self.factorise()
        if self.context.failed():
            return False
        simd.combine(self.model.l2, self.miss, 0, self.miss, self.newton, m)
        simd.solve_lower(&self.factor.triangle, self.newton)
        simd.solve_upper(&self.factor.triangle, 0, self.newton)
        (<Matrix>self.members.products).adjoint(self.newton, self.turn)
        cdef double t = self.search()
        simd.combine(1, self.u, t, self.newton, self.u, m)
        simd.combine(1, self.pull, -t, self.turn, self.pull, self.model.n)
        return t > 0

    cdef double search(self) noexcept nogil:
        """Where the dual's slope along the step is zero, by false position. Leaves x(u) there."""
        cdef Index m = self.members.full.matrix.m
        cdef double start = simd.dot(self.newton, self.u, m), rise = simd.dot(self.newton, self.newton, m)
        cdef double first = simd.dot(self.newton, self.miss, m), low = 0, high = 1, t = 1
        cdef double below = first, above = start + rise - self.shrink(1), slope = above
        for _ in range(MOST_PROBES if above > 0 else 0):
            if not fabs(slope) > FLAT * first:
                break
            t = low + (high - low) * below / (below + above)
            slope = start + t * rise - self.shrink(t)
            # Halving the end that stays keeps both ends moving.
            low, below, high, above = (t, -slope, high, above / 2) if slope < 0 else (low, below / 2, t, slope)
        return t if first > 0 else 0

    cdef void factorise(self) noexcept nogil:
        cdef Index m = self.members.full.matrix.m, leaving = 0, i
        for i in range(0 if self.n_counted == 0 else self.model.n):
            leaving += self.counted[self.members.columns[i]] > self.moves[i]
        if 2 * leaving >= self.n_counted:
            self.n_counted = 0
            memset(self.counted, 0, self.members.full.terms.n)
            for i in range(m):
                memset(self.outer.triangle.rows[i], 0, (i + 1) * sizeof(double))
        self.count_columns(True)
        self.count_columns(False)
        for i in range(m):
            memcpy(self.factor.triangle.rows[i], self.outer.triangle.rows[i], (i + 1) * sizeof(double))
            self.factor.triangle.rows[i][i] = larger(self.factor.triangle.rows[i][i], 0) + self.model.l2
        self.factor.truncate(0)
        self.factor.finish(m)

    cdef void count_columns(self, bint entering) noexcept nogil:
        cdef Index count = 0, i
        for i in range(self.model.n):
            if self.moves[i] == entering != self.counted[self.members.columns[i]]:
                self.picks[count], self.counted[self.members.columns[i]] = i, entering
                count += 1
        self.n_counted += count if entering else -count
        if count > 0:
            (<Matrix>self.members.products).add_outer_products(self.picks, count, 1 if entering else -1,
                                                               self.outer.triangle.rows)
