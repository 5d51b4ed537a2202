"""Decides from the whole problem's x, residual and gradient whether a solve ends, and with which x."""

cimport cython
from libc.math cimport INFINITY, isfinite
from libc.string cimport memcpy

from .certificate cimport shortfall
from .common cimport Index, Terms, clamp
from .run cimport CONVERGED, OUT_OF_RANGE, RUNNING, STALLED, STOPPED, Report, Run
from .simd cimport simd
from .system cimport now

cdef Index PATIENCE = 4  # checks without progress


@cython.final
cdef class Judge(Part):
    def __init__(self, Run run, Evaluation whole not None):
        self.whole = whole
        self.watch = StallWatch()

    cdef void begin(self, double lam, double tol) noexcept nogil:
        self.lam, self.tol, self.best_objective = lam, tol, INFINITY
        self.renew_patience()

    cdef void renew_patience(self) noexcept nogil:
        self.watch.reset(self.whole.matrix.precision, PATIENCE)

    cdef void evaluate(self, const double* x) noexcept nogil:
        """Make this the whole problem's x, as the caller would receive it, and find r and g afresh."""
        cdef const Terms* terms = &self.whole.terms
        cdef double value
        cdef Index i
        for i in range(terms.n):
            value = x[i] if terms.lower == NULL else clamp(x[i], terms.lower[i], terms.upper[i])
            self.whole.x[i] = <double><float>value if self.single else value
        if self.single and not isfinite(simd.largest(self.whole.x, terms.n)):
            self.run.halt(OUT_OF_RANGE)
        self.whole.find_residual(self.whole.matrix, self.whole.x)
        self.whole.find_gradient(self.lam, NULL, 0)

    cdef double assess(self) noexcept nogil:
        """Renew the certificate, and return what must fall to the tolerance."""
        self.certificate = self.whole.certificate(self.lam)
        if self.reference == 0:
            self.reference = self.certificate.subgradient
        return shortfall(&self.certificate, self.reference)

    cdef void report(self, const double* x, const Certificate* certificate) noexcept nogil:
        cdef Report report = Report(x, certificate.objective, certificate.gap, certificate.subgradient,
                                    self.run.n_iter, self.run.n_products, now() - self.run.started)
        if self.run.observer(&report, self.run.observer_data):
            self.run.halt(STOPPED)

    cdef bint finished(self) noexcept nogil:
        if self.run.failed():
            return True
        cdef double missing = self.assess()
        if not isfinite(self.certificate.objective + self.certificate.subgradient):
            self.run.halt(OUT_OF_RANGE)
            return True
        if self.run.observer != NULL and self.run.outcome != STOPPED:
            self.report(self.whole.x, &self.certificate)
        if missing <= self.tol and not self.run.failed():
            self.run.outcome = CONVERGED
        elif not self.run.must_stop() and self.watch.stalled(self.certificate.objective, missing):
            self.run.halt(STALLED)
        return self.run.outcome != RUNNING

    cdef void remember(self, const double* x, double objective) noexcept nogil:
        """Steps for a larger lam may raise the true objective, and a solve cut short returns its best x."""
        if objective < self.best_objective and self.reserve(&self.best, self.whole.terms.n):
            memcpy(self.best, x, self.whole.terms.n * sizeof(double))
            self.best_objective = objective

    cdef bint return_to_best(self) noexcept nogil:
        """True if x has changed."""
        if not (self.run.outcome > CONVERGED and self.best_objective < self.certificate.objective):
            return False
        self.evaluate(self.best)
        self.assess()
        return True
