"""One eigenvalue of the Hessian that lies far above the rest, as the mean gives to any matrix without signs.

IMRO's sigma would have to follow it, and every change of sign would bring it back. So the identity in the metric
gives way to M = I + p p', in which that eigenvalue is one of the rest. For any w, the Hessian H remains positive
without H w w'H / w'H w. So p is a multiple of H w, for a w from a few steps of the power method.
"""

cimport cython
from libc.math cimport INFINITY, NAN, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport larger, smaller
from ..runtime.context cimport OUTLIER, Context
from ..runtime.simd cimport simd
from ..prox.search cimport NEWTON_THEN_SELECT, find_root

cdef Index LOOKS = 40          # steps that may show an outlier
cdef double PARALLEL = 0.65    # the squared cosine between two changes of the gradient, that suggests one
cdef double SKEW = 4           # if this is the squared secant between a step and its change
cdef double FAR_ABOVE = 5      # the outlier, against the upper end of the rest
cdef double USUAL = 0.4        # curvature, against that end
cdef double FOUND = 0.5        # the squared cosine between w and H w
cdef Index MOST_POWERS = 3
cdef double MISMATCH = 1e-4    # of the step's gain, that the search may leave
cdef Index MOST_TRIALS = 30


@cython.final
cdef class Outlier(Component):
    def __init__(self, Context context, Quadratic model not None, WorkingSet members):
        self.model, self.members = model, members

    cdef void clear(self) noexcept nogil:
        self.rest, self.looked_at = 0, 0

    cdef void begin(self) noexcept nogil:
        """An outlier grows with the number of columns."""
        self.is_on, self.has_last = False, False
        if self.rest > 0 or self.model.n > 2 * self.looked_at:
            self.looks, self.looked_at = LOOKS, self.model.n

    cdef bint watch(self, bint signs_change) noexcept nogil:
        """Before a step; True if M has changed. Products with H make the model forget its last step."""
        cdef Index n = self.model.n
        if (self.is_on or self.looks <= 0 or self.model.terms.blocked or self.context.disabled & OUTLIER
                or not (self.reserve(&self.p, n) and self.reserve(&self.z, n))):
            return False
        if self.rest > 0:
            self.recall()
        elif signs_change and self.model.has_direction and self.repeats():
            self.discover()
        else:
            return False
        self.is_on = (FAR_ABOVE < USUAL * simd.dot(self.p, self.p, n) < INFINITY and self.reserve(&self.g, n)
                      and self.reserve(&self.w, n))
        if self.is_on:
            self.remember()
        else:
            self.rest, self.has_last, self.looks = 0, False, self.looks - LOOKS // 2
        return self.is_on

    cdef inline const double* last_change(self) noexcept nogil:
        return self.model.image_d if self.model.by_hessian else self.model.gradient_change

    cdef bint repeats(self) noexcept nogil:
        """Whether the gradient has changed the same way as before, and not the way of the step."""
        cdef const double* y = self.last_change()
        cdef const double* d = self.model.d
        cdef Index n = self.model.n
        cdef double size = sqrt(simd.dot(y, y, n)), along = self.model.curvature / size
        cdef double cosine = simd.dot(y, self.p, n) / size if self.has_last else 0
        cdef bint is_suspect = (
            cosine * cosine > PARALLEL and simd.dot(d, d, n) > SKEW * along * along
            and self.stands_alone(cosine, self.last_along, simd.dot(d, self.p, n) / size, along / size))
        simd.combine(1 / size, y, 0, y, self.p, n)
        self.has_last, self.last_along, self.looks = True, along / size, self.looks - 1
        return is_suspect

    cdef bint stands_alone(self, double cosine, double first, double shared, double last) noexcept nogil:
        """Whether two steps show eigenvalues far apart. The lesser is at most H's second, and goes into `second`.

        The power method cannot tell one eigenvalue from many equal ones, as orthonormal rows have, but this can.
        With steps D whose changes Y have unit length, it solves det(Y'Y - theta D'Y) = 0. The last three arguments
        are the entries of D'Y.
        """
        cdef double constant = 1 - cosine * cosine, linear = first + last - 2 * cosine * shared
        cdef double quadratic = first * last - shared * shared
        self.second = 2 * constant / (linear + sqrt(linear * linear - 4 * quadratic * constant))
        return constant > FAR_ABOVE * quadratic * self.second * self.second > 0

    cdef void discover(self) noexcept nogil:
        """p starts as H d, for the last step d. What the outlier leaves of that shows the rest of the spectrum."""
        cdef Index n = self.model.n
        cdef double curvature = self.model.curvature
        memcpy(self.z, self.last_change(), n * sizeof(double))
        self.refine()
        cdef double along = simd.dot(self.p, self.model.d, n)
        simd.combine(1, self.z, -along, self.p, self.z, n)
        self.rest = larger(simd.dot(self.z, self.z, n) / (curvature - along * along), self.second)
        simd.combine(1 / sqrt(USUAL * self.rest), self.p, 0, self.p, self.p, n)

    cdef void refine(self) noexcept nogil:
        """Take steps of the power method from p, and leave it as H w / sqrt(w'H w)."""
        cdef Index n = self.model.n
        cdef double wp = 0
        for _ in range(MOST_POWERS if self.reserve(&self.w, n) else 0):
            simd.combine(1 / sqrt(simd.dot(self.p, self.p, n)), self.p, 0, self.p, self.w, n)
            self.model.hessian_times(self.w, self.p)
            wp = simd.dot(self.w, self.p, n)
            if not wp * wp < FOUND * simd.dot(self.p, self.p, n):
                break
        simd.combine(1 / sqrt(wp), self.p, 0, self.p, self.p, n)
        self.model.has_image = False

    cdef void remember(self) noexcept nogil:
        """By the columns' numbers in A, since a working set changes."""
        cdef Index total = 0 if self.members is None else self.members.full.terms.n, i
        if total > 0 and self.reserve(&self.of_all, total):
            memset(self.of_all, 0, total * sizeof(double))
            for i in range(self.model.n):
                self.of_all[self.members.columns[i]] = self.p[i]

    cdef void recall(self) noexcept nogil:
        """An entry of p does not depend on the other columns. A few new ones can do without theirs."""
        cdef Index n = self.model.n, i
        for i in range(0 if self.members is None else n):
            self.p[i] = self.of_all[self.members.columns[i]]
        cdef Index known = simd.count_nonzero(self.p, n)
        if known > 0 and (n - known) * simd.dot(self.p, self.p, n) > 1 * known:
            self.refine()
            simd.combine(1 / sqrt(USUAL * self.rest), self.p, 0, self.p, self.p, n)

    cdef double inner(self, const double* a, const double* b) noexcept nogil:
        """a'Mb"""
        cdef Index n = self.model.n
        return simd.dot(a, b, n) + (simd.dot(self.p, a, n) * simd.dot(self.p, b, n) if self.is_on else 0)

    cdef const double* precondition(self, const double* v) noexcept nogil:
        """Solve M z = v on the coordinates where v is not zero."""
        cdef Index n = self.model.n, i
        cdef const double* p = self.p
        cdef double* z = self.z
        for i in range(n):
            z[i] = p[i] * (v[i] != 0)
        self.on_face = simd.dot(z, z, n)
        simd.combine(1, v, -simd.dot(z, v, n) / (1 + self.on_face), z, z, n)
        return z

    cdef double shrink(self, Line line, double sigma, double alpha, double beta, Entry* room) noexcept nogil:
        """Write the model's `trial` for the metric sigma M - M u u'M, and return its linear change. u is scaled.

        That metric is IMRO's, plus w w'. So the step is IMRO's for the gradient g + s w, at the s that equals w'd.
        The search for s starts from the step alpha z + beta d, which is right if no sign changes.
        """
        cdef Index n = self.model.n
        cdef double* u = <double*>line.u
        cdef double* step = self.g
        cdef double pu = simd.dot(self.p, u, n), left = sigma - pu * pu, change = NAN, mismatch, last = 0
        cdef double slope = 1 + self.on_face * left / sigma, low = -INFINITY, high = INFINITY, move = 0
        simd.combine(sqrt(left), self.p, -pu / sqrt(left), u, self.w, n)
        simd.combine(sqrt(sigma / left), u, 0, u, u, n)
        simd.combine(alpha, self.z, beta, self.model.d, step, n)
        cdef double s = simd.dot(self.w, step, n), t = simd.dot(u, step, n) / sigma
        line.g = self.g
        for _ in range(MOST_TRIALS):
            simd.combine(1, self.model.g, s, self.w, self.g, n)
            t = find_root(self.model.terms, &line, sigma, t, NEWTON_THEN_SELECT, room)
            change = sigma * simd.shrink_line(self.model.terms, &line, t, self.model.trial)
            simd.combine(1, self.model.trial, -1, self.model.x, step, n)
            mismatch = simd.dot(self.w, step, n) - s
            change -= s * (s + mismatch)
            if not mismatch * mismatch > -MISMATCH * change:
                break
            low, high = (s, smaller(high, s + mismatch)) if mismatch > 0 else (larger(low, s + mismatch), s)
            slope = larger((last - mismatch) / move, 1) if move != 0 else slope
            move = mismatch / slope if low <= s + mismatch / slope <= high else 0.5 * (low + high) - s
            s, last = s + move, mismatch
        return change
