"""A kind of step on the model. A subproblem always takes the kind that expects to finish with the least work."""


cdef class Step(Component):
    def __init__(self, context, Quadratic model not None):
        self.model = model

    cdef void clear(self) noexcept nogil:
        """The full problem has a new target."""

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        """The model has new columns or a new lam, and has been assessed. False if memory runs out."""

    cdef double cost(self, const Outlook* outlook) noexcept nogil:
        """The work of reaching the goal by this kind of step; infinite where it does not apply."""

    cdef double products(self, const Outlook* outlook) noexcept nogil:
        """With the model's Hessian, on that way."""
        return outlook.steps

    cdef Gain take(self) noexcept nogil:
        """Move the model's x."""

    cdef bint lead(self, double lam) noexcept nogil:
        """After a round, take the columns in use to a much lower lam. False, with nothing done, unless cheap."""
        return False
