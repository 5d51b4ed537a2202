"""The search for the paper's mu, shifted: the root t of phi(t) = u'(shrunk point at t - x) - sigma t.

phi falls with a slope between -sigma and -(sigma - u'u), so any one value of it brackets the root.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite

from ..runtime.common cimport Index, Probe, larger, smaller
from ..runtime.simd cimport simd
from .breakpoints cimport Stretch, build
from .quickselect cimport select, sort

cdef enum:
    NEWTON_PASSES = 8
    EXACT_PASSES = 3     # one finds the root; the others repair the rounding of a distant anchor
    BLOCK_PASSES = 200   # blocks have no breakpoints, so Newton steps and bisection must finish

cdef double ROUNDING = 4 * DBL_EPSILON
cdef double NEARLY_ZERO = 1e-11  # on the root's own piece, one more Newton step is then exact


# phi along a stretch, oriented to fall from a positive value, and known at distance `at`.
cdef struct Piece:
    double at
    double value
    double slope
    double end  # the root is not beyond this distance


cdef inline bint pass_breakpoints(Piece* piece, const Entry* entries, Index count) noexcept nogil:
    """Move to the last of these breakpoints, which is the furthest, if phi is still positive there."""
    cdef double at = entries[count - 1].key, slope = piece.slope
    cdef double value = piece.value + slope * (at - piece.at)
    cdef Index i
    for i in range(count):
        value += entries[i].value * (at - entries[i].key)
        slope += entries[i].value
    if value > 0:
        piece[0] = Piece(at, value, slope, piece.end)
    else:
        piece.end = at
    return value > 0


cdef void halve_by_selection(Piece* piece, Entry* entries, Index count) noexcept nogil:
    cdef Index middle
    while count > 0:
        middle = count // 2
        select(entries, count, middle)
        if pass_breakpoints(piece, entries, middle + 1):
            entries += middle + 1
            count -= middle + 1
        else:
            count = middle


cdef void sweep_in_order(Piece* piece, Entry* entries, Index count) noexcept nogil:
    cdef Index i
    sort(entries, count)
    for i in range(count):
        if not pass_breakpoints(piece, entries + i, 1):
            return


cdef double exact_root(const Terms* terms, const Line* line, double sigma, double margin, double phi,
                       Stretch stretch, Search search, Entry* scratch) noexcept nogil:
    cdef Piece piece = Piece(0, fabs(phi), -sigma, stretch.length)
    cdef Index count = build(terms, line, stretch, scratch, &piece.slope)
    if search == SORT_ONLY:
        sweep_in_order(&piece, scratch, count)
    else:
        halve_by_selection(&piece, scratch, count)
    return stretch.anchor + stretch.direction * smaller(
        piece.at + piece.value / larger(-piece.slope, margin), piece.end
    )


cdef double find_root(const Terms* terms, const Line* line, double sigma, double start, Search search,
                      Entry* scratch, double offset=0) noexcept nogil:
    """Of phi + offset; NaN if the line is not finite or sigma <= u'u. scratch holds most_breakpoints entries."""
    cdef int newton_passes = NEWTON_PASSES if search == NEWTON_THEN_SELECT else 0, passes
    cdef double t = start, low = -INFINITY, high = INFINITY, last_slope = NAN, last_phi = 0, last_t = 0
    cdef double phi, margin, scale, step
    cdef Probe probe
    cdef Stretch stretch
    for passes in range(BLOCK_PASSES if terms.blocked else newton_passes + EXACT_PASSES):
        probe = simd.probe(terms, line, t)
        phi = probe.value + offset - sigma * t
        margin = sigma - probe.length
        scale = probe.size + fabs(offset) + sigma * fabs(t)
        if not (margin > 0 and isfinite(scale)):
            return NAN
        step = phi / larger(sigma - probe.slope, margin)
        if fabs(phi) <= ROUNDING * scale:
            return t
        if (probe.slope == last_slope or terms.blocked) and fabs(step) * sigma <= NEARLY_ZERO * scale:
            return t + step
        if phi * last_phi < 0 and fabs(phi) > 0.25 * fabs(last_phi):
            # Newton steps can cycle round a root where phi is steeper than to either side.
            step = (last_t - t) * phi / (phi - last_phi)
        last_slope, last_phi, last_t = probe.slope, phi, t
        if phi > 0:
            low, high = t, smaller(high, t + 2 * phi / margin)
        else:
            low, high = larger(low, t + 2 * phi / margin), t
        if not low < 0.5 * (low + high) < high:
            return t
        if passes >= newton_passes and not terms.blocked:
            stretch = Stretch(t, 1 if phi > 0 else -1, high - low)
            t = exact_root(terms, line, sigma, margin, phi, stretch, search, scratch)
        elif low < t + step < high and (passes < NEWTON_PASSES or passes % 2):
            t += step
        else:
            t = 0.5 * (low + high)
    return t
