# Copies of some columns of a dense matrix, in double precision and in Fortran order.

cdef enum:
    STRIPS_AHEAD = 4  # which cover the wait for memory; a strip's rows fill a cache line of each column


cdef inline void pack_run(const real* source, Index step, double centre, const double* scale, Index start,
                          Index length, double* column) noexcept nogil:
    """Up to a cache line of entries. Where the length is a constant, they are stored as one vector."""
    cdef double entries[CACHE_LINE]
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
    cdef Index whole = height // CACHE_LINE, place, run
    for place in range(count):
        source, centre = data + picks[place] * lines.stride, centre_of(lines, picks[place])
        following = data + picks[min(place + 1, count - 1)] * lines.stride
        for run in range(whole):
            prefetch(following + CACHE_LINE * run)
            pack_run(source, 1, centre, scale, CACHE_LINE * run, CACHE_LINE, out + place * stride)
        pack_run(source, 1, centre, scale, CACHE_LINE * whole, height % CACHE_LINE, out + place * stride)


cdef void pack_rows(const real* data, const Lines* lines, const Index* picks, Index count, Index height,
                    const double* scale, double* out, Index stride) noexcept nogil:
    """A strip of rows is walked from left to right. No processor foresees that, so later rows are asked for."""
    cdef Index step = lines.stride, whole = height // CACHE_LINE, place, run, later, j
    for run in range(whole):
        for place in range(count):
            j = picks[place]
            later = min(CACHE_LINE * (run + STRIPS_AHEAD) + (place & (CACHE_LINE - 1)), height - 1)
            prefetch(data + j + step * later)
            pack_run(data + j, step, centre_of(lines, j), scale, CACHE_LINE * run, CACHE_LINE,
                     out + place * stride)
    for place in range(count if height % CACHE_LINE else 0):
        j = picks[place]
        pack_run(data + j, step, centre_of(lines, j), scale, CACHE_LINE * whole, height % CACHE_LINE,
                 out + place * stride)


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
