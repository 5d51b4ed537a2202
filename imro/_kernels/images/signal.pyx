"""The exact prox of total variation in one dimension, in linear time, by Johnson's dynamic programme.

The least cost of the first k entries, as a function of the last, has a rising, piecewise linear derivative.
The next entry clamps that to the radius, which removes knots at both ends and adds one at each.
"""

from ..runtime.common cimport clamp


cdef void flatten(const double* v, Index n, double radius, Knot* knots, double* highs, double* x) noexcept nogil:
    """Minimise |x - v|^2 / 2 + radius sum |x[k + 1] - x[k]|, with room for 2 n knots.

    x holds the lower ends of the clamps until the pass back.
    """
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
