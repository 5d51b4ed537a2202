# New rows of a factor are worked on as a strip: a transposed copy of a few, so that vectors hold a column of all.
# No sum then runs across a vector, which would cost more than the products where rows are short.

cdef enum:
    MOST_VECTORS = SINGLE_STRIP // VECTOR  # in a column of a strip
    BUSY_SUMS = 8  # vectors of them, which hide the latency of the additions


cdef inline Index height_of(const bundle* strip) noexcept nogil:
    return <Index>SINGLE_STRIP if bundle is Singles else <Index>STRIP


cdef inline Index vectors_of(const bundle* strip) noexcept nogil:
    return height_of(strip) // lanes_of(strip)


cdef void load_strip(const Triangle* factor, Index top, Index bottom, Index last, bundle* strip) noexcept nogil:
    """The columns before `last`."""
    cdef const void* rows[SINGLE_STRIP]
    cdef Index a, k
    for a in range(height_of(strip)):
        rows[a] = factor.rows[min(top + a, bottom - 1)]
    for k in range(first_of(factor, top), last):
        for a in range(height_of(strip)):
            set_entry(strip, strip, height_of(strip) * k + a, entry_at(strip, rows[a], k))


cdef void store_strip(Triangle* factor, Index top, Index bottom, Index first, Index last,
                      const bundle* strip) noexcept nogil:
    cdef void* row
    cdef Index a, k
    for a in range(min(height_of(strip), bottom - top)):
        row = factor.rows[top + a]
        for k in range(max(first, first_of(factor, top)), last):
            set_entry(strip, row, k, entry_at(strip, strip, height_of(strip) * k + a))


cdef inline void add_column(const bundle* strip, const void** rows, Index k, bundle* total) noexcept nogil:
    cdef Index vectors = vectors_of(strip), a, b
    for b in range(TILE):
        for a in range(vectors):
            total[vectors * b + a] += times(strip[vectors * k + a], entry_at(strip, rows[b], k))


cdef inline void strip_products(const bundle* strip, const void** rows, Index first, Index last,
                                bundle* out) noexcept nogil:
    """Column b of out is the strip @ rows[b], over these columns."""
    cdef bundle total[TILE * MOST_VECTORS]
    cdef bundle second[TILE * MOST_VECTORS]
    cdef Index sums = TILE * vectors_of(strip), k
    memset(total, 0, sums * sizeof(bundle))
    memset(second, 0, sums * sizeof(bundle))
    while sums < BUSY_SUMS and first + 1 < last:
        add_column(strip, rows, first, &total[0])
        add_column(strip, rows, first + 1, &second[0])
        first += 2
    for k in range(first, last):
        add_column(strip, rows, k, &total[0])
    for k in range(sums):
        out[k] = total[k] + second[k]


cdef inline void eliminate_tile(const Triangle* factor, Index start, Index j, Index last,
                                bundle* strip) noexcept nogil:
    """Turn a tile of columns from Gram entries into entries of the factor, in a strip that begins at `start`."""
    cdef const void* rows[TILE]
    cdef bundle tile[TILE * MOST_VECTORS]
    cdef bundle entries
    cdef Index vectors = vectors_of(strip), a, b, c
    tile_of_rows(factor, j, last, rows)
    strip_products(strip, rows, max(start, first_of(factor, j)), j, &tile[0])
    for b in range(TILE):
        for a in range(vectors if j + b < last else 0):
            entries = strip[vectors * (j + b) + a] - tile[vectors * b + a]
            for c in range(b):
                entries -= times(tile[vectors * c + a], entry_at(strip, rows[b], j + c))
            entries = times(entries, factor.inverse_diagonal[j + b])
            strip[vectors * (j + b) + a] = tile[vectors * b + a] = entries


