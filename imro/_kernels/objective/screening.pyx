"""A pass over A that skips the columns whose gradient provably cannot have reached the penalty.

If r moves by e, entry j of g = A'r moves by at most the norm of column j, times that of the part of e which it
can meet. Where that leaves too many in doubt, a coarse copy of A may settle most of them.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from ..runtime.common cimport level_of, pull_at_zero
from ..runtime.context cimport RICH_SURVEY, Context
from ..runtime.costs cimport CHECK_WORK
from ..runtime.simd cimport simd
from ..matrices.matrix cimport Estimate

cdef Index LEAST_SCREENED = 32  # rows and columns: with fewer, screening costs as much as a pass
cdef double MOST_DOUBTS = 0.6  # of the columns; a whole pass costs little more, and leaves all of g exact
cdef double FEW_DOUBTS = 0.1   # where that is likely to spare later passes altogether
cdef double WORTH_ESTIMATING = 2  # the work of the doubtful columns, against that of checking all once more


@cython.final
cdef class Screening(Bulk):
    def __init__(self, Context context, Matrix matrix not None):
        self.matrix = matrix
        self.is_on = matrix.picks_columns and min(matrix.m, matrix.n) >= LEAST_SCREENED * matrix.layers

    cdef void set_terms(self, const Terms* terms) noexcept nogil:
        """Before the first pass over A."""
        self.terms, self.is_on = terms, self.is_on and not terms.blocked
        self.matrix.wants_coarse = self.is_on and not self.context.disabled & RICH_SURVEY

    cdef void restart(self, const double* r, double* g) noexcept nogil:
        """g is now exact for this r."""
        cdef Index m = self.matrix.m, n = self.matrix.n
        self.g = g
        if (self.is_on and self.reserve(&self.radius, n) and self.reserve(&self.last, m)
                and self.reserve(&self.doubtful, n)):
            memset(self.radius, 0, n * sizeof(double))
            self.assign(self.last, r, m)

    cdef void blur(self, double stray) noexcept nogil:
        """After `restart`, if g belongs only to a residual within this distance of that r."""
        if self.is_on and not self.context.failed():
            simd.combine(stray, self.matrix.norms, 0, self.matrix.norms, self.radius, self.matrix.n)

    cdef bint carry(self, const double* r, double lam, const Index* columns, Index count, bint are_known,
                    double* room) noexcept nogil:
        """Bring g to this r, and list the columns that might violate lam, apart from these.

        False if a whole pass must find g. Else `sharpen` or `take` follows for these columns, and then `resolve`.
        """
        cdef Index m = self.matrix.m, n = self.matrix.n
        cdef double* last = self.last
        if not self.is_on or self.context.failed():
            return False
        cdef double before = self.dot(last, last, m)
        cdef double carried = self.dot(last, r, m) / before if before > 0 else 0
        self.combine(1, r, -carried, last, last, m)
        cdef double drift = sqrt(self.dot(last, last, m))
        cdef double rounding = m * DBL_EPSILON * (drift + abs(carried) * sqrt(before))
        if self.matrix.bound_adjoint(last, room):
            simd.combine(abs(carried), self.radius, 1, room, self.radius, n)
            simd.combine(carried, self.g, 0, self.g, self.g, n)
            carried, drift = 1, 0
        self.assign(last, r, m)
        self.lam = lam
        self.list_doubts(carried, drift + rounding, columns, count, room)
        if self.is_wary and self.doubts + count > FEW_DOUBTS * n:
            return False
        self.is_coarse = (lam > 0 and self.matrix.picked_work(self.doubts) > WORTH_ESTIMATING * CHECK_WORK * n
                          and self.matrix.estimate_adjoint(Estimate(last, self.doubtful, self.doubts, self.g,
                                                                    self.radius)))
        if self.is_coarse:
            self.list_doubts(1, 0, columns, count, room)
        return self.is_coarse or self.doubts + count * (not are_known) <= MOST_DOUBTS * n

    cdef void list_doubts(self, double carried, double drift, const Index* columns, Index count,
                          double* room) noexcept nogil:
        cdef Index j
        simd.age(self.terms, self.lam, carried, drift, self.matrix.norms, self.g, self.radius, room)
        for j in range(count):
            room[columns[j]] = 1
        self.doubts = simd.list_outside(room, self.matrix.n, DBL_MIN, INFINITY, self.doubtful)

    cdef bint shows_violator(self) noexcept nogil:
        """Whether a coarse g proves that x is not yet the answer."""
        cdef Index place, j
        for place in range(self.doubts if self.is_coarse else 0):
            j = self.doubtful[place]
            if pull_at_zero(self.terms, j, self.g[j]) - self.radius[j] > level_of(self.terms, self.lam, j):
                return True
        return False

    cdef bint sharpen(self, const Index* columns, Index first, Index count, Matrix copy) noexcept nogil:
        """Make g exact on these columns from `first` on, by their copy if not None. False if too costly."""
        cdef Index j
        if first == count:
            return True
        if copy is None:
            if not self.matrix.adjoint_of(self.last, columns + first, count - first, self.g):
                return False
            for j in range(first, count):
                self.radius[columns[j]] = 0
        elif self.reserve(&self.chosen, count) and self.reserve(&self.exact, count):
            for j in range(first, count):
                self.chosen[j] = j
            if not copy.adjoint_of(self.last, self.chosen + first, count - first, self.exact):
                copy.adjoint(self.last, self.exact)
            self.take(columns + first, count - first, self.exact + first)
        return True

    cdef void take(self, const Index* columns, Index count, const double* known) noexcept nogil:
        """The exact entries of these columns."""
        cdef Index j
        for j in range(count):
            self.g[columns[j]], self.radius[columns[j]] = known[j], 0

    cdef void distrust(self, const Index* columns, Index count) noexcept nogil:
        """The entries taken for these columns were not exact after all."""
        cdef double size = sqrt(self.dot(self.last, self.last, self.matrix.m))
        cdef Index j
        for j in range(count):
            self.radius[columns[j]] = abs(self.g[columns[j]]) + size * self.matrix.norms[columns[j]]

    cdef bint resolve(self) noexcept nogil:
        """Make g exact on the doubtful columns. False if a whole pass must do so."""
        return self.doubts <= MOST_DOUBTS * self.matrix.n and self.sharpen(self.doubtful, 0, self.doubts, None)
