# The loops of a Cholesky factor that is stored by rows, so that all of them run along contiguous memory.

cdef inline Index first_of(const Triangle* factor, Index row) noexcept nogil:
    return 0 if factor.firsts == NULL else factor.firsts[row]


cdef inline void tile_of_rows(const Triangle* factor, Index first, Index last, const double** rows) noexcept nogil:
    cdef Index k
    for k in range(TILE):
        rows[k] = factor.rows[min(first + k, last - 1)]


# New rows are worked on as a strip: a transposed copy of STRIP of them, so that one vector holds a column of all.
# No sum then runs across a vector, which would cost more than the products where rows are short.

cdef enum:
    STRIP_VECTORS = STRIP // VECTOR
    SUMS = TILE * STRIP_VECTORS
    BUSY_SUMS = 8  # vectors of them, which hide the latency of the additions


cdef void load_strip(const Triangle* factor, Index top, Index bottom, Index last, double* strip) noexcept nogil:
    """The columns before `last`. Column k lies at STRIP * k."""
    cdef const double* rows[STRIP]
    cdef Index a, k
    for a in range(STRIP):
        rows[a] = factor.rows[min(top + a, bottom - 1)]
    for k in range(first_of(factor, top), last):
        for a in range(STRIP):
            strip[STRIP * k + a] = rows[a][k]


cdef void store_strip(Triangle* factor, Index top, Index bottom, Index first, Index last,
                      const double* strip) noexcept nogil:
    cdef double* row
    cdef Index a, k
    for a in range(min(<Index>STRIP, bottom - top)):
        row = factor.rows[top + a]
        for k in range(max(first, first_of(factor, top)), last):
            row[k] = strip[STRIP * k + a]


cdef inline void add_column(const double* strip, const double** rows, Index k, Vector* total) noexcept nogil:
    cdef const Vector* column = <const Vector*>(strip + STRIP * k)
    cdef Index a, b
    for b in range(TILE):
        for a in range(STRIP_VECTORS):
            total[STRIP_VECTORS * b + a] += column[a] * rows[b][k]


cdef inline void strip_products(const double* strip, const double** rows, Index first, Index last,
                                double* out) noexcept nogil:
    """out[STRIP * b + a] = row a of the strip @ rows[b], over these columns."""
    cdef Vector total[SUMS]
    cdef Vector second[SUMS]
    cdef Index k
    memset(total, 0, sizeof(total))
    memset(second, 0, sizeof(second))
    while SUMS < BUSY_SUMS and first + 1 < last:
        add_column(strip, rows, first, total)
        add_column(strip, rows, first + 1, second)
        first += 2
    for k in range(first, last):
        add_column(strip, rows, k, total)
    for k in range(SUMS):
        (<Vector*>out)[k] = total[k] + second[k]


cdef inline void eliminate_tile(const Triangle* factor, Index start, Index j, Index last,
                                double* strip) noexcept nogil:
    """Turn a tile of columns from Gram entries into entries of the factor, in a strip that begins at `start`."""
    cdef const double* rows[TILE]
    cdef Vector tile[TILE][STRIP_VECTORS]
    cdef Vector* columns = <Vector*>(strip + STRIP * j)
    cdef Index a, b, c
    tile_of_rows(factor, j, last, rows)
    strip_products(strip, rows, max(start, first_of(factor, j)), j, <double*>tile)
    for b in range(TILE):
        for a in range(STRIP_VECTORS if j + b < last else 0):
            tile[b][a] = columns[STRIP_VECTORS * b + a] - tile[b][a]
            for c in range(b):
                tile[b][a] -= tile[c][a] * rows[b][j + c]
            tile[b][a] *= factor.inverse_diagonal[j + b]
            columns[STRIP_VECTORS * b + a] = tile[b][a]


cdef void eliminate(Triangle* factor, Index top, Index bottom, Index last, double* room) noexcept nogil:
    """Finish the columns before `last` of rows top to bottom. room has `last` entries for each row of a strip."""
    cdef Index strips = pieces(bottom - top, STRIP), start = last, across, down, i, j
    for down in range(strips):
        start = min(start, first_of(factor, top + down * STRIP))
        load_strip(factor, top + down * STRIP, bottom, last, room + down * STRIP * last)
    for across in range(pieces(last - start, TILE)):
        j = start + across * TILE
        for down in range(strips):
            i = first_of(factor, top + down * STRIP)
            if i <= j:
                eliminate_tile(factor, i, j, last, room + down * STRIP * last)
    for down in range(strips):
        store_strip(factor, top + down * STRIP, bottom, 0, last, room + down * STRIP * last)


