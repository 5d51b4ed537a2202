# The columns on which a refined point moves, and the steps that take it to the minimum on them.
#
# Newton's steps stop at the edge of the face, where a column leaves. Conjugate gradients, which need no factor,
# do not, and so only find a dual point.

cdef double NEGLIGIBLE = 1e-3   # of the tolerance
cdef double REAL_GAIN = 0.25    # of the decrement in one of Newton's steps
cdef double STALE_BENDS = 0.03  # a relative move of a block that calls for a new factor
cdef Index MOST_REBUILDS = 100
cdef Index CLEANING_STEPS = 2
cdef double WORTH_KEEPING = 0.75  # the share of the last factor that must still hold


# Why a column outside the face need not be tried again.
cdef enum:
    OPEN
    TURNED_BACK
    NO_SLOPE


@cython.final
cdef class RefinedFace(Component):
    cdef FullProblem full
    cdef Hessian hessian
    cdef Basis basis
    cdef RefinedPoint point
    cdef bint everything    # every column may move, and not only the unpenalised ones
    cdef bint factored      # steps are Newton's, and not conjugate gradients
    cdef bint moved         # in the last solve
    cdef bint strayed       # z has left the face
    cdef Index alone        # the column that entered last, if no other did; else -1
    cdef double slack       # a share of the objective that does not matter,
    cdef double negligible  # and that much of it
    cdef double l2          # of the factor
    cdef char* cleared      # for each column
    cdef double* v
    cdef double* d
    cdef double* image
    cdef Index* listed
    cdef Index n_listed     # without a factor, the columns of the face
    cdef Entry* ranked      # columns that are about to enter

    def __init__(self, Context context, FullProblem full not None):
        self.full = full
        self.hessian = Hessian(context, full)
        self.basis = Basis(context, self.hessian)
        self.point = RefinedPoint(context, self.hessian)

    cdef bint prepare(self, double lam, double tol, bint everything) noexcept nogil:
        """Start at the full problem's x."""
        cdef Index n = self.full.terms.n
        if not (self.hessian.prepare() and self.basis.prepare() and self.reserve(&self.cleared, n, 1)
                and self.reserve(&self.v, n) and self.reserve(&self.d, n) and self.reserve(&self.listed, n)
                and self.reserve(&self.image, self.full.matrix.m) and self.reserve(&self.ranked, n, sizeof(Entry))
                and self.point.load(lam)):
            return False
        self.slack, self.everything = NEGLIGIBLE * tol, everything
        self.prune_basis()
        return True

    cdef void begin(self, bint factored, double allowance) noexcept nogil:
        self.factored, self.strayed, self.n_listed, self.alone = factored, False, 0, -1
        self.hessian.begin(factored, allowance)
        memset(self.cleared, OPEN, self.full.terms.n)
        self.admit_interior()

    cdef bint is_movable(self, Index column) noexcept nogil:
        cdef double level = self.point.levels[column]
        if self.full.terms.lower != NULL and self.full.terms.lower[column] == self.full.terms.upper[column]:
            return False
        return (level < WALL if self.everything else level == 0) and (
            self.full.l2 > 0 or self.full.terms.blocked and level > 0
            or self.full.matrix.norms[column] > 2 * SMALLEST_NORM)

    cdef bint is_on_face(self, Index column) noexcept nogil:
        return self.is_movable(column) and self.point.is_interior(column)

    cdef Index count_interior(self) noexcept nogil:
        cdef Index count = 0, column
        for column in range(self.full.terms.n):
            count += self.is_on_face(column)
        return count

    cdef void prune_basis(self) noexcept nogil:
        """Keep what the last polish has factored, as far as it still holds."""
        cdef Index size = self.basis.size(), stale = 0, row
        if self.hessian.has_bends or self.l2 != self.full.l2:
            self.basis.clear()
        self.l2, self.hessian.has_bends = self.full.l2, False
        if self.everything and self.full.terms.blocked and self.point.lam > 0:
            self.basis.clear()
            self.point.bend_blocks()
        for row in range(self.basis.size() - 1, -1, -1):
            if self.is_on_face(self.basis.columns()[row]):
                continue
            stale += 1
            if stale > (1 - WORTH_KEEPING) * size:
                self.basis.clear()
                return
            self.basis.remove(row)

    cdef void admit_interior(self) noexcept nogil:
        cdef Index count = 0, column
        for column in range(self.full.terms.n):
            if self.basis.standing[column] == OUTSIDE and self.is_on_face(column):
                self.ranked[count] = Entry(-fabs(self.point.z[column]) * self.full.matrix.norms[column], column)
                count += 1
        sort(self.ranked, count)
        self.admit(count)

    cdef void admit(self, Index count) noexcept nogil:
        """Add the first of the ranked columns to the face."""
        cdef Index size = self.basis.size(), i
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

    cdef const Index* columns(self, Index* count) noexcept nogil:
        count[0] = self.basis.size() if self.factored else self.n_listed
        return self.basis.columns() if self.factored else self.listed

    cdef bint find_slopes(self) noexcept nogil:
        """Fill in v on the face. True if it is all within rounding of zero."""
        cdef Index count, place
        cdef const Index* columns = self.columns(&count)
        cdef bint flat = True
        if count > 0:
            self.hessian.correlate(self.point.p, columns, count, self.point.g)
        self.point.find_rounding(0 if self.hessian.on_copy else self.full.matrix.precision)
        for place in range(count):
            self.v[columns[place]] = self.point.slope(columns[place])
            flat &= fabs(self.v[columns[place]]) <= self.point.rounding[columns[place]]
        return flat

    cdef bint fits_exactly(self) noexcept nogil:
        """Whether p is on its way to zero, which no relative test would ever find it near to."""
        cdef double rounding = 2 * self.full.rounding_of_value(DBL_EPSILON, False)
        cdef double objective = self.point.objective()
        self.negligible = self.slack * objective
        cdef double squares = simd.dot(self.point.p, self.point.p, self.full.matrix.m)
        if (2 * objective if self.everything else squares) > rounding:
            return False
        self.point.drop_residual()
        return True

    cdef bint solve(self) noexcept nogil:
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
                if rebuilds > MOST_REBUILDS:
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
            memset(self.d, 0, self.full.terms.n * sizeof(double))
        kept = squares / last
        for place in range(self.n_listed):
            i = self.listed[place]
            self.d[i] = kept * self.d[i] - self.v[i] / self.hessian.size(i) / self.hessian.size(i)
        return squares

    cdef bint advance(self, bint whole) noexcept nogil:
        """Move by the whole of d, or to the minimum along it. False if something leaves the face first."""
        cdef Index count, blocker = -1, column, place
        cdef const Index* columns = self.columns(&count)
        cdef double room = self.room(&blocker), gain = 0, length = INFINITY
        if room > 0 or not self.factored:
            for place in range(count):
                gain -= self.v[columns[place]] * self.d[columns[place]]
            self.hessian.image(self.d, self.image)
            length = 1 if whole else gain / (simd.dot(self.image, self.image, self.full.matrix.m)
                                             + self.hessian.add_penalty(self.d, NULL))
            self.strayed |= room < length
            if not 0 < (smaller(length, room) if self.factored else length) < INFINITY:
                return True
            self.point.move(smaller(length, room) if self.factored else length, self.d, self.image)
            if gain * smaller(length, room) > self.negligible:
                self.moved, self.alone = True, -1
                memset(self.cleared, 0, self.full.terms.n)
        if length < room or not self.factored:
            return True
        if blocker >= count:
            self.shift_block(blocker - count, False)
            return False
        column = columns[blocker]
        if column == self.alone and room == 0:
            self.turn_back(blocker)
        else:
            self.point.z[column] = self.point.end_of_range(column, self.d[column])
            self.basis.remove(blocker)
        self.alone = -1 if self.basis.standing[column] == OUTSIDE else self.alone
        return False

    cdef void turn_back(self, Index row) noexcept nogil:
        """The column that entered alone would move the wrong way. If rounding chose that way, try the other."""
        cdef Index column = self.basis.columns()[row]
        if self.cleared[column] == OPEN and self.point.levels[column] < self.radius(column):
            self.point.heading[column] = -self.point.heading[column]
            if self.point.z[column] == 0 and self.point.end_of_range(column, self.d[column]) != 0:
                self.cleared[column] = TURNED_BACK
                return
            self.point.heading[column] = -self.point.heading[column]
        self.cleared[column] = TURNED_BACK
        self.basis.take_out(row, OUTSIDE)

    cdef double room(self, Index* blocker) noexcept nogil:
        """The longest step along d that stays on the face, and what then leaves: a place, or else a block.

        Blocks are numbered after the places.
        """
        cdef const double* z = self.point.z
        cdef Index count, block, place, i
        cdef const Index* columns = self.columns(&count)
        cdef double least = INFINITY, room, along
        for place in range(count):
            i = columns[place]
            room = (self.point.end_of_range(i, self.d[i]) - z[i]) / self.d[i] if self.d[i] != 0 else INFINITY
            if room < least:
                least, blocker[0] = room, place
        for block in range(self.full.terms.n_blocks if self.hessian.has_bends else 0):
            along = 0
            for place in range(block_start(&self.full.terms, block), block_start(&self.full.terms, block + 1)):
                i = member(&self.full.terms, place)
                along -= self.point.heading[i] * self.d[i] if self.point.levels[i] > 0 else 0
            if along > 0 and self.point.block_norm(z, block) < least * along:
                least, blocker[0] = self.point.block_norm(z, block) / along, count + block
        return larger(least, 0)

    cdef void shift_block(self, Index block, bint enters) noexcept nogil:
        """Move a block to zero, or from there to the minimum along its pull."""
        cdef Index first = block_start(&self.full.terms, block), place, i
        cdef Index width = block_start(&self.full.terms, block + 1) - first
        cdef double pull = self.point.pull_on(block), length = 1
        memset(self.d, 0, self.full.terms.n * sizeof(double))
        for place in range(first, first + width):
            i = member(&self.full.terms, place)
            self.d[i] = bounded(&self.full.terms, i, -self.point.g[i]) / pull if enters else -self.point.z[i]
            self.hessian.hold(&i, 1)
        if self.context.failed():
            return
        self.hessian.image(self.d, self.image)
        if enters:
            length = (pull - self.point.levels[member(&self.full.terms, first)]) / (
                simd.dot(self.image, self.image, self.full.matrix.m) + self.full.l2)
        self.point.move(length, self.d, self.image)

    cdef double radius(self, Index column) noexcept nogil:
        """By how much g may differ from its value at the true minimum on the face."""
        if self.basis.standing[column] == DEPENDENT:
            return self.point.rounding[column]  # beyond that, `force` can tell
        return self.point.rounding[column] + sqrt(self.point.decrement) * self.full.matrix.norms[column]

    cdef void force(self, Index column) noexcept nogil:
        """A dependent column gives a direction in which only the penalty changes. Let it in if that falls."""
        cdef double pivot = self.basis.reduce_column(column), slope = self.point.slope(column)
        cdef Index count, place
        cdef const Index* columns = self.columns(&count)
        self.alone = column
        for place in range(count):
            slope += self.v[columns[place]] * self.basis.w[columns[place]]
        if self.context.failed() or (pivot == 0 and fabs(slope) <= 2 * self.basis.noise * sqrt(
                simd.dot(self.point.p, self.point.p, self.full.matrix.m))):
            self.cleared[column] = NO_SLOPE
        else:
            self.basis.append(column, larger(pivot, self.basis.noise))
