"""A and b, for images as planes; and the constant images, which have no penalty."""

cimport cython
from libc.math cimport sqrt

from ..runtime.common cimport larger
from ..runtime.context cimport OUT_OF_RANGE, Context
from ..runtime.simd cimport simd

cdef double ROUNDINGS = 100  # in the image of a constant that counts as zero
cdef double ENTRY_ROUNDINGS = 2  # in the rows' sums, which do grow in step with the constant
cdef double OTHER_LEVEL = 0.7236067977499790  # all of whose digits are in use, so that it rounds otherwise than 1
cdef double RANGE = 1e135    # x, A'b and A A'b lie within this factor of 1, for the sake of their squares


cdef inline bint is_moderate(double size) noexcept nogil:
    return 1 / RANGE < size < RANGE


@cython.final
cdef class Measurements(Bulk):
    def __init__(self, Context context, Pixels pixels not None, Matrix matrix not None):
        self.pixels, self.matrix = pixels, matrix

    cdef void take(self, const double* b) noexcept nogil:
        """This also checks A."""
        cdef double* pull = self.pixels.scratch
        cdef double most
        self.b, self.size, self.has_pulls = b, sqrt(simd.dot(b, b, self.matrix.m)), False
        self.matrix.survey(b, pull)
        if self.context.failed() or not self.reserve(&self.reordered, self.matrix.n * (not self.pixels.is_planar)):
            return
        most = simd.largest(pull, self.matrix.n)
        if most != 0 and not (is_moderate(most) and is_moderate(self.size * (self.size / most))
                              and is_moderate(most * (most / self.size))):
            self.context.halt(OUT_OF_RANGE)
            return
        self.gain = sqrt(simd.dot(pull, pull, self.matrix.n)) / self.size if most else 0
        self.find_constants()

    cdef void find_constants(self) noexcept nogil:
        """What is only rounding in the image of a constant shows by not growing in step with it."""
        cdef Index channels = self.pixels.image.channels, n = self.pixels.image.pixels, m = self.matrix.m
        cdef Index channel, i
        cdef double of_entries = ENTRY_ROUNDINGS * self.matrix.precision * self.gain * sqrt(n)
        cdef double noise = 0
        cdef double* image
        self.seen = 0
        if not (self.reserve(&self.basis, <double>channels * m) and self.reserve(&self.other_image, m)
                and self.reserve(&self.mixtures, <double>channels * channels)):
            return
        for channel in range(channels):
            image = self.basis + self.seen * m
            self.map_constant(channel, 1, image)
            self.map_constant(channel, OTHER_LEVEL, self.other_image)
            self.combine(1, image, -1 / OTHER_LEVEL, self.other_image, self.other_image, m)
            if self.context.failed():
                return
            for i in range(channels):
                self.mixtures[self.seen * channels + i] = i == channel
            noise = larger(noise, larger(sqrt(simd.dot(self.other_image, self.other_image, m)),
                                         self.matrix.precision * sqrt(simd.dot(image, image, m))))
            self.add_to_basis(larger(ROUNDINGS * noise, of_entries))
        self.discard(&self.other_image)

    cdef void map_constant(self, Index channel, double level, double* image) noexcept nogil:
        cdef Index n = self.pixels.image.pixels, i
        self.zero(self.pixels.scratch, self.pixels.size)
        for i in range(channel * n, (channel + 1) * n):
            self.pixels.scratch[i] = level
        if not self.context.failed():
            self.forward(self.pixels.scratch, image)

    cdef void add_to_basis(self, double least) noexcept nogil:
        """The image and mixture that follow the last, by Gram and Schmidt's method, twice."""
        cdef Index channels = self.pixels.image.channels, m = self.matrix.m, turn, other
        cdef double* image = self.basis + self.seen * m
        cdef double* mixture = self.mixtures + self.seen * channels
        cdef double amount
        for turn in range(2 * self.seen):
            other = turn % self.seen
            amount = simd.dot(self.basis + other * m, image, m)
            self.combine(1, image, -amount, self.basis + other * m, image, m)
            self.combine(1, mixture, -amount, self.mixtures + other * channels, mixture, channels)
        amount = sqrt(simd.dot(image, image, m))
        if amount > least:
            self.combine(1 / amount, image, 0, image, image, m)
            self.combine(1 / amount, mixture, 0, mixture, mixture, channels)
            self.seen += 1

    cdef void forward(self, const double* x, double* out) noexcept nogil:
        if not self.pixels.is_planar:
            self.pixels.reorder(x, False, self.reordered)
        self.matrix.forward(x if self.pixels.is_planar else <const double*>self.reordered, out)

    cdef void residual(self, const double* x, double* r) noexcept nogil:
        self.forward(x, r)
        self.combine(1, r, -1, self.b, r, self.matrix.m)

    cdef void adjoint(self, const double* r, double* g) noexcept nogil:
        self.matrix.adjoint(r, g if self.pixels.is_planar else self.reordered)
        if not self.pixels.is_planar:
            self.pixels.reorder(self.reordered, True, g)

    cdef void fit_constant(self, double* x, double* r) noexcept nogil:
        """Add the best constant to x, and its image to the residual r."""
        cdef Index channels = self.pixels.image.channels, n = self.pixels.image.pixels, m = self.matrix.m
        cdef Index constant, channel, i
        cdef double amount, shift
        for constant in range(self.seen):
            amount = simd.dot(self.basis + constant * m, r, m)
            self.combine(1, r, -amount, self.basis + constant * m, r, m)
            for channel in range(channels):
                shift = amount * self.mixtures[constant * channels + channel]
                for i in range(channel * n, (channel + (shift != 0)) * n):
                    x[i] -= shift

    cdef double pull_on(self, Index constant, const double* g) noexcept nogil:
        cdef Index channels = self.pixels.image.channels, n = self.pixels.image.pixels, channel
        cdef double total = 0
        for channel in range(channels):
            total += self.mixtures[constant * channels + channel] * simd.total(g + channel * n, n)
        return total

    cdef void cancel_sums(self, double* r, double* g) noexcept nogil:
        """Move r along the constants' images, and g with it as A'r would, until each channel of g sums to zero."""
        cdef Index m = self.matrix.m, n = self.matrix.n, constant
        cdef double own, amount
        if not self.reserve(&self.pulls, <double>self.seen * n):
            return
        for constant in range(0 if self.has_pulls else self.seen):
            self.adjoint(self.basis + constant * m, self.pulls + constant * n)
        self.has_pulls = True
        for constant in range(self.seen):
            own = self.pull_on(constant, self.pulls + constant * n)  # 1, with an exact adjoint
            amount = self.pull_on(constant, g) / own if own else 0
            self.combine(1, r, -amount, self.basis + constant * m, r, m)
            self.combine(1, g, -amount, self.pulls + constant * n, g, n)
