# A block of a dense matrix as 16-bit integers, whose inner products take a third of the time of doubles.
#
# Each column is scaled to the same norm. By Cauchy and Schwarz, no sum of products then overflows 32 bits.

cdef double WHOLE_NORM = 32766
cdef double LEAST_SQUARES = 1e-280  # smaller ones may have underflowed

cdef enum:
    TURNED_ROWS = 16      # of C order, that are transposed together: a vector of each column
    TURNED_COLUMNS = 64


cdef inline int16_t nearest_whole(double value) noexcept nogil:
    """A cast truncates, which for a positive number is the same as rounding down."""
    return <int16_t>(<int32_t>(value + 32768.5) - 32768)


cdef void round_to_whole(const double* a, double factor, int16_t* out, Index n) noexcept nogil:
    cdef Index i
    for i in range(n):
        out[i] = nearest_whole(factor * a[i])


cdef inline double unit_for(double squares) noexcept nogil:
    return sqrt(larger(squares, LEAST_SQUARES)) / WHOLE_NORM


cdef void quantise_columns(const real* data, const Lines* lines, const double* row_scale, const Quantised* block,
                           Index first, Index last) noexcept nogil:
    cdef const real* column[BATCH]
    cdef double centre[BATCH]
    cdef double squares[BATCH]
    cdef double entry, factor
    cdef int16_t* out
    cdef Index height = block.height, i, k
    while first < last:
        for k in range(BATCH):
            column[k] = data + min(first + k, last - 1) * lines.stride
            centre[k], squares[k] = centre_of(lines, min(first + k, last - 1)), 0
        for i in range(height):
            for k in range(BATCH):
                entry = column[k][i] - centre[k]
                entry = entry if row_scale == NULL else entry * row_scale[i]
                squares[k] += entry * entry
        for k in range(min(<Index>BATCH, last - first)):
            block.units[first + k] = unit_for(squares[k])
            out, factor = block.entries + (first + k) * block.stride, 1 / block.units[first + k]
            for i in range(height):
                entry = column[k][i] - centre[k]
                out[i] = nearest_whole(factor * (entry if row_scale == NULL else entry * row_scale[i]))
        first += BATCH


cdef void add_squares_of_rows(const real* data, const Lines* lines, const double* row_scale, Index height,
                              Index first, Index last, double* squares) noexcept nogil:
    cdef const real* row[ROW_BATCH]
    cdef double scale[ROW_BATCH]
    cdef const double* centre = lines.centre
    cdef double entry, total
    cdef Index top = 0, j, k
    while top < height:
        for k in range(ROW_BATCH):
            row[k] = data + min(top + k, height - 1) * lines.stride
            scale[k] = 0.0 if top + k >= height else 1.0 if row_scale == NULL else row_scale[top + k]
        for j in range(first, last):
            total = squares[j]
            for k in range(ROW_BATCH):
                entry = (<double>row[k][j] if centre == NULL else row[k][j] - centre[j]) * scale[k]
                total += entry * entry
            squares[j] = total
        top += ROW_BATCH


cdef void quantise_tile(const real* data, const Lines* lines, const double* row_scale, const Quantised* block,
                        Index top, Index left, Index width) noexcept nogil:
    """Of C order. `units` holds their inverses for now. A block has room for whole tiles."""
    cdef int16_t rows[TURNED_ROWS][TURNED_COLUMNS]
    cdef int16_t turned[TURNED_COLUMNS][TURNED_ROWS]
    cdef const double* centre = lines.centre
    cdef const double* factors = block.units + left
    cdef const real* row
    cdef double scale
    cdef Index i, j, k
    if width < TURNED_COLUMNS:
        memset(rows, 0, sizeof(rows))
    for k in range(TURNED_ROWS):
        i = min(top + k, block.height - 1)
        row, scale = data + i * lines.stride + left, 1.0 if row_scale == NULL else row_scale[i]
        for j in range(width):
            rows[k][j] = nearest_whole((<double>row[j] if centre == NULL else row[j] - centre[left + j])
                                       * (scale * factors[j]))
    for j in range(TURNED_COLUMNS):
        for k in range(TURNED_ROWS):
            turned[j][k] = rows[k][j]
    for j in range(width):
        memcpy(block.entries + (left + j) * block.stride + top, turned[j], sizeof(turned[j]))


cdef void quantise_rows(const real* data, const Lines* lines, const double* row_scale, const Quantised* block,
                        Index first, Index last) noexcept nogil:
    cdef Index down, across, j
    memset(block.units + first, 0, (last - first) * sizeof(double))
    add_squares_of_rows(data, lines, row_scale, block.height, first, last, block.units)
    for j in range(first, last):
        block.units[j] = 1 / unit_for(block.units[j])
    for down in range(pieces(block.height, TURNED_ROWS)):
        for across in range(pieces(last - first, TURNED_COLUMNS)):
            j = first + across * TURNED_COLUMNS
            quantise_tile(data, lines, row_scale, block, down * TURNED_ROWS, j,
                          min(<Index>TURNED_COLUMNS, last - j))
    for j in range(first, last):
        block.units[j] = 1 / block.units[j]


cdef void quantise(const Lines* lines, bint by_columns, const double* row_scale, Index top, const Quantised* block,
                   Index first, Index last) noexcept nogil:
    """Fill these columns of the block from A[top:], centred and scaled."""
    cdef Index start = top * (1 if by_columns else lines.stride)
    cdef const double* scale = row_scale
    if scale != NULL:
        scale += top
    if lines.single and by_columns:
        quantise_columns(<const float*>lines.data + start, lines, scale, block, first, last)
    elif lines.single:
        quantise_rows(<const float*>lines.data + start, lines, scale, block, first, last)
    elif by_columns:
        quantise_columns(<const double*>lines.data + start, lines, scale, block, first, last)
    else:
        quantise_rows(<const double*>lines.data + start, lines, scale, block, first, last)
