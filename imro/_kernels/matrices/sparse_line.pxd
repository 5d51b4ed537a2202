# Products with one row or column of a sparse matrix: its entries from `first` to `last`.

from libc.stdint cimport int32_t, int64_t

from ..runtime.common cimport Index, real
from ..runtime.costs cimport SECOND_CACHE
from ..runtime.system cimport prefetch

cdef enum:
    UNROLLED = 4
    STREAM_AHEAD = 128  # entries. A fetch past the end of an array is harmless

ctypedef fused integer:
    int32_t
    int64_t


cdef inline double dot_line(const real* values, const integer* indices, Index first, Index last,
                            const double* vector, Index length, double* squared_norm) noexcept nogil:
    """Also writes the sum of the squares, unless that is NULL."""
    cdef double total[UNROLLED]
    cdef double squares[UNROLLED]
    cdef Index k, i
    for i in range(UNROLLED):
        total[i] = squares[i] = 0
    while first + UNROLLED <= last:
        if length > SECOND_CACHE:  # the processor's own fetching falls behind, among so many misses in the vector
            prefetch(values + first + STREAM_AHEAD)
            prefetch(indices + first + STREAM_AHEAD)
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


cdef inline void add_line(const real* values, const integer* indices, Index first, Index last, double factor,
                          double* out) noexcept nogil:
    cdef double terms[UNROLLED]
    cdef Index places[UNROLLED]
    cdef Index k, i
    while first + UNROLLED <= last:
        for i in range(UNROLLED):
            places[i], terms[i] = indices[first + i], factor * values[first + i]
        for i in range(UNROLLED):
            out[places[i]] += terms[i]
        first += UNROLLED
    for k in range(first, last):
        out[indices[k]] += factor * values[k]
