"""Newton steps on the support, for groups and complex coefficients: their counterpart of a face step.

The norm of a block is curved across the block, so the Hessian changes with x and is factored anew each time.
A block that shrinks to nothing on the way leaves, as does a coordinate that meets its bound. They enter only by
the IMRO steps in between.
Each block's coordinates must be adjacent, as they are in a working set.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, Terms, block_start, bounded, is_within, level_of
from ..runtime.context cimport FACE_STEPS, RUNNING
from ..runtime.costs cimport LARGEST_FACTOR, factoring_work, removal_work, triangle_entries
from ..runtime.simd cimport simd
from ..matrices.factor cimport Factor
from .step cimport GAINED, Gain, Outlook, Step

cdef Index MOST_HALVINGS = 20
cdef double STEPS = 4    # that are expected
cdef double DEBT = 0.3   # of the work of one, to be spent on IMRO steps before the next


@cython.final
cdef class NewtonStep(Step):
    cdef Factor factor
    cdef const Terms* terms
    cdef double* sizes   # the norm of each block of x
    cdef double* y
    cdef double* newton
    cdef char* is_listed  # for each block: whether it is in the factor

    def __init__(self, context, model):
        self.model, self.factor = model, Factor(context)

    cdef void clear(self) noexcept nogil:
        self.work = 0

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        cdef const Terms* terms = self.model.terms
        self.terms = terms
        return not terms.blocked or (
            self.reserve(&self.sizes, terms.n_blocks) and self.reserve(&self.is_listed, terms.n_blocks, 1)
            and self.reserve(&self.y, terms.n) and self.reserve(&self.newton, terms.n))

    cdef inline Index width(self, Index block) noexcept nogil:
        return block_start(self.terms, block + 1) - block_start(self.terms, block)

    cdef double cost(self, const Outlook* outlook) noexcept nogil:
        cdef double size = 0
        cdef Index i
        if (not self.terms.blocked or self.context.disabled & FACE_STEPS or self.terms.n > LARGEST_FACTOR
                or outlook.plain_work <= DEBT * self.work):
            return INFINITY
        for i in range(self.terms.n):
            size += self.model.x[i] != 0
        return STEPS * (factoring_work(0, size) + triangle_entries(0, size) * (3 + self.model.entry_work()))

    cdef bint factorise(self) noexcept nogil:
        """On the blocks in use, without their coordinates that lie on a bound."""
        cdef Index size = 0, first = 0, block, start, i
        self.factor.truncate(0)
        for block in range(self.terms.n_blocks):
            start = block_start(self.terms, block)
            self.sizes[block] = sqrt(simd.dot(self.model.x + start, self.model.x + start, self.width(block)))
            self.is_listed[block] = self.sizes[block] > 0
            size += self.is_listed[block] * self.width(block)
        if size == 0 or not self.factor.make_room(size):
            return False
        size = 0
        for block in range(self.terms.n_blocks):
            for i in range(block_start(self.terms, block), block_start(self.terms, block + self.is_listed[block])):
                if is_within(self.terms, i, self.model.x[i]):
                    self.factor.order[size] = i
                    size += 1
        self.model.extend(self.factor, size)
        for block in range(self.terms.n_blocks):
            first = self.add_bend(block, first, size) if self.is_listed[block] else first
        self.factor.finish(size)
        self.work = factoring_work(0, size)
        return not self.context.failed()

    cdef Index add_bend(self, Index block, Index first, Index size) noexcept nogil:
        """The Hessian of level |x| is (level / |x|) (I - x x' / |x|^2). Returns the row after the block's."""
        cdef const Index* order = self.factor.order
        cdef double** rows = self.factor.triangle.rows
        cdef double norm = self.sizes[block], bend = level_of(self.terms, self.model.lam, block) / norm
        cdef Index i = first, j
        while i < size and order[i] < block_start(self.terms, block + 1):
            for j in range(first, i + 1):
                rows[i][j] += bend * ((i == j) - (self.model.x[order[i]] / norm) * (self.model.x[order[j]] / norm))
            i += 1
        return i

    cdef bint advance(self) noexcept nogil:
        """Move `trial` towards the minimum of the model. True if it got there, False if something left."""
        cdef double* trial = self.model.trial
        cdef double* d = self.model.d
        cdef Index size = self.factor.size(), first = 0, last = 0, leaving = -1, row, block, start, i
        cdef double share = 1, left, change
        memcpy(self.newton, self.y, size * sizeof(double))
        simd.solve_upper(&self.factor.triangle, 0, self.newton)
        memset(d, 0, self.terms.n * sizeof(double))
        for row in range(size):
            i = self.factor.order[row]
            d[i] = self.newton[row]
            if d[i] != 0 and not is_within(self.terms, i, trial[i] + share * d[i]):
                share, first, last = max(0, -trial[i] / d[i]), i, i + 1
        for block in range(self.terms.n_blocks):
            if self.is_listed[block] and level_of(self.terms, self.model.lam, block) > 0:
                start = block_start(self.terms, block)
                left = simd.dot(self.model.x + start, trial + start, self.width(block))
                change = simd.dot(self.model.x + start, d + start, self.width(block))
                if change < 0 and left + share * change < 0:
                    share, first, last, leaving = max(0, -left / change), start, start + self.width(block), block
        for i in range(self.terms.n):
            trial[i] = 0 if first <= i < last else bounded(self.terms, i, trial[i] + share * d[i])
        simd.combine(1 - share, self.y, 0, self.y, self.y, size)
        self.work += 0.5 * size * size
        if leaving >= 0:
            self.is_listed[leaving] = False
        for row in range(size - 1, -1, -1):
            if first <= self.factor.order[row] < last:
                self.factor.remove(row, self.y)
                self.work += removal_work(size - row)
        return first == last

    cdef double promised_change(self) noexcept nogil:
        """g'd plus the change in the penalty, without subtracting two norms."""
        cdef double change = simd.dot(self.model.g, self.model.d, self.terms.n), growth, norm
        cdef Index block, start, width
        for block in range(self.terms.n_blocks):
            if self.sizes[block] > 0:
                start, width = block_start(self.terms, block), self.width(block)
                growth = (simd.dot(self.model.d + start, self.model.x + start, width)
                          + simd.dot(self.model.d + start, self.model.trial + start, width))
                norm = sqrt(simd.dot(self.model.trial + start, self.model.trial + start, width))
                change += level_of(self.terms, self.model.lam, block) * growth / (norm + self.sizes[block])
        return change

    cdef Gain take(self) noexcept nogil:
        """Where this finds no descent, blocks may still have to enter."""
        cdef Index n = self.terms.n, row
        cdef double change
        self.context.n_iter += 1
        self.model.has_direction = False
        if not self.factorise():
            return GAINED
        for row in range(self.factor.size()):
            self.y[row] = -self.model.v[self.factor.order[row]]
        simd.solve_lower(&self.factor.triangle, self.y)
        memcpy(self.model.trial, self.model.x, n * sizeof(double))
        while not self.advance() and self.context.outcome == RUNNING:
            self.context.poll()
        simd.combine(1, self.model.trial, -1, self.model.x, self.model.d, n)
        for _ in range(MOST_HALVINGS):
            change = self.promised_change()
            if change < 0:
                self.model.image(self.model.d, self.model.image_d)
                self.model.take_step(change)
                break
            simd.combine(0.5, self.model.d, 0, self.model.d, self.model.d, n)
            simd.combine(1, self.model.x, 1, self.model.d, self.model.trial, n)
        return GAINED
