# Products with one row or column of a sparse matrix: its entries from `first` to `last`.

from libc.stdint cimport int32_t, int64_t

from ..runtime.common cimport Index, real
from ..runtime.costs cimport CACHE_LINE, SECOND_CACHE
from ..runtime.system cimport prefetch

cdef enum:
    UNROLLED = 4
    AHEAD = 48          # entries, whose places in the vector are fetched before they are needed
    STREAM_AHEAD = 192  # entries, which are themselves fetched. Doing so past the end of an array is harmless

ctypedef fused integer:
    int32_t
    int64_t


cdef inline void fetch_stream(const real* values, const integer* indices, Index entry) noexcept nogil:
    """The processor's own fetching falls behind, among the misses in a vector that outgrows its cache."""
    prefetch(values + entry + STREAM_AHEAD)
    prefetch(indices + entry + STREAM_AHEAD)


cdef inline void fetch_line(const real* values, const integer* indices, Index first, Index last) noexcept nogil:
    """Its beginning, which the processor cannot foresee where lines are picked."""
    last = min(last + CACHE_LINE - 1, first + STREAM_AHEAD)
    while first < last:
        prefetch(values + first)
        prefetch(indices + first)
        first += CACHE_LINE


cdef inline double dot_line(const real* values, const integer* indices, Index first, Index last,
                            const double* vector, Index length, double* squared_norm) noexcept nogil:
    """Also writes the sum of the squares, unless that is NULL."""
    cdef double total[UNROLLED]
    cdef double squares[UNROLLED]
    cdef Index k, i
    for i in range(UNROLLED):
        total[i] = squares[i] = 0
    while first + UNROLLED <= last:
        if length > SECOND_CACHE:
            fetch_stream(values, indices, first)
        for i in range(UNROLLED):
            total[i] += values[first + i] * vector[indices[first + i]]
            squares[i] += <double>values[first + i] * values[first + i]
        first += UNROLLED
    for k in range(first, last):
        total[0] += values[k] * vector[indices[k]]
        squares[0] += <double>values[k] * values[k]
    if squared_norm != NULL:
        squared_norm[0] = (squares[0] + squares[1]) + (squares[2] + squares[3])
    return (total[0] + total[1]) + (total[2] + total[3])


cdef inline void add_line(const real* values, const integer* indices, Index first, Index last, Index end,
                          double factor, double* out, Index length) noexcept nogil:
    """Entries up to `end` may be read, to fetch their places in `out`."""
    cdef double terms[UNROLLED]
    cdef Index places[UNROLLED]
    cdef Index k, i
    while first + UNROLLED <= last:
        if length > SECOND_CACHE and first + AHEAD + UNROLLED <= end:
            fetch_stream(values, indices, first)
            for i in range(UNROLLED):
                prefetch(out + indices[first + AHEAD + i])
        for i in range(UNROLLED):
            places[i], terms[i] = indices[first + i], factor * values[first + i]
        for i in range(UNROLLED):
            out[places[i]] += terms[i]
        first += UNROLLED
    for k in range(first, last):
        out[indices[k]] += factor * values[k]
