# Columns that are independent beyond rounding, with a factor of their Hessian as accurate as QR's.
#
# Cholesky's method serves while the factor stays well conditioned. Every other column is made orthogonal to the
# basis by products with the columns themselves, and what is left of it is its pivot.

cdef double TRUSTED = 1e-9     # the least eigenvalue, at a unit diagonal, of a factor from Gram entries
cdef Index POWER_STEPS = 2     # that estimate it
cdef double ORTHOGONAL = 0.03  # the cosine with the basis at which a reduction ends
cdef Index MOST_REDUCTIONS = 24
cdef double STEADY = 4         # a factor within which a length counts as unchanged
cdef double WORTH_SWAPPING = 10  # the factor by which an exchange of columns must raise the determinant


cdef enum Standing:
    OUTSIDE
    INSIDE
    DEPENDENT  # within rounding of the span of those inside


@cython.final
cdef class Basis(Component):
    cdef Hessian hessian
    cdef Factor factor
    cdef Index n
    cdef bint careful         # the factor is too ill-conditioned to take Gram entries
    cdef char* standing       # of each column
    cdef double* w            # a combination of columns
    cdef double noise         # the rounding of its image
    cdef double* image
    cdef double* pull         # H w
    cdef double* y

    def __init__(self, Context context, Hessian hessian not None):
        self.hessian = hessian
        self.factor = Factor(context)

    cdef Index size(self) noexcept nogil:
        return self.factor.size()

    cdef Index* columns(self) noexcept nogil:
        return self.factor.order

    cdef bint prepare(self) noexcept nogil:
        cdef Index n = self.hessian.full.matrix.n
        if self.n == 0 and (self.reserve(&self.standing, n, 1) and self.reserve(&self.w, n)
                            and self.reserve(&self.pull, n)
                            and self.reserve(&self.image, self.hessian.full.matrix.m)):
            self.n = n
            memset(self.pull, 0, n * sizeof(double))
            self.clear()
        return self.n == n

    cdef void clear(self) noexcept nogil:
        self.factor.truncate(0)
        self.careful = False
        memset(self.standing, OUTSIDE, self.n)

    cdef void take_out(self, Index row, Standing standing) noexcept nogil:
        self.standing[self.factor.order[row]] = standing
        memset(self.y, 0, self.factor.size() * sizeof(double))
        self.factor.remove(row, self.y)

    cdef void remove(self, Index row) noexcept nogil:
        """Any column that was dependent may have depended on this one."""
        cdef Index column
        self.take_out(row, OUTSIDE)
        for column in range(self.n):
            if self.standing[column] == DEPENDENT:
                self.standing[column] = OUTSIDE

    cdef void admit(self, Index* columns, Index count) noexcept nogil:
        """Take each of these columns in, or find it dependent. The list is used up."""
        cdef Index left, best, i
        self.hessian.hold(columns, count)
        if not (self.careful or self.context.failed()):
            self.admit_by_gram(columns, min(count, self.room() - self.factor.size()))
        while not self.hessian.exhausted():
            left = 0
            for i in range(count):
                columns[left] = columns[i]
                left += self.standing[columns[i]] == OUTSIDE
            count = left
            if count == 0 or not self.make_room(self.factor.size() + 1):
                return
            best = columns[0] if count == 1 else self.most_independent(columns, count)
            if best >= 0:
                self.admit_carefully(best)
                continue
            for i in range(count):
                self.standing[columns[i]] = DEPENDENT

    cdef Index room(self) noexcept nogil:
        """The most columns that can be independent."""
        cdef bint regular = self.hessian.full.l2 > 0 or self.hessian.has_bends
        return self.n if regular else self.hessian.full.matrix.m

    cdef bint make_room(self, Index count) noexcept nogil:
        return self.factor.make_room(count) and self.reserve(&self.y, count)

    cdef void admit_by_gram(self, const Index* columns, Index count) noexcept nogil:
        """Those that would make the factor untrustworthy stay outside."""
        cdef Index first = self.factor.size(), row
        if count <= 0 or not self.make_room(first + count):
            return
        for row in range(count):
            self.factor.order[first + row], self.standing[columns[row]] = columns[row], INSIDE
        self.hessian.entries(self.factor.order, first, first + count, self.factor.triangle.rows)
        self.factor.finish(first + count)
        if self.context.failed():
            self.clear()
            return
        for row in range(first + count - 1, first - 1, -1):
            if self.factor.triangle.rows[row][row] < sqrt(TRUSTED) * self.hessian.size(self.factor.order[row]):
                self.take_out(row, OUTSIDE)
        row = self.weakest_row(first)
        while row >= 0:
            self.take_out(row, OUTSIDE)
            row = self.weakest_row(first)

    cdef double inverse_norm(self) noexcept nogil:
        """One over the least eigenvalue at a unit diagonal, roughly. Leaves its eigenvector in y."""
        cdef Index size = self.factor.size(), row
        cdef double growth = sqrt(size)
        for row in range(size):
            self.y[row] = scattered(row)
        for _ in range(POWER_STEPS):
            for row in range(size):
                self.y[row] *= self.hessian.size(self.factor.order[row]) / growth
            simd.solve_lower(&self.factor.triangle, self.y)
            simd.solve_upper(&self.factor.triangle, 0, self.y)
            for row in range(size):
                self.y[row] *= self.hessian.size(self.factor.order[row])
            growth = sqrt(simd.dot(self.y, self.y, size))
        return growth

    cdef Index weakest_row(self, Index first) noexcept nogil:
        """The row from `first` on with most share in too small an eigenvalue; -1 if there is no such value."""
        cdef Index size = self.factor.size(), weakest = first, row
        if size == first or self.inverse_norm() * TRUSTED < 1:
            return -1
        for row in range(first, size):
            weakest = row if fabs(self.y[row]) > fabs(self.y[weakest]) else weakest
        return weakest

    cdef Index most_independent(self, const Index* columns, Index count) noexcept nogil:
        """Judged by one mixture of them all. -1 if that is dependent, which shows that each of them is."""
        cdef Index best = columns[0], i
        memset(self.w, 0, self.n * sizeof(double))
        for i in range(count):
            self.w[columns[i]] = scattered(i) / self.hessian.size(columns[i])
        if self.reduce(columns, count) == 0:
            return -1 if self.culprit(sqrt(self.squared_length(columns, count))) < 0 else best
        self.hessian.correlate(self.image, columns, count, self.pull)
        self.hessian.add_penalty(self.w, self.pull)
        for i in range(count):
            if fabs(self.pull[columns[i]] * self.hessian.size(best)) > fabs(
                    self.pull[best] * self.hessian.size(columns[i])):
                best = columns[i]
        return best

    cdef double reduce(self, const Index* columns, Index count) noexcept nogil:
        """Complete w, given on these columns, by the entries on the basis that make w'Hw least.

        Returns the root of that, or 0 if it is all rounding.
        """
        cdef const Index* order = self.factor.order
        cdef Index size = self.factor.size(), row
        cdef double rounding = self.hessian.rounding(self.hessian.full.matrix.column_precision)
        cdef double given = self.squared_length(columns, count), length = 0, last, left
        cdef bint is_orthogonal
        for _ in range(MOST_REDUCTIONS):
            self.hessian.image(self.w, self.image)
            self.hessian.correlate(self.image, order, size, self.pull)
            left = sqrt(simd.dot(self.image, self.image, self.hessian.full.matrix.m)
                        + self.hessian.add_penalty(self.w, self.pull))
            last, length = length, sqrt(given + self.squared_length(order, size))
            self.noise = rounding * length
            # Small pivots make w very long for a step or two, and its noise then shows nothing.
            if not left > self.noise and (length < STEADY * sqrt(given) or last / STEADY < length < STEADY * last):
                return 0
            for row in range(size):
                self.y[row] = self.pull[order[row]]
            simd.solve_lower(&self.factor.triangle, self.y)
            is_orthogonal = simd.dot(self.y, self.y, size) <= (ORTHOGONAL * left) ** 2
            simd.solve_upper(&self.factor.triangle, 0, self.y)
            for row in range(size):
                self.w[order[row]] -= self.y[row]
            if is_orthogonal and left > self.noise:
                return left
            if self.context.failed():
                break
        return 0

    cdef double squared_length(self, const Index* columns, Index count) noexcept nogil:
        """Of these entries of w, if the columns had unit size."""
        cdef double total = 0
        cdef Index i
        for i in range(count):
            total += (self.w[columns[i]] * self.hessian.size(columns[i])) ** 2
        return total

    cdef double reduce_column(self, Index column) noexcept nogil:
        memset(self.w, 0, self.n * sizeof(double))
        self.w[column] = 1
        return self.reduce(&column, 1) if self.make_room(self.factor.size() + 1) else 0

    cdef Index culprit(self, double given) noexcept nogil:
        """The row whose entry of w dwarfs what was given, or -1. A dependence then lies mostly inside."""
        cdef double most = WORTH_SWAPPING * given, share
        cdef Index found = -1, row
        if self.factor.size() == self.room():
            return -1
        for row in range(self.factor.size()):
            share = fabs(self.w[self.factor.order[row]]) * self.hessian.size(self.factor.order[row])
            if share > most:
                found, most = row, share
        return found

    cdef void admit_carefully(self, Index column) noexcept nogil:
        cdef double pivot = self.reduce_column(column)
        cdef Index culprit = self.culprit(self.hessian.size(column)) if pivot == 0 else -1
        if culprit >= 0:
            # Leaving this column out would lose a direction.
            self.take_out(culprit, DEPENDENT)
            pivot = self.reduce_column(column)
        if pivot > 0:
            self.append(column, pivot)
        else:
            self.standing[column] = DEPENDENT

    cdef void append(self, Index column, double pivot) noexcept nogil:
        """Take in the column that was reduced last."""
        cdef Index row = self.factor.size(), i
        cdef double** rows = self.factor.triangle.rows
        memset(rows[row], 0, row * sizeof(double))
        for i in range(row):
            simd.combine(1, rows[row], -self.w[self.factor.order[i]], rows[i], rows[row], i + 1)
        self.factor.order[row], self.standing[column] = column, INSIDE
        rows[row][row], self.factor.triangle.inverse_diagonal[row] = pivot, 1 / pivot
        self.factor.truncate(row + 1)
        self.careful = self.careful or self.weakest_row(row) >= 0

    cdef double solve(self, const double* v, const double* ignored, double* d) noexcept nogil:
        """Write Newton's step d = -H^-1 v on the basis, and return d'Hd.

        With `ignored`, each equation may be missed by that much, so that small pivots do not magnify rounding.
        """
        cdef Index size = self.factor.size(), row
        cdef const Index* order = self.factor.order
        cdef double rest
        for row in range(size):
            self.y[row] = -v[order[row]]
        if ignored == NULL:
            simd.solve_lower(&self.factor.triangle, self.y)
        for row in range(0 if ignored == NULL else size):
            rest = self.y[row] - simd.dot(self.factor.triangle.rows[row], self.y, row)
            self.y[row] = 0 if fabs(rest) <= ignored[order[row]] else (
                rest * self.factor.triangle.inverse_diagonal[row])
        rest = simd.dot(self.y, self.y, size)
        simd.solve_upper(&self.factor.triangle, 0, self.y)
        memset(d, 0, self.n * sizeof(double))
        for row in range(size):
            d[order[row]] = self.y[row]
        return rest
