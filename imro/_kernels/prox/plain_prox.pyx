"""The prox without weights or bounds. A long vector is read three times if all goes well.

A sample gives a guess, and one Newton step improves it. The next pass also collects the few coordinates with a
breakpoint nearby. All others add a linear term there, so the search ends on those few. The last pass writes.
"""

from libc.math cimport NAN, fabs, isfinite

from ..runtime.common cimport Nearby, Probe, Terms, entry_of, larger
from ..runtime.system cimport allocate, release
from ..runtime.simd cimport simd
from .breakpoints cimport most_breakpoints
from .quickselect cimport Entry
from .search cimport NEWTON_THEN_SELECT, find_root

cdef enum:
    SAMPLE = 2048   # coordinates
    LONG = 32       # samples

cdef double SAMPLE_MARGIN = 1.01
cdef double CHANCE = 0.1  # of the size of the sample's terms: a smaller sum may be noise, and 0 the better guess
cdef double NEARBY = 0.1  # of the last Newton step
cdef Index FEW = 16       # coordinates for each one that is collected, at least
cdef Index ATTEMPTS = 3


cdef inline Terms plain_terms(Index n) noexcept nogil:
    return Terms(n, n, False, NULL, NULL, NULL, NULL, NULL)


cdef double first_guess(const Line* line, Index n, double sigma, Entry* scratch) noexcept nogil:
    """The root on evenly spaced coordinates, with sigma scaled to match."""
    cdef double x[SAMPLE]
    cdef double u[SAMPLE]
    cdef Terms sample = plain_terms(SAMPLE)
    cdef Line sampled = Line(&x[0], &u[0], NULL, 0, line.threshold, False)
    cdef Index stride = n // SAMPLE, i
    for i in range(SAMPLE):
        x[i] = entry_of(line.x, line.single, i * stride + stride // 2)
        u[i] = entry_of(line.u, line.single, i * stride + stride // 2)
    cdef Probe probe = simd.probe(&sample, &sampled, 0)
    if not fabs(probe.value) > CHANCE * probe.size:
        return 0
    sigma = larger(sigma * SAMPLE / n, SAMPLE_MARGIN * probe.length)
    cdef double t = find_root(&sample, &sampled, sigma, 0, NEWTON_THEN_SELECT, scratch)
    return t if isfinite(t) else 0


cdef bint finish_nearby(const Line* line, Index n, double sigma, double reach, double* t,
                        Entry* scratch) noexcept nogil:
    """Improve t in one pass. True if it is then the root, which must have been within reach."""
    cdef Index most = n // FEW
    cdef double* kept = <double*>allocate(2 * (most + 1) * sizeof(double))
    if kept == NULL:
        return False
    cdef Nearby near = Nearby(t[0], reach, 0, 0, kept, kept + most + 1, 0, most)
    simd.probe_near(line, n, &near)
    cdef Line few = Line(near.x, near.u, NULL, 0, line.threshold, False)
    cdef Terms terms = plain_terms(near.count)
    cdef Probe probe = simd.probe(&terms, &few, near.t)
    cdef double value = near.value - probe.value, slope = near.slope - probe.slope
    t[0] = find_root(&terms, &few, sigma - slope, near.t, NEWTON_THEN_SELECT, scratch, value - slope * near.t)
    release(kept)
    return near.count < most and fabs(t[0] - near.t) <= reach


cdef double long_root(const Line* line, Index n, double sigma, Entry* scratch) noexcept nogil:
    cdef Terms terms = plain_terms(n)
    cdef double last = first_guess(line, n, sigma, scratch), t, reach
    cdef Probe probe = simd.probe(&terms, line, last)
    if not (sigma > probe.length and isfinite(probe.size)):
        return NAN
    t = last + (probe.value - sigma * last) / (sigma - probe.slope)
    for _ in range(ATTEMPTS):
        last, reach = t, NEARBY * fabs(t - last)
        if finish_nearby(line, n, sigma, reach, &t, scratch):
            return t
    return find_root(&terms, line, sigma, t if isfinite(t) else 0, NEWTON_THEN_SELECT, scratch)


cdef int plain_prox(const Line* line, Index n, double sigma, Search search, void* out) noexcept nogil:
    """1 if it has written out, 0 if there is no prox, and -1 if there is no memory."""
    cdef Terms terms = plain_terms(n)
    cdef double t
    # Only the pages that the search touches ever take up memory, and it usually touches none.
    cdef Entry* scratch = <Entry*>allocate((most_breakpoints(&terms) + 1) * sizeof(Entry))
    if scratch == NULL:
        return -1
    if search == NEWTON_THEN_SELECT and n >= LONG * SAMPLE:
        t = long_root(line, n, sigma, scratch)
    else:
        t = find_root(&terms, line, sigma, 0, search, scratch)
    release(scratch)
    if t == t:
        simd.shrink_line(&terms, line, t, out)
    return t == t
