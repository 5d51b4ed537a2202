"""The change of variables that gives columns unit norm, and the weights and bounds that go with it.

The columns of a block share one scale, since its norm must stay round.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from ..runtime.common cimport block_start, clamp, larger, member, picked
from ..runtime.context cimport Context
from ..runtime.simd cimport simd
from ..matrices.matrix cimport SMALLEST_NORM


@cython.final
cdef class Scaling(Component):
    def __init__(self, Context context, FullProblem full not None):
        self.full = full

    cdef bint fit_all(self, double damping) noexcept nogil:
        """This multiple of the mean of the squared norms is added to each."""
        self.terms, self.columns, self.damping = self.full.terms, NULL, damping
        return self.scale_blocks(NULL)

    cdef bint fit(self, const Index* blocks, Index n_blocks, const Index* columns, Index n,
                  const Index* counting) noexcept nogil:
        """For these blocks, whose columns are listed one block after another. `counting` is 0, 1, 2, ..."""
        cdef const Terms* terms = &self.full.terms
        cdef Index i
        self.terms, self.columns = Terms(n, n_blocks, terms.blocked, NULL, NULL, NULL, NULL, NULL), columns
        if terms.starts != NULL:
            if not self.reserve(&self.starts, n_blocks + 1):
                return False
            self.terms.starts, self.terms.members, self.starts[0] = self.starts, counting, 0
            for i in range(n_blocks):
                self.starts[i + 1] = self.starts[i] + terms.starts[blocks[i] + 1] - terms.starts[blocks[i]]
        return self.scale_blocks(blocks)

    cdef bint scale_blocks(self, const Index* blocks) noexcept nogil:
        cdef const Terms* terms = &self.full.terms
        cdef const double* norms = self.full.model_norms(blocks == NULL)
        cdef double norm, scale, l2 = self.full.l2
        cdef double floor = self.damping * simd.dot(norms, norms, terms.n) / terms.n if self.damping > 0 else 0
        cdef Index block, source, place
        if not (self.reserve(&self.scale, self.terms.n) and self.reserve(&self.weights, self.terms.n_blocks)):
            return False
        self.terms.weights = self.weights
        if terms.lower != NULL:
            if not (self.reserve(&self.lower, self.terms.n) and self.reserve(&self.upper, self.terms.n)):
                return False
            self.terms.lower, self.terms.upper = self.lower, self.upper
        for block in range(self.terms.n_blocks):
            source, norm = picked(blocks, block), 0
            for place in range(block_start(terms, source), block_start(terms, source + 1)):
                norm = larger(norm, norms[member(terms, place)])
            scale = 1 / sqrt(norm * norm + l2 + floor) if norm > 2 * SMALLEST_NORM or l2 + floor > 0 else 1
            for place in range(block_start(&self.terms, block), block_start(&self.terms, block + 1)):
                self.scale[member(&self.terms, place)] = scale
            self.weights[block] = scale if terms.weights == NULL else scale * terms.weights[source]
        for place in range(0 if terms.lower == NULL else self.terms.n):
            self.lower[place] = terms.lower[picked(self.columns, place)] / self.scale[place]
            self.upper[place] = terms.upper[picked(self.columns, place)] / self.scale[place]
        return True

    cdef void load(self, double* x, double* g) noexcept nogil:
        """Write the full problem's x and gradient in the scaled coordinates."""
        cdef Index i
        for i in range(self.terms.n):
            x[i] = self.full.x[picked(self.columns, i)] / self.scale[i]
            g[i] = self.full.g[picked(self.columns, i)] * self.scale[i]

    cdef void unscale(self, const double* x, double* out) noexcept nogil:
        """A coefficient at a bound stays exactly there."""
        cdef const Terms* terms = &self.full.terms
        cdef double value
        cdef Index i
        for i in range(self.terms.n):
            value = x[i] * self.scale[i]
            if terms.lower != NULL:
                if not self.lower[i] < x[i] < self.upper[i]:
                    value = -INFINITY if x[i] <= self.lower[i] else INFINITY
                value = clamp(value, terms.lower[picked(self.columns, i)], terms.upper[picked(self.columns, i)])
            out[i] = value
