# Inner products of many vectors with many others, a tile at a time.

cdef extern from * nogil:
    """
    #if defined(__AVX512F__) || defined(__aarch64__)
    #define IMRO_SWEEP 4
    #else
    #define IMRO_SWEEP 3
    #endif
    """
    # The most columns of a tile whose sums fit in the vector registers together.
    enum:
        SWEEP "IMRO_SWEEP"

cdef extern from "whole_products.h" nogil:
    Index whole_products "imro_whole_products" (const int16_t**, int, const int16_t**, int, Index, int32_t*)

cdef enum:
    DEPTH = 4096  # bytes of each vector in one sweep: a tile's vectors then fit the first-level cache

ctypedef fused factor:
    double
    int16_t


cdef inline void sweep_products(const factor** left, const factor** right, Index length,
                                double* out) noexcept nogil:
    """out[TILE * a + b] = left[a] @ right[b]. The sums just fill AVX2's registers, so a change may spill them."""
    cdef double total[TILE][SWEEP]
    cdef int32_t whole_total[TILE][SWEEP]
    cdef Index done = 0, i, a, b
    for a in range(TILE):
        for b in range(SWEEP):
            total[a][b] = whole_total[a][b] = 0
    if factor is int16_t:
        done = whole_products(left, TILE, right, SWEEP, length, &whole_total[0][0])
    for i in range(done, length):
        for a in range(TILE):
            for b in range(SWEEP):
                if factor is double:
                    total[a][b] += left[a][i] * right[b][i]
                else:
                    whole_total[a][b] += left[a][i] * right[b][i]
    for a in range(TILE):
        for b in range(SWEEP):
            out[TILE * a + b] = total[a][b] if factor is double else whole_total[a][b]


cdef void gram_rows_of(const factor* data, Index stride, Index m, const Index* picks, const double* units,
                       Index first, Index last, double** out) noexcept nogil:
    cdef const factor* left[TILE]
    cdef const factor* right[TILE]
    cdef double tile[TILE * TILE]
    cdef Index depth = DEPTH // sizeof(factor), sweep, across, down, top, i, j, a, b
    for sweep in range(pieces(m, depth)):
        top = sweep * depth
        for across in range(pieces(last, SWEEP)):
            j = across * SWEEP
            for b in range(SWEEP):
                right[b] = data + picked(picks, min(j + b, last - 1)) * stride + top
            for down in range(pieces(last - max(first, j), TILE)):
                i = max(first, j) + down * TILE
                for a in range(TILE):
                    left[a] = data + picked(picks, min(i + a, last - 1)) * stride + top
                sweep_products(&left[0], &right[0], min(depth, m - top), tile)
                for a in range(min(<Index>TILE, last - i)):
                    for b in range(min(<Index>SWEEP, i + a + 1 - j)):
                        out[i + a][j + b] += tile[TILE * a + b] * (
                            1.0 if factor is double else units[i + a] * units[j + b])


cdef void gram_rows(const double* data, Index stride, Index m, const Index* picks, Index first, Index last,
                    double** out) noexcept nogil:
    """out[i][j] += column picks[i] @ column picks[j], for first <= i < last and j <= i."""
    gram_rows_of(data, stride, m, picks, NULL, first, last, out)


cdef void rough_gram_rows(const Quantised* block, Index first, Index last, double** out) noexcept nogil:
    """The same for all columns of a block."""
    gram_rows_of(<const int16_t*>block.entries, block.stride, block.height, NULL, block.units, first, last, out)


cdef void band_products(const double* values, const int32_t* rows, Index count, const double* band,
                        double* out) noexcept nogil:
    """out = values @ band[rows], where each row of the band has BAND entries."""
    cdef double even[BAND]
    cdef double odd[BAND]
    cdef const double* first
    cdef const double* second
    cdef Index k = count % 2, i
    for i in range(BAND):
        even[i] = values[0] * band[<Index>rows[0] * BAND + i] if k else 0.0
        odd[i] = 0
    while k < count:
        first, second = band + <Index>rows[k] * BAND, band + <Index>rows[k + 1] * BAND
        for i in range(BAND):
            even[i] += values[k] * first[i]
            odd[i] += values[k + 1] * second[i]
        k += 2
    for i in range(BAND):
        out[i] = even[i] + odd[i]
