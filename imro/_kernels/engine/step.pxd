from ..runtime.context cimport Component
from ..objective.quadratic cimport Quadratic


# What the choice of a step rests on.
cdef struct Outlook:
    double fall        # the factor by which the subgradient must fall
    double early_fall  # that may already end the round
    double last_rate   # the logarithm of the factor that the last IMRO step gained
    double steps       # that IMRO would still take,
    double work        # and their work
    double plain_work  # spent on IMRO steps and sweeps since a step of any other kind


cdef enum Gain:
    GAINED
    SETTLED    # it found a minimum, which the next step can only confirm
    EXHAUSTED  # this kind finds no descent within rounding
    STUCK      # and no other will


cdef class Step(Component):
    cdef Quadratic model
    cdef double work  # of the last step, apart from a product with the model

    cdef void clear(self) noexcept nogil
    cdef bint begin(self, const Outlook* outlook) noexcept nogil
    cdef double cost(self, const Outlook* outlook) noexcept nogil
    cdef double products(self, const Outlook* outlook) noexcept nogil
    cdef Gain take(self) noexcept nogil
    cdef bint lead(self, double lam) noexcept nogil
