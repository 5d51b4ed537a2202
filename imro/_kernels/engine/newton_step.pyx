"""Newton steps on the support, for groups and complex coefficients: their counterpart of a face step.

The norm of a block is curved across the block, so the Hessian changes with x and is factored anew each time.
A block that shrinks to nothing on the way leaves. Blocks enter only by the IMRO steps in between.
Each block's coordinates must be adjacent, as they are in a working set.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport Index, Terms, block_start, level_of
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
    cdef Index* listed   # the blocks in the factor, in its order
    cdef Index n_listed

    def __init__(self, context, model):
        self.model, self.factor = model, Factor(context)

    cdef void clear(self) noexcept nogil:
        self.work = 0

    cdef bint begin(self, const Outlook* outlook) noexcept nogil:
        cdef const Terms* terms = self.model.terms
        self.terms = terms
        return not terms.blocked or (
            self.reserve(&self.sizes, terms.n_blocks) and self.reserve(&self.listed, terms.n_blocks)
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
        cdef Index size = 0, block, place, first, i, j
        cdef const double* x
        cdef double* row
        cdef double bend
        self.n_listed = 0
        self.factor.truncate(0)
        for block in range(self.terms.n_blocks):
            x = self.model.x + block_start(self.terms, block)
            self.sizes[block] = sqrt(simd.dot(x, x, self.width(block)))
            if self.sizes[block] > 0:
                self.listed[self.n_listed] = block
                self.n_listed += 1
                size += self.width(block)
        if size == 0 or not self.factor.make_room(size):
            return False
        first = 0
        for place in range(self.n_listed):
            for i in range(self.width(self.listed[place])):
                self.factor.order[first + i] = block_start(self.terms, self.listed[place]) + i
            first += self.width(self.listed[place])
        self.model.extend(self.factor, size)
        first = 0
        for place in range(self.n_listed):
            # The Hessian of level |x| is (level / |x|) (I - x x' / |x|^2).
            block = self.listed[place]
            x = self.model.x + block_start(self.terms, block)
            bend = level_of(self.terms, self.model.lam, block) / self.sizes[block]
            for i in range(self.width(block)):
                row = self.factor.triangle.rows[first + i] + first
                for j in range(i + 1):
                    row[j] += bend * ((i == j) - (x[i] / self.sizes[block]) * (x[j] / self.sizes[block]))
            first += self.width(block)
        self.factor.finish(size)
        self.work = factoring_work(0, size)
        return not self.context.failed()

    cdef bint advance(self) noexcept nogil:
        """Move `trial` towards the minimum of the model. True if it got there, False if a block left."""
        cdef double* trial = self.model.trial
        cdef Index size = self.factor.size(), row = 0, blocker = -1, blocker_row = 0, block, start, place
        cdef double share = 1, left, change
        memcpy(self.newton, self.y, size * sizeof(double))
        simd.solve_upper(&self.factor.triangle, 0, self.newton)
        for place in range(self.n_listed):
            block = self.listed[place]
            start = block_start(self.terms, block)
            left = simd.dot(self.model.x + start, trial + start, self.width(block))
            change = simd.dot(self.model.x + start, self.newton + row, self.width(block))
            if change < 0 and left + share * change < 0 and level_of(self.terms, self.model.lam, block) > 0:
                share, blocker, blocker_row = max(0, -left / change), place, row
            row += self.width(block)
        for row in range(size):
            trial[self.factor.order[row]] += share * self.newton[row]
            self.y[row] *= 1 - share
        self.work += 0.5 * size * size
        if blocker < 0:
            return True
        block = self.listed[blocker]
        memset(trial + block_start(self.terms, block), 0, self.width(block) * sizeof(double))
        for row in range(self.width(block) - 1, -1, -1):
            self.factor.remove(blocker_row + row, self.y)
            self.work += removal_work(size - blocker_row)
        self.n_listed -= 1
        for place in range(blocker, self.n_listed):
            self.listed[place] = self.listed[place + 1]
        return False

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
