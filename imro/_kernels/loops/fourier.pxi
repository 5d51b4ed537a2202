# Fourier and cosine transforms of several lines side by side, so that every operation is on whole vectors.

# One place in each of the lines.
cdef struct Lanes:
    double re[LANES]
    double im[LANES]


cdef inline Lanes turned(const Lanes* a, double re, double im) noexcept nogil:
    """Times a complex number."""
    cdef Lanes out
    cdef int i
    for i in range(LANES):
        out.re[i], out.im[i] = re * a.re[i] - im * a.im[i], re * a.im[i] + im * a.re[i]
    return out


cdef inline Lanes added(const Lanes* a, double sign, const Lanes* b) noexcept nogil:
    cdef Lanes out
    cdef int i
    for i in range(LANES):
        out.re[i], out.im[i] = a.re[i] + sign * b.re[i], a.im[i] + sign * b.im[i]
    return out


cdef inline Lanes added_across(const Lanes* a, double sign, const Lanes* b) noexcept nogil:
    """a + sign i b"""
    cdef Lanes out
    cdef int i
    for i in range(LANES):
        out.re[i], out.im[i] = a.re[i] - sign * b.im[i], a.im[i] + sign * b.re[i]
    return out


cdef inline void butterfly(const Lanes* x, Index step, const double* roots, Index turn, Lanes* y,
                           Index stride) noexcept nogil:
    """Of four. Its output k is multiplied by root k `turn`."""
    cdef Lanes even = added(x, 1, x + 2 * step), odd = added(x + step, 1, x + 3 * step)
    cdef Lanes across = added(x, -1, x + 2 * step), down = added(x + step, -1, x + 3 * step)
    cdef Lanes first = added_across(&across, -1, &down), second = added(&even, -1, &odd)
    cdef Lanes third = added_across(&across, 1, &down)
    first = turned(&first, roots[2 * turn], roots[2 * turn + 1])
    second = turned(&second, roots[4 * turn], roots[4 * turn + 1])
    third = turned(&third, roots[6 * turn], roots[6 * turn + 1])
    y[0], y[stride], y[2 * stride], y[3 * stride] = added(&even, 1, &odd), first, second, third


cdef inline void any_butterfly(Index radix, const Lanes* x, Index step, const double* roots, Index turn, Lanes* y,
                               Index stride) noexcept nogil:
    cdef Lanes total, term
    cdef Index j, k, power
    for k in range(radix):
        total, power = x[0], 0
        for j in range(1, radix):
            power += k if power + k < radix else k - radix
            term = turned(x + j * step, roots[2 * power * step], roots[2 * power * step + 1])
            total = added(&total, 1, &term)
        y[k * stride] = turned(&total, roots[2 * k * turn], roots[2 * k * turn + 1])


cdef double* fourier(const Waves* waves, double* given, double* spare) noexcept nogil:
    """By Stockham's passes from one array to the other. Returns the one that holds the transform."""
    cdef Lanes* x = <Lanes*>given
    cdef Lanes* y = <Lanes*>spare
    cdef Index stride = 1, number, radix, step, turn, i
    for number in range(waves.passes):
        radix = waves.radices[number]
        step, turn = waves.length // radix, 0
        while turn < step:
            for i in range(stride):
                if radix == 4:
                    butterfly(x + turn + i, step, waves.roots, turn, y + 4 * turn + i, stride)
                else:
                    any_butterfly(radix, x + turn + i, step, waves.roots, turn, y + radix * turn + i, stride)
            turn += stride
        x, y, stride = y, x, stride * radix
    return <double*>x


