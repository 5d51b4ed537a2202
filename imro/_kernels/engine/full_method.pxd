cimport cython

from ..objective.certificate cimport Certificate, StallWatch
from ..objective.least_squares cimport Evaluation
from .imro_step cimport Iteration
from .stopping_test cimport Judge
from ..objective.quadratic cimport Quadratic
from ..runtime.context cimport Part
from .scaling cimport Scaling


@cython.final
cdef class Descent(Part):
    cdef Judge judge
    cdef Evaluation whole
    cdef Quadratic smooth
    cdef Iteration iteration
    cdef StallWatch watch
    cdef Scaling scaling
    cdef bint scaled
    cdef double* x           # room for x and g in the caller's units
    cdef double* g
    cdef bint continues      # starts from a larger lam
    cdef bint may_hand_over  # to working sets

    cdef bint solve(self) noexcept nogil
    cdef bint load(self) noexcept nogil
    cdef const double* unscaled(self, const double* x) noexcept nogil
    cdef bint needs_scaling(self) noexcept nogil
    cdef bint is_uneven(self, const double* x, const double* v) noexcept nogil
    cdef bint iterate(self, double goal) noexcept nogil
    cdef double first_stage(self) noexcept nogil
    cdef double next_stage(self, double stage, const Certificate* state, bint moved) noexcept nogil
    cdef double track_objective(self, double last, const Certificate* state, double stage) noexcept nogil
    cdef void report(self) noexcept nogil
    cdef bint columns_pay(self) noexcept nogil
