# The objective's Hessian on a face, H = A'A + l2 I + D, by products with the columns themselves.
#
# Unlike a Gram matrix, those do not square the condition of A. D is the curvature of the blocks' norms,
# (level / |x|) (I - x x' / |x|^2). Vectors have an entry for every column of A.

cdef double GRACE_WORK = 3e7     # that a certificate may take after a limit was reached,
cdef double GRACE_PRODUCTS = 12  # and this many products
cdef double LEAST_ROUNDINGS = 8  # in an inner product in double precision, and one for each sqrt(m)
cdef double COARSE_ROUNDINGS = 4  # in a coarser one
cdef double LEAST_DIAGONAL = 1e-20  # against its expected size: repeated sparse entries can cancel


@cython.final
cdef class Hessian(Component):
    cdef FullProblem full
    cdef Matrix copy
    cdef bint needs_copy       # A gives no Gram entries, or only coarse products
    cdef bint on_copy          # products use the copy
    cdef bint has_bends
    cdef double work           # of all that was asked since `begin`
    cdef double allowance
    cdef Index* slots          # each column's place in the copy, or -1
    cdef Index* copied         # the column in each place
    cdef Index* picked
    cdef double* packed
    cdef double* bends         # for each coordinate, its block's level / |x|
    cdef double* axes          # and its entry of x / |x|
    cdef Index* block_of

    def __init__(self, Context context, FullProblem full not None):
        self.full = full
        self.copy = empty_copy(context, full.matrix)
        self.needs_copy = not full.matrix.has_gram or full.matrix.precision > DBL_EPSILON

    cdef bint prepare(self) noexcept nogil:
        cdef Index n = self.full.terms.n, block, place
        if self.needs_copy and self.slots == NULL:
            if not self.reserve(&self.slots, n):
                return False
            memset(self.slots, -1, n * sizeof(Index))
        if not self.full.terms.blocked:
            return True
        if not (self.reserve(&self.bends, n) and self.reserve(&self.axes, n) and self.reserve(&self.block_of, n)):
            return False
        for block in range(self.full.terms.n_blocks):
            for place in range(block_start(&self.full.terms, block), block_start(&self.full.terms, block + 1)):
                self.block_of[member(&self.full.terms, place)] = block
        return True

    cdef void begin(self, bint factored, double allowance) noexcept nogil:
        self.on_copy, self.work, self.allowance = factored and self.needs_copy, 0, allowance

    cdef double limit(self) noexcept nogil:
        """The most work from `begin` on."""
        if self.context.outcome == RUNNING:
            return self.allowance
        return smaller(self.allowance, GRACE_WORK + GRACE_PRODUCTS * self.full.matrix.product_work)

    cdef bint exhausted(self) noexcept nogil:
        self.context.poll()
        return self.context.failed() or self.work > self.limit()

    cdef double price(self, Index known, Index count) noexcept nogil:
        """The work of extending a factor to `count` columns; infinite if it would not fit in memory."""
        cdef double size = count, entry_work = self.full.matrix.entry_work, work = 0
        if self.full.l2 == 0 and not self.full.terms.blocked:
            size = smaller(size, self.full.matrix.m)
        if size > LARGEST_FACTOR:
            return INFINITY
        if self.full.matrix.precision > DBL_EPSILON or self.full.matrix.costly_columns:
            if 8.0 * count * self.full.matrix.m > OPERATOR_BYTES:
                return INFINITY
            work, entry_work = self.copying_work(larger(count - self.copy.n, 0)), self.full.matrix.m
        elif self.full.stores_hessian and not self.full.is_rough:
            entry_work = 1
        return work + larger(0, factoring_work(known, size) + triangle_entries(known, size) * entry_work)

    cdef double copying_work(self, double count) noexcept nogil:
        return count * (self.full.matrix.product_work if self.full.matrix.costly_columns else self.full.matrix.m)

    cdef double rounding(self, double precision) noexcept nogil:
        """Of an inner product of two unit vectors of m entries."""
        return larger((LEAST_ROUNDINGS + sqrt(self.full.matrix.m)) * DBL_EPSILON, COARSE_ROUNDINGS * precision)

    cdef double size(self, Index column) noexcept nogil:
        """About the root of a diagonal entry."""
        cdef double norm = self.full.matrix.norms[column]
        return sqrt(norm * norm + self.full.l2 + (self.bends[column] if self.has_bends else 0))

    cdef void hold(self, const Index* columns, Index count) noexcept nogil:
        """Make these columns available to the other methods."""
        cdef Index first = self.copy.n, total = first, i
        if not (self.on_copy and self.reserve(&self.copied, first + count, sizeof(Index), first)
                and self.reserve(&self.packed, first + count) and self.reserve(&self.picked, first + count)):
            return
        for i in range(count):
            if self.slots[columns[i]] < 0:
                self.copied[total] = columns[i]
                total += 1
        if total > first:
            self.work += self.copying_work(total - first)
            self.copy.append(self.full.matrix, self.copied + first, total - first)
        for i in range(first, self.copy.n):
            self.slots[self.copied[i]] = i

    cdef void image(self, const double* w, double* out) noexcept nogil:
        """out = A w"""
        cdef Index i
        if not self.on_copy:
            self.work += KERNEL_CALL_WORK + self.full.matrix.product_work
            self.full.matrix.forward(w, out)
            return
        for i in range(self.copy.n):
            self.packed[i] = w[self.copied[i]]
        self.work += KERNEL_CALL_WORK + self.copy.product_work
        self.copy.forward(self.packed, out)

    cdef void correlate(self, const double* r, const Index* columns, Index count, double* out) noexcept nogil:
        """out[columns] = A[:, columns]' r. Other entries of out may be filled in too."""
        cdef Index i
        if not self.on_copy:
            self.work += KERNEL_CALL_WORK + self.full.matrix.product_work
            if not self.full.matrix.adjoint_of(r, columns, count, out):
                self.full.matrix.adjoint(r, out)
        elif self.copy.n > 0:
            self.work += KERNEL_CALL_WORK + self.copy.product_work
            self.copy.adjoint(r, self.packed)
            for i in range(self.copy.n):
                out[self.copied[i]] = self.packed[i]

    cdef double add_penalty(self, const double* w, double* out) noexcept nogil:
        """Add (l2 I + D) w to out, unless that is NULL, and return w'(l2 I + D) w."""
        cdef Index n = self.full.terms.n
        cdef double total = 0, along, across
        cdef Index block, first, last, place, i
        if self.full.l2 > 0:
            total = self.full.l2 * simd.dot(w, w, n)
            if out != NULL:
                simd.combine(1, out, self.full.l2, w, out, n)
        for block in range(self.full.terms.n_blocks if self.has_bends else 0):
            first, last = block_start(&self.full.terms, block), block_start(&self.full.terms, block + 1)
            along = 0
            for place in range(first, last):
                along += self.axes[member(&self.full.terms, place)] * w[member(&self.full.terms, place)]
            for place in range(first, last):
                i = member(&self.full.terms, place)
                across = w[i] - along * self.axes[i]
                total += self.bends[i] * across * across
                if out != NULL:
                    out[i] += self.bends[i] * across
        return total

    cdef void entries(self, const Index* columns, Index first, Index count, double** rows) noexcept nogil:
        """rows[i][j] = H[columns[i], columns[j]], for first <= i < count and j <= i."""
        cdef Index i, j
        self.work += self.price(first, count)
        if self.on_copy:
            for i in range(count):
                self.picked[i] = self.slots[columns[i]]
            self.copy.gram(self.picked, first, count, rows)
        elif self.full.stores_hessian and not self.full.is_rough:
            (<Matrix>self.full.curvature).gram(columns, first, count, rows)
        else:
            self.full.matrix.gram(columns, first, count, rows)
        for i in range(first, count):
            for j in range(i + 1 if self.has_bends else 0):
                if self.block_of[columns[i]] == self.block_of[columns[j]]:
                    rows[i][j] += self.bends[columns[i]] * (
                        (i == j) - self.axes[columns[i]] * self.axes[columns[j]])
            rows[i][i] = larger(rows[i][i] + self.full.l2, LEAST_DIAGONAL * self.size(columns[i]) ** 2)
