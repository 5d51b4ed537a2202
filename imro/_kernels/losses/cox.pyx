"""Cox's negative log partial likelihood.

The risk sets form a forest: a set holds its own members, and all of its parent. The first sets belong to the times
of events. Sums over them never subtract, and each is held against the largest eta in its set, so none overflows.
An event time has `terms` logarithms, of which the l-th leaves out l / terms of the tied rows: one for Breslow.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, log, sqrt
from libc.string cimport memset

from ..runtime.arrays cimport address
from ..runtime.common cimport WALL, Index, larger, smaller
from ..runtime.simd cimport simd
from .loss cimport Loss

cdef double ROUNDINGS = 4  # in the argument of a logarithm


# Rows, each with a set.
cdef struct Members:
    Index count
    const Index* rows
    const Index* sets
    double* shares  # weight times e^eta, against the set's largest


# Over the terms of one time, with z the argument of a logarithm and f the part that it leaves out, the sums of:
cdef struct Moments:
    double plain  # 1 / z^2
    double once   # f / z^2
    double twice  # f^2 / z^2


@cython.final
cdef class CoxLoss(Loss):
    cdef const double* weights
    cdef const Index* parents  # each after its children; -1 for none
    cdef const Index* terms
    cdef const double* tied    # the weight of each time's events
    cdef Index n_sets, n_times
    cdef Members at_risk, events
    cdef bint has_ties         # some time has several terms
    cdef bint is_weighted      # some member's weight is not 1
    cdef double* tops
    cdef double* carried       # e^(the parent's top less the set's)
    cdef double* sums          # for each set,
    cdef double* tied_sums     # and for each time's events
    cdef Moments* moments
    cdef double* spare
    cdef double distance       # bounds the chi^2 of the events' own shares from their probabilities

    def __init__(self, context, Index m, double least, weights, parents, terms, tied, at_risk, events):
        # at_risk and events each have a row of rows, and a row of their sets.
        self.lay_out(m, 1, least, (weights, parents, terms, tied, at_risk, events))
        self.n_sets, self.n_times, self.has_ties = parents.size, terms.size, terms.max() > 1
        self.is_weighted = ((weights != 0) & (weights != 1)).any()
        self.weights = <const double*>address(weights, m * sizeof(double))
        self.parents = <const Index*>address(parents, self.n_sets * sizeof(Index))
        self.terms = <const Index*>address(terms, self.n_times * sizeof(Index))
        self.tied = <const double*>address(tied, self.n_times * sizeof(double))
        self.rounding = ROUNDINGS * DBL_EPSILON * simd.total(self.tied, self.n_times)
        if not (self.adopt(&self.at_risk, at_risk) and self.adopt(&self.events, events)
                and self.reserve(&self.tops, self.n_sets) and self.reserve(&self.carried, self.n_sets)
                and self.reserve(&self.sums, self.n_sets) and self.reserve(&self.tied_sums, self.n_times)
                and self.reserve(&self.moments, self.n_times, sizeof(Moments)) and self.reserve(&self.spare, m)):
            raise MemoryError("the loss needs more memory")

    cdef bint adopt(self, Members* members, pairs) except -1:
        members.count = pairs.shape[1]
        members.rows = <const Index*>address(pairs, 2 * members.count * sizeof(Index))
        members.sets = members.rows + members.count
        return self.reserve(&members.shares, members.count)

    cdef void find_tops(self, const double* eta) noexcept nogil:
        cdef Index k, parent
        for k in range(self.n_sets):
            self.tops[k] = -WALL
        for k in range(self.at_risk.count):
            self.tops[self.at_risk.sets[k]] = larger(self.tops[self.at_risk.sets[k]], eta[self.at_risk.rows[k]])
        for k in range(self.n_sets - 1, -1, -1):
            parent = self.parents[k]
            self.tops[k] = self.tops[k] if parent < 0 else larger(self.tops[k], self.tops[parent])
            self.carried[k] = -WALL if parent < 0 else self.tops[parent] - self.tops[k]
        simd.exponentials(self.carried, self.carried, self.n_sets)

    cdef void find_shares(self, Members members, const double* eta) noexcept nogil:
        cdef const double* tops = self.tops
        cdef Index k
        for k in range(members.count):
            members.shares[k] = eta[members.rows[k]] - tops[members.sets[k]]
        simd.exponentials(members.shares, members.shares, members.count)
        for k in range(members.count if self.is_weighted else 0):
            members.shares[k] *= self.weights[members.rows[k]]

    cdef void add_up(self, const double* v) noexcept nogil:
        """The shares times v, or times 1 if that is NULL, into `sums` and `tied_sums`."""
        cdef double* sums = self.sums
        cdef double last = 0
        cdef Index k, parent
        memset(sums, 0, self.n_sets * sizeof(double))
        add_members(self.at_risk, v, sums)
        if self.has_ties:
            memset(self.tied_sums, 0, self.n_times * sizeof(double))
            add_members(self.events, v, self.tied_sums)
        for k in range(self.n_sets - 1, -1, -1):
            parent = self.parents[k]
            # Along a chain, the sum stays in a register.
            last = sums[k] = sums[k] + self.carried[k] * (last if parent == k + 1 or parent < 0 else sums[parent])

    cdef void hand_out(self, double* out) noexcept nogil:
        """The transpose of `add_up`, added to out, from the `sums` of the event times alone."""
        cdef double* sums = self.sums
        cdef double last = 0
        cdef Index k, parent
        memset(sums + self.n_times, 0, (self.n_sets - self.n_times) * sizeof(double))
        for k in range(self.n_sets):
            parent, last = self.parents[k], last + sums[k]
            sums[k], last = last, self.carried[k] * last
            if parent > k + 1:
                sums[parent], last = sums[parent] + last, 0
        hand_to_members(self.at_risk, sums, out)
        if self.has_ties:
            hand_to_members(self.events, self.tied_sums, out)

    cdef void appraise(self, const double* eta, const double* intercept) noexcept nogil:
        cdef double value = -self.constant
        cdef Index k, row, term
        self.find_tops(eta)
        self.find_shares(self.at_risk, eta)
        if self.has_ties:
            self.find_shares(self.events, eta)
        self.add_up(NULL)
        for k in range(self.events.count):
            row = self.events.rows[k]
            value += self.weights[row] * (self.tops[self.events.sets[k]] - eta[row])
        simd.logarithms(self.sums, False, self.spare, self.n_times)
        for k in range(self.n_times if self.has_ties else 0):
            for term in range(1, self.terms[k]):
                self.spare[k] += log(self.sums[k] - term * self.tied_sums[k] / self.terms[k])
            self.spare[k] /= self.terms[k]
        value += simd.dot(self.tied, self.spare, self.n_times)
        self.value = value

    cdef void evaluate(self, const double* eta, const double* intercept, double damping) noexcept nogil:
        cdef double weight
        cdef Index k, row
        self.appraise(eta, intercept)
        if not self.has_ties:
            self.find_shares(self.events, eta)
        self.distance = 0
        memset(self.spare, 0, self.n_times * sizeof(double))
        memset(self.diagonal, 0, self.m * sizeof(double))
        memset(self.slope, 0, self.m * sizeof(double))
        for k in range(self.events.count):
            row = self.events.rows[k]
            self.slope[row], weight = -self.weights[row], self.weights[row]
            self.spare[self.events.sets[k]] += weight * (weight / self.events.shares[k])
        for k in range(self.n_times):
            self.add_terms(k)
        self.hand_out(self.diagonal)
        simd.combine(1, self.slope, 1, self.diagonal, self.slope, self.m)

    cdef inline void add_terms(self, Index time) noexcept nogil:
        """Leaves the derivatives in the two sums in their place."""
        cdef double whole = self.sums[time], tied = self.tied_sums[time] if self.has_ties else 0
        cdef double part = 1.0 / self.terms[time]
        cdef double weight = part * self.tied[time], plain = 0, once = 0, spread = 0, f, z, inverse
        cdef Moments moments = Moments(0, 0, 0)
        cdef Index term
        for term in range(self.terms[time]):
            f = term * part
            z = whole - f * tied
            inverse = weight / z
            plain, once, spread = plain + inverse, once + f * inverse, spread + z / (1 - f)
            inverse /= z
            moments = Moments(moments.plain + inverse, moments.once + f * inverse, moments.twice + f * f * inverse)
        self.sums[time], self.tied_sums[time], self.moments[time] = plain, -once, moments
        self.distance += part * spread * (self.spare[time] / self.tied[time])

    cdef void curve(self, const double* v, double* out) noexcept nogil:
        cdef Moments moments
        cdef Index k
        self.add_up(v)
        for k in range(0 if self.has_ties else self.n_times):
            self.sums[k] *= -self.moments[k].plain
        for k in range(self.n_times if self.has_ties else 0):
            moments = self.moments[k]
            self.sums[k], self.tied_sums[k] = (moments.once * self.tied_sums[k] - moments.plain * self.sums[k],
                                               moments.once * self.sums[k] - moments.twice * self.tied_sums[k])
        simd.multiply(v, self.diagonal, out, self.m)
        self.hand_out(out)

    cdef double gap(self, const double* eta, const double* intercept, const double* p, double scale,
                    const double* correction) noexcept nogil:
        """q mixes each term's probabilities, tilted by the correction, with its events' own shares.

        Their divergence from the probabilities is convex, and at most their chi^2.
        """
        cdef double tilt = 0, low = INFINITY, high = -INFINITY
        cdef Index k
        if correction != NULL:
            for k in range(self.at_risk.count):
                low = smaller(low, correction[self.at_risk.rows[k]])
                high = larger(high, correction[self.at_risk.rows[k]])
            self.curve(correction, self.spare)
            tilt = larger(simd.dot(correction, self.spare, self.m), 0) if high - low <= 1 else INFINITY
        return smaller((sqrt(tilt) + (1 - scale) * sqrt(self.distance)) ** 2,
                       tilt + (1 - scale) * (self.value - self.least))


cdef inline void add_members(Members members, const double* v, double* sums) noexcept nogil:
    cdef Index k
    for k in range(members.count):
        sums[members.sets[k]] += members.shares[k] if v == NULL else members.shares[k] * v[members.rows[k]]


cdef inline void hand_to_members(Members members, const double* sums, double* out) noexcept nogil:
    cdef Index k
    for k in range(members.count):
        out[members.rows[k]] += members.shares[k] * sums[members.sets[k]]
