"""The duality gap, and the tests for convergence and for a stall.

With h the penalty of one block and the dual point -s r, the gap is
(1 - s)^2 |r|^2 / 2 + sum of h(x) + h*(-s A'r) + s x'A'r, in which no two large terms cancel.
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, fabs, sqrt

from ..runtime.common cimport block_start, bounded, clamp, larger, level_of, member
from ..runtime.simd cimport simd

cdef double SCALING_ROUNDING = 8 * DBL_EPSILON  # by which a gradient scaled to fit the penalty may miss
cdef double REAL_GAIN = 0.9                     # the gap must fall by this factor to count as progress


cdef Certificate estimate(Measures measures, double squared_residual) noexcept nogil:
    """The certificate if columns have unit norm and the l2 term counts as extra rows of A.

    With bounds or unpenalised columns, its gap is an estimate.
    """
    cdef double scale = 1 / larger(1, measures.worst), free = 0.5 * measures.free
    cdef double gap = measures.loose_penalty + scale * measures.loose_slope
    gap = fabs(gap + 0.5 * (1 - scale) * (1 - scale) * squared_residual)
    return Certificate(0.5 * squared_residual + measures.penalty, gap + free, scale, sqrt(measures.subgradient),
                       free, measures.worst)


cdef double coordinate_gap(double x, double pull, double level, double l2, double lower,
                           double upper) noexcept nogil:
    """h(x) + h*(pull) - x pull, by way of the point `best` that attains h*."""
    cdef double excess = pull - clamp(pull, -level, level), best = 0
    if l2 > 0:
        best = excess / l2
    elif fabs(excess) > SCALING_ROUNDING * level:
        best = excess * INFINITY
    best = clamp(best, lower, upper)
    if fabs(best) == INFINITY:
        return INFINITY
    return level * (fabs(x) - fabs(best)) + (0.5 * l2 * (x + best) - pull) * (x - best)


cdef double penalty_gap(const Terms* terms, double lam, double l2, const double* x, const double* g,
                        double l2_in_g, double scale, bint with_free) noexcept nogil:
    """The penalty's part of the gap at the dual point -scale p, where g = A'p + l2_in_g x."""
    cdef double gap = 0, lower = -INFINITY, upper = INFINITY, level, pull, xx, pulls, along
    cdef Index block, place, i
    for block in range(terms.n_blocks):
        level = level_of(terms, lam, block)
        if level == 0 and l2 == 0 and not with_free:
            continue
        if not terms.blocked:
            if terms.lower != NULL:
                lower, upper = terms.lower[block], terms.upper[block]
            gap += coordinate_gap(x[block], scale * (l2_in_g * x[block] - g[block]), level, l2, lower, upper)
            if gap == INFINITY:
                break
            continue
        xx = pulls = along = 0
        for place in range(block_start(terms, block), block_start(terms, block + 1)):
            i = member(terms, place)
            pull = scale * (l2_in_g * x[i] - g[i])
            xx += x[i] * x[i]
            pulls += bounded(terms, i, pull) ** 2
            along += pull * x[i]
        gap += coordinate_gap(sqrt(xx), sqrt(pulls), level, l2, lower, upper) + (sqrt(xx) * sqrt(pulls) - along)
    return fabs(gap)


cdef double free_gain(const Terms* terms, double lam, const double* v, const double* norms) noexcept nogil:
    """What the unpenalised columns would gain if they were orthogonal. It is 0 only if they are optimal."""
    cdef double total = 0
    cdef Index block, place, i
    for block in range(terms.n_blocks):
        if level_of(terms, lam, block) == 0:
            for place in range(block_start(terms, block), block_start(terms, block + 1)):
                i = member(terms, place)
                total += 0 if v[i] == 0 else larger(0.5 * (v[i] / norms[i]) ** 2, DBL_MIN)
    return total


cdef Certificate certify(const Terms* terms, double lam, double l2, const double* x, const double* g,
                         double squared_residual, double precision, const double* norms, double* v) noexcept nogil:
    """The certificate of x, where g = A'r + l2 x. Writes the smallest subgradient into v.

    The norms of the columns are needed if some have no penalty at all, and must be NULL otherwise.
    """
    cdef double ridge = l2 * simd.dot(x, x, terms.n) if l2 > 0 else 0, unscaled
    cdef Measures measures = simd.measure(terms, lam, x, g, v)
    measures.free = 0
    cdef Certificate result = estimate(measures, squared_residual + ridge)
    if l2 > 0 or terms.lower != NULL:
        # These make h* finite beyond the penalty, so the unscaled residual is a second candidate.
        result.gap = 0.5 * (1 - result.scale) ** 2 * squared_residual + penalty_gap(
            terms, lam, l2, x, g, l2, result.scale, False)
        unscaled = penalty_gap(terms, lam, l2, x, g, l2, 1, False) if result.scale < 1 else INFINITY
        if unscaled < result.gap:
            result.gap, result.scale = unscaled, 1
    if norms != NULL:
        result.free = free_gain(terms, lam, v, norms)
        result.gap += result.free
    if result.subgradient > 0:
        # A gap below the rounding of the objective proves nothing.
        result.gap = larger(precision * result.objective, result.gap)
    return result


cdef double shortfall(const Certificate* certificate, double floor) noexcept nogil:
    """What must fall to the tolerance: the relative gap, unless the objective is down to the floor."""
    return 0 if certificate.gap == 0 or certificate.objective <= floor else certificate.gap / certificate.objective


cdef class StallWatch:
    """Says when the gap is down to rounding, or neither it nor the objective has improved for a long time."""

    def __init__(self, double precision=DBL_EPSILON, Index patience=0):
        self.reset(precision, patience)

    cdef void reset(self, double precision, Index patience) noexcept nogil:
        self.precision, self.patience = precision, patience
        self.best_shortfall = self.best_objective = INFINITY
        self.steps = self.last_progress = 0

    cdef bint stalled(self, double objective, double shortfall) noexcept nogil:
        self.steps += 1
        if objective < self.best_objective * (1 - 16 * self.precision):
            self.best_objective = objective
            self.last_progress = self.steps
        if shortfall < REAL_GAIN * self.best_shortfall:
            self.best_shortfall = shortfall
            self.last_progress = self.steps
        return (shortfall <= 2 * self.precision
                or self.steps - self.last_progress > self.patience + self.last_progress // 2)

    def update(self, double objective, double shortfall):
        return self.stalled(objective, shortfall)
