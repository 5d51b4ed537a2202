"""Passes over an image and its field, shared among threads. common.pxd has the layouts.

A field is passed with the zeros that come before its planes.
"""

cimport cython
from libc.math cimport INFINITY, M_PI, sin, sqrt

from ..runtime.common cimport clamp, cut, larger
from ..runtime.context cimport Context
from ..runtime.costs cimport PIXEL_WORK
from ..runtime.simd cimport simd

cdef Index STAGGER = 1128  # zeros between a field's axes, so that they use different sets of the caches


cdef bint is_constant(const double* values, Index n) noexcept nogil:
    cdef Index i
    for i in range(n if values != NULL else 0):
        if values[i] != values[0]:
            return False
    return True


cdef void add_tally(Tally* total, const Tally* part) noexcept nogil:
    total.variation.total += part.variation.total
    total.variation.paired += part.variation.paired
    total.variation.largest = larger(total.variation.largest, part.variation.largest)
    total.distances.apart += part.distances.apart
    total.distances.excess += part.distances.excess
    total.distances.moved += part.distances.moved


@cython.final
cdef class Pixels(Bulk):
    def __init__(self, Context context):
        self.cosine, self.sweeps = Cosine(context), Sweeps(context)

    cdef bint bind(self, const Picture* picture) noexcept nogil:
        cdef Image* image = &self.image
        cdef Index axis
        self.take_axes(picture)
        self.size, self.colours, self.run = image.channels * image.pixels, picture.colours, 1
        for axis in range(picture.channel_axis, picture.axes):
            self.run *= picture.sizes[axis]
        self.is_planar = picture.parts == 1 and (self.colours == 1 or self.run == image.pixels)
        image.axis_stride = self.size + STAGGER
        self.field_size, self.has_inverses = image.strides[0] + image.axes * image.axis_stride, False
        self.lines = image.pixels // image.sizes[image.axes - 1]
        self.work = PIXEL_WORK * self.size * image.axes
        self.chunks = self.chunks_for(self.work, self.lines)
        self.sweeps.bind(image, self.work)
        self.is_signal = image.axes == image.channels == 1 and (
            is_constant(picture.lower, self.size) and is_constant(picture.upper, self.size))
        return (self.reserve(&self.tallies, self.chunks, sizeof(Tally)) and self.reserve(&self.scratch, self.size)
                and self.reserve(&self.extrapolated, self.field_size) and self.take_bounds(picture)
                and (image.axes == 1 or self.cosine.bind(image)))

    cdef void take_axes(self, const Picture* picture) noexcept nogil:
        """Those longer than one. A single pixel keeps an axis, whose difference is zero."""
        cdef Image* image = &self.image
        cdef Index axis
        image.axes, image.channels, image.isotropic = 0, picture.colours * picture.parts, picture.isotropic
        for axis in range(picture.axes):
            if picture.sizes[axis] > 1 or (axis == picture.axes - 1 and image.axes == 0):
                image.sizes[image.axes], image.weights[image.axes] = picture.sizes[axis], picture.weights[axis]
                image.axes += 1
        image.pixels, self.squared_norm = 1, 0
        for axis in range(image.axes - 1, -1, -1):
            image.strides[axis], image.pixels = image.pixels, image.pixels * image.sizes[axis]
            self.squared_norm += 4 * image.weights[axis] * image.weights[axis]

    cdef bint take_bounds(self, const Picture* picture) noexcept nogil:
        cdef const double* given
        cdef Index side, i
        self.image.lower, self.image.upper = picture.lower, picture.upper
        if picture.lower == picture.upper == NULL or (
                self.is_planar and picture.lower != NULL and picture.upper != NULL):
            return True
        if not self.reserve(&self.bounds, 2.0 * self.size):
            return False
        for side in range(2):
            given = picture.upper if side else picture.lower
            if given != NULL:
                self.reorder(given, True, self.bounds + side * self.size)
            for i in range(self.size if given == NULL else 0):
                self.bounds[side * self.size + i] = INFINITY if side else -INFINITY
        self.image.lower, self.image.upper = self.bounds, self.bounds + self.size
        return True

    cdef void reorder(self, const double* source, bint to_planes, double* out) noexcept nogil:
        """From the caller's order to planes, or back. The parts of a complex image are channels."""
        cdef Index parts = self.image.channels // self.colours, first = 0, outer, channel, own, theirs, i
        if self.is_planar:
            self.assign(out, source, self.size)
            return
        for outer in range(self.image.pixels // self.run):
            for channel in range(self.image.channels):
                own = channel * self.image.pixels + outer * self.run
                theirs = first + channel // parts * parts * self.run + channel % parts
                for i in range(self.run):
                    if to_planes:
                        out[own + i] = source[theirs + parts * i]
                    else:
                        out[theirs + parts * i] = source[own + i]
            first += self.image.channels * self.run

    cdef void make_feasible(self, const double* x, double* out) noexcept nogil:
        cdef Index i
        if out != x:
            self.assign(out, x, self.size)
        for i in range(0 if self.image.lower == NULL or self.context.failed() else self.size):
            out[i] = clamp(out[i], self.image.lower[i], self.image.upper[i])

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index first = cut(self.lines, chunk, self.chunks), last = cut(self.lines, chunk + 1, self.chunks)
        cdef Index width = self.image.sizes[self.image.axes - 1], line
        cdef Tally tally = Tally(Variation(0, 0, 0), Distances(0, 0, 0))
        for line in range(first, last):
            if self.task == PRIMAL or self.task == ASSESS:
                simd.primal_line(&self.image, self.job.v, self.job.q, self.job.scale, self.clips, line * width,
                                 self.job.x)
            if self.task == MEASURE or self.task == ASSESS:
                simd.measure_line(&self.image, self.job.mean, self.job.p, line * width, &tally.variation)
            if self.task == ASSESS:
                simd.compare_line(&self.image, &self.job, line * width, &tally.distances)
            if self.task == DIFFERENCES:
                simd.differences_of_line(&self.image, self.job.x, line * width, self.job.p)
        self.tallies[chunk] = tally

    cdef Tally run_pass(self, Pass task) noexcept nogil:
        cdef Tally total = Tally(Variation(0, 0, 0), Distances(0, 0, 0))
        cdef Index chunk
        self.task = task
        self.share(self.chunks, self.work)
        for chunk in range(0 if self.context.failed() else self.chunks):
            add_tally(&total, self.tallies + chunk)
        total.variation.largest = sqrt(total.variation.largest)
        return total

    cdef void primal(self, const double* v, double* p, double scale, bint clips, double* out) noexcept nogil:
        """out = v - scale D'p, and perhaps within the bounds."""
        self.job.v, self.job.q, self.job.x = v, p + self.image.strides[0], out
        self.job.scale, self.clips = scale, clips
        self.run_pass(PRIMAL)

    cdef Variation measure(self, double* x, double* p) noexcept nogil:
        """`largest` is the norm itself."""
        self.job.mean, self.job.p = x, p + self.image.strides[0]
        return self.run_pass(MEASURE).variation

    cdef Tally assess(self, const Sweep* prox) noexcept nogil:
        """Measure the mean. Leaves the field's own x in the scratch."""
        self.job, self.clips = prox[0], False
        self.job.x, self.job.p = self.scratch, prox.p + self.image.strides[0]
        self.job.q = self.job.p
        return self.run_pass(ASSESS)

    cdef double sweep(self, const Sweep* prox, bint clips, double age, Index count) noexcept nogil:
        """As `Sweeps.run`, with the scratch and the extrapolated field."""
        cdef Sweep job = prox[0]
        job.x, job.step = self.scratch, 1 / (prox.scale * self.squared_norm)
        job.p, job.q = prox.p + self.image.strides[0], self.extrapolated + self.image.strides[0]
        return self.sweeps.run(job, clips, age, count)

    cdef void balance(self, const double* g, double* p) noexcept nogil:
        """Change p by the least that makes D'p = -g, where each channel of g sums to zero."""
        cdef Index n = self.image.pixels, channel, i
        if self.image.axes == 1:
            self.zero(p, self.field_size)
            for channel in range(self.image.channels):
                for i in range(channel * n, (channel + 1) * n - 1):
                    p[i + 1] = p[i] + g[i] / self.image.weights[0]
        elif self.has_inverses or self.find_inverses():
            self.primal(g, p, -1, False, self.scratch)
            self.cosine.filter(self.scratch, self.inverses)
            self.job.x, self.job.p = self.scratch, p + self.image.strides[0]
            self.run_pass(DIFFERENCES)

    cdef bint find_inverses(self) noexcept nogil:
        cdef Index axis, stride, k, i
        cdef double wave
        if not self.reserve(&self.inverses, self.image.pixels):
            return False
        self.inverses[0] = 0
        for axis in range(self.image.axes - 1, -1, -1):
            stride = self.image.strides[axis]
            for k in range(1, self.image.sizes[axis]):
                wave = 2 * self.image.weights[axis] * sin(0.5 * M_PI * k / self.image.sizes[axis])
                for i in range(stride):
                    self.inverses[k * stride + i] = self.inverses[i] + wave * wave
        for i in range(1, self.image.pixels):
            self.inverses[i] = -1 / self.inverses[i]
        self.has_inverses = True
        return True
