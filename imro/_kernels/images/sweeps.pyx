"""Nesterov's steps on the dual of a prox, several in one pass over the image.

A sweep alone would wait for memory. So each follows the last by a few lines, which are still in the cache.
A thread's chunk shrinks from one sweep to the next, and a second pass fills in the seams between the chunks.
"""

cimport cython
from libc.math cimport sqrt

from ..runtime.common cimport pieces
from ..runtime.context cimport RUNNING
from ..runtime.costs cimport LARGEST_CHUNK
from ..runtime.simd cimport simd

cdef double RECENCY = 2    # with 1, the mean would weigh each step by its age
cdef Index TILE_ROWS = 8   # of a volume's slab, since a few whole slabs may outgrow the cache


@cython.final
cdef class Sweeps(Component):
    cdef void bind(self, const Image* image, double work) noexcept nogil:
        self.image, self.work = image, work
        self.slabs = image.sizes[0] if image.axes > 1 else 1
        self.rows = image.sizes[1] if image.axes == 3 else 1

    cdef double run(self, Sweep sweep, bint clips, double age, Index count) noexcept nogil:
        """`age` is Nesterov's t, and the new one is returned. There is one step at least.

        The mean of x converges as quickly as the dual does, where x itself does not.
        """
        cdef Index room = (self.slabs // self.context.workers - 1) // 2, k
        cdef double older
        self.clips = clips
        while count > 0:
            self.together = pieces(count, pieces(count, max(1, min(<Index>MOST_TOGETHER, room))))
            for k in range(self.together):
                older = 0.5 + sqrt(0.25 + age * age)
                sweep.momentum, sweep.share, age = (age - 1) / older, min(1, RECENCY / age), older
                self.sweeps[k] = sweep
            self.run_together()
            self.context.poll()
            count = count - self.together if self.context.outcome == RUNNING else 0
        return age

    cdef void run_together(self) noexcept nogil:
        cdef double work = self.together * self.work
        cdef Index seam = 2 * self.together + 1, wanted = self.context.workers + <Index>(work / LARGEST_CHUNK)
        self.chunks, self.at_seams = self.chunks_for(work, min(self.slabs // seam, wanted)), False
        self.share(self.chunks, work)
        self.at_seams = True
        self.share(self.chunks, 0.5 * work * self.chunks * seam / self.slabs)

    cdef inline bint is_due(self, Index slab, Index first, Index last, Index left, Index right) noexcept nogil:
        """In a chunk that has shrunk by so many slabs, or in the seam at its end.

        The image's own end waits too, since its first slab reads the zeros there.
        """
        if self.at_seams:
            return max(last - right, 0) <= slab < min(last + left, self.slabs)
        return first + left * (first > 0) <= slab < last - right

    cdef void work_on(self, Index chunk) noexcept nogil:
        """Along each axis, x needs the field just before it, and the field needs x just after."""
        cdef Index first = self.slabs * chunk // self.chunks, last = self.slabs * (chunk + 1) // self.chunks
        cdef Index tile, front, k
        for tile in range(pieces(self.rows + self.together, TILE_ROWS)):
            for front in range(last if self.at_seams else first, last + self.at_seams * 2 * self.together):
                for k in range(self.together):
                    if self.is_due(front - k, first, last, k + 1, k):
                        self.advance(k, front - k, tile * TILE_ROWS - k, True)
                    if self.is_due(front - k - 1, first, last, k + 1, k + 1):
                        self.advance(k, front - k - 1, tile * TILE_ROWS - k - 1, False)

    cdef inline void advance(self, Index k, Index slab, Index top, bint finds_x) noexcept nogil:
        """One half of sweep k, on a tile of a slab's rows."""
        cdef const Sweep* sweep = self.sweeps + k
        cdef Index start, row
        for row in range(max(top, 0), min(top + TILE_ROWS, self.rows)):
            start = (slab * self.rows + row) * self.image.sizes[self.image.axes - 1]
            if finds_x:
                simd.primal_line(self.image, sweep.v, sweep.q, sweep.scale, self.clips, start, sweep.x)
            else:
                simd.dual_line(self.image, sweep, start)
