"""The span of the residuals of a path's last few passes, within which A'r needs no pass.

On one face, r stays in a plane. A column that enters or leaves adds one direction to that, so one pass serves the
whole of the next segment. It multiplies only the new direction, so that no rounding is magnified.
"""

cimport cython
from libc.math cimport sqrt

from ..runtime.common cimport smaller
from ..runtime.context cimport PLAIN_WHEN_SMALL, Context
from ..runtime.costs cimport COPY_SHARE

cdef Index LEAST_VECTORS = 4  # that are of use: a plane, and two changes


@cython.final
cdef class Span(Bulk):
    def __init__(self, Context context, Matrix matrix not None):
        self.matrix = matrix

    cdef bint split(self, const double* r) noexcept nogil:
        """Into shares of the vectors, and what lies beyond. False if A is too small to pay for them."""
        cdef Index m = self.matrix.m, k
        cdef double affordable = COPY_SHARE * self.matrix.size / (sizeof(double) * (m + self.matrix.n + 1)), share
        if self.context.disabled & PLAIN_WHEN_SMALL and affordable > 0:
            affordable = MOST_VECTORS
        self.room = <Index>smaller(affordable, MOST_VECTORS)
        if self.room < LEAST_VECTORS or not self.reserve(&self.vectors, (self.room + 1.0) * m):
            return False
        cdef double* rest = self.vectors + self.count * m
        self.assign(rest, r, m)
        for k in range(self.count):
            self.shares[k] = 0
        for _ in range(2):  # the second time removes the rounding of the first
            for k in range(self.count):
                share = self.dot(self.vectors + k * m, rest, m)
                self.combine(1, rest, -share, self.vectors + k * m, rest, m)
                self.shares[k] += share
        self.beyond = sqrt(self.dot(rest, rest, m))
        return True

    cdef void extend(self, const double* r) noexcept nogil:
        """After `split`, make a pass so that the span holds this r. A full one starts afresh."""
        cdef Index m = self.matrix.m, n = self.matrix.n
        if self.count == self.room:
            self.count = 0
            self.split(r)
        cdef double* rest = self.vectors + self.count * m
        if self.beyond > 0 and self.reserve(&self.images, <double>self.room * n):
            self.combine(1 / self.beyond, rest, 0, rest, rest, m)
            self.matrix.adjoint(rest, self.images + self.count * n)
            self.shares[self.count], self.beyond = self.beyond, 0
            self.count = 0 if self.context.failed() else self.count + 1

    cdef void write_gradient(self, double* g) noexcept nogil:
        """Entry j is off by at most `beyond` times the norm of column j."""
        cdef Index n = self.matrix.n, k
        self.zero(g, n)
        for k in range(self.count):
            self.combine(1, g, self.shares[k], self.images + k * n, g, n)
