"""ln sum(e^eta) - eta of the row's class, with a layer for each class.

All is measured from the row's own class. Its probability may be too near to 1 to hold any digits of the others.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memset

from ..runtime.arrays cimport address
from ..runtime.common cimport Index, larger
from ..runtime.simd cimport simd
from .loss cimport Loss


@cython.final
cdef class MultinomialLoss(Loss):
    cdef const Index* classes
    cdef const double* weights
    cdef double* shares  # the probabilities that H is built from
    cdef double* first   # three vectors of m entries
    cdef double* second
    cdef double* third

    def __init__(self, context, Index m, Index layers, classes, weights):
        self.lay_out(m, layers, 0, (classes, weights))
        self.classes = <const Index*>address(classes, m * sizeof(Index))
        self.weights = <const double*>address(weights, m * sizeof(double))
        if not (self.reserve(&self.shares, <double>m * layers) and self.reserve(&self.first, 3.0 * m)):
            raise MemoryError("the loss needs more memory")
        self.second, self.third = self.first + m, self.first + 2 * m

    cdef inline Index own(self, Index row) noexcept nogil:
        return self.classes[row] * self.m + row

    cdef void evaluate(self, const double* eta, const double* intercept, double damping) noexcept nogil:
        cdef Index m = self.m, layer, i
        cdef double* terms = self.first
        cdef double* others = self.second
        cdef double* own = self.third
        self.exponentiate(eta, intercept, terms)
        for i in range(m):
            terms[i] -= eta[self.own(i)] + intercept[self.classes[i]]
            own[i], self.shares[self.own(i)], others[i] = self.shares[self.own(i)], 0, 0
        for layer in range(self.layers):
            simd.combine(1, others, 1, self.shares + layer * m, others, m)
        for i in range(m):
            self.slope[i] = (own[i] - 1) + others[i]
        simd.logarithms(self.slope, True, self.slope, m)
        simd.combine(1, terms, 1, self.slope, terms, m)
        self.value = simd.dot(terms, self.weights, m)
        self.differentiate(damping)

    cdef void exponentiate(self, const double* eta, const double* intercept, double* top) noexcept nogil:
        """Into `shares`, over each row's largest, whose exponent is written into top."""
        cdef double* shares = self.shares
        cdef Index m = self.m, layer, i
        cdef double shift
        for i in range(m):
            top[i] = -INFINITY
        for layer in range(self.layers):
            shift = intercept[layer]
            for i in range(m):
                shares[layer * m + i] = eta[layer * m + i] + shift
                top[i] = larger(shares[layer * m + i], top[i])
        for layer in range(self.layers):
            simd.combine(1, shares + layer * m, -1, top, shares + layer * m, m)
        simd.exponentials(shares, shares, m * self.layers)

    cdef void differentiate(self, double damping) noexcept nogil:
        """Damping raises a small probability of the row's own class, and H with it."""
        cdef Index m = self.m, layer, i
        cdef double* factors = self.first  # they take the place of the terms
        cdef double* others = self.second
        cdef double* own = self.third
        cdef double raised
        for i in range(m):
            raised = larger(own[i], 0.5 * damping * others[i] / (1 + factors[i]))
            factors[i], own[i] = 1 / (raised + others[i]), self.weights[i] / (own[i] + others[i])
        for layer in range(self.layers):
            simd.multiply(self.shares + layer * m, own, self.slope + layer * m, m)
            simd.multiply(self.shares + layer * m, factors, self.shares + layer * m, m)
            self.find_diagonal(layer * m)
        for i in range(m):
            self.slope[self.own(i)], raised = -own[i] * others[i], others[i] * factors[i]
            self.shares[self.own(i)] = larger(1 - raised, 0)
            self.diagonal[self.own(i)] = self.weights[i] * raised * self.shares[self.own(i)]

    cdef inline void find_diagonal(self, Index top) noexcept nogil:
        cdef const double* shares = self.shares + top
        cdef const double* weights = self.weights
        cdef double* diagonal = self.diagonal + top
        cdef Index i
        for i in range(self.m):
            diagonal[i] = weights[i] * shares[i] * larger(1 - shares[i], 0)

    cdef void curve(self, const double* v, double* out) noexcept nogil:
        cdef Index m = self.m, layer, i
        cdef const double* shares = self.shares
        cdef const double* weights = self.weights
        cdef double* own = self.first
        cdef double* mean = self.second
        for i in range(m):
            own[i], mean[i] = v[self.own(i)], 0
        for layer in range(self.layers):
            for i in range(m):
                mean[i] += shares[layer * m + i] * (v[layer * m + i] - own[i])
        for layer in range(self.layers):
            for i in range(m):
                out[layer * m + i] = weights[i] * shares[layer * m + i] * ((v[layer * m + i] - own[i]) - mean[i])

    cdef void curve_intercept(self, const double* shift, double* out) noexcept nogil:
        cdef Index m = self.m, layer, i
        cdef const double* shares = self.shares
        cdef const double* weights = self.weights
        cdef double* own = self.first
        cdef double* mean = self.second
        cdef double v
        for i in range(m):
            own[i], mean[i] = shift[self.classes[i]], 0
        for layer in range(self.layers):
            v = shift[layer]
            for i in range(m):
                mean[i] += shares[layer * m + i] * (v - own[i])
        for layer in range(self.layers):
            v = shift[layer]
            for i in range(m):
                out[layer * m + i] += weights[i] * shares[layer * m + i] * ((v - own[i]) - mean[i])

    cdef void intercept_hessian(self, double** rows) noexcept nogil:
        cdef Index m = self.m, heaviest = 0, i, j
        for i in range(self.layers):
            simd.multiply(self.shares + i * m, self.weights, self.first, m)
            rows[i][i] = 0
            for j in range(i):
                rows[i][j] = -simd.dot(self.first, self.shares + j * m, m)
                rows[i][i] -= rows[i][j]
                rows[j][j] -= rows[i][j]
        for i in range(self.layers):
            heaviest = i if rows[i][i] > rows[heaviest][heaviest] else heaviest
        rows[heaviest][heaviest] *= 2  # holds that class's intercept in place

    cdef double gap(self, const double* eta, const double* intercept, const double* p, double scale,
                    const double* correction) noexcept nogil:
        """The conjugate is the entropy of the shares q, of which the row's own takes what the others leave."""
        cdef double* rest = self.third  # the own share, less 1
        cdef double total = self.value
        cdef Index layer, i
        memset(rest, 0, self.m * sizeof(double))
        for layer in range(self.layers):
            total += self.dual_of_layer(layer, eta, intercept, p + layer * self.m, scale)
        simd.logarithms(rest, True, self.second, self.m)
        for i in range(self.m):
            total += self.weights[i] * (1 + rest[i]) * self.second[i] if rest[i] >= -1 else INFINITY
        return total

    cdef double dual_of_layer(self, Index layer, const double* eta, const double* intercept, const double* p,
                              double scale) noexcept nogil:
        cdef double* q = self.first
        cdef double total = 0, lead
        cdef Index i
        for i in range(self.m):
            q[i] = scale * p[i] / self.weights[i] if self.weights[i] > 0 and self.classes[i] != layer else 0
            self.third[i] -= q[i]
        simd.logarithms(q, False, self.second, self.m)
        for i in range(self.m):
            lead = (eta[layer * self.m + i] + intercept[layer]) - (eta[self.own(i)] + intercept[self.classes[i]])
            total += self.weights[i] * q[i] * (self.second[i] - lead) if q[i] >= 0 else INFINITY
        return total
