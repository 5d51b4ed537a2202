from ..objective.certificate cimport Certificate
from ..runtime.common cimport Index, Terms
from ..objective.quadratic cimport Quadratic
from ..prox.quickselect cimport Entry
from ..runtime.context cimport Part


# H = sigma I - u u', with u = of_v v + of_d d.
cdef struct Metric:
    double sigma
    double of_v
    double of_d
    double margin  # sigma - u'u


cdef class Iteration(Part):
    cdef Quadratic smooth
    cdef const Terms* terms
    cdef bint follows_gradient  # fit the plane to g, as the paper does
    cdef bint predicts          # the next step does without the image of v
    cdef double background      # the curvature across the last step; 0 while unknown
    cdef double lam, steepest
    cdef double magnification   # squared, of the rounding in the image of d
    cdef double vv, dd          # squared lengths of v and of the last step
    cdef double* v              # the smallest subgradient
    cdef double* image_v
    cdef double* u
    cdef double* last_d
    cdef Entry* breakpoints

    cdef bint bind(self, const Terms* terms) noexcept nogil
    cdef Certificate assess(self, double lam) noexcept nogil
    cdef Metric fit_metric(self, const double* v, double* along_v) noexcept nogil
    cdef bint step(self) noexcept nogil
    cdef bint try_step(self) noexcept nogil
    cdef void find_image(self, double alpha, double beta, Index corrections) noexcept nogil
    cdef void learn_background(self, double dd, double shared) noexcept nogil
