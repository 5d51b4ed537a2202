"""The search for the paper's mu, shifted: the root t of phi(t) = u'(shrunk point at t - x) - sigma t.

phi falls with a slope between -sigma and -(sigma - u'u), so any one value of it brackets the root.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite

from ..runtime.common cimport Probe, entry_of, larger, smaller
from ..runtime.system cimport allocate, release
from ..loops.simd cimport simd
from .breakpoints cimport Stretch, build, most_breakpoints
from .quickselect cimport select, sort

cdef enum:
    NEWTON_PASSES = 8
    EXACT_PASSES = 3     # one finds the root; the others repair the rounding of a distant anchor
    BLOCK_PASSES = 200   # blocks have no breakpoints, so Newton steps and bisection must finish
    SAMPLE = 2048        # coordinates that give a long vector its first guess
    LEAST_STRIDE = 32

cdef double SAMPLE_MARGIN = 1.01
cdef double CHANCE = 0.1  # of the size of the sample's terms: a smaller sum may be noise, and 0 the better guess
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
                      Entry* scratch) noexcept nogil:
    """The root, or NaN if the line is not finite or sigma <= u'u. scratch holds most_breakpoints entries."""
    cdef int newton_passes = NEWTON_PASSES if search == NEWTON_THEN_SELECT else 0, passes
    cdef double t = start, low = -INFINITY, high = INFINITY, last_slope = NAN, last_phi = 0, last_t = 0
    cdef double phi, margin, scale, step
    cdef Probe probe
    cdef Stretch stretch
    for passes in range(BLOCK_PASSES if terms.blocked else newton_passes + EXACT_PASSES):
        probe = simd.probe(terms, line, t)
        phi = probe.value - sigma * t
        margin = sigma - probe.length
        scale = probe.size + sigma * fabs(t)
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


cdef double first_guess(const Terms* terms, const Line* line, double sigma, Entry* scratch) noexcept nogil:
    """For a plain prox: the root on evenly spaced coordinates, with sigma scaled to match. 0 if n is small."""
    cdef double x[SAMPLE]
    cdef double u[SAMPLE]
    cdef Terms sample = Terms(SAMPLE, SAMPLE, False, NULL, NULL, NULL, NULL, NULL)
    cdef Line sampled = Line(&x[0], &u[0], NULL, 0, line.threshold, False)
    cdef Index stride = terms.n // SAMPLE, i
    if stride < LEAST_STRIDE:
        return 0
    for i in range(SAMPLE):
        x[i] = entry_of(line.x, line.single, i * stride + stride // 2)
        u[i] = entry_of(line.u, line.single, i * stride + stride // 2)
    cdef Probe probe = simd.probe(&sample, &sampled, 0)
    if not fabs(probe.value) > CHANCE * probe.size:
        return 0
    sigma = larger(sigma * SAMPLE / terms.n, SAMPLE_MARGIN * probe.length)
    cdef double t = find_root(&sample, &sampled, sigma, 0, NEWTON_THEN_SELECT, scratch)
    return t if isfinite(t) else 0


cdef int plain_prox(const Line* line, Index n, double sigma, Search search, void* out) noexcept nogil:
    """Without weights or bounds. 1 if it has written out, 0 if there is no prox, and -1 if there is no memory."""
    cdef Terms terms = Terms(n, n, False, NULL, NULL, NULL, NULL, NULL)
    # Only the pages that the search touches ever take up memory, and it usually touches none.
    cdef Entry* scratch = <Entry*>allocate((most_breakpoints(&terms) + 1) * sizeof(Entry))
    if scratch == NULL:
        return -1
    cdef double t = first_guess(&terms, line, sigma, scratch) if search == NEWTON_THEN_SELECT else 0
    t = find_root(&terms, line, sigma, t, search, scratch)
    release(scratch)
    if t == t:
        simd.shrink_line(&terms, line, t, out)
    return t == t
