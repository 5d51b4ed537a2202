"""Polishing: an active-set method that takes a refined point from x to the optimum, to the limit of rounding.

It runs where the scaled residual proves too little: on the unpenalised columns, to which a dual point must be
orthogonal, and on all columns if rounding or ill-conditioning has stopped the solve. Where a factor costs too
much, conjugate gradients take its place. They do not stop at the edge of the face, and so only find a dual point.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from .basis cimport DEPENDENT, INSIDE, OUTSIDE
from .common cimport WALL, block_start, larger, member, smaller
from .matrix cimport SMALLEST_NORM
from .quickselect cimport sort
from .run cimport Run
from .simd cimport simd

cdef double CHEAP_WORK = 1e8      # a factor is made at once for this much work,
cdef double CHEAP_PRODUCTS = 10   # and this many products
cdef double LEAST_PRODUCTS = 400  # that conjugate gradients may take,
cdef double PRODUCTS_A_STEP = 8   # and this many for each step of the solve
cdef double NEGLIGIBLE = 1e-3     # of the tolerance
cdef double REAL_GAIN = 0.25      # of the decrement in one of Newton's steps
cdef double STALE_BENDS = 0.03    # a relative move of a block that calls for a new factor
cdef Index CLEANING_STEPS = 2
cdef Index LEAST_BATCH = 4
cdef double BATCH_SHARE = 0.25    # of the face
cdef Index LEAST_ROUNDS = 100     # allowed, and as many more for each
cdef Index ROUNDS_A_COLUMN = 20   # column that a face can hold

# Why a column outside the face need not be tried again.
cdef enum:
    OPEN
    TURNED_BACK
    NO_SLOPE


@cython.final
cdef class Polish(Part):
    def __init__(self, Run run, Evaluation whole not None):
        self.whole = whole
        self.hessian = Hessian(run, whole)
        self.basis = Basis(run, self.hessian)
        self.point = RefinedPoint(run, self.hessian)

    cdef bint solve(self, double lam, double tol, bint everything) noexcept nogil:
        """True if the point's p is then a dual point, once scaled. Either way its z may be better than x."""
        cdef Index n = self.whole.terms.n
        cdef double product = self.whole.matrix.product_work, price
        self.whole.matrix.estimate_norms()
        if not (self.hessian.prepare() and self.basis.prepare() and self.reserve(&self.cleared, n, 1)
                and self.reserve(&self.v, n) and self.reserve(&self.d, n) and self.reserve(&self.listed, n)
                and self.reserve(&self.image, self.whole.matrix.m) and self.reserve(&self.ranked, n, sizeof(Entry))
                and self.point.load(lam)):
            return False
        self.tol, self.everything = tol, everything
        self.prune_basis()
        self.hessian.begin(True, INFINITY)
        price = self.hessian.price(self.basis.factor.triangle.size, self.count_interior())
        price = price if price <= self.hessian.limit() else INFINITY
        if price > CHEAP_WORK + CHEAP_PRODUCTS * product:
            self.basis.clear()
            if self.attempt(lam, False, smaller(price, (LEAST_PRODUCTS + PRODUCTS_A_STEP * self.run.n_iter) * product)):
                if price == INFINITY or not self.strayed:
                    return True
            if price == INFINITY or not self.point.load(lam):
                return False
        return self.attempt(lam, True, INFINITY)

    cdef bint attempt(self, double lam, bint factored, double allowance) noexcept nogil:
        cdef bint complete = False
        self.factored, self.strayed, self.n_listed, self.alone, self.last_size = factored, False, 0, -1, -1
        self.hessian.begin(factored, allowance)
        memset(self.cleared, 0, self.whole.terms.n)
        self.admit_interior()
        for _ in range(LEAST_ROUNDS + ROUNDS_A_COLUMN * min(self.whole.terms.n, self.whole.matrix.m)):
            if not self.solve_face():
                break
            complete = self.fits_exactly() or not self.widen_face()
            if complete:
                self.forgive()
                break
        complete &= not self.run.failed()
        if not (factored and complete):
            self.basis.clear()
        return complete

    cdef bint is_movable(self, Index column) noexcept nogil:
        cdef double level = self.point.levels[column]
        if self.whole.terms.lower != NULL and self.whole.terms.lower[column] == self.whole.terms.upper[column]:
            return False
        return (level < WALL if self.everything else level == 0) and (
            self.whole.l2 > 0 or self.whole.terms.blocked and level > 0
            or self.whole.matrix.norms[column] > 2 * SMALLEST_NORM)

    cdef Index count_interior(self) noexcept nogil:
        cdef Index count = 0, column
        for column in range(self.whole.terms.n):
            count += self.is_movable(column) and self.point.is_interior(column)
        return count

    cdef void prune_basis(self) noexcept nogil:
        """Keep what the last polish has factored, as far as it still holds."""
        cdef Index size = self.basis.factor.triangle.size, stale = 0, row
        if self.hessian.has_bends or self.l2 != self.whole.l2:
            self.basis.clear()
        self.l2, self.hessian.has_bends = self.whole.l2, False
        if self.everything and self.whole.terms.blocked and self.point.lam > 0:
            self.basis.clear()
            self.point.bend_blocks()
        for row in range(self.basis.factor.triangle.size - 1, -1, -1):
            if self.is_movable(self.basis.factor.order[row]) and self.point.is_interior(self.basis.factor.order[row]):
                continue
            stale += 1
            if stale > BATCH_SHARE * size:
                self.basis.clear()
                return
            self.basis.remove(row)

    cdef void admit_interior(self) noexcept nogil:
        cdef Index count = 0, column
        for column in range(self.whole.terms.n):
            if self.basis.standing[column] == OUTSIDE and self.is_movable(column) and self.point.is_interior(column):
                self.ranked[count] = Entry(-fabs(self.point.z[column]) * self.whole.matrix.norms[column], column)
                count += 1
        sort(self.ranked, count)
        self.admit(count)

    cdef void admit(self, Index count) noexcept nogil:
        """Add the first of the ranked columns to the face."""
        cdef Index size = self.basis.factor.triangle.size, i
        for i in range(count):
            self.listed[self.n_listed + i] = <Index>self.ranked[i].value
        if not self.factored:
            for i in range(count):
                self.basis.standing[self.listed[self.n_listed + i]] = INSIDE
            self.n_listed += count
        elif self.hessian.price(size, size + count) < INFINITY:
            self.basis.admit(self.listed, count)
        else:
            self.hessian.work, self.hessian.allowance = INFINITY, 0

    cdef void rebuild(self) noexcept nogil:
        """After blocks have moved, entered or left."""
        self.point.turn_blocks()
        self.point.bend_blocks()
        self.basis.clear()
        self.n_listed = 0
        self.admit_interior()

    cdef const Index* face(self, Index* count) noexcept nogil:
        count[0] = self.basis.factor.triangle.size if self.factored else self.n_listed
        return self.basis.factor.order if self.factored else self.listed

    cdef bint find_slopes(self) noexcept nogil:
        """Fill in v on the face. True if it is all within rounding of zero."""
        cdef Index count, place
        cdef const Index* face = self.face(&count)
        cdef bint flat = True
        if count > 0:
            self.hessian.correlate(self.point.p, face, count, self.point.g)
        self.point.find_rounding(0 if self.hessian.on_copy else self.whole.matrix.precision)
        for place in range(count):
            self.v[face[place]] = self.point.slope(face[place])
            flat &= fabs(self.v[face[place]]) <= self.point.rounding[face[place]]
        return flat

    cdef bint fits_exactly(self) noexcept nogil:
        """Whether p is on its way to zero, which no relative test would ever find it near to."""
        cdef double rounding = DBL_EPSILON * DBL_EPSILON * self.whole.squared_target
        cdef double objective = self.point.objective()
        self.negligible = NEGLIGIBLE * self.tol * objective
        if (2 * objective if self.everything else simd.dot(self.point.p, self.point.p, self.whole.matrix.m)) > rounding:
            return False
        self.point.drop_residual()
        return True

    cdef bint solve_face(self) noexcept nogil:
        """Go to the minimum on the face, less the columns that leave on the way. False if the work runs out."""
        cdef double last = INFINITY
        cdef Index cleanings = 0, rebuilds = 0
        cdef bint flat
        self.moved = False
        while not self.hessian.exhausted():
            if self.fits_exactly():
                return True
            if self.hessian.has_bends and self.point.turn_blocks() > STALE_BENDS:
                rebuilds += 1
                if rebuilds > LEAST_ROUNDS:
                    return False
                self.rebuild()
                last = INFINITY
                continue
            flat = self.find_slopes()
            if not self.factored:
                if flat:
                    return True
                last = self.conjugate_direction(last)
                self.advance(False)
                continue
            self.point.decrement = self.basis.solve(self.v, NULL, self.d)
            if flat and self.point.decrement <= self.negligible:
                return True
            if cleanings > 0 or not self.point.decrement < REAL_GAIN * last:
                if flat or cleanings == CLEANING_STEPS:
                    return self.point.decrement < INFINITY
                cleanings += 1
                self.basis.solve(self.v, self.point.rounding, self.d)
            last = self.point.decrement
            if not self.advance(cleanings > 0):
                last, cleanings = INFINITY, 0
        return False

    cdef double conjugate_direction(self, double last) noexcept nogil:
        """Renew d, with the Hessian's diagonal as the metric. Returns the `last` of the next call."""
        cdef double squares = 0, kept
        cdef Index place, i
        for place in range(self.n_listed):
            squares += (self.v[self.listed[place]] / self.hessian.size(self.listed[place])) ** 2
        if last == INFINITY:
            memset(self.d, 0, self.whole.terms.n * sizeof(double))
        kept = squares / last
        for place in range(self.n_listed):
            i = self.listed[place]
            self.d[i] = kept * self.d[i] - self.v[i] / self.hessian.size(i) / self.hessian.size(i)
        return squares

    cdef bint advance(self, bint whole) noexcept nogil:
        """Move by the whole of d, or to the minimum along it. False if a column or a block leaves the face first."""
        cdef Index count, blocker = -1, column, place
        cdef const Index* face = self.face(&count)
        cdef double room = self.room(&blocker), gain = 0, length = INFINITY
        if room > 0 or not self.factored:
            for place in range(count):
                gain -= self.v[face[place]] * self.d[face[place]]
            self.hessian.image(self.d, self.image)
            length = 1 if whole else gain / (simd.dot(self.image, self.image, self.whole.matrix.m)
                                             + self.hessian.add_penalty(self.d, NULL))
            self.strayed |= room < length
            if not 0 < (smaller(length, room) if self.factored else length) < INFINITY:
                return True
            self.point.move(smaller(length, room) if self.factored else length, self.d, self.image)
            if gain * smaller(length, room) > self.negligible:
                self.moved, self.alone = True, -1
                memset(self.cleared, 0, self.whole.terms.n)
        if length < room or not self.factored:
            return True
        if self.whole.terms.blocked:
            self.shift_block(blocker, False)
            return False
        column = face[blocker]
        if column == self.alone and room == 0:
            self.turn_back(blocker)
        else:
            self.point.z[column] = self.point.end_of_range(column, self.d[column])
            self.basis.remove(blocker)
        self.alone = -1 if self.basis.standing[column] == OUTSIDE else self.alone
        return False

    cdef void turn_back(self, Index row) noexcept nogil:
        """The column that entered alone would move the wrong way. If rounding chose that way, try the other."""
        cdef Index column = self.basis.factor.order[row]
        if self.cleared[column] == OPEN and self.point.levels[column] < self.radius(column):
            self.point.heading[column] = -self.point.heading[column]
            if self.point.z[column] == 0 and self.point.end_of_range(column, self.d[column]) != 0:
                self.cleared[column] = TURNED_BACK
                return
            self.point.heading[column] = -self.point.heading[column]
        self.cleared[column] = TURNED_BACK
        self.basis.take_out(row, OUTSIDE)

    cdef double room(self, Index* blocker) noexcept nogil:
        """The longest step along d that stays on the face, and the place or block that then leaves."""
        cdef const double* z = self.point.z
        cdef Index count, block, place, i
        cdef const Index* face = self.face(&count)
        cdef double least = INFINITY, room, along
        for place in range(0 if self.whole.terms.blocked else count):
            i = face[place]
            room = (self.point.end_of_range(i, self.d[i]) - z[i]) / self.d[i] if self.d[i] != 0 else INFINITY
            if room < least:
                least, blocker[0] = room, place
        for block in range(self.whole.terms.n_blocks if self.hessian.has_bends else 0):
            along = 0
            for place in range(block_start(&self.whole.terms, block), block_start(&self.whole.terms, block + 1)):
                i = member(&self.whole.terms, place)
                along -= self.point.heading[i] * self.d[i] if self.point.levels[i] > 0 else 0
            if along > 0 and self.point.block_norm(z, block) < least * along:
                least, blocker[0] = self.point.block_norm(z, block) / along, block
        return larger(least, 0)

    cdef void shift_block(self, Index block, bint enters) noexcept nogil:
        """Move a block to zero, or from there to the minimum along its pull."""
        cdef Index first = block_start(&self.whole.terms, block), place, i
        cdef Index width = block_start(&self.whole.terms, block + 1) - first
        cdef double pull = self.point.block_norm(self.point.g, block), length = 1
        memset(self.d, 0, self.whole.terms.n * sizeof(double))
        for place in range(first, first + width):
            i = member(&self.whole.terms, place)
            self.d[i] = -self.point.g[i] / pull if enters else -self.point.z[i]
            self.hessian.hold(&i, 1)
        if self.run.failed():
            return
        self.hessian.image(self.d, self.image)
        if enters:
            length = (pull - self.point.levels[member(&self.whole.terms, first)]) / (
                simd.dot(self.image, self.image, self.whole.matrix.m) + self.whole.l2)
        self.point.move(length, self.d, self.image)

    cdef double radius(self, Index column) noexcept nogil:
        """By how much g may differ from its value at the true minimum on the face."""
        if self.basis.standing[column] == DEPENDENT:
            return self.point.rounding[column]  # beyond that, `force` can tell
        return self.point.rounding[column] + sqrt(self.point.decrement) * self.whole.matrix.norms[column]

    cdef Index rank(self, char standing, double side) noexcept nogil:
        """List the columns whose excess matters surely (side 1) or possibly (side -1), the worst first."""
        cdef double ridge = sqrt(self.whole.l2 * self.negligible / self.whole.terms.n), excess
        cdef Index count = 0, i
        for i in range(self.whole.terms.n):
            if self.basis.standing[i] == standing and not self.cleared[i] and self.is_movable(i):
                excess = self.point.excess(i)
                if excess - side * self.radius(i) > NEGLIGIBLE * self.tol * self.point.levels[i] + ridge:
                    self.ranked[count] = Entry(-excess / self.hessian.size(i), i)
                    count += 1
        sort(self.ranked, count)
        return count

    cdef bint widen_face(self) noexcept nogil:
        """Check all columns, and let some in. False if there is no need."""
        cdef Index size, count
        self.face(&size)
        if size < self.whole.terms.n:
            self.hessian.work += self.whole.matrix.product_work
            self.whole.matrix.adjoint(self.point.p, self.point.g)
        self.point.find_rounding(self.whole.matrix.precision)
        count = self.rank(OUTSIDE, 1)
        if count > 0:
            self.let_in(min(count, max(LEAST_BATCH, <Index>(BATCH_SHARE * size))) if self.factored else count)
            return True
        if self.hessian.has_bends and self.enter_blocks():
            return True
        if self.factored and self.rank(DEPENDENT, 1) > 0:
            self.force(<Index>self.ranked[0].value)
            return True
        # A pull that is lost in rounding can still matter, if the column is nearly in the span of the face.
        count = self.rank(OUTSIDE, -1) if self.factored else 0
        if count > 0:
            self.let_in(count)
        return count > 0

    cdef void let_in(self, Index count) noexcept nogil:
        """Columns of a batch can turn each other back. If a batch has gained nothing, one column tries alone."""
        cdef Index size = self.basis.factor.triangle.size, place
        cdef bint together = count > 1 and (self.moved or size != self.last_size or not self.factored)
        self.alone, self.last_size = -1, size
        if together:
            self.admit(count)
        for place in range(0 if together else count):
            self.ranked[0] = self.ranked[place]
            self.alone = <Index>self.ranked[0].value
            self.admit(1)
            if self.basis.standing[self.alone] != DEPENDENT:
                return

    cdef bint enter_blocks(self) noexcept nogil:
        """Let in the block at zero that is pulled hardest past its penalty. False if there is none."""
        cdef double most = 1 + NEGLIGIBLE * self.tol, pull
        cdef Index best = -1, block, i
        for block in range(self.whole.terms.n_blocks):
            i = member(&self.whole.terms, block_start(&self.whole.terms, block))
            if not self.point.is_interior(i):
                pull = self.point.block_norm(self.point.g, block) - self.point.block_norm(self.point.rounding, block)
                if pull > most * self.point.levels[i]:
                    best, most = block, pull / self.point.levels[i]
        if best >= 0:
            self.shift_block(best, True)
        return best >= 0

    cdef void force(self, Index column) noexcept nogil:
        """A dependent column gives a direction in which only the penalty changes. Let it in if that falls."""
        cdef double pivot = self.basis.reduce_column(column), slope = self.point.slope(column)
        cdef Index count, place
        cdef const Index* face = self.face(&count)
        self.alone = column
        for place in range(count):
            slope += self.v[face[place]] * self.basis.w[face[place]]
        if self.run.failed() or (pivot == 0 and fabs(slope) <= 2 * self.basis.noise * sqrt(
                simd.dot(self.point.p, self.point.p, self.whole.matrix.m))):
            self.cleared[column] = NO_SLOPE
        else:
            self.basis.append(column, larger(pivot, self.basis.noise))

    cdef void forgive(self) noexcept nogil:
        """Remove from g what has been shown to be rounding."""
        cdef double excess, slopes = 0
        cdef Index i
        if simd.largest(self.point.p, self.whole.matrix.m) == 0:
            return
        for i in range(self.whole.terms.n):
            if self.basis.standing[i] == INSIDE:
                self.point.settle(i)
            elif self.whole.matrix.costly_columns and self.whole.matrix.norms[i] <= 2 * SMALLEST_NORM:
                self.point.g[i] = 0
            elif self.is_movable(i) and (self.cleared[i] or self.basis.standing[i] == DEPENDENT or not self.factored):
                excess = self.point.excess(i)
                if excess > 0 and (self.cleared[i] == NO_SLOPE or excess <= 2 * self.radius(i)):
                    self.point.settle(i)
                    slopes += excess / self.hessian.size(i) if self.point.levels[i] > 0 else 0
        self.point.allow_for(slopes)
