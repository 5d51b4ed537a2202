"""The built-in losses that are a sum over the rows. loops/families.pxi has their formulas."""

cimport cython

from ..runtime.arrays cimport address
from ..runtime.common cimport Family, Index, Rows, cut
from ..runtime.costs cimport LOSS_WORK, SHORTEST_RUN
from ..runtime.simd cimport simd
from .loss cimport Loss

cdef Index LONGEST_SUM = 2048  # rows in a chunk, which bounds the rounding of their sum


@cython.final
cdef class RowLoss(Loss):
    cdef Rows rows
    cdef const double* intercept  # these are the arguments of the job in hand
    cdef const double* p          # NULL for an evaluation
    cdef double factor            # the damping, or the scale of p
    cdef Index chunks             # in each layer
    cdef double* sums

    def __init__(self, context, Index m, Index layers, double least, int family, double parameter, targets,
                 weights):
        self.lay_out(m, layers, least, (targets, weights))
        self.is_diagonal, self.rows.family, self.rows.parameter = True, <Family>family, parameter
        self.rows.targets = <const double*>address(targets, m * layers * sizeof(double))
        self.rows.weights = <const double*>address(weights, m * layers * sizeof(double))

    cdef void evaluate(self, const double* eta, const double* intercept, double damping) noexcept nogil:
        self.value = self.add_up(eta, intercept, NULL, damping)

    cdef double gap(self, const double* eta, const double* intercept, const double* p, double scale,
                    const double* correction) noexcept nogil:
        return self.value + self.add_up(eta, intercept, p, scale)

    cdef double add_up(self, const double* eta, const double* intercept, const double* p,
                       double factor) noexcept nogil:
        self.rows.eta, self.intercept, self.p, self.factor = eta, intercept, p, factor
        self.chunks = max(self.chunks_for(LOSS_WORK * self.m, self.m // SHORTEST_RUN), self.m // LONGEST_SUM)
        if not self.reserve(&self.sums, self.chunks * self.layers):
            return 0
        self.share(self.chunks * self.layers, LOSS_WORK * self.m * self.layers)
        return simd.total(self.sums, self.chunks * self.layers)

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index layer = chunk // self.chunks, part = chunk % self.chunks
        cdef Index first = cut(self.m, part, self.chunks), top = layer * self.m + first
        cdef Rows rows = Rows(self.rows.family, self.rows.parameter, self.rows.targets + top,
                              self.rows.weights + top, self.rows.eta + top, self.intercept[layer],
                              cut(self.m, part + 1, self.chunks) - first)
        if self.p == NULL:
            self.sums[chunk] = simd.evaluate_rows(&rows, self.factor, self.slope + top, self.diagonal + top)
        else:
            self.sums[chunk] = simd.dual_of_rows(&rows, self.p + top, self.factor)