cdef Lanes* any_fourier(const Waves* waves, Lanes* x, Lanes* y) noexcept nogil:
    """Of length n, even if that has a large prime factor."""
    cdef Index n = waves.n, length = waves.length, k
    if length == n:
        return <Lanes*>fourier(waves, <double*>x, <double*>y)
    for k in range(n):
        x[k] = turned(x + k, waves.chirp[2 * k], waves.chirp[2 * k + 1])
    memset(x + n, 0, (length - n) * sizeof(Lanes))
    if fourier(waves, <double*>x, <double*>y) != <double*>x:
        x, y = y, x
    for k in range(length):
        x[k] = turned(x + k, waves.response[2 * k], waves.response[2 * k + 1])
    if fourier(waves, <double*>x, <double*>y) != <double*>x:
        x, y = y, x
    # A second transform gives the inverse in reverse order.
    for k in range(n):
        y[k] = turned(x + (length - k if k else 0), waves.chirp[2 * k], waves.chirp[2 * k + 1])
    return y


cdef inline Index folded(Index place, Index n) noexcept nogil:
    """Makhoul's order: the even places rising, then the odd ones falling."""
    return 2 * place if 2 * place < n else 2 * (n - place) - 1


cdef inline void gather(const Panel* panel, Index place, Lanes* out) noexcept nogil:
    cdef int i
    if panel.lines[PANEL_LINES - 1] - panel.lines[0] == PANEL_LINES - 1 and panel.stride >= PANEL_LINES:
        memcpy(out, panel.lines[0] + place * panel.stride, sizeof(Lanes))
        return
    for i in range(LANES):
        out.re[i], out.im[i] = panel.lines[i][place * panel.stride], panel.lines[LANES + i][place * panel.stride]


cdef inline void scatter(const Panel* panel, Index place, const Lanes* values) noexcept nogil:
    cdef int i
    if panel.lines[PANEL_LINES - 1] - panel.lines[0] == PANEL_LINES - 1 and panel.stride >= PANEL_LINES:
        memcpy(panel.lines[0] + place * panel.stride, values, sizeof(Lanes))
        return
    for i in range(LANES):
        panel.lines[i][place * panel.stride] = values.re[i]
        panel.lines[LANES + i][place * panel.stride] = values.im[i]


cdef void cosines_of(const Waves* waves, const Lanes* spectrum, Lanes* out) noexcept nogil:
    cdef Lanes own, mirrored
    cdef Index k
    out[0] = spectrum[0]
    for k in range(1, waves.n):
        own = turned(spectrum + k, 0.5 * waves.turns[2 * k], 0.5 * waves.turns[2 * k + 1])
        mirrored = turned(spectrum + waves.n - k, 0.5 * waves.turns[2 * k], -0.5 * waves.turns[2 * k + 1])
        out[k] = added(&own, 1, &mirrored)


cdef void spectrum_of(const Waves* waves, const Lanes* cosines, Lanes* out) noexcept nogil:
    """Over n, and in reverse order, so that a forward Fourier transform undoes it."""
    cdef double scale = 1.0 / waves.n
    cdef Lanes both
    cdef Index k
    out[0] = turned(cosines, scale, 0)
    for k in range(1, waves.n):
        both = added_across(cosines + k, -1, cosines + waves.n - k)
        out[waves.n - k] = turned(&both, scale * waves.turns[2 * k], -scale * waves.turns[2 * k + 1])


cdef void cosine(const Waves* waves, const Panel* given) noexcept nogil:
    """Forward, entry k is the sum of x[j] cos(pi k (j + 1/2) / n)."""
    cdef Panel panel = given[0]
    cdef Lanes* x = <Lanes*>panel.room
    cdef Lanes* y = x + waves.length
    cdef Index n = waves.n, k, i
    for k in range(n):
        gather(&panel, folded(k, n) if panel.forward else k, x + k)
    if panel.forward:
        if any_fourier(waves, x, y) == x:
            x, y = y, x
        cosines_of(waves, y, x)
    for k in range(0 if panel.gains[0] == NULL else n):
        for i in range(LANES):
            x[k].re[i] *= panel.gains[i][k * panel.stride]
            x[k].im[i] *= panel.gains[LANES + i][k * panel.stride]
    if panel.backward:
        spectrum_of(waves, x, y)
        x = any_fourier(waves, y, x)
    for k in range(n):
        scatter(&panel, folded(k, n) if panel.backward else k, x + k)
