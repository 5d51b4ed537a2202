"""Newton steps on the support, for groups and complex coefficients: their counterpart of a face step.

The norm of a block is curved across the block, so the Hessian changes with x and is factored anew each time.
A block that shrinks to nothing on the way leaves. Blocks enter only by the IMRO steps in between.
Each block's coordinates must be adjacent, as they are in a working set.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport block_start, level_of
from ..matrices.factor cimport factoring_work, removal_work
from ..matrices.matrix cimport Matrix
from ..runtime.context cimport RUNNING, Run
from ..loops.simd cimport simd

cdef Index MOST_HALVINGS = 20


@cython.final
cdef class Newton(Part):
    def __init__(self, Run run, Quadratic smooth not None):
        self.smooth = smooth
        self.factor = Factor(run)

    cdef bint bind(self, const Terms* terms) noexcept nogil:
        self.terms = terms
        return (self.reserve(&self.sizes, terms.n_blocks) and self.reserve(&self.listed, terms.n_blocks)
                and self.reserve(&self.y, terms.n) and self.reserve(&self.newton, terms.n))

    cdef inline Index width(self, Index block) noexcept nogil:
        return block_start(self.terms, block + 1) - block_start(self.terms, block)

    cdef double expected_work(self) noexcept nogil:
        cdef double size = 0
        cdef Index i
        for i in range(self.terms.n):
            size += self.smooth.x[i] != 0
        return factoring_work(0, size) + size * size * (
            2 if self.smooth.is_gram else 2 + 0.5 * (<Matrix>self.smooth.matrix).entry_work)

    cdef bint factorise(self) noexcept nogil:
        cdef Index size = 0, block, place, first, i, j
        cdef const double* x
        cdef double* row
        cdef double bend
        self.n_listed = self.factor.triangle.size = 0
        for block in range(self.terms.n_blocks):
            x = self.smooth.x + block_start(self.terms, block)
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
        self.factor.load(self.smooth, size)
        first = 0
        for place in range(self.n_listed):
            # The Hessian of level |x| is (level / |x|) (I - x x' / |x|^2).
            block = self.listed[place]
            x = self.smooth.x + block_start(self.terms, block)
            bend = level_of(self.terms, self.lam, block) / self.sizes[block]
            for i in range(self.width(block)):
                row = self.factor.triangle.rows[first + i] + first
                for j in range(i + 1):
                    row[j] += bend * ((i == j) - (x[i] / self.sizes[block]) * (x[j] / self.sizes[block]))
            first += self.width(block)
        self.factor.finish(size)
        self.work = factoring_work(0, size)
        return not self.run.failed()

    cdef bint advance(self) noexcept nogil:
        """Move `trial` towards the minimum of the model. True if it got there, False if a block left."""
        cdef double* trial = self.smooth.trial
        cdef Index size = self.factor.triangle.size, row = 0, blocker = -1, blocker_row = 0, block, start, place
        cdef double share = 1, left, change
        memcpy(self.newton, self.y, size * sizeof(double))
        simd.solve_upper(&self.factor.triangle, 0, self.newton)
        for place in range(self.n_listed):
            block = self.listed[place]
            start = block_start(self.terms, block)
            left = simd.dot(self.smooth.x + start, trial + start, self.width(block))
            change = simd.dot(self.smooth.x + start, self.newton + row, self.width(block))
            if change < 0 and left + share * change < 0 and level_of(self.terms, self.lam, block) > 0:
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
        cdef double change = simd.dot(self.smooth.g, self.smooth.d, self.terms.n), growth, norm
        cdef Index block, start, width
        for block in range(self.terms.n_blocks):
            if self.sizes[block] > 0:
                start, width = block_start(self.terms, block), self.width(block)
                growth = (simd.dot(self.smooth.d + start, self.smooth.x + start, width)
                          + simd.dot(self.smooth.d + start, self.smooth.trial + start, width))
                norm = sqrt(simd.dot(self.smooth.trial + start, self.smooth.trial + start, width))
                change += level_of(self.terms, self.lam, block) * growth / (norm + self.sizes[block])
        return change

    cdef bint step(self, double lam, const double* v) noexcept nogil:
        """v is the smallest subgradient. False if this finds no descent."""
        cdef Index n = self.terms.n, row
        cdef double change
        self.run.n_iter += 1
        self.lam, self.smooth.has_direction = lam, False
        if not self.factorise():
            return False
        for row in range(self.factor.triangle.size):
            self.y[row] = -v[self.factor.order[row]]
        simd.solve_lower(&self.factor.triangle, self.y)
        memcpy(self.smooth.trial, self.smooth.x, n * sizeof(double))
        while not self.advance() and self.run.outcome == RUNNING:
            self.run.poll()
        simd.combine(1, self.smooth.trial, -1, self.smooth.x, self.smooth.d, n)
        for _ in range(MOST_HALVINGS):
            change = self.promised_change()
            if change < 0:
                self.smooth.image(self.smooth.d, self.smooth.image_d)
                return self.smooth.take_step(change)
            simd.combine(0.5, self.smooth.d, 0, self.smooth.d, self.smooth.d, n)
            simd.combine(1, self.smooth.x, 1, self.smooth.d, self.smooth.trial, n)
        return False
