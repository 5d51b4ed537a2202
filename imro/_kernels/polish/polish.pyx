"""The search for a better dual point than the scaled gradient of the loss, and with it a better x."""


cdef class Polish(Component):
    cdef bint solve(self, double lam, double tol, bint everything) noexcept nogil:
        """Start at the full problem's x, and move all columns or the unpenalised. True if it has a dual point."""

    cdef bint had_factor(self) noexcept nogil:
        """Whether the last polish could afford one to its end. It has then done all that can be done."""

    cdef const double* refined_x(self, double limit) noexcept nogil:
        """NULL unless it has moved, and its objective is below the limit."""

    cdef const double* dual_point(self, Certificate* certificate) noexcept nogil:
        """Before it is scaled. Gives the certificate of the full problem's x its gap and scale there."""
