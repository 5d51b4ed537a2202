"""The penalty's kernels, for Python. Callers check their input: arrays are contiguous and of the right type."""

from ..runtime.arrays cimport address
from ..runtime.common cimport Index, Line
from ..runtime.system cimport allocate, release
from ..runtime.simd cimport simd
from ..prox.breakpoints cimport most_breakpoints
from ..prox.quickselect cimport Entry
from ..prox.plain_prox cimport plain_prox
from ..prox.search cimport NEWTON_THEN_SELECT, Search, find_root
from ..objective.certificate cimport Certificate, certify


cdef class Penalty:
    """Weights, bounds and blocks over n real coordinates; common.pxd gives their meaning."""

    def __init__(self, Index n, Index n_blocks, bint blocked, weights, lower, upper, starts, members):
        self.arrays = (weights, lower, upper, starts, members)
        self.terms = Terms(
            n, n_blocks, blocked, <const double*>address(weights, n_blocks * sizeof(double)),
            <const double*>address(lower, n * sizeof(double)), <const double*>address(upper, n * sizeof(double)),
            <const Index*>address(starts, (n_blocks + 1) * sizeof(Index)),
            <const Index*>address(members, n * sizeof(Index)),
        )

    def __dealloc__(self):
        release(self.breakpoints)

    def prox_step(self, x, g, double sigma, u, double lam, out):
        """Minimise g'(z - x) + |z - x|^2 / 2 in the metric sigma I - u u', plus the penalty, into out.

        Returns that minimum without its quadratic term, less the penalty at x; NaN if there is none.
        """
        cdef Index size = self.terms.n * sizeof(double)
        cdef Line line = Line(address(x, size), address(u, size), <const double*>address(g, size), -1 / sigma,
                              lam / sigma, False)
        cdef void* target = address(out, size, True)
        cdef double t
        if self.breakpoints == NULL:
            self.breakpoints = <Entry*>allocate((most_breakpoints(&self.terms) + 1) * sizeof(Entry))
        if self.breakpoints == NULL:
            raise MemoryError("the search for mu needs more memory")
        with nogil:
            t = find_root(&self.terms, &line, sigma, 0, NEWTON_THEN_SELECT, self.breakpoints)
            t = sigma * simd.shrink_line(&self.terms, &line, t, target) + 0 * t
        return t

    def certify(self, x, g, double squared_residual, double lam, double l2, double precision, norms,
                subgradient):
        """The fields of a Certificate, as a dict, given g = A'r + l2 x. Writes the smallest subgradient."""
        cdef Index size = self.terms.n * sizeof(double)
        cdef const double* point = <const double*>address(x, size)
        cdef const double* gradient = <const double*>address(g, size)
        cdef double* v = <double*>address(subgradient, size, True)
        cdef const double* lengths = <const double*>address(norms, size)
        cdef Certificate certificate
        with nogil:
            certificate = certify(&self.terms, lam, l2, point, gradient, squared_residual, precision, lengths, v)
        return certificate


def prox(y, double sigma, u, double lam, int search, out):
    """The rank-one prox of real vectors of one type. False, with out untouched, if there is none."""
    cdef Index n = y.size, size = y.nbytes
    cdef Line line = Line(address(y, size), address(u, size), NULL, 0, lam / sigma, y.itemsize == sizeof(float))
    cdef void* target = address(out, size, True)
    with nogil:
        found = plain_prox(&line, n, sigma, <Search>search, target)
    if found < 0:
        raise MemoryError("the search for mu needs more memory")
    return found > 0


def shrink(y, thresholds, bint pairs, out):
    """Soft-threshold real or (pairs) complex y by one threshold or one each. Returns whether y was finite."""
    cdef Index n = y.size
    cdef bint shared = thresholds.size == 1, single = y.itemsize == sizeof(float) * (1 + pairs), finite
    cdef const void* source = address(y, y.nbytes)
    cdef const double* levels = <const double*>address(thresholds, (1 if shared else n) * sizeof(double))
    cdef void* target = address(out, y.nbytes, True)
    if n == 0:
        return True
    with nogil:
        finite = simd.shrink(source, single, levels, shared, pairs, target, n)
    return finite
