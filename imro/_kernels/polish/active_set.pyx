"""The polish of least squares: an active-set method that refines x to the limit of rounding.

It runs where the scaled residual proves too little: on the unpenalised columns, to which a dual point must be
orthogonal, and on all columns if rounding or ill-conditioning has stopped the solve. Each round solves on the
face, and then checks all columns and lets some in.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport (
    WALL, Index, Terms, block_start, bounded, is_within, larger, level_of, member, scattered, smaller,
)
from ..runtime.context cimport RUNNING, Component, Context
from ..runtime.costs cimport KERNEL_CALL_WORK, LARGEST_FACTOR, OPERATOR_BYTES, factoring_work, triangle_entries
from ..runtime.simd cimport simd
from ..prox.quickselect cimport Entry, select, sort
from ..matrices.dense_columns cimport empty_copy
from ..matrices.factor cimport Factor
from ..matrices.matrix cimport SMALLEST_NORM, Matrix
from ..objective.certificate cimport Certificate, penalty_gap
from ..objective.full_problem cimport FullProblem
from .polish cimport Polish

include "hessian.pxi"
include "basis.pxi"
include "refined_point.pxi"
include "refined_face.pxi"

cdef double CHEAP_WORK = 1e8      # a factor is made at once for this much work,
cdef double CHEAP_PRODUCTS = 10   # and this many products
cdef double LEAST_PRODUCTS = 400  # that conjugate gradients may take,
cdef double PRODUCTS_A_STEP = 8   # and this many for each step of the solve
cdef double FORGIVABLE = 7        # roundings by which a dual point may miss its conditions
cdef Index LEAST_BATCH = 4
cdef double BATCH_SHARE = 0.25    # of the face
cdef Index LEAST_ROUNDS = 100     # that are allowed,
cdef Index ROUNDS_A_COLUMN = 20   # and this many more for each column that a face can hold


@cython.final
cdef class ActiveSetPolish(Polish):
    cdef FullProblem full
    cdef RefinedFace face
    cdef Hessian hessian
    cdef Basis basis
    cdef RefinedPoint point
    cdef Index last_size  # of the face, when columns were last let in

    def __init__(self, Context context, FullProblem full not None):
        self.full, self.face = full, RefinedFace(context, full)
        self.hessian, self.basis, self.point = self.face.hessian, self.face.basis, self.face.point

    cdef bint solve(self, double lam, double tol, bint everything) noexcept nogil:
        cdef double product = self.full.matrix.product_work, price, allowance
        self.full.matrix.estimate_norms()
        if not self.face.prepare(lam, tol, everything):
            return False
        self.hessian.begin(True, INFINITY)
        price = self.hessian.price(self.basis.size(), self.face.count_interior())
        price = price if price <= self.hessian.limit() else INFINITY
        if price > CHEAP_WORK + CHEAP_PRODUCTS * product:
            self.basis.clear()
            allowance = smaller(price, (LEAST_PRODUCTS + PRODUCTS_A_STEP * self.context.n_iter) * product)
            if self.attempt(False, allowance) and (price == INFINITY or not self.face.strayed or (
                    self.point.certificate(Certificate(0, 0, 0, 0, 0, 0)).gap <= tol * self.point.objective())):
                return True
            if price == INFINITY or not self.point.load(lam):
                return False
        return self.attempt(True, INFINITY)

    cdef bint had_factor(self) noexcept nogil:
        return self.face.factored and self.hessian.work < INFINITY

    cdef const double* refined_x(self, double limit) noexcept nogil:
        return self.point.z if self.point.has_moved and self.point.objective() < limit else NULL

    cdef const double* dual_point(self, Certificate* certificate) noexcept nogil:
        certificate[0] = self.point.certificate(certificate[0])
        return self.point.p

    cdef bint attempt(self, bint factored, double allowance) noexcept nogil:
        cdef bint complete = False
        self.face.begin(factored, allowance)
        self.last_size = -1
        for _ in range(LEAST_ROUNDS + ROUNDS_A_COLUMN * min(self.full.terms.n, self.full.matrix.m)):
            if not self.face.solve():
                break
            if self.face.fits_exactly() or not self.widen_face():
                self.forgive()
                complete = not self.context.failed()
                break
        if not (factored and complete):
            self.basis.clear()
        return complete

    cdef Index rank(self, char standing, double side) noexcept nogil:
        """List the columns whose excess matters surely (side 1) or possibly (side -1), the worst first."""
        cdef Index count = self.list_violators(standing, side)
        sort(self.face.ranked, count)
        return count

    cdef Index list_violators(self, char standing, double side) noexcept nogil:
        cdef double ridge = sqrt(self.full.l2 * self.face.negligible / self.full.terms.n), excess
        cdef Index count = 0, i
        for i in range(self.full.terms.n):
            if self.basis.standing[i] == standing and not self.face.cleared[i] and self.face.is_movable(i):
                excess = self.point.excess(i)
                if excess - side * self.face.radius(i) > self.face.slack * self.point.levels[i] + ridge:
                    self.face.ranked[count] = Entry(-excess / self.hessian.size(i), i)
                    count += 1
        return count

    cdef Index choose_batch(self, Index count, Index size) noexcept nogil:
        """Put the best of the listed columns first, for a face of this size, and return how many should enter.

        Neighbours tend to be alike, and are costly to tell apart. So the peak of each run comes before all others.
        """
        cdef Entry* ranked = self.face.ranked
        cdef Entry before = Entry(0, -1), entry
        cdef Index peaks = count, batch, i
        for i in range(count):
            entry = ranked[i]
            if (before.value + 1 == entry.value and before.key <= entry.key) or (
                    i + 1 < count and ranked[i + 1].value == entry.value + 1 and ranked[i + 1].key < entry.key):
                ranked[i].key, peaks = -1 / entry.key, peaks - 1
            before = entry
        batch = min(count, max(1, min(peaks, LEAST_BATCH), <Index>(BATCH_SHARE * size)))
        if batch < count:
            select(ranked, count, batch)
        sort(ranked, batch)
        return batch

    cdef bint widen_face(self) noexcept nogil:
        """Check all columns, and let some in. False if there is no need."""
        cdef Index size, count
        self.face.columns(&size)
        if size < self.full.terms.n:
            self.hessian.work += self.full.matrix.product_work
            self.full.matrix.adjoint(self.point.p, self.point.g)
        self.point.find_rounding(self.full.matrix.precision)
        count = self.list_violators(OUTSIDE, 1)
        if count > 0:
            self.let_in(self.choose_batch(count, size) if self.face.factored else count)
            return True
        if self.hessian.has_bends and self.enter_blocks():
            return True
        if self.face.factored and self.rank(DEPENDENT, 1) > 0:
            self.face.force(<Index>self.face.ranked[0].value)
            return True
        # A pull that is lost in rounding can still matter, if the column is nearly in the span of the face.
        count = self.rank(OUTSIDE, -1) if self.face.factored else 0
        if count > 0:
            self.let_in(count)
        return count > 0

    cdef void let_in(self, Index count) noexcept nogil:
        """Columns of a batch can turn each other back. If a batch has gained nothing, one column tries alone."""
        cdef Index size = self.basis.size(), place
        cdef bint together = count > 1 and (self.face.moved or size != self.last_size or not self.face.factored)
        self.face.alone, self.last_size = -1, size
        if together:
            self.face.admit(count)
        for place in range(0 if together else count):
            self.face.ranked[0] = self.face.ranked[place]
            self.face.alone = <Index>self.face.ranked[0].value
            self.face.admit(1)
            if self.basis.standing[self.face.alone] != DEPENDENT:
                return

    cdef bint enter_blocks(self) noexcept nogil:
        """Let in the block at zero that is pulled hardest past its penalty. False if there is none."""
        cdef double most = 1 + self.face.slack, pull
        cdef Index best = -1, block, i
        for block in range(self.full.terms.n_blocks):
            i = member(&self.full.terms, block_start(&self.full.terms, block))
            if not self.point.is_smooth(i):
                pull = self.point.pull_on(block) - self.point.block_norm(self.point.rounding, block)
                if pull > most * self.point.levels[i]:
                    best, most = block, pull / self.point.levels[i]
        if best >= 0:
            self.face.shift_block(best, True)
        return best >= 0

    cdef void forgive(self) noexcept nogil:
        """Remove from g what has been shown to be rounding, if the caller's own product would agree."""
        cdef double miss, slopes = 0, drift = 0
        cdef Index i
        if simd.largest(self.point.p, self.full.matrix.m) == 0:
            return
        for i in range(self.full.terms.n):
            if self.basis.standing[i] == INSIDE:
                if fabs(self.point.slope(i)) <= FORGIVABLE * self.point.rounding[i]:
                    self.point.settle(i)
            elif self.full.matrix.costly_columns and self.full.matrix.norms[i] <= 2 * SMALLEST_NORM:
                self.point.g[i] = 0
            elif self.face.is_movable(i) and (
                    self.face.cleared[i] or self.basis.standing[i] == DEPENDENT or not self.face.factored):
                miss = self.point.excess(i)
                if 0 < miss <= FORGIVABLE * self.point.rounding[i] and (
                        self.face.cleared[i] == NO_SLOPE or miss <= 2 * self.face.radius(i)):
                    self.point.settle(i)
                    slopes += miss / self.hessian.size(i) if self.point.levels[i] > 0 else 0
                    drift += miss * fabs(self.point.z[i])
                # An operator's own rounding may hide such a slope altogether.
                if self.full.matrix.costly_columns and self.basis.standing[i] == DEPENDENT:
                    drift += self.point.rounding[i] * fabs(self.point.z[i])
        self.point.allow_for(slopes, drift + self.hidden_gain())

    cdef double hidden_gain(self) noexcept nogil:
        """What slopes below the rounding of A'p may be worth, where nearly dependent columns cancel in A z.

        It is at most their product with z, and the gain of Newton's step from them.
        """
        cdef bint uses_dependent = False
        cdef Index i
        for i in range(self.full.terms.n):
            uses_dependent |= self.basis.standing[i] == DEPENDENT and self.point.z[i] != 0
        if not (uses_dependent or self.face.factored and self.basis.careful):
            return 0
        cdef double slope = DBL_EPSILON * sqrt(simd.dot(self.point.p, self.point.p, self.full.matrix.m))
        cdef double gain = slope * self.point.longest_term()
        return gain if uses_dependent else smaller(gain, slope * slope * self.basis.inverse_norm())