cdef void factorise_corner(Triangle* factor, Index top, Index bottom, const double* strip,
                           double ridge) noexcept nogil:
    """The triangle in which a strip ends, once its other columns are done."""
    cdef const double* rows[TILE]
    cdef double corner[STRIP][STRIP]
    cdef double floors[STRIP]
    cdef double entry
    cdef Index height = bottom - top, a, b, c
    for b in range(pieces(height, TILE)):
        tile_of_rows(factor, top + b * TILE, bottom, rows)
        strip_products(strip, rows, first_of(factor, top), top, corner[b * TILE])
    for a in range(height):
        entry = factor.rows[top + a][top + a]
        floors[a] = ridge * (entry if entry > 0 else 1.0)
        for b in range(STRIP):
            if b <= a:
                corner[b][a] = factor.rows[top + a][top + b] - corner[b][a]
    # Rows are scaled by the square roots only afterwards, so that no step waits for one.
    for b in range(STRIP):
        if b < height:
            corner[b][b] = floors[b] + larger(corner[b][b], 0)
            entry = 1 / corner[b][b]
            for c in range(b + 1, STRIP):
                for a in range(c, STRIP if c < height else 0):
                    corner[c][a] -= corner[b][a] * (corner[b][c] * entry)
    for b in range(height):
        entry = factor.inverse_diagonal[top + b] = 1 / sqrt(corner[b][b])
        for a in range(STRIP):
            if b <= a < height:
                factor.rows[top + a][top + b] = corner[b][a] * entry


cdef void factorise(Triangle* factor, Index first, Index last, Index done, double ridge,
                    double* strip) noexcept nogil:
    """Finish rows first to last, whose columns before `done` are. `strip` is room for one of `last` columns.

    A ridge, relative to each diagonal entry, keeps the factor regular when columns are dependent.
    """
    cdef Index down, across, top, bottom, start, begin
    for down in range(pieces(last - first, STRIP)):
        top = first + down * STRIP
        bottom, start = min(top + STRIP, last), first_of(factor, top)
        begin = max(start, done)
        load_strip(factor, top, bottom, top, strip)
        for across in range(pieces(top - begin, TILE)):
            eliminate_tile(factor, start, begin + across * TILE, top, strip)
        store_strip(factor, top, bottom, begin, top, strip)
        factorise_corner(factor, top, bottom, strip, ridge)


cdef void solve_lower(const Triangle* factor, double* y) noexcept nogil:
    """y = L^-1 y"""
    cdef const double* rows[TILE]
    cdef double total[TILE]
    cdef double entry
    cdef Index down, top, i, k
    for down in range(pieces(factor.size, TILE)):
        top = down * TILE
        tile_of_rows(factor, top, factor.size, rows)
        for k in range(TILE):
            total[k] = 0
        for i in range(first_of(factor, top), top):
            for k in range(TILE):
                total[k] += rows[k][i] * y[i]
        for k in range(min(<Index>TILE, factor.size - top)):
            entry = y[top + k] - total[k]
            for i in range(top, top + k):
                entry -= rows[k][i] * y[i]
            y[top + k] = entry * factor.inverse_diagonal[top + k]


cdef void solve_upper(const Triangle* factor, Index first, double* y) noexcept nogil:
    """y[first:] = (L'^-1 y)[first:], which does not depend on the earlier entries."""
    cdef const double* rows[TILE]
    cdef double solved[TILE]
    cdef double entry
    cdef Index bottom = factor.size, top, i, k
    while bottom > first:
        top = first + (bottom - first - 1) // TILE * TILE
        tile_of_rows(factor, top, bottom, rows)
        for k in range(TILE - 1, -1, -1):
            solved[k] = 0
            if top + k < bottom:
                entry = y[top + k]
                for i in range(k + 1, TILE):
                    entry -= rows[i][top + k] * solved[i]
                solved[k] = entry * factor.inverse_diagonal[top + k]
                y[top + k] = solved[k]
        for i in range(max(first, first_of(factor, top)), top):
            entry = y[i]
            for k in range(TILE):
                entry -= rows[k][i] * solved[k]
            y[i] = entry
        bottom = top
