"""A metric M that is diagonal in the cosine basis, and follows A'A.

A blur or a projector answers far more strongly to slow waves than to quick ones, and one step length cannot suit
both. With u = A'z for a random z, the ratio of A'A u to u in a band of waves shows the eigenvalues that are not
zero there. So samples of pixels or of frequencies, whose eigenvalues are all 0 or 1, get a flat metric.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memset

from ..runtime.common cimport larger, scattered
from ..runtime.context cimport Context
from ..runtime.simd cimport simd

cdef double UNEVEN = 6       # a gain that is ignored, as a band of few waves may show it by chance
cdef double MOST_GAIN = 32   # beyond this, more sweeps buy no fewer products
cdef Index LEAST_PIXELS = 256


cdef inline Index band_of(Index wave) noexcept nogil:
    """Half an octave each, after a first band of three waves."""
    cdef Index band = -1
    while wave > 3:
        wave, band = wave // 2, band + 2
    return band + wave - 1 if wave > 2 or band > 0 else 0


@cython.final
cdef class WaveMetric(Component):
    def __init__(self, Context context, Measurements data not None):
        self.data, self.pixels = data, data.pixels

    cdef void estimate(self, double* r, double* u, double* image) noexcept nogil:
        """By three products. The arguments are room."""
        cdef Index i
        self.is_flat = True
        if self.pixels.image.axes == 1 or self.pixels.image.pixels < LEAST_PIXELS or self.data.gain == 0:
            return
        for i in range(self.data.matrix.m):
            r[i] = scattered(i) / self.data.gain
        self.data.adjoint(r, u)
        self.data.forward(u, r)
        simd.combine(1 / (self.data.gain * self.data.gain), r, 0, r, r, self.data.matrix.m)
        self.data.adjoint(r, image)
        self.pixels.cosine.transform(u)
        self.pixels.cosine.transform(image)
        if not self.context.failed():
            self.take_gains(self.add_energies(u, image))

    cdef Index first_band(self, Index line) noexcept nogil:
        """Bands are numbered as pixels are."""
        cdef Index band = 0, start = line * self.pixels.image.sizes[self.pixels.image.axes - 1], axis, size
        for axis in range(self.pixels.image.axes):
            size = self.pixels.image.sizes[axis]
            band = band * (band_of(size - 1) + 1) + band_of(start // self.pixels.image.strides[axis] % size)
        return band

    cdef Index add_energies(self, const double* u, const double* image) noexcept nogil:
        """Returns the number of bands."""
        cdef Index width = self.pixels.image.sizes[self.pixels.image.axes - 1], line, first, band, i
        cdef Index bands = self.first_band(self.pixels.lines - 1) + band_of(width - 1) + 1
        if not self.reserve(&self.energies, 2 * bands):
            return 0
        memset(self.energies, 0, 2 * bands * sizeof(double))
        for line in range(self.pixels.size // width):
            first = self.first_band(line)
            for i in range(width):
                band = first + band_of(i)
                self.energies[2 * band] += u[line * width + i] * u[line * width + i]
                self.energies[2 * band + 1] += image[line * width + i] * image[line * width + i]
        return bands

    cdef void take_gains(self, Index bands) noexcept nogil:
        """Waves that answer less than the mean one share the least gain."""
        cdef Index width = self.pixels.image.sizes[self.pixels.image.axes - 1], n = self.pixels.image.pixels
        cdef Index line, first, band, i
        cdef double most = 0, base
        if not (bands and self.reserve(&self.gains, n) and self.reserve(&self.low_pass, n)):
            return
        for band in range(bands):
            self.energies[band] = sqrt(self.energies[2 * band + 1] / self.energies[2 * band]) if (
                self.energies[2 * band] > 0) else 0
            most = larger(most, self.energies[band])
        for line in range(self.pixels.lines):
            first = self.first_band(line)
            for i in range(width):
                self.gains[line * width + i] = self.energies[first + band_of(i)]
        base = larger(simd.total(self.gains, n) / n, most / MOST_GAIN)
        self.is_flat, self.base = not most > UNEVEN * base, base * self.data.gain * self.data.gain
        for i in range(0 if self.is_flat else n):
            self.gains[i] = larger(self.gains[i] / base, 1)
            self.low_pass[i] = 1 - 1 / self.gains[i]

    cdef void multiply(self, double* x) noexcept nogil:
        if not self.is_flat:
            self.pixels.cosine.filter(x, self.gains)

    cdef void keep_low(self, double* x) noexcept nogil:
        self.pixels.cosine.filter(x, self.low_pass)
