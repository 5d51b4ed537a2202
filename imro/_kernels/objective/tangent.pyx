"""A model of a smooth loss on all of A that is renewed at every step, for which it takes no further product.

The image of v is A S v as before, and inner products are weighted by the loss's Hessian at x.
"""

cimport cython

from ..runtime.common cimport Index, larger
from ..runtime.simd cimport simd
from ..losses.expansion cimport Expansion
from .full_problem cimport Move
from .quadratic cimport Quadratic
from .smooth_problem cimport SmoothProblem


@cython.final
cdef class Tangent(Quadratic):
    cdef SmoothProblem problem  # whose x follows the model's
    cdef double* weighted

    def __init__(self, context, SmoothProblem problem not None):
        self.problem = problem

    cdef double inner(self, const double* a, const double* image_a, const double* image_b) noexcept nogil:
        cdef Index m = self.m
        if not self.reserve(&self.weighted, m):
            return 0
        (<Expansion>self.problem.current).curve(image_b, self.weighted)
        return simd.dot(image_a, self.weighted, m) + simd.dot(image_a + m, image_b + m, self.length - m)

    cdef void hessian_times(self, const double* v, double* out) noexcept nogil:
        self.has_direction = False
        self.image(v, self.image_d)
        (<Expansion>self.problem.current).curve(self.image_d, self.image_d)
        self.correlate(self.image_d, out)

    cdef bint follow_step(self, double change) noexcept nogil:
        cdef double* x = self.problem.x
        cdef double penalty = self.state.objective - 0.5 * self.squared_residual, secant
        cdef Move move = Move(NULL, self.n, x, False, False, 0, 0, self.state.objective, 0, 0, NULL, NULL)
        move.penalty = penalty + change - simd.dot(self.g, self.d, self.n)
        self.unscale(self.trial, x)
        cdef double share = self.problem.search(&move, None, self.image_d, penalty)
        if share < 1:
            self.shorten(share)
        self.x, self.trial, self.g, self.gradient_change = self.trial, self.x, self.gradient_change, self.g
        self.problem.find_gradient()
        self.unscale(self.problem.g, self.g)
        simd.combine(1, self.g, -1, self.gradient_change, self.gradient_change, self.n)
        self.squared_residual = 2 * self.problem.value + self.l2 * simd.dot(x, x, self.n)
        self.curvature = larger(0, self.inner(self.d, self.image_d, self.image_d))
        # The next step's plane must have one curvature along d, whichever of the two it is found from.
        secant = simd.dot(self.d, self.gradient_change, self.n)
        if secant > 0:
            simd.combine(self.curvature / secant, self.gradient_change, 0, self.d, self.gradient_change, self.n)
        return share > 0

    cdef inline void unscale(self, const double* v, double* out) noexcept nogil:
        if self.scale == NULL:
            simd.combine(1, v, 0, v, out, self.n)
        else:
            simd.multiply(v, self.scale, out, self.n)
