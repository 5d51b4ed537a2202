"""The exact prox of total variation in one dimension, in linear time, by Johnson's dynamic programme.

The least cost of the first k entries, as a function of the last, has a rising, piecewise linear derivative.
The next entry clamps that to the radius, which removes knots at both ends and adds one at each.
"""

from libc.stdlib cimport free, malloc

from ..runtime.arrays cimport address
from ..runtime.common cimport Index, clamp


# Where the derivative, slope x + level, changes, and by how much.
cdef struct Knot:
    double place
    double slope
    double level


cdef void flatten(const double* v, Index n, double radius, Knot* knots, double* highs, double* x) noexcept nogil:
    """x holds the lower ends of the clamps until the pass back."""
    cdef Index head = n, tail = n - 1, k
    cdef double slope, level, goal
    for k in range(n):
        slope, level, goal = 1, -v[k] - (radius if k else 0), -radius if k < n - 1 else 0
        while head <= tail and slope * knots[head].place + level < goal:
            slope, level, head = slope + knots[head].slope, level + knots[head].level, head + 1
        x[k], head = (goal - level) / slope, head - 1
        knots[head] = Knot(x[k], slope, level + radius)
        slope, level = 1, -v[k] + (radius if k else 0)
        while head < tail and slope * knots[tail].place + level > radius:
            slope, level, tail = slope - knots[tail].slope, level - knots[tail].level, tail - 1
        highs[k], tail = (radius - level) / slope, tail + 1
        knots[tail] = Knot(highs[k], -slope, radius - level)
    for k in range(n - 2, -1, -1):
        x[k] = clamp(x[k + 1], x[k], highs[k])


def flatten_signal(v, double radius, x, scratch):
    """Minimise |x - v|^2 / 2 + radius sum |x[k + 1] - x[k]|."""
    cdef Index n = v.size
    cdef const double* given = <const double*>address(v, n * sizeof(double))
    cdef double* out = <double*>address(x, n * sizeof(double), True)
    cdef double* highs = <double*>address(scratch, n * sizeof(double), True)
    cdef Knot* knots = <Knot*>malloc(2 * n * sizeof(Knot))
    if knots == NULL:
        raise MemoryError("the solve needs more memory")
    with nogil:
        flatten(given, n, radius, knots, highs, out)
    free(knots)
