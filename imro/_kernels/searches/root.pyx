"""The search for the lam at which a rising function, known only roughly at first, is zero.

It takes secant steps in log(lam), within a bracket once there is one.
"""

from libc.math cimport INFINITY, M_LN10, NAN, copysign, exp, fabs, isnan, log

from ..runtime.common cimport smaller

cdef double BOLDNESS = M_LN10  # how far a secant may reach beyond the step that a slope of 1 would give
cdef double MARGIN = 0.02      # of the bracket: a secant that lands nearer its far end gives way to bisection


cdef RootSearch new_search(double slope) noexcept nogil:
    return RootSearch(slope, NAN, 0, -INFINITY, INFINITY)


cdef void forget_bracket(RootSearch* search) noexcept nogil:
    search.low, search.high = -INFINITY, INFINITY


cdef double next_lam(RootSearch* search, double lam, double mismatch) noexcept nogil:
    cdef double place = log(lam), step = smaller(fabs(mismatch), 1 / MARGIN) + BOLDNESS
    if not (isnan(search.last_place) or place == search.last_place):
        search.slope = (mismatch - search.last_mismatch) / (place - search.last_place)
    search.last_place, search.last_mismatch = place, mismatch
    if mismatch == 0:
        return lam
    if mismatch > 0:
        search.high = place
    else:
        search.low = place
    if search.slope > 0:
        step = smaller(fabs(mismatch) / search.slope, step)
    if step > (1 - MARGIN) * (search.high - search.low):
        step = 0.5 * (search.high - search.low)
    return lam * exp(-copysign(step, mismatch))
