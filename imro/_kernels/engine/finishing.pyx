"""What follows an iteration that has not proved its x: a polish, and the best true certificate at hand."""

cimport cython
from libc.float cimport FLT_MAX
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, smaller
from ..runtime.context cimport CONVERGED, RUNNING, STALLED, Context
from ..runtime.simd cimport simd

cdef double EXACT_ENOUGH = 1e-12  # a relative gap at which the refined point is not worth two more passes
cdef Index MOST_POLISHES = 3      # in a row, each from the last one's x


@cython.final
cdef class Finishing(Component):
    def __init__(self, Context context, StoppingTest stopping not None, Polish polisher not None):
        self.stopping, self.full, self.polisher = stopping, stopping.full, polisher

    cdef void begin(self) noexcept nogil:
        self.polished = False

    cdef void polish(self) noexcept nogil:
        """Then end the solve, or let the iteration go on."""
        cdef double estimate = self.stopping.missing(), before = self.stopping.objective()
        cdef bint everything = self.stopping.doubts_all_columns()
        cdef bint is_final = self.polish_repeatedly(everything) and everything
        if is_final and not self.stopping.is_met() and self.stopping.tol > self.stopping.least_shortfall():
            self.polish_from_zero()
        if self.context.failed():
            return
        if self.stopping.is_met() or (
                not (self.polished or self.polisher.had_factor()) and self.stopping.accepts_gradient(before)):
            self.context.end_with(CONVERGED)
        elif is_final or self.stopping.is_stuck:
            self.context.halt(STALLED)
        else:
            self.stopping.go_on(estimate)

    cdef bint polish_repeatedly(self, bint everything) noexcept nogil:
        """A long step leaves its rounding in the refined point, so another polish follows. True if on a factor."""
        cdef double accuracy = smaller(self.stopping.tol, EXACT_ENOUGH)
        cdef bint gained
        for _ in range(MOST_POLISHES if everything else 1):
            self.polished = self.polisher.solve(self.stopping.lam, self.stopping.tol, everything)
            gained = not self.context.failed() and self.prove() > accuracy and self.try_refined_point()
            if self.context.failed() or self.stopping.is_met() or not (gained and self.polished):
                break
        return self.polisher.had_factor() and self.context.outcome == RUNNING

    cdef void polish_from_zero(self) noexcept nogil:
        """On dependent columns x may have drifted so far that its own rounding hides the answer."""
        cdef double before = self.stopping.objective()
        cdef Index n = self.full.terms.n
        if not self.reserve(&self.kept, n):
            return
        memcpy(self.kept, self.full.x, n * sizeof(double))
        memset(self.full.x, 0, n * sizeof(double))
        self.full.evaluate(self.full.x)
        self.polish_repeatedly(True)
        if not (self.context.failed() or self.stopping.is_met() or self.stopping.objective() <= before):
            self.full.evaluate(self.kept)
            self.prove()

    cdef bint try_refined_point(self) noexcept nogil:
        """Move to the refined x, unless that is worse once rounded. True if the objective has really fallen."""
        cdef double before = self.stopping.objective()
        cdef Index n = self.full.terms.n
        cdef const double* z = self.polisher.refined_x(2 * before) if self.context.outcome == RUNNING else NULL
        if not (z != NULL and simd.largest(z, n) < (FLT_MAX if self.full.single else INFINITY)
                and self.reserve(&self.last, n)):
            return False
        memcpy(self.last, self.full.x, n * sizeof(double))
        self.full.evaluate(z)
        if self.context.failed():
            return False
        if self.prove() > self.stopping.tol and not self.stopping.objective() <= before:
            self.full.evaluate(self.last)
            self.prove()
        return before > (1 + self.stopping.tol) * self.stopping.objective()

    cdef double prove(self) noexcept nogil:
        """Give x the best true certificate at hand, and return its shortfall."""
        self.stopping.assess()
        self.stopping.discard_estimate()
        if self.polished:
            self.stopping.consider(self.polisher)
        return self.stopping.missing()

    cdef bint conclude(self) noexcept nogil:
        """After a limit or a stall, return to the best x, and leave it with a true gap. True if x has changed."""
        if not CONVERGED < self.context.outcome < RUNNING:
            return False
        cdef bint changed = self.stopping.return_to_best(), has_estimate = self.stopping.has_estimate()
        if has_estimate and self.context.outcome != STALLED and not self.stopping.has_run_away():
            self.polished = self.polisher.solve(self.stopping.lam, self.stopping.tol, False)
        if (changed or has_estimate) and not self.context.failed() and self.prove() <= self.stopping.tol:
            self.context.end_with(CONVERGED)
        return changed
