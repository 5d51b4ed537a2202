"""The columns to iterate on: the support, and those that the gradient pulls hardest.

They are held as a copy or a view, as a Gram matrix, or as both, and some are factored.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memset

from ..runtime.common cimport block_start, larger, level_of, member, pieces, smaller
from ..runtime.context cimport Context
from ..runtime.costs cimport COPY_BYTES, COPY_SHARE, LARGEST_GRAM, OPERATOR_BYTES, VIEW_BYTES, triangle_entries
from ..runtime.simd cimport simd
from ..prox.quickselect cimport select, sort
from ..matrices.complex_columns cimport ComplexColumns
from ..matrices.complex_dense cimport ComplexMatrix
from ..matrices.dense_columns cimport empty_copy
from ..matrices.joint_gram cimport empty_gram
from ..objective.quadratic cimport gram_step_work

cdef Index LEAST_QUOTA = 8
cdef double CLOSE = 0.94             # of the penalty: a column that is pulled harder may enter
cdef double IN_RUNS = 0.3            # of the candidates, beyond chance, that follow another, if they come in runs
cdef double NEARLY_ALL = 0.8         # of the blocks: beside such a support, all others may enter
cdef double PASS_SHARE = 0.5         # of the work of a pass, for the inner products of those that enter
cdef double SPARSE_SUPPORT = 0.15    # of the rows: up to here, few signs change as lam falls;
cdef double CROWDED_SUPPORT = 0.2    # beyond this, many violators prove false
cdef double CAREFUL_GROWTH = 0.5     # of the support
cdef double FILLED = 0.9             # if this share of the newcomers stays, and more were left out,
cdef double BOLD_GROWTH = 4          # this many times as many may enter next;
cdef double DETERMINED = 1.5         # or all, with this many rows for each column
cdef double WORTH_DROPPING = 0.25    # of the set
cdef double WORTH_COPYING = 1.5      # the work of a product in place, against that with a copy
cdef double SLENDER = 4              # rows for each column, with which those are read too seldom to repay a copy
cdef double THIN = 500               # rows for each column, from which a Gram matrix serves as well as a copy

cdef enum:
    PIECE = 128  # of the scores, that is sifted at once


@cython.final
cdef class WorkingSet(Component):
    def __init__(self, Context context, FullProblem full not None):
        self.full = full
        if isinstance(full.matrix, ComplexMatrix):
            self.copy = ComplexColumns(context)
        else:
            self.copy = empty_copy(context, full.matrix, full.is_quadratic)
        self.view = ColumnView(context, full.matrix)
        self.gram = empty_gram(context, full.matrix) if full.is_quadratic else GramMatrix(context)
        self.factor = Factor(context)

    cdef void clear(self) noexcept nogil:
        self.n_blocks = self.n = self.support = self.crowded = 0
        self.copy.keep(NULL, 0)
        self.gram.keep(NULL, 0)
        self.factor.truncate(0)
        self.defers_copy = (self.full.is_quadratic and self.full.matrix.has_gram and not self.is_remote()
                            and self.reads_well_in_place(1))
        # Least squares leaves the columns of a matrix that is held elsewhere there.
        self.has_copy = not (self.defers_copy or (self.is_remote() and self.full.is_quadratic))
        if self.reserve(&self.inside, self.full.terms.n_blocks, 1):
            memset(self.inside, 0, self.full.terms.n_blocks)

    cdef inline bint is_remote(self) noexcept nogil:
        return self.full.matrix.has_gram and self.full.matrix.size == 0

    cdef inline void* copy_or_none(self) noexcept nogil:
        return <void*>self.copy if self.has_copy else <void*>None

    cdef inline bint pays_for_columns(self) noexcept nogil:
        return self.has_copy and self.full.matrix.costly_columns

    cdef inline bint is_zero(self, Index block) noexcept nogil:
        cdef const Terms* terms = &self.full.terms
        cdef Index place
        for place in range(block_start(terms, block), block_start(terms, block + 1)):
            if self.full.x[member(terms, place)] != 0:
                return False
        return True

    cdef void admit(self, Index count) noexcept nogil:
        """Add the blocks whose numbers are the keys of the first candidates."""
        cdef const Terms* terms = &self.full.terms
        cdef Index first = self.n, total = self.n, block, place, i
        for i in range(count):
            block = <Index>self.candidates[i].key
            total += block_start(terms, block + 1) - block_start(terms, block)
        if not (self.reserve(&self.blocks, self.n_blocks + count, sizeof(Index), self.n_blocks)
                and self.reserve(&self.columns, total, sizeof(Index), first)
                and self.reserve(&self.counting, total, sizeof(Index), first)):
            return
        for i in range(count):
            block = self.blocks[self.n_blocks + i] = <Index>self.candidates[i].key
            self.inside[block] = True
            for place in range(block_start(terms, block), block_start(terms, block + 1)):
                self.columns[self.n], self.counting[self.n] = member(terms, place), self.n
                self.n += 1
        self.n_blocks += count
        if self.defers_copy and SLENDER * total > self.full.matrix.m:
            self.has_copy, self.defers_copy, first = True, False, 0
        if self.has_copy and not self.may_copy(total):
            self.drop_copy()
        if self.has_copy and count > 0:
            self.copy.append(self.full.matrix, self.columns + first, total - first)

    cdef double entries_of(self, Index count) noexcept nogil:
        return <double>count * self.full.matrix.m / (self.full.matrix.layers * self.gram.layers)

    cdef bint reads_well_in_place(self, Index count) noexcept nogil:
        return self.full.matrix.picked_work(count) < WORTH_COPYING * self.entries_of(count)

    cdef bint may_copy(self, Index count) noexcept nogil:
        cdef double size = sizeof(double) * self.entries_of(count) * self.copy.held_share
        if self.full.stores_hessian or not self.full.matrix.has_gram:
            return not self.full.stores_hessian
        if self.is_remote():
            return size <= OPERATOR_BYTES
        if self.reads_well_in_place(count) or THIN * count <= self.full.matrix.m:
            return size <= VIEW_BYTES
        return size <= larger(COPY_BYTES, COPY_SHARE * self.full.matrix.size)

    cdef void drop_copy(self) noexcept nogil:
        self.has_copy = False
        self.copy.keep(NULL, 0)

    cdef void admit_support(self, double lam) noexcept nogil:
        """With a ridge term, blocks without a penalty count as part of it: no force holds them at zero."""
        cdef Index count = 0, outside = simd.count_nonzero(self.full.x, self.full.terms.n), block, i
        for i in range(self.n):
            outside -= self.full.x[self.columns[i]] != 0
        for block in range(self.full.terms.n_blocks if outside or self.full.l2 > 0 else 0):
            if not self.inside[block] and not (self.is_zero(block) and (
                    self.full.l2 == 0 or level_of(&self.full.terms, lam, block) > 0)):
                if not self.reserve(&self.candidates, count + 1, sizeof(Entry), count):
                    return
                self.candidates[count].key = block
                count += 1
        self.admit(count)

    cdef Index rank_outsiders(self, Index quota) noexcept nogil:
        """Put the best blocks outside the set in `candidates`, in the order of their numbers, and count them."""
        cdef const double* scores = self.full.scratch
        cdef Index blocks = self.full.terms.n_blocks, room = 2 * quota + PIECE, count = 0, piece, block, i
        cdef Index places[PIECE]
        cdef double least = -INFINITY
        if not self.reserve(&self.candidates, room, sizeof(Entry)):
            return 0
        for piece in range(pieces(blocks, PIECE)):
            for i in range(simd.list_outside(scores + piece * PIECE, min(<Index>PIECE, blocks - piece * PIECE),
                                             -INFINITY, least, places)):
                block = piece * PIECE + places[i]
                self.candidates[count] = Entry(-scores[block], block)
                count += (scores[block] > least) & (self.inside[block] == 0)
            if count > (2 * quota if (piece + 1) * PIECE < blocks else quota):
                select(self.candidates, count, quota)
                count, least = quota, -self.candidates[quota].key
        self.crowded, self.entry_score = least > 0, least
        self.violators = 0
        for i in range(count):
            self.violators += self.candidates[i].key < 0
            self.candidates[i].key = self.candidates[i].value
        sort(self.candidates, count)
        return count

    cdef Index thin_out(self, Index count, Index quota) noexcept nogil:
        """In a signal or a spectrum, the worst violators come in runs, of which all but the peaks prove false.

        If the `count` candidates do, rank only the peaks, so that they come from more places. Returns their count.
        """
        cdef double* scores = self.full.scratch
        cdef double before, score = -INFINITY, after
        cdef Index blocks = self.full.terms.n_blocks, adjacent = 0, i
        for i in range(1, count):
            adjacent += self.candidates[i].value == self.candidates[i - 1].value + 1
        if self.takes_all or adjacent < (IN_RUNS + <double>count / blocks) * count:
            return count
        if not self.crowded:
            return self.drop_flanks(count)
        after = -INFINITY if self.inside[0] else scores[0]
        for i in range(blocks):
            before, score = score, after
            after = -INFINITY if i + 1 == blocks or self.inside[i + 1] else scores[i + 1]
            if not self.inside[i] and score < larger(before, after):
                scores[i] = -INFINITY
        count = self.rank_outsiders(quota)
        self.crowded, self.entry_score = True, larger(self.entry_score, 0)
        return count

    cdef Index drop_flanks(self, Index count) noexcept nogil:
        """All violators have room. But of the candidates that are only close, keep just the peaks."""
        cdef const double* scores = self.full.scratch
        cdef Index blocks = self.full.terms.n_blocks, kept = 0, block, i
        cdef double before, after
        for i in range(count):
            block = <Index>self.candidates[i].value
            before = -INFINITY if block == 0 or self.inside[block - 1] else scores[block - 1]
            after = -INFINITY if block + 1 == blocks or self.inside[block + 1] else scores[block + 1]
            self.candidates[kept] = self.candidates[i]
            kept += scores[block] > 0 or scores[block] >= larger(before, after)
        return kept

    cdef void drop_idle(self, Index entering) noexcept nogil:
        """Drop the blocks at zero that are far from entering, if that makes the set a good deal smaller."""
        cdef const Terms* terms = &self.full.terms
        cdef Index blocks = 0, count = 0, first = 0, block, width, i, j
        if not (self.reserve(&self.kept, self.n) and self.reserve(&self.new_numbers, self.n)):
            return
        memset(self.new_numbers, 0, self.n * sizeof(Index))
        for i in range(self.factor.size()):
            self.new_numbers[self.factor.order[i]] = True
        for i in range(self.n_blocks):
            block = self.blocks[i]
            self.inside[block] = (self.new_numbers[i] or not self.is_zero(block)
                                  or self.full.scratch[block] > self.entry_score)
            blocks += self.inside[block]
        if self.n_blocks - blocks < WORTH_DROPPING * (self.n_blocks + entering):
            for i in range(self.n_blocks):
                self.inside[self.blocks[i]] = True
            return
        blocks = 0
        for i in range(self.n_blocks):
            block = self.blocks[i]
            width = block_start(terms, block + 1) - block_start(terms, block)
            if self.inside[block]:
                self.blocks[blocks] = block
                blocks += 1
                for j in range(first, first + width):
                    self.kept[count], self.columns[count], self.new_numbers[j] = j, self.columns[j], count
                    count += 1
            first += width
        self.n_blocks, self.n = blocks, count
        self.factor.renumber(self.new_numbers)
        self.gram.keep(self.kept, count)
        if self.has_copy:
            self.copy.keep(self.kept, count)

    cdef Index quota(self) noexcept nogil:
        """How many blocks may enter: as many as the support has, or as cost a part of a pass over A."""
        cdef double width = <double>self.full.terms.n / self.full.terms.n_blocks
        cdef double rows = self.full.matrix.m
        if self.pays_for_columns():
            return max(LEAST_QUOTA, <Index>(CAREFUL_GROWTH * self.support))
        cdef double affordable = sqrt(PASS_SHARE * self.full.matrix.check_work() / self.full.matrix.entry_work)
        cdef double growth = CAREFUL_GROWTH if self.support > CROWDED_SUPPORT * rows else 1
        cdef double quota = larger(affordable / width, growth * self.support), bold
        if self.has_filled:
            bold = rows if self.takes_all else BOLD_GROWTH * larger(quota, self.support)
            # Where the rows alone must determine the support, false newcomers could swamp them.
            if self.full.l2 == 0 and not self.takes_all:
                bold = smaller(bold, CROWDED_SUPPORT * rows - self.support)
            quota = larger(quota, bold)
        return max(LEAST_QUOTA, <Index>min(quota, rows if self.full.l2 == 0 else self.full.terms.n_blocks))

    cdef void review(self) noexcept nogil:
        """See what the last round has made of the set."""
        cdef Index before = self.support, i
        self.support = 0
        for i in range(self.n_blocks):
            self.support += not self.is_zero(self.blocks[i])
        self.has_filled = self.crowded and self.support - before >= FILLED * self.violators
        self.takes_all = self.has_filled and self.full.matrix.m >= DETERMINED * self.full.terms.n

    cdef bint has_settled(self, Index support) noexcept nogil:
        """Whether a round that ends with this support has found a sparse answer's, or nearly."""
        cdef bint is_sparse = support < SPARSE_SUPPORT * self.full.matrix.m
        return is_sparse and support - self.support < FILLED * self.violators + 1

    cdef void renew(self, double lam) noexcept nogil:
        cdef Index quota = self.quota(), entering
        cdef double close = 0 if self.support > NEARLY_ALL * self.full.terms.n_blocks else CLOSE
        simd.score(&self.full.terms, lam, close, self.full.g, self.full.matrix.norms, self.full.scratch)
        entering = self.thin_out(self.rank_outsiders(quota), quota)
        if not self.pays_for_columns():
            self.drop_idle(entering)
        cdef Index first = self.n
        if not self.context.failed():
            self.admit(entering)
        if not self.context.failed():
            self.full.sharpen(self.columns, first, self.n, <Matrix>self.copy_or_none())

    cdef bint fit(self, Scaling scaling) noexcept nogil:
        """Before a solve on these columns. What was known of an earlier Hessian is dropped."""
        if self.full.stores_hessian and self.has_copy:
            self.drop_copy()
        self.products = <void*>self.copy if self.has_copy else NULL
        if not (self.has_copy or self.full.stores_hessian or (self.full.is_quadratic and self.is_remote())):
            self.products = <void*>self.view
            self.view.select(self.columns, self.n)
        if self.context.failed():
            return False
        self.products = self.full.model_on(self.products, self.columns)
        if self.curvature_version != self.full.curvature_version:
            self.gram.keep(NULL, 0)
        if self.curvature_version != self.full.curvature_version or self.l2 != self.full.l2:
            self.factor.truncate(0)
        self.curvature_version, self.l2 = self.full.curvature_version, self.full.l2
        return not self.context.failed() and scaling.fit(self.blocks, self.n_blocks, self.columns, self.n,
                                                         self.counting)

    cdef double gram_step(self) noexcept nogil:
        """The work of a step with the Gram matrix."""
        return gram_step_work(self.n, self.gram.layers)

    cdef double gram_work(self) noexcept nogil:
        """Of completing the Gram matrix from the columns."""
        cdef double work = triangle_entries(self.gram.n, self.n) * (<Matrix>self.products).entry_work
        return work / self.gram.layers if self.n <= LARGEST_GRAM * self.gram.layers else INFINITY

    cdef double lacking_work(self) noexcept nogil:
        """Of the inner products to come. Many may never be needed."""
        cdef double entries = triangle_entries(max(self.gram.n, self.factor.size()), self.n)
        return entries * self.full.matrix.entry_work * 0.5 / self.gram.layers

    cdef void complete_gram(self) noexcept nogil:
        if self.products != NULL and not self.full.stores_hessian:
            self.gram.extend(<Matrix>self.products, self.counting, self.columns, self.n)
        else:
            self.gram.extend(<Matrix>self.full.curvature, self.columns, self.columns, self.n)

    cdef void hand_back(self, Move* move) noexcept nogil:
        """Bring the full problem up to date with a move on these columns."""
        move.columns, move.count = self.columns, self.n
        move.has_copy, move.has_violators = self.has_copy, self.violators > 0
        self.full.follow(move, <Matrix>self.copy_or_none())
