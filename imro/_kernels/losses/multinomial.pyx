"""The multinomial loss, with a layer for each class. loops/multinomial.pxi has its formulas."""

cimport cython

from ..runtime.arrays cimport address
from ..runtime.common cimport CLASS_ROWS, Classes, Index, cut, pieces
from ..runtime.costs cimport LOSS_WORK, ROW_WORK
from ..runtime.simd cimport simd
from .loss cimport Loss


cdef enum ClassTask:
    EVALUATION
    CURVING
    DUALITY


# The arguments of the job in hand.
cdef struct ClassJob:
    ClassTask task
    const double* vector  # eta, or what H multiplies
    const double* intercept
    const double* p
    double factor         # the damping, or the scale of p
    double* out


@cython.final
cdef class MultinomialLoss(Loss):
    cdef Classes rows
    cdef ClassJob job
    cdef Index blocks, chunks
    cdef double* sums  # of each block
    cdef double* spare

    def __init__(self, context, Index m, Index layers, classes, weights):
        self.lay_out(m, layers, 0, (classes, weights))
        self.rows.layers, self.rows.stride, self.blocks = layers, m, pieces(m, CLASS_ROWS)
        self.rows.classes = <const Index*>address(classes, m * sizeof(Index))
        self.rows.weights = <const double*>address(weights, m * sizeof(double))
        if not (self.reserve(&self.rows.shares, <double>m * layers) and self.reserve(&self.sums, self.blocks)
                and self.reserve(&self.spare, m)):
            raise MemoryError("the loss needs more memory")

    cdef double run(self, ClassJob job, double row_work) noexcept nogil:
        cdef double work = row_work * self.m * self.layers
        self.job, self.chunks = job, self.chunks_for(work, self.blocks)
        self.share(self.chunks, work)
        return simd.total(self.sums, self.blocks)

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef ClassJob* job = &self.job
        cdef Classes rows = self.rows
        cdef Index block
        for block in range(cut(self.blocks, chunk, self.chunks), cut(self.blocks, chunk + 1, self.chunks)):
            rows.top = block * CLASS_ROWS
            rows.count = min(<Index>CLASS_ROWS, self.m - rows.top)
            if job.task == EVALUATION:
                self.sums[block] = simd.evaluate_classes(&rows, job.vector, job.intercept, job.factor, self.slope,
                                                         self.diagonal)
            elif job.task == DUALITY:
                self.sums[block] = simd.dual_of_classes(&rows, job.vector, job.intercept, job.p, job.factor)
            else:
                simd.curve_classes(&rows, job.vector, job.intercept, job.out)

    cdef void evaluate(self, const double* eta, const double* intercept, double damping) noexcept nogil:
        self.value = self.run(ClassJob(EVALUATION, eta, intercept, NULL, damping, NULL), LOSS_WORK)

    cdef void curve(self, const double* v, double* out) noexcept nogil:
        self.run(ClassJob(CURVING, v, NULL, NULL, 0, out), ROW_WORK)

    cdef void curve_intercept(self, const double* shift, double* out) noexcept nogil:
        self.run(ClassJob(CURVING, NULL, shift, NULL, 0, out), ROW_WORK)

    cdef double gap(self, const double* eta, const double* intercept, const double* p, double scale,
                    const double* correction) noexcept nogil:
        return self.value + self.run(ClassJob(DUALITY, eta, intercept, p, scale, NULL), LOSS_WORK)

    cdef void intercept_hessian(self, double** rows) noexcept nogil:
        cdef Index m = self.m, heaviest = 0, i, j
        for i in range(self.layers):
            simd.multiply(self.rows.shares + i * m, self.rows.weights, self.spare, m)
            rows[i][i] = 0
            for j in range(i):
                rows[i][j] = -simd.dot(self.spare, self.rows.shares + j * m, m)
                rows[i][i] -= rows[i][j]
                rows[j][j] -= rows[i][j]
        for i in range(self.layers):
            heaviest = i if rows[i][i] > rows[heaviest][heaviest] else heaviest
        rows[heaviest][heaviest] *= 2  # holds that class's intercept in place
