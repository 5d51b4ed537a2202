"""The places along a line where a shrunk coordinate starts or stops moving."""

from libc.math cimport INFINITY

from ..runtime.common cimport entry_of, larger, level_of, smaller


cdef inline Index add_range(double low, double high, double rate, double length, Entry* out,
                            double* slope) noexcept nogil:
    """Record that a coordinate moves while low < rate * s < high, for s in (0, length)."""
    # Quotients that overflow become infinite, and so fall outside the stretch.
    cdef double enters = (low if rate > 0 else high) / rate
    cdef double leaves = (high if rate > 0 else low) / rate
    cdef Index count = 0
    if not (enters < leaves and leaves > 0 and enters < length):
        return 0
    if enters <= 0:
        slope[0] += rate * rate
    else:
        out[count] = Entry(enters, rate * rate)
        count += 1
    if leaves < length:
        out[count] = Entry(leaves, -rate * rate)
        count += 1
    return count


cdef Index build(const Terms* terms, const Line* line, Stretch stretch, Entry* out, double* slope) noexcept nogil:
    """List the breakpoints inside the stretch as (distance from the anchor, change of slope).

    Adds the slope just past the anchor to `slope`, and returns the count.
    """
    cdef double lower = -INFINITY, upper = INFINITY, rate, offset, point, threshold
    cdef Index count = 0, i
    for i in range(terms.n):
        rate = entry_of(line.u, line.single, i)
        if rate == 0:
            continue
        offset = stretch.anchor * rate + (0.0 if line.g == NULL else line.pull * line.g[i])
        point = entry_of(line.x, line.single, i) + offset
        rate *= stretch.direction
        threshold = level_of(terms, line.threshold, i)
        if terms.lower != NULL:
            lower, upper = terms.lower[i], terms.upper[i]
        count += add_range(larger(lower, 0) + threshold - point, upper + threshold - point, rate,
                           stretch.length, out + count, slope)
        count += add_range(lower - threshold - point, smaller(upper, 0) - threshold - point, rate,
                           stretch.length, out + count, slope)
    return count
