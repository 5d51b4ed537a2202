"""Exact steps on a face, where every sign is fixed and the objective is a quadratic.

A step admits a batch of columns, and follows Newton's direction to the minimum on the face. A coefficient
that reaches zero or a bound on the way leaves the face, and the direction is found again.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from ..runtime.common cimport clamp, larger, level_of, smaller
from ..matrices.factor cimport factoring_work, removal_work
from ..matrices.matrix cimport Matrix
from ..prox.quickselect cimport select, sort
from ..runtime.context cimport RUNNING, Run
from ..loops.simd cimport simd

cdef Index SMALLEST_BATCH = 4
cdef double BATCH_SHARE = 0.1  # of the support: a batch is at least this large
cdef double GOOD_BATCH = 0.6   # if this share of a batch stays, the next is doubled;
cdef double POOR_BATCH = 0.3   # if less than this, halved
cdef double STAYING = 0.5      # the share of the violators that is expected to enter
cdef double CHURN = 0.3        # removals for each doubtful column
cdef double UNSETTLED = 10     # doubtful columns for each violator,
cdef double LEAST_DOUBTFUL = 0.1  # and for each that the factor lacks


@cython.final
cdef class Face(Part):
    def __init__(self, Run run, Quadratic smooth not None):
        self.smooth = smooth
        self.factor = Factor(run)

    cdef bint bind(self, const Terms* terms) noexcept nogil:
        cdef Index n = terms.n
        self.terms = terms
        return (self.reserve(&self.factored, n, 1) and self.reserve(&self.low, n) and self.reserve(&self.high, n)
                and self.reserve(&self.y, n) and self.reserve(&self.newton, n)
                and self.reserve(&self.ranked, n, sizeof(Entry)))

    cdef void mark_factored(self) noexcept nogil:
        cdef Index row
        memset(self.factored, 0, self.terms.n)
        for row in range(self.factor.triangle.size):
            self.factored[self.factor.order[row]] = True

    cdef void renumber(self, const Index* new_numbers) noexcept nogil:
        cdef Index row
        for row in range(self.factor.triangle.size):
            self.factor.order[row] = new_numbers[self.factor.order[row]]

    cdef inline bint is_interior(self, Index column) noexcept nogil:
        cdef double x = self.smooth.x[column]
        if self.terms.lower != NULL and not self.terms.lower[column] < x < self.terms.upper[column]:
            return False
        return x != 0

    cdef double expected_work(self, const double* v) noexcept nogil:
        """Of solving the problem by face steps from here: factoring, and the removals that violators cause."""
        cdef double known = 0, size
        cdef Index interior = 0, violators = 0, i
        for i in range(self.terms.n):
            interior += self.is_interior(i)
            violators += v[i] != 0 and not self.is_interior(i)
        for i in range(self.factor.triangle.size):
            known += self.is_interior(self.factor.order[i])
        size = interior + STAYING * violators
        # Few violators are a sign that the support has settled.
        cdef double doubtful = smaller(size - known, UNSETTLED * violators + LEAST_DOUBTFUL * (size - known))
        return (factoring_work(known, size) + CHURN * doubtful * size * size
                + 0.5 * (size - known) * (size + known) * (
                    1 if self.smooth.is_gram else (<Matrix>self.smooth.matrix).entry_work))

    cdef void remove_pinned(self) noexcept nogil:
        """Take out the columns that are now at zero or a bound, by rotations or by cutting the factor short."""
        cdef Index size = self.factor.triangle.size, first = size, row
        cdef double rotations = 0
        for row in range(size - 1, -1, -1):
            if not self.is_interior(self.factor.order[row]):
                first = row
                rotations += removal_work(size - row)
        if rotations > 2 * factoring_work(first, size):
            self.factor.triangle.size = first
        memset(self.y, 0, size * sizeof(double))
        for row in range(self.factor.triangle.size - 1, first - 1, -1):
            if not self.is_interior(self.factor.order[row]):
                self.factor.remove(row, self.y)

    cdef Index enrol(self, const double* v, bint interior, Index size, Index most) noexcept nogil:
        """List missing columns after the first `size`: interior ones, or the most violated of the others.

        Those likeliest to leave come last, where removal is cheap. Returns the new size.
        """
        cdef Index count = 0, i
        for i in range(self.terms.n):
            if not self.factored[i] and self.is_interior(i) == interior and (interior or v[i] != 0):
                self.ranked[count] = Entry(-fabs(self.smooth.x[i] if interior else v[i]), i)
                count += 1
        if count > most:
            select(self.ranked, count, most)
            count = most
        sort(self.ranked, count)
        for i in range(count):
            self.factor.order[size + i] = <Index>self.ranked[i].value
        return size + count

    cdef void set_ranges(self, const double* v) noexcept nogil:
        cdef double low, high, heading
        cdef Index row, i
        for row in range(self.factor.triangle.size):
            i = self.factor.order[row]
            low, high = -INFINITY, INFINITY
            if self.terms.lower != NULL:
                low, high = self.terms.lower[i], self.terms.upper[i]
            heading = self.smooth.x[i] if self.smooth.x[i] != 0 else -v[i]
            if level_of(self.terms, self.lam, i) > 0:
                low, high = (larger(low, 0), high) if heading > 0 else (low, smaller(high, 0))
            self.low[i], self.high[i] = low, high
            self.y[row] = -v[i]

    cdef void dismiss_backward(self, const double* v, Index first) noexcept nogil:
        """Remove the entrants, from row `first` on, that Newton's direction would move the wrong way."""
        cdef Index size = -1, row
        while size != self.factor.triangle.size:
            size = self.factor.triangle.size
            memcpy(self.newton + first, self.y + first, (size - first) * sizeof(double))
            simd.solve_upper(&self.factor.triangle, first, self.newton)
            for row in range(size - 1, first - 1, -1):
                if not self.newton[row] * v[self.factor.order[row]] < 0:
                    self.factor.remove(row, self.y)

    cdef bint advance(self) noexcept nogil:
        """Move `trial` towards the minimum on the face. True if it got there, False if a column left."""
        cdef double* trial = self.smooth.trial
        cdef const Index* order = self.factor.order
        cdef Index size = self.factor.triangle.size, blocker = -1, row, i
        cdef double share = 1, room
        memcpy(self.newton, self.y, size * sizeof(double))
        simd.solve_upper(&self.factor.triangle, 0, self.newton)
        for row in range(size):
            i = order[row]
            room = smaller(self.high[i] - trial[i], larger(self.low[i] - trial[i], share * self.newton[row]))
            if room != share * self.newton[row]:
                share, blocker = room / self.newton[row], row
        for row in range(size):
            i = order[row]
            trial[i] = clamp(trial[i] + share * self.newton[row], self.low[i], self.high[i])
            self.y[row] *= 1 - share
        self.work += 0.5 * size * size
        if blocker < 0:
            return True
        i = order[blocker]
        trial[i] = self.high[i] if self.newton[blocker] > 0 else self.low[i]
        self.factor.remove(blocker, self.y)
        self.work += removal_work(size - blocker)
        return False

    cdef bint step(self, double lam, const double* v, bint admits) noexcept nogil:
        """v is the smallest subgradient. False if no descent is left within rounding."""
        cdef Index n = self.terms.n, interior = 0, size, entrants, i
        self.run.n_iter += 1
        self.lam = lam
        self.remove_pinned()
        self.mark_factored()
        for i in range(n):
            interior += self.is_interior(i)
        self.batch = max(self.batch, SMALLEST_BATCH, <Index>(interior * BATCH_SHARE))
        if not self.factor.make_room(min(n, interior + self.batch)):
            return False
        size = self.enrol(v, False, self.enrol(v, True, self.factor.triangle.size, n), self.batch * admits)
        entrants = size - interior
        self.work = factoring_work(self.factor.triangle.size, size)
        self.factor.load(self.smooth, size)
        self.factor.finish(size)
        if self.run.failed():
            return False
        self.set_ranges(v)
        simd.solve_lower(&self.factor.triangle, self.y)
        self.dismiss_backward(v, interior)
        size = self.factor.triangle.size
        memcpy(self.smooth.trial, self.smooth.x, n * sizeof(double))
        while not self.advance() and self.run.outcome == RUNNING:
            self.run.poll()
        self.changed = size > interior or self.factor.triangle.size < size
        if size - interior > GOOD_BATCH * entrants:
            self.batch = max(self.batch, 2 * entrants)
        elif size - interior < POOR_BATCH * entrants:
            self.batch = entrants // 2
        simd.combine(1, self.smooth.trial, -1, self.smooth.x, self.smooth.d, n)
        self.smooth.image(self.smooth.d, self.smooth.image_d)
        return self.smooth.take_step(simd.dot(v, self.smooth.d, n))
