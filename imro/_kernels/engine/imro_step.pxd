from ..runtime.common cimport Index
from ..prox.quickselect cimport Entry
from .step cimport Step


# H = sigma I - u u', with u = of_v v + of_d d.
cdef struct Metric:
    double sigma
    double of_v
    double of_d
    double margin  # sigma - u'u


cdef class ImroStep(Step):
    cdef bint predicts          # the next step does without the image of v
    cdef double background      # the curvature across the last step; 0 while unknown
    cdef double steepest
    cdef double magnification   # squared, of the rounding in the image of d
    cdef double vv, dd          # squared lengths of v and of the last step
    cdef double* image_v
    cdef double* u
    cdef double* last_d
    cdef Entry* breakpoints

    cdef const double* direction(self) noexcept nogil
    cdef Metric fit_metric(self, const double* v, double* along_v) noexcept nogil
    cdef bint try_step(self) noexcept nogil
    cdef void find_image(self, double alpha, double beta, Index corrections) noexcept nogil
    cdef void learn_background(self, double dd, double shared) noexcept nogil
