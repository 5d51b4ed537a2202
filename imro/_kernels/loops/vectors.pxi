# Arithmetic on whole vectors.

cdef double STEP_ROUNDING = 16 * DBL_EPSILON
cdef enum:
    SHORT_SUM = 256
    MARKS = 64  # entries that one word marks

cdef uint64_t MARK_OF[MARKS]  # a load takes half the time of a shift
MARK_OF[:] = [1 << place for place in range(MARKS)]


cdef inline int64_t size_bits(double value) noexcept nogil:
    """An integer that orders as |value| does, NaN highest. Unlike a float's, its maximum vectorises."""
    cdef int64_t bits
    value = fabs(value)
    memcpy(&bits, &value, sizeof(bits))
    return bits


cdef inline int64_t negative_unless_finite(double value) noexcept nogil:
    """One more in the exponent carries into the sign. A test by arithmetic could be reordered away."""
    return <int64_t>(<uint64_t>size_bits(value) + (<uint64_t>1 << 52))


cdef inline double from_bits(int64_t bits) noexcept nogil:
    cdef double value
    memcpy(&value, &bits, sizeof(bits))
    return value


cdef double dot(const double* a, const double* b, Index n) noexcept nogil:
    cdef double first = 0, second = 0
    cdef Index i, half = n // 16 * 8
    # Two sums hide the latency of the additions.
    for i in range(half):
        first += a[i] * b[i]
        second += a[half + i] * b[half + i]
    for i in range(2 * half, n):
        first += a[i] * b[i]
    return first + second


cdef double total(const double* a, Index n) noexcept nogil:
    """By halves: the roundings of equal terms would otherwise add up."""
    cdef double first = 0, second = 0
    cdef Index i, half = n // 16 * 8
    if n > SHORT_SUM:
        return total(a, half) + total(a + half, n - half)
    for i in range(half):
        first += a[i]
        second += a[half + i]
    for i in range(2 * half, n):
        first += a[i]
    return first + second


cdef double total_size(const double* a, Index n) noexcept nogil:
    cdef double size = 0
    cdef Index i
    for i in range(n):
        size += fabs(a[i])
    return size


cdef void combine(double alpha, const double* a, double beta, const double* b, double* out,
                  Index n) noexcept nogil:
    """out = alpha a + beta b"""
    cdef Index i
    for i in range(n):
        out[i] = alpha * a[i] + beta * b[i]


cdef void multiply(const double* a, const double* b, double* out, Index n) noexcept nogil:
    """out = a * b"""
    cdef Index i
    for i in range(n):
        out[i] = a[i] * b[i]


cdef double largest(const double* a, Index n) noexcept nogil:
    """max |a|, which is NaN if any entry is."""
    cdef int64_t top = 0
    cdef Index i
    for i in range(n):
        top = max(top, size_bits(a[i]))
    return from_bits(top)


ctypedef fused unsigned_index:
    uint32_t
    uint64_t


cdef inline Index count_falls_of(const unsigned_index* indices, Index count, Index limit) noexcept nogil:
    cdef unsigned_index top = indices[0]
    cdef Index falls = 0, i
    for i in range(1, count):
        top = max(top, indices[i])
        falls += indices[i] <= indices[i - 1]
    # A negative index has wrapped to a huge one.
    return falls if top < <uint64_t>limit and top >> (8 * sizeof(unsigned_index) - 1) == 0 else -1


cdef Index count_falls(const void* indices, bint wide, Index count, Index limit) noexcept nogil:
    """How many int32 or (wide) int64 indices are not above the one before. -1 unless all lie in [0, limit)."""
    if count == 0:
        return 0
    if wide:
        return count_falls_of(<const uint64_t*>indices, count, limit)
    return count_falls_of(<const uint32_t*>indices, count, limit)


cdef Index count_nonzero(const double* a, Index n) noexcept nogil:
    cdef Index count = 0, i
    for i in range(n):
        count += 1 if a[i] != 0 else 0
    return count


cdef Index list_outside(const double* a, Index n, double low, double high, Index* places) noexcept nogil:
    """List the entries that are not within [low, high], as NaN never is, and count them."""
    cdef uint64_t marks, mark
    cdef Index count = 0, word, first, i
    for word in range(pieces(n, MARKS)):
        first, marks = word * MARKS, 0
        for i in range(min(<Index>MARKS, n - first)):
            mark = MARK_OF[i]
            marks |= 0 if (a[first + i] >= low) & (a[first + i] <= high) else mark
        while marks:
            places[count] = first + lowest_bit(marks)
            count, marks = count + 1, marks & (marks - 1)
    return count


cdef Index split_step(const Line* line, const double* target, const double* v, double alpha, double beta,
                      double* d, double* correction, Index n) noexcept nogil:
    """Write target - x as alpha v + beta d + correction, store it in d, and count the corrections."""
    cdef const double* x = <const double*>line.x
    cdef const double* g = line.g
    cdef double pull = line.pull, rounding = STEP_ROUNDING, along_v, along_d, rest, noise
    cdef Index i, count = 0
    for i in range(n):
        along_v = alpha * v[i]
        along_d = beta * d[i]
        rest = target[i] - x[i] - (along_v + along_d)
        noise = rounding * (fabs(x[i]) + fabs(pull * g[i]) + fabs(along_v) + fabs(along_d))
        count += 1 if fabs(rest) > noise else 0
        rest = rest if fabs(rest) > noise else 0.0
        correction[i] = rest
        d[i] = along_v + along_d + rest
    return count


cdef Index extrapolate(const double* older, const double* newer, double reach, double* out,
                       Index n) noexcept nogil:
    """Go on along the line through two points, and count the signs that differ from the older one's.

    An entry that is the same in both stays exactly so.
    """
    cdef double start, end
    cdef Index i, changes = 0
    for i in range(n):
        start = older[i]
        end = newer[i] + reach * (newer[i] - start)
        changes += 1 if (end > 0) != (start > 0) else 0
        changes += 1 if (end < 0) != (start < 0) else 0
        out[i] = end
    return changes
