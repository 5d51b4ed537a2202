"""The best image and the best bound of a solve so far, and whether it ends."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, isfinite

from ..runtime.common cimport larger
from ..runtime.context cimport CONVERGED, OUT_OF_RANGE, RUNNING, STALLED, STOPPED, Context
from ..runtime.system cimport now

cdef Index PATIENCE = 200  # iterations without progress, beyond as many as came before
cdef Index SETTLING = 20   # the same, where there is no proof to wait for
cdef double REAL_GAIN = 0.9  # of the gap
cdef double LEAST_GAP = 64 * DBL_EPSILON  # of the objective


@cython.final
cdef class Record(Bulk):
    def __init__(self, Context context, Pixels pixels not None):
        self.pixels = pixels

    cdef bint begin(self, double tol, Index rows, bint can_prove) noexcept nogil:
        self.tol, self.least_gain = tol, LEAST_GAP if can_prove else larger(tol, LEAST_GAP)
        self.patience, self.last_progress = PATIENCE if can_prove else SETTLING, 0
        self.objective = self.marked_objective = self.marked_gap = INFINITY
        self.lower, self.step_size = 0, NAN
        if not (self.reserve(&self.x, self.pixels.size) and self.reserve(&self.dual, rows)):
            return False
        self.zero(self.dual, rows)
        return True

    cdef double gap(self) noexcept nogil:
        return larger(self.objective - self.lower, LEAST_GAP * self.objective)

    cdef double allowed(self) noexcept nogil:
        return larger(self.tol, LEAST_GAP) * self.objective

    cdef bint is_proven(self) noexcept nogil:
        return self.gap() <= self.tol * self.objective or self.objective <= self.floor

    cdef void offer(self, const double* x, double objective) noexcept nogil:
        if not isfinite(objective):
            self.context.halt(OUT_OF_RANGE)
        elif objective < self.objective:
            self.assign(self.x, x, self.pixels.size)
            self.objective = objective

    cdef bint raises_bound(self, double lower) noexcept nogil:
        """If so, the caller must write the dual point."""
        if not lower > self.lower:
            return False
        self.lower = lower
        return True

    cdef Report report_on(self, const double* x) noexcept nogil:
        return Report(x, self.objective, self.gap(), self.step_size, self.context.n_iter, self.context.n_products,
                      now() - self.context.started)

    cdef bint is_stopped(self) noexcept nogil:
        cdef Report report = self.report_on(self.x if self.pixels.is_planar else self.pixels.scratch)
        if not self.pixels.is_planar:
            self.pixels.reorder(self.x, False, self.pixels.scratch)
        return self.context.observer(&report, self.context.observer_data)

    cdef bint ends(self) noexcept nogil:
        """Call this once for each iteration, and before the first."""
        cdef bint stops = self.context.observer != NULL and not self.context.failed() and self.is_stopped()
        if self.context.failed():
            return True
        if self.gap() < REAL_GAIN * self.marked_gap or (
                self.objective < (1 - self.least_gain) * self.marked_objective):
            self.marked_gap, self.marked_objective = self.gap(), self.objective
            self.last_progress = self.context.n_iter
        if self.is_proven() or stops:
            self.context.end_with(CONVERGED if self.is_proven() else STOPPED)
        elif not self.context.must_stop() and (
                self.gap() <= self.allowed() or self.context.n_iter > 2 * self.last_progress + self.patience):
            self.context.halt(STALLED)
        self.context.n_iter += self.context.outcome == RUNNING
        return self.context.outcome != RUNNING
