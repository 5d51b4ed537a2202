# A point z near the full problem's x, with a residual p that follows each step exactly.
#
# A step too small to change z still changes p. So p can meet the optimality conditions to its own rounding,
# where the residual of x, or of any vector of doubles, cannot. Any such p is a dual point that proves x.


@cython.final
cdef class RefinedPoint(Component):
    cdef FullProblem full
    cdef Hessian hessian
    cdef const Terms* terms
    cdef double lam
    cdef bint has_moved
    cdef double* z
    cdef double* p            # A z - b, as a sum of images
    cdef double* g            # A'p
    cdef double* levels       # of the penalty, for each coordinate
    cdef double* heading      # the gradient of the norm of its block, on the face
    cdef double* rounding     # of g
    cdef double doubt         # a gain that rounding may hide
    cdef double decrement     # the squared distance from p to the residual at which g is as `settle` makes it

    def __init__(self, Context context, Hessian hessian not None):
        self.hessian, self.full, self.terms = hessian, hessian.full, &hessian.full.terms

    cdef bint load(self, double lam) noexcept nogil:
        """Start at x."""
        cdef Index m = self.full.matrix.m, n = self.terms.n, block, place, i
        if not (self.reserve(&self.z, n) and self.reserve(&self.p, m) and self.reserve(&self.g, n)
                and self.reserve(&self.levels, n) and self.reserve(&self.heading, n)
                and self.reserve(&self.rounding, n)):
            return False
        self.full.complete_residual()
        self.lam, self.decrement, self.doubt, self.has_moved = lam, 0, 0, False
        memcpy(self.z, self.full.x, n * sizeof(double))
        memcpy(self.p, self.full.r, m * sizeof(double))
        simd.combine(1, self.full.g, -self.full.l2, self.z, self.g, n)
        for block in range(self.terms.n_blocks):
            for place in range(block_start(self.terms, block), block_start(self.terms, block + 1)):
                i = member(self.terms, place)
                self.levels[i] = level_of(self.terms, lam, block)
                self.heading[i] = (self.z[i] > 0) - (self.z[i] < 0)
        self.turn_blocks()
        return not self.context.failed()

    cdef double objective(self) noexcept nogil:
        cdef double total = 0.5 * simd.dot(self.p, self.p, self.full.matrix.m)
        cdef Index i
        for i in range(self.terms.n):
            if self.z[i] != 0:
                total += self.levels[i] * fabs(self.heading[i] * self.z[i]) + 0.5 * self.full.l2 * self.z[i] ** 2
        return total

    cdef double block_norm(self, const double* vector, Index block) noexcept nogil:
        cdef double squares = 0
        cdef Index place
        for place in range(block_start(self.terms, block), block_start(self.terms, block + 1)):
            squares += vector[member(self.terms, place)] ** 2
        return sqrt(squares)

    cdef double turn_blocks(self) noexcept nogil:
        """Renew the headings of blocks. Returns how far they have moved from the Hessian's, against their size."""
        cdef double norm, moved = 0, bend
        cdef Index block, place, i
        for block in range(self.terms.n_blocks if self.terms.blocked else 0):
            norm = self.block_norm(self.z, block)
            for place in range(block_start(self.terms, block), block_start(self.terms, block + 1)):
                i = member(self.terms, place)
                self.heading[i] = self.z[i] / norm if norm > 0 else 0
                if self.hessian.has_bends and self.levels[i] > 0:
                    bend = self.levels[i] / norm if norm > 0 else 0
                    moved = larger(moved, fabs(self.heading[i] - self.hessian.axes[i]))
                    if bend != self.hessian.bends[i]:
                        moved = larger(moved, fabs(bend - self.hessian.bends[i]) / (bend + self.hessian.bends[i]))
        return moved

    cdef void bend_blocks(self) noexcept nogil:
        """Give the Hessian the curvature of the blocks at z."""
        cdef double norm
        cdef Index block, place, i
        for block in range(self.terms.n_blocks):
            norm = self.block_norm(self.z, block)
            for place in range(block_start(self.terms, block), block_start(self.terms, block + 1)):
                i = member(self.terms, place)
                self.hessian.axes[i] = self.heading[i]
                self.hessian.bends[i] = self.levels[i] / norm if norm > 0 else 0
        self.hessian.has_bends = True

    cdef void find_rounding(self, double precision) noexcept nogil:
        cdef double share = self.hessian.rounding(precision)
        cdef double length = sqrt(simd.dot(self.p, self.p, self.full.matrix.m))
        cdef Index i
        for i in range(self.terms.n):
            self.rounding[i] = share * (length * self.full.matrix.norms[i] + self.full.l2 * fabs(self.z[i]))

    cdef bint is_smooth(self, Index column) noexcept nogil:
        """Whether the penalty is, in this coordinate."""
        if self.terms.blocked:
            return self.levels[column] == 0 or (self.hessian.has_bends and self.hessian.bends[column] > 0)
        return self.z[column] != 0 or self.levels[column] == 0

    cdef bint is_interior(self, Index column) noexcept nogil:
        return self.is_smooth(column) and is_within(self.terms, column, self.z[column])

    cdef double pull_on(self, Index block) noexcept nogil:
        """At zero, as far as its bounds leave it room."""
        cdef double squares = 0
        cdef Index place
        for place in range(block_start(self.terms, block), block_start(self.terms, block + 1)):
            squares += bounded(self.terms, member(self.terms, place), -self.g[member(self.terms, place)]) ** 2
        return sqrt(squares)

    cdef double slope(self, Index column) noexcept nogil:
        """Of the objective on the face."""
        return self.g[column] + self.full.l2 * self.z[column] + self.levels[column] * self.heading[column]

    cdef double excess(self, Index column) noexcept nogil:
        """By how much the pull on a coordinate passes what holds it in place. Its heading follows that pull."""
        cdef double z = self.z[column], level = self.levels[column], pull = -self.g[column] - self.full.l2 * z
        cdef double rise = pull - (level if z >= 0 else -level), fall = -pull - (level if z <= 0 else -level)
        if self.terms.blocked:
            rise = -self.slope(column) if self.is_smooth(column) else -INFINITY
            fall = self.slope(column) if self.is_smooth(column) else -INFINITY
        if self.terms.lower != NULL:
            rise = rise if z < self.terms.upper[column] else -INFINITY
            fall = fall if z > self.terms.lower[column] else -INFINITY
        if not self.terms.blocked:
            self.heading[column] = 1 if z > 0 or (z == 0 and rise > fall) else -1
        return larger(rise, fall)

    cdef double end_of_range(self, Index column, double direction) noexcept nogil:
        """Where a single coordinate leaves the face if it moves this way."""
        cdef double end = INFINITY if direction > 0 else -INFINITY
        if self.terms.lower != NULL:
            end = self.terms.upper[column] if direction > 0 else self.terms.lower[column]
        if not self.terms.blocked and self.levels[column] > 0 and direction * self.heading[column] < 0:
            return smaller(end, 0) if direction > 0 else larger(end, 0)
        return end

    cdef void settle(self, Index column) noexcept nogil:
        """Give g the value that makes the slope zero, from which it differs only by rounding."""
        self.g[column] = -(self.full.l2 * self.z[column] + self.levels[column] * self.heading[column])

    cdef double longest_term(self) noexcept nogil:
        """Of the sum A z."""
        cdef double longest = 0
        cdef Index i
        for i in range(self.terms.n):
            longest = larger(longest, fabs(self.z[i]) * self.full.matrix.norms[i])
        return longest

    cdef void allow_for(self, double slopes, double drift) noexcept nogil:
        """Slopes of this sum, on unit columns, were taken for rounding. They may have been the penalty's.

        `drift` is what they would gain if the coefficients of their columns went back to zero.
        """
        cdef double penalty = 0
        cdef Index i
        for i in range(self.terms.n):
            penalty += self.levels[i] * fabs(self.z[i])
        self.doubt = smaller(slopes * self.longest_term(), penalty) + drift

    cdef void move(self, double length, const double* d, const double* image) noexcept nogil:
        self.has_moved = True
        simd.combine(1, self.z, length, d, self.z, self.terms.n)
        simd.combine(1, self.p, length, image, self.p, self.full.matrix.m)

    cdef void drop_residual(self) noexcept nogil:
        """Zero is always a dual point."""
        memset(self.p, 0, self.full.matrix.m * sizeof(double))
        memset(self.g, 0, self.terms.n * sizeof(double))
        self.decrement = 0

    cdef double gap_at(self, double scale) noexcept nogil:
        """Of the full problem's x and r, at the dual point -scale p."""
        cdef double distance = 0
        cdef Index i
        for i in range(self.full.matrix.m):
            distance += (self.full.r[i] - scale * self.p[i]) ** 2
        return 0.5 * (sqrt(distance) + sqrt(self.decrement)) ** 2 + self.doubt + penalty_gap(
            self.terms, self.lam, self.full.l2, self.full.x, self.g, 0, scale, True)

    cdef Certificate certificate(self, Certificate plain) noexcept nogil:
        """That of the full problem's x, with a multiple of p as the dual point."""
        cdef double* g = self.rounding
        simd.combine(1, self.g, self.full.l2, self.full.x, g, self.terms.n)
        plain.scale = 1 / larger(1, simd.measure(self.terms, self.lam, self.full.x, g, self.full.scratch).worst)
        plain.gap, plain.free = self.gap_at(plain.scale), 0
        cdef double unscaled = self.gap_at(1) if plain.scale < 1 else INFINITY
        if unscaled < plain.gap:
            plain.gap, plain.scale = unscaled, 1
        return plain
