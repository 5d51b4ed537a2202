"""Exact steps on a face, where every sign is fixed and the objective is a quadratic.

A step admits a batch of columns, and follows Newton's direction to the minimum on the face. A coefficient
that reaches zero or a bound on the way leaves the face, and the direction is found again.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Census, Index, Terms, clamp, is_within, larger
from ..runtime.context cimport FACE_STEPS, RUNNING
from ..runtime.costs cimport LARGEST_FACTOR, factoring_work, removal_work
from ..runtime.simd cimport simd
from ..prox.quickselect cimport Entry, select, sort
from ..matrices.factor cimport Factor
from ..objective.quadratic cimport Range
from .precision cimport Precision
from .step cimport EXHAUSTED, GAINED, SETTLED, STUCK, Gain, Outlook, Step

cdef Index SMALLEST_BATCH = 4
cdef double BATCH_SHARE = 0.1  # of the support: a batch is at least this large
cdef double GOOD_BATCH = 0.6   # if this share of a batch stays, the next is doubled;
cdef double POOR_BATCH = 0.3   # if less than this, halved
cdef double STAYING = 0.5      # the share of the violators that is expected to enter
cdef double CHURN = 0.1        # removals for each column that is new to the support
cdef double FACTOR_WORTH = 1.3    # it also serves later rounds,
cdef double PATH_WORTH = 8        # and up to this many values of a path
cdef double STEPS_A_ROUND = 3
cdef double STEPS_A_VALUE = 1.5   # of a path, where few signs change at a time
cdef double LARGE_FALL = 0.6      # of lam
cdef double MANY_FALSE = 8        # entrants, whose rows in the factor cost more than a step
cdef double FADING = 0.9          # of that count, with each step that it has called for
cdef double LONGEST_SLIDE = 10    # times a direction; beyond that, rounding may be all that is left of it
cdef double ROUNDING = 1e-14      # of a gradient that steps have updated
cdef char STOPPED = 2             # marks a column that is about to leave the factor


@cython.final
cdef class FaceStep(Step):
    cdef Factor factor
    cdef Precision precision
    cdef const Terms* terms
    cdef double last_lam
    cdef Index path_length  # how many small changes of lam there have been in a row
    cdef Index settled   # columns that were in use before the last of them
    cdef Index batch     # how many columns may enter in one step
    cdef double false_entrants   # the most that a recent batch has lost
    cdef bint in_use, exhausted  # on this working set
    cdef char* factored  # for each column
    cdef Range* ranges   # of each column on this face
    cdef double* y
    cdef double* newton
    cdef double* image   # of that direction, under the factor's transpose
    cdef Entry* ranked

    def __init__(self, context, model, Factor factor not None):
        self.model, self.factor, self.precision = model, factor, Precision(context, model, factor)

    cdef void clear(self) noexcept nogil:
        self.batch, self.last_lam, self.false_entrants = 0, 0, 0
        self.precision.clear()

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        """After a large fall in lam, most columns seem to violate it, and an IMRO step would let them all in.

        If the factor is up to date, a step on the face first shows which of them really do. That pays on a path
        too, while many of its entrants prove false.
        """
        cdef Index n = self.model.n
        cdef bint has_fallen = self.model.lam < LARGE_FALL * self.last_lam
        cdef bint is_next = self.model.lam != self.last_lam
        self.path_length = self.path_length + is_next if self.model.lam >= LARGE_FALL * self.last_lam > 0 else 0
        self.terms, self.last_lam, self.in_use = self.model.terms, self.model.lam, False
        self.exhausted = self.terms.blocked or self.context.disabled & FACE_STEPS
        if self.exhausted:
            return True
        if not (self.reserve(&self.factored, n, 1) and self.reserve(&self.ranges, n, sizeof(Range))
                and self.reserve(&self.y, n) and self.reserve(&self.newton, n) and self.reserve(&self.image, n)
                and self.reserve(&self.ranked, n, sizeof(Entry))):
            return False
        if is_next:
            self.settled = self.count_interior() if self.path_length else 0
        cdef bint is_misled = is_next and self.path_length > 0 and self.false_entrants > MANY_FALSE
        self.false_entrants *= FADING if is_misled else 1
        if ((has_fallen or is_misled) and outlook.plain_work == 0
                and 2 * self.factor.size() > self.count_interior() and not self.context.must_stop()):
            self.step(False)
            self.model.assess(self.model.lam)
        return True

    cdef bint lead(self, double lam) noexcept nogil:
        if not self.in_use or self.context.must_stop():
            return False
        self.model.assess(lam)
        self.step(False)
        self.model.assess(lam)
        self.last_lam = 0  # so that `begin` does not repeat this step
        return True

    cdef double products(self, const Outlook* outlook) noexcept nogil:
        return STEPS_A_VALUE if self.path_length else STEPS_A_ROUND

    cdef Gain take(self) noexcept nogil:
        cdef Gain gain = self.step(True)
        self.in_use, self.exhausted = True, gain == EXHAUSTED
        return gain

    cdef void mark_factored(self) noexcept nogil:
        cdef Index row
        memset(self.factored, 0, self.terms.n)
        for row in range(self.factor.size()):
            self.factored[self.factor.order[row]] = True

    cdef inline bint is_interior(self, Index column) noexcept nogil:
        return (self.model.x[column] != 0) & is_within(self.terms, column, self.model.x[column])

    cdef Index count_interior(self) noexcept nogil:
        return simd.take_census(self.terms, self.model.x, self.model.v).interior

    cdef double cost(self, const Outlook* outlook) noexcept nogil:
        """Factoring, and the removals that violators cause. Once begun, these steps go on."""
        if self.exhausted or self.terms.n > LARGEST_FACTOR:
            return INFINITY
        if self.in_use:
            return 0
        cdef Census census = simd.take_census(self.terms, self.model.x, self.model.v)
        cdef double known = 0, sure, size, new
        cdef Index i
        for i in range(self.factor.size()):
            known += self.is_interior(self.factor.order[i])
        size = census.interior + STAYING * census.violators
        sure = clamp(self.settled, known, size)
        new = self.precision.exact_work(sure, size) + (CHURN * (size - sure) + STEPS_A_ROUND) * size * size
        return new / FACTOR_WORTH + self.precision.exact_work(known, sure) / clamp(
            self.path_length, FACTOR_WORTH, PATH_WORTH)

    cdef void remove_pinned(self) noexcept nogil:
        """Take out the columns that are now at zero or a bound, by rotations or by cutting the factor short."""
        cdef Index size = self.factor.size(), first = size, row
        cdef double rotations = 0
        for row in range(size - 1, -1, -1):
            if not self.is_interior(self.factor.order[row]):
                first = row
                rotations += removal_work(size - row)
        if rotations > 2 * factoring_work(first, size):
            self.factor.truncate(first)
        memset(self.y, 0, size * sizeof(double))
        for row in range(self.factor.size() - 1, first - 1, -1):
            if not self.is_interior(self.factor.order[row]):
                self.factor.remove(row, self.y)

    cdef Index enrol(self, const double* v, bint interior, Index size, Index most) noexcept nogil:
        """List missing columns after the first `size`: interior ones, or the most violated of the others.

        Those likeliest to leave come last, where removal is cheap. Returns the new size.
        """
        cdef Index count = 0, i
        for i in range(self.terms.n):
            if not self.factored[i] and self.is_interior(i) == interior and (interior or v[i] != 0):
                self.ranked[count] = Entry(-fabs(self.model.x[i] if interior else v[i]), i)
                count += 1
        if count > most:
            select(self.ranked, count, most)
            count = most
        sort(self.ranked, count)
        for i in range(count):
            self.factor.order[size + i] = <Index>self.ranked[i].value
        return size + count

    cdef void set_ranges(self, const double* v) noexcept nogil:
        cdef Index row, i
        for row in range(self.factor.size()):
            i = self.factor.order[row]
            self.ranges[i], self.y[row] = self.model.range_of(i), -v[i]

    cdef void dismiss_backward(self, const double* v, Index first) noexcept nogil:
        """Remove the entrants, from row `first` on, that Newton's direction would move the wrong way."""
        cdef Index size = -1, row
        while size != self.factor.size():
            size = self.factor.size()
            memcpy(self.newton + first, self.y + first, (size - first) * sizeof(double))
            simd.solve_upper(&self.factor.triangle, first, self.newton)
            for row in range(size - 1, first - 1, -1):
                if not self.newton[row] * v[self.factor.order[row]] < 0:
                    self.factor.remove(row, self.y)

    cdef Index slide(self, double share) noexcept nogil:
        """Move `trial` along `newton` by at most this share. Returns the row that stops it, or -1."""
        cdef double* trial = self.model.trial
        cdef const Index* order = self.factor.order
        cdef Index size = self.factor.size(), blocker = -1, row, i
        cdef double room
        for row in range(size):
            i = order[row]
            room = clamp(share * self.newton[row], self.ranges[i].low - trial[i], self.ranges[i].high - trial[i])
            if room != share * self.newton[row]:
                share, blocker = room / self.newton[row], row
        for row in range(size):
            i = order[row]
            trial[i] = clamp(trial[i] + share * self.newton[row], self.ranges[i].low, self.ranges[i].high)
        simd.combine(1, self.y, -share, self.image, self.y, size)
        if blocker >= 0:
            i = order[blocker]
            trial[i] = self.ranges[i].high if self.newton[blocker] > 0 else self.ranges[i].low
        return blocker

    cdef bint advance(self) noexcept nogil:
        """Move `trial` towards the minimum on the face. True if it got there, False if columns left.

        The objective is |y|^2 / 2 above that minimum. The others go on without a column that is stopped, for as
        long as it falls: that takes one row of the factor, and a new direction takes them all.
        """
        cdef Index size = self.factor.size(), row
        cdef double share = 1
        memcpy(self.image, self.y, size * sizeof(double))
        memcpy(self.newton, self.y, size * sizeof(double))
        simd.solve_upper(&self.factor.triangle, 0, self.newton)
        self.work += 0.5 * size * size
        row = self.slide(share)
        if row < 0:
            return True
        while row >= 0:
            self.factor.add_row(row, -self.newton[row], self.image)
            self.newton[row], self.factored[self.factor.order[row]] = 0, STOPPED
            share = simd.dot(self.y, self.image, size) / simd.dot(self.image, self.image, size)
            row = self.slide(share) if 0 < share < LONGEST_SLIDE else -1
        for row in range(size - 1, -1, -1):
            if self.factored[self.factor.order[row]] == STOPPED:
                self.work += removal_work(self.factor.size() - row)
                self.factor.remove(row, self.y)
        return False

    cdef void extend_factor(self, Index size) noexcept nogil:
        self.precision.choose(size)
        self.work += factoring_work(self.factor.size(), size)
        self.model.extend(self.factor, size)
        self.factor.finish(size)

    cdef Gain step(self, bint admits) noexcept nogil:
        cdef const double* v = self.model.v
        cdef Index n = self.terms.n, interior = self.count_interior(), size, entrants
        self.context.n_iter += 1
        self.remove_pinned()
        self.mark_factored()
        self.batch = max(self.batch, SMALLEST_BATCH, <Index>(interior * BATCH_SHARE))
        if not self.factor.make_room(min(n, interior + self.batch)):
            return STUCK
        size = self.enrol(v, False, self.enrol(v, True, self.factor.size(), n), self.batch * admits)
        entrants = size - interior
        self.work = 0
        self.extend_factor(size)
        if self.factor.has_broken():
            self.precision.has_broken = True
            self.extend_factor(size)
        if self.context.failed():
            return STUCK
        self.set_ranges(v)
        cdef double pull = 0 if self.factor.is_exact() else self.pull_on_face()
        simd.solve_lower(&self.factor.triangle, self.y)
        self.dismiss_backward(v, interior)
        size = self.factor.size()
        memcpy(self.model.trial, self.model.x, n * sizeof(double))
        while not self.advance() and self.context.outcome == RUNNING:
            self.context.poll()
        cdef bint changed = size > interior or self.factor.size() < size
        self.adapt_batch(entrants, size - interior)
        simd.combine(1, self.model.trial, -1, self.model.x, self.model.d, n)
        self.model.image(self.model.d, self.model.image_d)
        cdef bint has_moved = self.model.take_step(simd.dot(v, self.model.d, n))
        if pull > 0:  # the next step will refine this one, or else have an exact factor
            self.precision.review(self.pull_on_face() / pull if has_moved else 1)
            return GAINED
        return EXHAUSTED if not has_moved else GAINED if changed else SETTLED

    cdef double pull_on_face(self) noexcept nogil:
        """The norm of the objective's gradient on the factor's columns, or 0 if that is only rounding."""
        cdef double squares = 0, slopes = 0
        cdef Index row, i
        for row in range(self.factor.size()):
            i = self.factor.order[row]
            squares += (self.model.g[i] + self.ranges[i].slope) ** 2
            slopes += self.ranges[i].slope ** 2
        return sqrt(squares) if squares > ROUNDING ** 2 * slopes else 0

    cdef void adapt_batch(self, Index entrants, Index stayed) noexcept nogil:
        self.false_entrants = larger(self.false_entrants, entrants - stayed)
        if stayed > GOOD_BATCH * entrants:
            self.batch = max(self.batch, 2 * entrants)
        elif stayed < POOR_BATCH * entrants:
            self.batch = entrants // 2
