"""One solve of total variation. A method is a subclass that fills in the functions from `rows` on.

The context must have begun, and its outcome says how the solve ended.
"""

from libc.float cimport FLT_EPSILON
from libc.math cimport isfinite

from ..runtime.common cimport larger
from ..runtime.context cimport CONVERGED, NOT_FINITE, OUT_OF_RANGE, STALLED, Context
from ..runtime.simd cimport simd

cdef double ROUNDINGS = 8         # in a residual that counts as zero,
cdef double SINGLE_ROUNDINGS = 2  # and in that of an x that was rounded to float32
cdef double SINGLE_MARGIN = 0.9   # of the tolerance, which leaves the rest to the rounding of x
cdef double LEAST = 1e-140        # sizes whose squares are safe
cdef double GREATEST = 1e140


cdef inline bint is_safe(double size) noexcept nogil:
    return size == 0 or LEAST < size < GREATEST


cdef class ImageMethod(Bulk):
    def __init__(self, Context context):
        self.pixels, self.can_prove = Pixels(context), True
        self.record, self.prox = Record(context, self.pixels), VariationProx(context, self.pixels)

    cdef void solve(self, const Picture* picture, const double* b, double lam, const double* x0, double tol,
                    bint single) noexcept nogil:
        """With `single`, the objective and the gap are those of x after rounding to float32."""
        cdef double squares, precision
        self.lam = lam
        if not (self.pixels.bind(picture) and self.is_in_range(picture, b) and self.prox.clear()
                and self.record.begin(tol * (SINGLE_MARGIN if single else 1), self.rows(), self.can_prove)):
            return
        squares, precision = simd.dot(b, b, self.rows()), ROUNDINGS * self.take_data(b)
        # The steps are in double precision, so one heavy row's rounding to float32 must not end them.
        self.record.floor = larger(precision * precision * squares,
                                   single * (FLT_EPSILON * simd.total_size(b, self.rows())) ** 2 / self.rows())
        if not self.context.failed():
            self.run(x0)
        self.record.tol = tol
        if single and not self.context.failed():
            self.record.floor = larger(self.record.floor, (SINGLE_ROUNDINGS * FLT_EPSILON) ** 2 * squares)
            self.round_to_single()

    cdef bint is_in_range(self, const Picture* picture, const double* b) noexcept nogil:
        cdef double size = simd.largest(b, self.rows())
        if not isfinite(size):
            self.context.halt(NOT_FINITE)
        elif not (is_safe(size) and is_safe(self.lam * simd.largest(picture.weights, picture.axes))):
            self.context.halt(OUT_OF_RANGE)
        return not self.context.failed()

    cdef void round_to_single(self) noexcept nogil:
        cdef Index i
        for i in range(self.pixels.size):
            self.record.x[i] = <float>self.record.x[i]
        self.record.objective = self.objective_at(self.record.x)
        if not isfinite(self.record.objective):
            self.context.halt(OUT_OF_RANGE)
        elif self.context.outcome == CONVERGED and not self.record.is_proven():
            self.context.end_with(STALLED)

    cdef Report answer(self, double* x, double* dual) noexcept nogil:
        """Write x and the dual point, unless that is NULL."""
        self.pixels.reorder(self.record.x, False, x)
        if dual != NULL:
            self.write_dual(dual)
        return self.record.report_on(x)

    cdef Index rows(self) noexcept nogil:
        """Of b."""

    cdef double take_data(self, const double* b) noexcept nogil:
        """b must stay in place. Returns the precision of a residual."""

    cdef void run(self, const double* x0) noexcept nogil:
        """Until the record ends the solve. x0 is in the caller's order, or NULL."""

    cdef double objective_at(self, double* x) noexcept nogil:
        pass

    cdef void write_dual(self, double* out) noexcept nogil:
        pass
