"""A pass over A that skips the columns whose gradient provably cannot have reached the penalty.

If r moves by e, entry j of g = A'r moves by at most |e| times the norm of column j.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from ..runtime.context cimport Context
from ..runtime.simd cimport simd

cdef Index LEAST_SCREENED = 32  # rows and columns: with fewer, screening costs as much as a pass
cdef double MOST_DOUBTS = 0.6  # of the columns; a whole pass costs little more, and leaves all of g exact
cdef double FEW_DOUBTS = 0.1   # where that is likely to spare later passes altogether


@cython.final
cdef class Screening(Bulk):
    def __init__(self, Context context, Matrix matrix not None):
        self.matrix = matrix
        self.is_on = matrix.picks_columns and min(matrix.m, matrix.n) >= LEAST_SCREENED * matrix.layers

    cdef void restart(self, const double* r) noexcept nogil:
        """g is now exact for this r."""
        cdef Index m = self.matrix.m, n = self.matrix.n
        if (self.is_on and self.reserve(&self.radius, n) and self.reserve(&self.last, m)
                and self.reserve(&self.doubtful, n)):
            memset(self.radius, 0, n * sizeof(double))
            self.assign(self.last, r, m)

    cdef bint update(self, const Terms* terms, const Move* move, const double* r, double* g,
                     const double* known, double* room) noexcept nogil:
        """Bring g to this r, as far as the move's lam needs it. False if a whole pass must do so.

        `known` is NULL, or has the entries of the move's columns.
        """
        cdef Index m = self.matrix.m, n = self.matrix.n, doubts, j
        cdef double* last = self.last
        if not self.is_on or self.context.failed():
            return False
        cdef double before = self.dot(last, last, m)
        cdef double carried = self.dot(last, r, m) / before if before > 0 else 0
        self.combine(1, r, -carried, last, last, m)
        cdef double drift = sqrt(self.dot(last, last, m))
        drift += m * DBL_EPSILON * (drift + abs(carried) * sqrt(before))
        simd.age(terms, move.lam, carried, drift, self.matrix.norms, g, self.radius, room)
        for j in range(move.count):
            room[move.columns[j]] = known != NULL
            if known != NULL:
                g[move.columns[j]], self.radius[move.columns[j]] = known[j], 0
        doubts = simd.list_outside(room, n, DBL_MIN, INFINITY, self.doubtful)
        if doubts > (FEW_DOUBTS if self.is_wary else MOST_DOUBTS) * n:
            return False
        if doubts > 0 and not self.matrix.adjoint_of(r, self.doubtful, doubts, g):
            return False
        for j in range(doubts):
            self.radius[self.doubtful[j]] = 0
        self.assign(last, r, m)
        return True
