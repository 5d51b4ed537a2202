# Copies of some columns of a dense matrix, in double precision and in Fortran order.

cdef enum:
    PACKED = 8        # entries of a column that are copied together: a cache line
    STRIPS_AHEAD = 4  # of so many rows each, which cover the wait for memory


cdef inline void pack_run(const real* source, Index step, double centre, const double* scale, Index start,
                          Index length, double* column) noexcept nogil:
    """Up to PACKED entries. Where the length is a constant, they are stored as one vector."""
    cdef double entries[PACKED]
    cdef Index i
    for i in range(length):
        entries[i] = source[(start + i) * step] - centre
    for i in range(0 if scale == NULL else length):
        entries[i] *= scale[start + i]
    memcpy(column + start, entries, length * sizeof(double))


cdef void pack_columns(const real* data, const Lines* lines, const Index* picks, Index count, Index height,
                       const double* scale, double* out, Index stride) noexcept nogil:
    """A short column ends before the processor has seen where it leads, so the next one is asked for."""
    cdef const real* source
    cdef const real* following
    cdef double centre
    cdef Index whole = height // PACKED, place, run
    for place in range(count):
        source, centre = data + picks[place] * lines.stride, centre_of(lines, picks[place])
        following = data + picks[min(place + 1, count - 1)] * lines.stride
        for run in range(whole):
            prefetch(following + PACKED * run)
            pack_run(source, 1, centre, scale, PACKED * run, PACKED, out + place * stride)
        pack_run(source, 1, centre, scale, PACKED * whole, height % PACKED, out + place * stride)


cdef void pack_rows(const real* data, const Lines* lines, const Index* picks, Index count, Index height,
                    const double* scale, double* out, Index stride) noexcept nogil:
    """A strip of rows is walked from left to right. No processor foresees that, so later rows are asked for."""
    cdef Index step = lines.stride, whole = height // PACKED, place, run, j
    for run in range(whole):
        for place in range(count):
            j = picks[place]
            prefetch(data + j + step * min(PACKED * (run + STRIPS_AHEAD) + (place & (PACKED - 1)), height - 1))
            pack_run(data + j, step, centre_of(lines, j), scale, PACKED * run, PACKED, out + place * stride)
    for place in range(count if height % PACKED else 0):
        j = picks[place]
        pack_run(data + j, step, centre_of(lines, j), scale, PACKED * whole, height % PACKED, out + place * stride)


cdef void pack(const Lines* lines, bint by_columns, const Index* picks, Index count, Index top, Index height,
               const double* row_scale, double* out, Index stride) noexcept nogil:
    """Copy A[top:top + height, picks], centred and scaled, into columns that lie `stride` apart."""
    cdef Index start = top * (1 if by_columns else lines.stride)
    cdef const double* scale = row_scale
    if scale != NULL:
        scale += top
    if lines.single and by_columns:
        pack_columns(<const float*>lines.data + start, lines, picks, count, height, scale, out, stride)
    elif lines.single:
        pack_rows(<const float*>lines.data + start, lines, picks, count, height, scale, out, stride)
    elif by_columns:
        pack_columns(<const double*>lines.data + start, lines, picks, count, height, scale, out, stride)
    else:
        pack_rows(<const double*>lines.data + start, lines, picks, count, height, scale, out, stride)
