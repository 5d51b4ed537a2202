"""A loss f, as a function of the predictions eta. Below, H is its Hessian where it was last evaluated.

A new loss fills in `evaluate` and `gap`, and the rest unless H is diagonal.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from ..runtime.arrays cimport address
from ..runtime.common cimport smaller
from ..runtime.context cimport Context
from ..runtime.simd cimport simd


def find_excesses(kind, tuple arguments, etas, zeros, out):
    """For each row of etas, the value of such a loss above its lower bound. `zeros` has one for each layer."""
    cdef Context context = Context()
    context.workers = 1
    cdef Loss loss = kind(context, *arguments)
    cdef Index count = len(etas), size = loss.m * loss.layers, k
    cdef const double* eta = <const double*>address(etas, count * size * sizeof(double))
    cdef const double* intercept = <const double*>address(zeros, loss.layers * sizeof(double))
    cdef double* values = <double*>address(out, count * sizeof(double), True)
    with nogil:
        context.begin(0, INFINITY)
        for k in range(count):
            loss.appraise(eta + k * size, intercept)
            values[k] = loss.value - loss.least
        context.end()
    if context.failed():
        raise context.error or MemoryError("the loss needs more memory")


cdef class Loss(Component):
    cdef int lay_out(self, Index m, Index layers, double least, tuple arrays) except -1:
        self.m, self.layers, self.arrays, self.constant = m, layers, arrays, smaller(least, 0)
        self.least = least - self.constant
        cdef double rows = <double>m * layers
        if not (self.reserve(&self.slope, rows) and self.reserve(&self.diagonal, rows)):
            raise MemoryError("the loss needs more memory")
        return 0

    cdef void evaluate(self, const double* eta, const double* intercept, double damping) noexcept nogil:
        """Find value, slope and H, with each layer's intercept added to eta. An overflow leaves no finite value.

        Where f is nearly straight, H may be raised by `damping` times a curvature that is safe for long steps.
        """

    cdef double gap(self, const double* eta, const double* intercept, const double* p, double scale,
                    const double* correction) noexcept nogil:
        """An upper bound on f(eta) + f*(q) - q'eta at q = scale p, which is infinite outside the domain of f*.

        f was last evaluated here. Without an intercept, p is the slope plus H correction; that may be NULL.
        """

    cdef void appraise(self, const double* eta, const double* intercept) noexcept nogil:
        """Find the value alone."""
        self.evaluate(eta, intercept, 0)

    cdef void curve(self, const double* v, double* out) noexcept nogil:
        """out = H v, perhaps in place."""
        simd.multiply(v, self.diagonal, out, self.m * self.layers)

    cdef void curve_intercept(self, const double* shift, double* out) noexcept nogil:
        """Add H v to out, where v has one of these values throughout each layer."""
        cdef Index layer, top
        for layer in range(self.layers):
            top = layer * self.m
            simd.combine(1, out + top, shift[layer], self.diagonal + top, out + top, self.m)

    cdef void intercept_hessian(self, double** rows) noexcept nogil:
        """The lower triangle of the Hessian in the intercepts, made regular if f ignores their sum."""
        cdef Index layer
        for layer in range(self.layers):
            memset(rows[layer], 0, layer * sizeof(double))
            rows[layer][layer] = simd.total(self.diagonal + layer * self.m, self.m)
