# Loops over blocks are written once, and compiled for groups and for the pairs of complex data.

cdef struct Pairs:
    char unused

cdef struct Groups:
    char unused

ctypedef fused layout:
    Pairs
    Groups


cdef inline Index width_of(layout* kind, const Terms* terms, Index block) noexcept nogil:
    if layout is Pairs:
        return 2
    else:
        return terms.starts[block + 1] - terms.starts[block]


cdef inline Index place_of(layout* kind, const Terms* terms, Index block, Index offset) noexcept nogil:
    if layout is Pairs:
        return 2 * block + offset
    else:
        return terms.members[terms.starts[block] + offset]


cdef inline double in_cone(layout* kind, const Terms* terms, Index i, double value) noexcept nogil:
    if layout is Pairs:
        return value
    else:
        return bounded(terms, i, value)


cdef inline double removed_share(double norm, double threshold) noexcept nogil:
    """The fraction of a block that shrinking takes away."""
    return threshold / norm if norm > threshold else 1.0
