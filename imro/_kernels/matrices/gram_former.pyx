"""Inner products of dense columns. They stream through small, aligned blocks, and so are never all copied."""

cimport cython
from libc.stdint cimport int16_t, int64_t
from libc.string cimport memset

from ..runtime.common cimport apart, centre_of, clamp, cut, padded, picked, pieces
from ..runtime.costs cimport (
    BLOCK_ENTRIES, CACHE_LINE, CACHED_ENTRIES, LARGEST_CHUNK, SECOND_CACHE, SHORTEST_RUN, STRIDED_WORK,
    TILE_SPEEDUP, triangle_entries,
)
from ..runtime.system cimport atomic_store, atomic_swap
from ..runtime.simd cimport simd

cdef Index BAND = 32  # rows of a Gram matrix whose columns stay in the second-level cache together
cdef Index ROUGH_DEPTH = 2048  # rows that share a unit; more would leave each entry fewer digits
cdef double MOST_SLABS = 4  # for each thread
cdef double SLAB_WORK = 4e6  # about a millisecond
cdef Index STAGED = 128  # columns that are rounded at a time


cdef inline double work_of_row(Index first, Index count) noexcept nogil:
    return count + triangle_entries(first, count) / TILE_SPEEDUP


@cython.final
cdef class GramFormer(Component):
    cdef void form(self, Columns source, Index first, Index count, bint is_aligned, double** out) noexcept nogil:
        """As Matrix.gram."""
        cdef Index i
        for i in range(first, count):
            memset(out[i], 0, (i + 1) * sizeof(double))
        self.add_to(source, first, count, is_aligned, out)

    cdef void form_roughly(self, Columns source, const double* means, Index first, Index count,
                           double** out) noexcept nogil:
        """As Matrix.rough_gram."""
        cdef Index i
        if not self.reserve(&self.centres, count):
            return
        for i in range(count):
            self.centres[i] = centre_of(&source.lines, picked(source.picks, i))
        if means != NULL:
            simd.combine(1, self.centres, 1, means, self.centres, count)
        self.form(source, first, count, False, out)

    cdef const double* form_with(self, Columns source, Index count, const double* target,
                                 double** out) noexcept nogil:
        """Of all of a few columns. Returns their products with the target, and then with any row scale."""
        cdef Index size = apart(2 * count), slabs = self.count_slabs(source.m, 0, count), slab
        if not self.reserve(&self.tallies, slabs * size):
            return NULL
        memset(self.tallies, 0, slabs * size * sizeof(double))
        self.target = target
        self.form(source, 0, count, False, out)
        self.target = NULL
        for slab in range(1, slabs):
            simd.combine(1, self.tallies, 1, self.tallies + slab * size, self.tallies, 2 * count)
        return self.tallies

    cdef void tally(self, Index slab, Index block, Index top, Index height) noexcept nogil:
        """These rows of A, which are in the cache, and in the block unless they are read in place."""
        cdef double* sums = self.tallies + slab * apart(2 * self.count)
        cdef const double* scale = self.source.row_scale
        cdef Lines lines = self.source.lines
        if self.in_place:
            lines.data = <const double*>lines.data + top
        else:
            lines = Lines(self.blocks + block * self.count * self.stride, self.stride, False, NULL)
        simd.dot_columns(&lines, 0, height, NULL, 0, self.count, self.target + top,
                         scale if scale == NULL else scale + top, sums, sums + self.count)

    cdef void add_to(self, Columns source, Index first, Index count, bint is_aligned, double** out) noexcept nogil:
        """Columns that lie well in the cache, or are read only a few times, need no copy."""
        cdef Index i
        if source.picks == NULL:
            if not self.reserve(&self.counting, count):
                return
            for i in range(count):
                self.counting[i] = i
            source.picks = self.counting
        self.source, self.first, self.count, self.out = source, first, count, out
        self.in_place = (source.by_columns and not source.lines.single and source.row_scale == NULL
                         and not source.is_rough and (is_aligned or count - first <= BAND))
        if first == count:
            return
        # A thread that copies a block of its own keeps it in its cache, and so can do with fewer rows.
        cdef Index least = SHORTEST_RUN + 2 * count if source.row_scale != NULL else 4 * CACHED_ENTRIES
        if self.target != NULL or (
                count * (count - first) <= 2 * SECOND_CACHE and source.m >= least * self.context.workers):
            self.form_by_slabs()
        else:
            self.form_by_bands()

    cdef bint make_blocks(self, Index depth, Index count) noexcept nogil:
        """As deep as this, unless they are rough."""
        cdef bint is_rough = self.source.is_rough
        self.depth = min(self.source.m, ROUGH_DEPTH if is_rough else depth)
        self.stride = padded(pieces(self.depth * sizeof(int16_t), sizeof(double)) if is_rough else self.depth)
        if is_rough and not (self.source.by_columns
                             or self.reserve(&self.stages, self.context.workers * STAGED * padded(self.depth))):
            return False
        return self.in_place or (self.reserve(&self.blocks, <double>self.stride * self.count * count)
                                 and self.reserve(&self.units, count * apart(self.count) * is_rough))

    cdef void form_by_bands(self) noexcept nogil:
        cdef double work
        if not self.make_blocks(self.source.m if self.in_place else SHORTEST_RUN * max(
                2, BLOCK_ENTRIES // self.count // SHORTEST_RUN), 1):
            return
        self.top, self.band = 0, min(BAND, 4 * pieces(self.count - self.first, 8 * self.context.workers))
        while self.top < self.source.m and not self.context.failed():
            self.height = min(self.depth, self.source.m - self.top)
            if not self.in_place:
                work = (2 if self.source.by_columns else STRIDED_WORK) * self.count * self.height
                self.phase, self.parts = COPY, self.chunks_for(work, self.context.workers if self.source.is_rough
                                                               else max(self.height, self.count) // CACHE_LINE)
                self.share(self.parts, work)
            self.phase = BANDS
            self.share(pieces(self.count - self.first, self.band),
                       triangle_entries(self.first, self.count) * self.height / TILE_SPEEDUP)
            self.top += self.height

    cdef Index count_slabs(self, Index m, Index first, Index count) noexcept nogil:
        """Several for each thread, where memory allows, so that one that is slowed does not hold up the others."""
        cdef Index workers = self.context.workers
        cdef double work = m * work_of_row(first, count)
        cdef double each = min(work / SLAB_WORK, BLOCK_ENTRIES / (<double>count * count)) / workers
        return workers * <Index>clamp(each, 1, MOST_SLABS if workers > 1 else 1)

    cdef void form_by_slabs(self) noexcept nogil:
        cdef Index count = self.count, size = apart((count - self.first) * count), i
        cdef Index parts = self.count_slabs(self.source.m, self.first, count), workers = self.context.workers
        cdef double row_work = work_of_row(self.first, count)
        if not (self.make_blocks(2 * SHORTEST_RUN, workers) and self.reserve(&self.sums, parts * size)
                and self.reserve(&self.rows, parts * count) and self.reserve(&self.is_taken, workers)):
            return
        memset(self.is_taken, 0, workers * sizeof(int64_t))
        memset(self.sums, 0, parts * size * sizeof(double))
        for i in range(parts * count):
            self.rows[i] = self.sums + i // count * size + max(i % count - self.first, 0) * count
        self.phase, self.parts, self.top = SLABS, parts, 0
        while self.top < self.source.m and not self.context.failed():
            self.height = min(self.source.m - self.top, parts * max(self.depth, <Index>(LARGEST_CHUNK / row_work)))
            self.share(parts, row_work * self.height)
            self.top += self.height
        for i in range(parts * count):
            if i % count >= self.first:
                simd.combine(1, self.out[i % count], 1, self.rows[i], self.out[i % count], i % count + 1)

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index top = self.first + chunk * self.band, bottom
        if self.phase == BANDS:
            self.add(0, self.top, self.height, top, min(top + self.band, self.count), self.out)
        elif self.phase == SLABS:
            self.add_slab(chunk)
        elif self.source.by_columns or self.source.is_rough or self.height < CACHE_LINE * self.parts:
            self.copy(chunk, cut(self.count, chunk, self.parts), cut(self.count, chunk + 1, self.parts), self.top,
                      self.height, 0)
        else:
            top, bottom = cut(self.height, chunk, self.parts), cut(self.height, chunk + 1, self.parts)
            self.copy(chunk, 0, self.count, self.top + top, bottom - top, top)

    cdef void add_slab(self, Index slab) noexcept nogil:
        """To its own sums, so that they do not depend on the thread. It passes through any block that is free."""
        cdef Index top = self.top + cut(self.height, slab, self.parts), height
        cdef Index bottom = self.top + cut(self.height, slab + 1, self.parts)
        cdef Index block = slab * self.context.workers // self.parts
        while not atomic_swap(&self.is_taken[block], False, True):
            block = (block + 1) % self.context.workers
        while top < bottom:
            height = min(self.depth, bottom - top)
            if not self.in_place:
                self.copy(block, 0, self.count, top, height, 0)
            if self.target != NULL:
                self.tally(slab, block, top, height)
            self.add(block, top, height, self.first, self.count, self.rows + slab * self.count)
            top += height
        atomic_store(&self.is_taken[block], False)

    cdef Quantised quantised(self, Index block, Index first, Index height) noexcept nogil:
        """From this column on."""
        return Quantised(<int16_t*>(self.blocks + (block * self.count + first) * self.stride),
                         self.stride * sizeof(double) // sizeof(int16_t), height,
                         self.units + block * apart(self.count) + first)

    cdef void copy(self, Index chunk, Index first, Index last, Index top, Index height, Index down) noexcept nogil:
        """These columns and rows of A into a block, from its row `down` on. A rough block needs whole columns."""
        cdef Columns* source = &self.source
        cdef Index block = chunk if self.phase == SLABS else 0, stage, left
        if source.is_rough:
            for stage in range(pieces(last - first, STAGED)):
                left = first + stage * STAGED
                self.round_off(chunk, block, left, min(left + STAGED, last), top, height)
        else:
            simd.pack(&source.lines, source.by_columns, source.picks + first, last - first, top, height,
                      source.row_scale, self.blocks + (block * self.count + first) * self.stride + down,
                      self.stride)

    cdef void round_off(self, Index chunk, Index block, Index first, Index last, Index top,
                        Index height) noexcept nogil:
        """Rounding reads a column twice, so those of C order are first copied to where that is quick."""
        cdef Quantised rough = self.quantised(block, first, height)
        cdef Lines lines = self.source.lines
        cdef const Index* picks = self.source.picks + first
        cdef const double* scale = self.source.row_scale
        cdef double* stage
        if scale != NULL:
            scale += top
        if not self.source.by_columns:
            lines.centre, stage = NULL, self.stages + chunk * STAGED * padded(self.depth)
            simd.pack(&lines, False, picks, last - first, top, height, NULL, stage, padded(self.depth))
            lines, picks, top = Lines(stage, padded(self.depth), False, NULL), NULL, 0
        simd.quantise(&lines, picks, self.centres + first, last - first, top, scale, &rough)

    cdef void add(self, Index block, Index top, Index height, Index first, Index last,
                  double** out) noexcept nogil:
        """The share of these rows of A in some rows of the Gram matrix."""
        cdef Quantised rough
        cdef Index end
        while first < last:
            end = min(first + BAND, last)
            if self.source.is_rough:
                rough = self.quantised(block, 0, height)
                simd.rough_gram_rows(&rough, first, end, out)
            elif self.in_place:
                simd.gram_rows(<const double*>self.source.lines.data + top, self.source.lines.stride, height,
                               self.source.picks, first, end, out)
            else:
                simd.gram_rows(self.blocks + block * self.count * self.stride, self.stride, height, NULL, first,
                               end, out)
            first = end
