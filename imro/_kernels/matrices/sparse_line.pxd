# Products with one row or column of a sparse matrix: its entries from `first` to `last`.

from libc.stdint cimport int32_t, int64_t

from ..runtime.common cimport Index, real
from ..runtime.costs cimport CACHE_LINE, SECOND_CACHE
from ..runtime.system cimport prefetch

cdef extern from "pairs.h" nogil:
    ctypedef struct Pair "imro_pair":
        pass

    Pair pair_of "imro_pair_of"(double first, double second)
    Pair times "imro_pair_times"(Pair a, Pair b)
    Pair plus "imro_pair_plus"(Pair a, Pair b)
    double lane "imro_lane"(Pair a, int lane)
    Index index_of_pair "imro_index_of_pair"(const int32_t* indices, int lane)

cdef enum:
    PAIRS = 4
    UNROLLED = 2 * PAIRS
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


cdef inline Index place_of(const integer* indices, int lane) noexcept nogil:
    if integer is int32_t:
        return index_of_pair(indices, lane)
    else:
        return indices[lane]


cdef inline double total_of(const Pair* sums) noexcept nogil:
    cdef Pair total = plus(plus(sums[0], sums[1]), plus(sums[2], sums[3]))
    return lane(total, 0) + lane(total, 1)


cdef inline double dot_line(const real* values, const integer* indices, Index first, Index last,
                            const double* vector, Index length, double* squared_norm) noexcept nogil:
    """Also writes the sum of the squares, unless that is NULL."""
    cdef Pair sums[PAIRS]
    cdef Pair squares[PAIRS]
    cdef Pair entries
    cdef double total = 0, square = 0
    cdef Index k, i
    for i in range(PAIRS):
        sums[i] = squares[i] = pair_of(0, 0)
    while first + UNROLLED <= last:
        if length > SECOND_CACHE:
            fetch_stream(values, indices, first)
        for i in range(PAIRS):
            k = first + 2 * i
            entries = pair_of(values[k], values[k + 1])
            sums[i] = plus(sums[i], times(entries, pair_of(vector[place_of(indices + k, 0)],
                                                           vector[place_of(indices + k, 1)])))
            squares[i] = plus(squares[i], times(entries, entries))
        first += UNROLLED
    for k in range(first, last):
        total += values[k] * vector[indices[k]]
        square += <double>values[k] * values[k]
    if squared_norm != NULL:
        squared_norm[0] = total_of(squares) + square
    return total_of(sums) + total


cdef inline void add_line(const real* values, const integer* indices, Index first, Index last, Index end,
                          double factor, double* out, Index length) noexcept nogil:
    """Entries up to `end` may be read, to fetch their places in `out`."""
    cdef Pair terms[PAIRS]
    cdef Index places[UNROLLED]
    cdef Index k, i
    while first + UNROLLED <= last:
        if length > SECOND_CACHE and first + AHEAD + UNROLLED <= end:
            fetch_stream(values, indices, first)
            for i in range(UNROLLED):
                prefetch(out + indices[first + AHEAD + i])
        for i in range(PAIRS):
            k = first + 2 * i
            terms[i] = times(pair_of(factor, factor), pair_of(values[k], values[k + 1]))
            places[2 * i], places[2 * i + 1] = place_of(indices + k, 0), place_of(indices + k, 1)
        for i in range(PAIRS):
            out[places[2 * i]] += lane(terms[i], 0)
            out[places[2 * i + 1]] += lane(terms[i], 1)
        first += UNROLLED
    for k in range(first, last):
        out[indices[k]] += factor * values[k]
