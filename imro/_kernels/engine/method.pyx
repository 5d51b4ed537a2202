"""A way to improve the full problem's x between two checks of the stopping test."""

from ..runtime.context cimport Context


cdef class Method(Component):
    def __init__(self, Context context, StoppingTest stopping not None):
        self.stopping, self.full = stopping, stopping.full

    cdef void clear(self) noexcept nogil:
        """The full problem has a new target."""

    cdef void adopt_x(self, double lam) noexcept nogil:
        """Something else has changed its x."""

    cdef void predict(self, double last_lam, double lam, double tol) noexcept nogil:
        """On a path, whose answer at last_lam is x: start from where the last answers point."""
        self.full.predict(last_lam, lam, tol, False)

    cdef void begin(self) noexcept nogil:
        """Before the first check."""

    cdef bint choose(self) noexcept nogil:
        """The columns to work on. False if no choice can gain, so that x is to be polished."""
        return True

    cdef bint solve(self) noexcept nogil:
        """On those columns, and bring the full problem up to date. False if the other method should go on."""
