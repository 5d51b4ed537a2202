"""Whether a face step's factor is rough, from columns rounded to 16 bits, and whether it is held in floats.

Such a factor only gives the direction. The model stays exact, so each step corrects the error of the last.
"""

cimport cython
from libc.math cimport INFINITY

from ..runtime.common cimport larger
from ..runtime.context cimport EXACT_FALLBACK, PLAIN_WHEN_SMALL, SINGLE_FACTOR, Context
from ..runtime.costs cimport LEAST_ROUGH_WORK, ROUGH_SPEEDUP, ROUNDING_WORK, factoring_work, triangle_entries
from ..matrices.matrix cimport Matrix

cdef double REFINING_STEPS = 0.25  # that a rough factor adds for each step
cdef double REFINEMENT = 0.1       # of the gradient on the face, in one step, if the factor is good enough
cdef Index LEAST_SINGLE = 128      # rows; a smaller factor is cached, and waits for its sums instead


@cython.final
cdef class Precision(Component):
    def __init__(self, Context context, Quadratic model not None, Factor factor not None):
        self.model, self.factor = model, factor

    cdef void clear(self) noexcept nogil:
        self.has_failed = self.has_broken = False

    cdef double gram_work(self, double first, double last) noexcept nogil:
        return triangle_entries(first, last) * self.model.entry_work()

    cdef double exact_work(self, double first, double last) noexcept nogil:
        """Of these rows of the factor."""
        return factoring_work(first, last) + self.gram_work(first, last)

    cdef double rough_work(self, double first, double last) noexcept nogil:
        """All rows' columns are rounded anew each time that the factor grows."""
        cdef double column_work = (<Matrix>self.model.matrix).product_work / self.model.n
        if not self.may_be_inexact() or (first < last and not (<Matrix>self.model.matrix).has_rough_gram):
            return INFINITY
        if self.context.disabled & PLAIN_WHEN_SMALL:
            return 0
        cdef bint matters = self.gram_work(0, last) > LEAST_ROUGH_WORK
        return (self.exact_work(first, last) - matters * (1 - 1 / ROUGH_SPEEDUP) * self.gram_work(first, last)
                + ROUNDING_WORK * column_work * last * (first < last) + REFINING_STEPS * self.model.step_work())

    cdef bint may_be_inexact(self) noexcept nogil:
        """Without a penalty, what such a step leaves of an exact fit would make half of all columns violators."""
        return not self.has_failed and self.model.lam + self.model.l2 > 0

    cdef void choose(self, Index size) noexcept nogil:
        """Before the factor grows to this size."""
        cdef bint allows_singles = self.may_be_inexact() and not (
            self.has_broken or self.context.disabled & SINGLE_FACTOR)
        if self.factor.triangle.single and not allows_singles:
            self.factor.truncate(0)
        self.choose_columns(size)
        if allows_singles and (size >= LEAST_SINGLE or self.context.disabled & PLAIN_WHEN_SMALL):
            self.factor.make_single()

    cdef void choose_columns(self, Index size) noexcept nogil:
        """Rough or exact. The factor begins anew once the other kind would have saved that work.

        Rows of both kinds never mix: they would be those of no matrix, which matters where it is nearly singular.
        """
        cdef Index known = self.factor.size()
        cdef double saving = self.exact_work(known, size) - self.rough_work(known, size)
        if known == 0:
            self.factor.is_rough, self.regret = saving > 0, 0
            return
        self.regret = larger(0, self.regret + (-saving if self.factor.is_rough else saving))
        if self.regret > (self.exact_work(0, known) if self.factor.is_rough else self.rough_work(0, known)):
            self.factor.truncate(0)
            self.factor.is_rough, self.regret = not self.factor.is_rough, 0

    cdef void review(self, double fall) noexcept nogil:
        """After a step with an inexact factor, which has multiplied the gradient on its face by this."""
        self.has_failed = not (fall < REFINEMENT or self.context.disabled & EXACT_FALLBACK)
