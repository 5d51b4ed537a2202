# A block of a dense matrix as 16-bit integers, whose inner products take a third of the time of doubles.
#
# Each column is scaled to the same norm. By Cauchy and Schwarz, no sum of products then overflows 32 bits.

cdef double WHOLE_NORM = 32766
cdef double LEAST_SQUARES = 1e-280  # smaller ones may have underflowed


cdef inline int16_t nearest_whole(double value) noexcept nogil:
    """A cast truncates, which for a positive number is the same as rounding down."""
    return <int16_t>(<int32_t>(value + 32768.5) - 32768)


cdef void round_to_whole(const double* a, double factor, int16_t* out, Index n) noexcept nogil:
    cdef Index i
    for i in range(n):
        out[i] = nearest_whole(factor * a[i])


cdef inline double unit_for(double squares) noexcept nogil:
    return sqrt(larger(squares, LEAST_SQUARES)) / WHOLE_NORM


cdef void quantise_columns(const real* data, Index stride, const Index* picks, const double* centres, Index count,
                           const double* row_scale, const Quantised* block) noexcept nogil:
    cdef const real* column[BATCH]
    cdef double centre[BATCH]
    cdef double squares[BATCH]
    cdef double entry, factor
    cdef int16_t* out
    cdef Index height = block.height, first = 0, i, k
    while first < count:
        for k in range(BATCH):
            column[k] = data + picked(picks, min(first + k, count - 1)) * stride
            centre[k], squares[k] = centres[min(first + k, count - 1)], 0
        for i in range(height):
            for k in range(BATCH):
                entry = column[k][i] - centre[k]
                entry = entry if row_scale == NULL else entry * row_scale[i]
                squares[k] += entry * entry
        for k in range(min(<Index>BATCH, count - first)):
            block.units[first + k] = unit_for(squares[k])
            out, factor = block.entries + (first + k) * block.stride, 1 / block.units[first + k]
            for i in range(height):
                entry = column[k][i] - centre[k]
                out[i] = nearest_whole(factor * (entry if row_scale == NULL else entry * row_scale[i]))
        first += BATCH


cdef void quantise(const Lines* columns, const Index* picks, const double* centres, Index count, Index top,
                   const double* row_scale, const Quantised* block) noexcept nogil:
    """Fill the block with A[top:, picks] - centres, from Fortran order. The scale is that of the block's rows."""
    if columns.single:
        quantise_columns(<const float*>columns.data + top, columns.stride, picks, centres, count, row_scale, block)
    else:
        quantise_columns(<const double*>columns.data + top, columns.stride, picks, centres, count, row_scale,
                         block)
