"""What least squares weighs before it forms A'A: its price, and whether the answer will use most of it."""

from libc.math cimport INFINITY, erfc, log, sqrt

from ..runtime.common cimport Index, Terms, block_start, bounded, larger, level_of, member
from ..runtime.costs cimport (
    GRAM_BYTES, GRAM_PRODUCT_WORK, GRAM_SHARE, LEAST_ROUGH_WORK, ROUGH_SPEEDUP, TALL, triangle_entries,
)

cdef double CHEAP_PASSES = 5        # for A'A: up to here, refining a rough one's answer costs more than it saves
cdef double REFINING_PASSES = 4     # two of each product
cdef double ROUGH_STEPS = 50        # with A'A, between them
cdef double UNEXPLAINED = 0.5       # of |b|: what is taken to stay in the residual, before any fit
cdef double DENSE_SHARE = 0.55      # of the columns; with fewer, working sets cost less than A'A


cdef double gram_work(Matrix matrix) noexcept nogil:
    return triangle_entries(0, matrix.n) * matrix.entry_work / matrix.layers


cdef bint gram_is_cheap(Matrix matrix) noexcept nogil:
    return gram_work(matrix) <= CHEAP_PASSES * matrix.product_work


cdef bint rough_gram_serves(Matrix matrix) noexcept nogil:
    return matrix.has_rough_gram and gram_work(matrix) > LEAST_ROUGH_WORK and not gram_is_cheap(matrix)


cdef double gram_price(Matrix matrix, bint is_rough) noexcept nogil:
    """In passes over A. Infinite if it cannot be formed, or would be too large."""
    cdef double entries = (<double>matrix.n / matrix.layers) ** 2, work = gram_work(matrix)
    if not matrix.has_gram or entries * sizeof(double) > larger(GRAM_BYTES, GRAM_SHARE * matrix.size):
        return INFINITY
    if is_rough:
        work = work / ROUGH_SPEEDUP + ROUGH_STEPS * GRAM_PRODUCT_WORK * entries
    return work / matrix.product_work + REFINING_PASSES * is_rough


cdef double promised_rate(FullProblem full) noexcept nogil:
    """The logarithm of the factor that a step will gain, where that decides whether to form A'A; else 0.

    Conjugate gradients gain about the standard deviation of the eigenvalues, if those are close together.
    """
    cdef bint decides = full.is_quadratic and not full.stores_hessian and full.matrix.m >= TALL * full.matrix.n
    return -0.5 * log(full.matrix.eigenvalue_variance()) if decides and rough_gram_serves(full.matrix) else 0


cdef bint looks_dense(FullProblem full, double lam, double solved, bint is_at_zero) noexcept nogil:
    """The answer at lam, as seen from zero or from about the answer at `solved`.

    Columns enter if they are pulled hard already, or if lam is so small that noise will pull them past it.
    """
    cdef const Terms* terms = &full.terms
    cdef double noise = sqrt(2 * full.value / full.matrix.m) * (UNEXPLAINED if is_at_zero else 1)
    cdef double in_use = 0, pulled = 0, by_chance = 0, explained = 0, pulls, squares
    cdef Index block, width, place, i
    cdef bint is_used
    for block in range(terms.n_blocks):
        width, pulls, squares, is_used = block_start(terms, block + 1) - block_start(terms, block), 0, 0, False
        for place in range(block_start(terms, block), block_start(terms, block + 1)):
            i = member(terms, place)
            pulls += bounded(terms, i, -full.g[i]) ** 2
            squares += full.matrix.norms[i] ** 2
            explained += (full.g[i] / full.matrix.norms[i]) ** 2
            is_used |= full.x[i] != 0
        in_use += width * is_used
        pulled += width * (not is_used and sqrt(pulls) > level_of(terms, solved, block))
        by_chance += width * erfc(level_of(terms, lam, block) / (noise * sqrt(2 * squares)))
    # Orthogonal columns could explain no more than all of r. Correlated ones are pulled along with each other.
    cdef double overlap = larger(explained / (2 * full.value), 1)
    return larger(in_use + pulled / (overlap * overlap), by_chance) > DENSE_SHARE * terms.n