cdef void eliminate_in(Triangle* factor, Index top, Index bottom, Index last, bundle* room) noexcept nogil:
    cdef Index height = height_of(room), size = vectors_of(room) * last
    cdef Index strips = pieces(bottom - top, height), start = last, across, down, i, j
    for down in range(strips):
        start = min(start, first_of(factor, top + down * height))
        load_strip(factor, top + down * height, bottom, last, room + down * size)
    for across in range(pieces(last - start, TILE)):
        j = start + across * TILE
        for down in range(strips):
            i = first_of(factor, top + down * height)
            if i <= j:
                eliminate_tile(factor, i, j, last, room + down * size)
    for down in range(strips):
        store_strip(factor, top + down * height, bottom, 0, last, room + down * size)


cdef void eliminate(Triangle* factor, Index top, Index bottom, Index last, double* room) noexcept nogil:
    """Finish the columns before `last` of rows top to bottom. room has `last` entries for each row of a strip."""
    if factor.single:
        eliminate_in(factor, top, bottom, last, <Singles*>room)
    else:
        eliminate_in(factor, top, bottom, last, <Vector*>room)


cdef void factorise_corner(Triangle* factor, Index top, Index bottom, const bundle* strip,
                           double ridge) noexcept nogil:
    """The triangle in which a strip ends, once its other columns are done."""
    cdef const void* rows[TILE]
    cdef bundle products[SINGLE_STRIP * MOST_VECTORS]
    cdef double corner[SINGLE_STRIP][SINGLE_STRIP]
    cdef double floors[SINGLE_STRIP]
    cdef double entry
    cdef Index most = height_of(strip), height = bottom - top, a, b, c
    for b in range(pieces(height, TILE)):
        tile_of_rows(factor, top + b * TILE, bottom, rows)
        strip_products(strip, rows, first_of(factor, top), top, &products[b * TILE * vectors_of(strip)])
    for b in range(height):
        entry = entry_at(strip, factor.rows[top + b], top + b)
        floors[b] = ridge * (entry if entry > 0 else 1.0)
        for a in range(most):
            corner[b][a] = -entry_at(strip, products, most * b + a)
        for a in range(b, height):
            corner[b][a] += entry_at(strip, factor.rows[top + a], top + b)
    # Rows are scaled by the square roots only afterwards, so that no step waits for one.
    for b in range(most):
        if b < height:
            factor.is_indefinite |= not corner[b][b] > 0
            corner[b][b] = floors[b] + larger(corner[b][b], 0)
            entry = 1 / corner[b][b]
            for c in range(b + 1, most):
                for a in range(c, most if c < height else 0):
                    corner[c][a] -= corner[b][a] * (corner[b][c] * entry)
    for b in range(height):
        entry = factor.inverse_diagonal[top + b] = 1 / sqrt(corner[b][b])
        for a in range(most):
            if b <= a < height:
                set_entry(strip, factor.rows[top + a], top + b, corner[b][a] * entry)


cdef void factorise_in(Triangle* factor, Index first, Index last, Index done, double ridge,
                       bundle* strip) noexcept nogil:
    cdef Index down, across, top, bottom, start, begin
    for down in range(pieces(last - first, height_of(strip))):
        top = first + down * height_of(strip)
        bottom, start = min(top + height_of(strip), last), first_of(factor, top)
        begin = max(start, done)
        load_strip(factor, top, bottom, top, strip)
        for across in range(pieces(top - begin, TILE)):
            eliminate_tile(factor, start, begin + across * TILE, top, strip)
        store_strip(factor, top, bottom, begin, top, strip)
        factorise_corner(factor, top, bottom, strip, ridge)


cdef void factorise(Triangle* factor, Index first, Index last, Index done, double ridge,
                    double* strip) noexcept nogil:
    """Finish rows first to last, whose columns before `done` are. `strip` is room for one of `last` columns.

    A ridge, relative to each diagonal entry, keeps the factor regular when columns are dependent.
    """
    if factor.single:
        factorise_in(factor, first, last, done, ridge, <Singles*>strip)
    else:
        factorise_in(factor, first, last, done, ridge, <Vector*>strip)
