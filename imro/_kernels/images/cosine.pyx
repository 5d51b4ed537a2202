"""The cosine transform of each plane of an image, for any sizes. Its waves are the eigenvectors of D'D."""

cimport cython
from libc.math cimport M_PI, cos, sin
from libc.stdint cimport int64_t
from libc.string cimport memset

from ..runtime.common cimport LANES, PANEL_LINES, pieces
from ..runtime.costs cimport COSINE_WORK
from ..runtime.simd cimport simd

cdef Index LARGEST_RADIX = 37  # beyond it, a convolution costs less than one pass


cdef bint find_radices(Waves* waves, Index length) noexcept nogil:
    cdef Index radix
    waves.length, waves.passes = length, 0
    while length % 4 == 0:
        waves.radices[waves.passes], waves.passes, length = 4, waves.passes + 1, length // 4
    for radix in range(2, LARGEST_RADIX + 1):
        while length % radix == 0:
            waves.radices[waves.passes], waves.passes, length = <int>radix, waves.passes + 1, length // radix
    return length == 1


cdef void plan(Waves* waves, Index n) noexcept nogil:
    cdef Index length = 2
    waves.n = n
    if not find_radices(waves, n):
        while length < 2 * n - 1:
            length *= 2
        find_radices(waves, 3 * length // 4 if 3 * length // 4 >= 2 * n - 1 else length)


cdef inline Index table_size(const Waves* waves) noexcept nogil:
    return 4 * (waves.n + waves.length)


cdef inline void write_wave(double half_turns, double* out) noexcept nogil:
    out[0], out[1] = cos(M_PI * half_turns), -sin(M_PI * half_turns)


cdef void find_response(const Waves* waves, double* room, double* out) noexcept nogil:
    """In the first of the lanes."""
    cdef Index length = waves.length, k, place
    memset(room, 0, PANEL_LINES * length * sizeof(double))
    for k in range(1 - waves.n, waves.n):
        place = PANEL_LINES * (k if k >= 0 else length + k)
        room[place], room[place + LANES] = waves.chirp[2 * max(k, -k)], -waves.chirp[2 * max(k, -k) + 1]
    room = simd.fourier(waves, room, room + PANEL_LINES * length)
    for k in range(length):
        out[2 * k], out[2 * k + 1] = room[PANEL_LINES * k] / length, room[PANEL_LINES * k + LANES] / length


@cython.final
cdef class Cosine(Component):
    cdef bint bind(self, const Image* image) noexcept nogil:
        cdef Index total = 0, axis
        self.image = image
        for axis in range(image.axes):
            plan(&self.waves[axis], image.sizes[axis])
            total += table_size(&self.waves[axis])
        if not self.reserve(&self.tables, total):
            return False
        for axis in range(image.axes):
            total -= table_size(&self.waves[axis])
            if not self.fill_tables(&self.waves[axis], self.tables + total):
                return False
        return True

    cdef bint fill_tables(self, Waves* waves, double* tables) noexcept nogil:
        cdef Index n = waves.n, length = waves.length, k
        cdef double* turns = tables + 2 * length
        cdef double* chirp = turns + 2 * n
        waves.roots, waves.turns, waves.chirp, waves.response = tables, turns, chirp, chirp + 2 * n
        for k in range(length):
            write_wave(2.0 * k / length, tables + 2 * k)
        for k in range(n):
            write_wave(0.5 * k / n, turns + 2 * k)
            write_wave(<double>(<int64_t>k * k % (2 * n)) / n, chirp + 2 * k)
        if length > n and self.reserve(&self.room, 2.0 * PANEL_LINES * length):
            find_response(waves, self.room, chirp + 2 * n)
        return not self.context.failed()

    cdef void work_on(self, Index chunk) noexcept nogil:
        cdef Index n = self.image.sizes[self.axis], stride = self.image.strides[self.axis]
        cdef Index lines = self.image.channels * self.image.pixels // n, panels = pieces(lines, PANEL_LINES)
        cdef Index number, line, start, i
        cdef Panel panel = self.panel
        panel.stride, panel.room = stride, self.room + chunk * self.room_of_chunk
        for number in range(panels * chunk // self.chunks, panels * (chunk + 1) // self.chunks):
            for i in range(PANEL_LINES):
                # The last panel repeats its last line.
                line = min(number * PANEL_LINES + i, lines - 1)
                start = line // stride * stride * n + line % stride
                panel.lines[i] = self.data + start
                panel.gains[i] = self.gains if self.gains == NULL else self.gains + start % self.image.pixels
            simd.cosine(&self.waves[self.axis], &panel)

    cdef void along(self, Index axis, bint forward, const double* gains, bint backward) noexcept nogil:
        cdef Index size = self.image.channels * self.image.pixels
        cdef double work = COSINE_WORK * size * (forward + backward) * self.waves[axis].length / self.waves[axis].n
        self.axis, self.panel.forward, self.gains, self.panel.backward = axis, forward, gains, backward
        self.chunks = self.chunks_for(work, pieces(size // self.image.sizes[axis], PANEL_LINES))
        self.room_of_chunk = 2 * PANEL_LINES * self.waves[axis].length
        if not self.context.failed() and self.reserve(&self.room, <double>self.chunks * self.room_of_chunk):
            self.share(self.chunks, work)

    cdef void transform(self, double* x) noexcept nogil:
        """In place, and not normalised."""
        cdef Index axis
        self.data = x
        for axis in range(self.image.axes):
            self.along(axis, True, NULL, False)

    cdef void filter(self, double* x, const double* gains) noexcept nogil:
        """Multiply each wave in x by its gain, which all channels share."""
        cdef Index last = self.image.axes - 1, axis
        self.data = x
        for axis in range(last):
            self.along(axis, True, NULL, False)
        self.along(last, True, gains, True)
        for axis in range(last):
            self.along(axis, False, NULL, True)
