from ..runtime.common cimport Index


# Where the derivative, slope x + level, changes, and by how much.
cdef struct Knot:
    double place
    double slope
    double level


cdef void flatten(const double* v, Index n, double radius, Knot* knots, double* highs, double* x) noexcept nogil
