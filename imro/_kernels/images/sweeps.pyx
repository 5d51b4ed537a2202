"""Passes over an image and its field, shared among threads. common.pxd has the layouts."""

cimport cython
from libc.math cimport INFINITY, sqrt

from ..runtime.arrays cimport address
from ..runtime.common cimport Image, Index, Sweep, Variation, cut, larger
from ..runtime.context cimport Component, Context
from ..runtime.costs cimport PIXEL_WORK
from ..runtime.simd cimport simd

cdef double RECENCY = 2  # with 1, the mean would weigh each step by its age


cdef enum Pass:
    PRIMAL
    BORDERS  # of a sweep: x where each chunk begins, which its neighbour needs and would outdate
    INTERIOR
    MEASURE
    DIFFERENCES


def new_sweeper(Index workers, *arguments):
    cdef Context context = Context()
    context.workers, context.checks_signals = workers, True
    return Sweeper(context, *arguments)


@cython.final
cdef class Sweeper(Component):
    cdef Image image
    cdef tuple bounds
    cdef Index lines, lag, chunks  # a line's successors lie within `lag` lines
    cdef double work, squared_norm  # of D, at most
    cdef Pass task
    cdef Sweep job
    cdef bint clips
    cdef Variation* sums

    def __init__(self, context, sizes, weights, Index channels, bint isotropic, lower, upper):
        cdef Image* image = &self.image
        image.axes, image.channels, image.pixels, image.isotropic = len(sizes), channels, 1, isotropic
        for axis in reversed(range(image.axes)):
            image.sizes[axis], image.strides[axis], image.weights[axis] = sizes[axis], image.pixels, weights[axis]
            image.pixels *= sizes[axis]
            self.squared_norm += 4 * weights[axis] ** 2
        self.bounds, image.lower, image.upper = (lower, upper), self.picture(lower), self.picture(upper)
        self.lines, self.lag = image.pixels // sizes[image.axes - 1], sizes[1] if image.axes == 3 else 1
        self.work = PIXEL_WORK * image.pixels * channels * image.axes
        self.chunks = self.chunks_for(self.work, self.lines // (4 * self.lag))
        if not self.reserve(&self.sums, self.chunks, sizeof(Variation)):
            raise MemoryError("the solve needs more memory")

    cdef double* picture(self, array) except? NULL:
        return <double*>address(array, self.image.channels * self.image.pixels * sizeof(double))

    cdef double* field(self, array) except NULL:
        cdef Index size = self.image.strides[0] + self.image.axes * self.image.channels * self.image.pixels
        return <double*>address(array, size * sizeof(double)) + self.image.strides[0]

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index first = cut(self.lines, chunk, self.chunks), last = cut(self.lines, chunk + 1, self.chunks)
        cdef Index width = self.image.sizes[self.image.axes - 1], line
        cdef Variation sums = Variation(0, 0, 0)
        for line in range(first, min(first + self.lag, last) if self.task == BORDERS else last):
            if self.task == PRIMAL or self.task == BORDERS:
                self.find_line(line * width)
            elif self.task == INTERIOR:
                if line + self.lag < last:
                    self.find_line((line + self.lag) * width)
                simd.dual_line(&self.image, &self.job, line * width)
            elif self.task == MEASURE:
                simd.measure_line(&self.image, self.job.x, self.job.p, line * width, &sums)
            else:
                simd.differences_of_line(&self.image, self.job.x, line * width, self.job.p)
        self.sums[chunk] = sums

    cdef inline void find_line(self, Index start) noexcept nogil:
        simd.primal_line(&self.image, self.job.v, self.job.q, self.job.scale, self.clips, start, self.job.x)

    cdef int run(self, Pass task) except -1:
        with nogil:
            self.context.begin(0, INFINITY)
            self.task = task
            self.share(self.chunks, self.work)
        return self.end()

    cdef int end(self) except -1:
        self.context.end()
        error, self.context.error = self.context.error, None
        if error is not None:
            raise error
        return 0

    def primal(self, v, p, double scale, bint clips, out):
        """out = v - scale D'p, and perhaps within the bounds."""
        self.job.v, self.job.q, self.job.x = self.picture(v), self.field(p), self.picture(out)
        self.job.scale, self.clips = scale, clips
        self.run(PRIMAL)

    def add_differences(self, x, p):
        self.job.x, self.job.p = self.picture(x), self.field(p)
        self.run(DIFFERENCES)

    def measure(self, x, p):
        """The total variation of x, p'Dx, and the largest norm in p."""
        cdef Variation sums = Variation(0, 0, 0)
        cdef Index chunk
        self.job.x, self.job.p = self.picture(x), self.field(p)
        self.run(MEASURE)
        for chunk in range(self.chunks):
            sums = Variation(sums.total + self.sums[chunk].total, sums.paired + self.sums[chunk].paired,
                             larger(sums.largest, self.sums[chunk].largest))
        return sums.total, sums.paired, sqrt(sums.largest)

    def sweep(self, v, p, q, x, mean, double scale, double radius, bint clips, double age, Index count,
              double seconds):
        """Nesterov's steps, whose t is `age`; the new one is returned. At 1, q must equal p.

        The mean of x converges as quickly as the dual does, where x itself does not. There is one step at least.
        """
        cdef double older
        self.job = Sweep(self.picture(v), self.picture(x), self.picture(mean), self.field(p), self.field(q), scale,
                         1 / (scale * self.squared_norm), radius, 0, 0)
        self.clips = clips
        with nogil:
            self.context.begin(count, seconds)
            while True:
                older = 0.5 + sqrt(0.25 + age * age)
                self.job.momentum, self.job.share, age = (age - 1) / older, min(1, RECENCY / age), older
                self.task = BORDERS
                self.share(self.chunks, self.work * self.chunks * self.lag / self.lines)
                self.task = INTERIOR
                self.share(self.chunks, self.work)
                self.context.n_iter += 1
                if self.context.must_stop():
                    break
        self.end()
        return age
