# Solves with a factor. The vector is in double precision, whatever the factor's.

cdef void solve_lower_in(const bundle* kind, const Triangle* factor, double* y) noexcept nogil:
    cdef const void* rows[TILE]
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
                total[k] += entry_at(kind, rows[k], i) * y[i]
        for k in range(min(<Index>TILE, factor.size - top)):
            entry = y[top + k] - total[k]
            for i in range(top, top + k):
                entry -= entry_at(kind, rows[k], i) * y[i]
            y[top + k] = entry * factor.inverse_diagonal[top + k]


cdef void solve_lower(const Triangle* factor, double* y) noexcept nogil:
    """y = L^-1 y"""
    if factor.single:
        solve_lower_in(<Singles*>NULL, factor, y)
    else:
        solve_lower_in(<Vector*>NULL, factor, y)


cdef void solve_upper_in(const bundle* kind, const Triangle* factor, Index first, double* y) noexcept nogil:
    cdef const void* rows[TILE]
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
                    entry -= entry_at(kind, rows[i], top + k) * solved[i]
                solved[k] = entry * factor.inverse_diagonal[top + k]
                y[top + k] = solved[k]
        for i in range(max(first, first_of(factor, top)), top):
            entry = y[i]
            for k in range(TILE):
                entry -= entry_at(kind, rows[k], i) * solved[k]
            y[i] = entry
        bottom = top


cdef void solve_upper(const Triangle* factor, Index first, double* y) noexcept nogil:
    """y[first:] = (L'^-1 y)[first:], which does not depend on the earlier entries."""
    if factor.single:
        solve_upper_in(<Singles*>NULL, factor, first, y)
    else:
        solve_upper_in(<Vector*>NULL, factor, first, y)
