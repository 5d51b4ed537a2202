# The loops of a Cholesky factor that is stored by rows, so that all of them run along contiguous memory.

cdef inline Index first_of(const Triangle* factor, Index row) noexcept nogil:
    return 0 if factor.firsts == NULL else factor.firsts[row]


cdef inline void tile_of_rows(const Triangle* factor, Index first, Index last, Index start,
                              const double** rows) noexcept nogil:
    cdef Index k
    for k in range(TILE):
        rows[k] = factor.rows[min(first + k, last - 1)] + start


cdef void eliminate(Triangle* factor, Index top, Index bottom, Index first, Index last) noexcept nogil:
    """Turn columns first to last of rows top to bottom from Gram entries into entries of the factor."""
    cdef const double* left[TILE]
    cdef const double* right[TILE]
    cdef double tile[TILE * TILE]
    cdef double* row
    cdef double entry
    cdef Index across, down, start = last, i, j, a, b, c
    for i in range(top, bottom):
        start = min(start, first_of(factor, i))
    first = max(first, start)
    for across in range(pieces(last - first, TILE)):
        j = first + across * TILE
        for down in range(pieces(bottom - top, TILE)):
            i = top + down * TILE
            if j < first_of(factor, i):
                continue
            start = max(first_of(factor, i), first_of(factor, j))
            tile_of_rows(factor, j, last, start, right)
            tile_of_rows(factor, i, bottom, start, left)
            tile_products(left, right, j - start, tile)
            for b in range(min(<Index>TILE, last - j)):
                for a in range(min(<Index>TILE, bottom - i)):
                    row = factor.rows[i + a] + j
                    entry = row[b] - tile[TILE * a + b]
                    for c in range(b):
                        entry -= row[c] * right[b][j - start + c]
                    row[b] = entry * factor.inverse_diagonal[j + b]


cdef void factorise(Triangle* factor, Index first, Index last, double ridge) noexcept nogil:
    """Finish rows first to last, whose columns before `first` are done.

    A ridge, relative to each diagonal entry, keeps the factor regular when columns are dependent.
    """
    cdef double* row
    cdef double floor
    cdef Index down, top, start, i, j
    for down in range(pieces(last - first, TILE)):
        top = first + down * TILE
        eliminate(factor, top, min(top + TILE, last), first, top)
        start = first_of(factor, top)
        for i in range(top, min(top + TILE, last)):
            row = factor.rows[i]
            for j in range(top, i):
                row[j] -= dot(row + start, factor.rows[j] + start, j - start)
                row[j] *= factor.inverse_diagonal[j]
            floor = ridge * (row[i] if row[i] > 0 else 1.0)
            row[i] = sqrt(floor + larger(row[i] - dot(row + start, row + start, i - start), 0))
            factor.inverse_diagonal[i] = 1 / row[i]


cdef void solve_lower(const Triangle* factor, double* y) noexcept nogil:
    """y = L^-1 y"""
    cdef const double* rows[TILE]
    cdef double total[TILE]
    cdef double entry
    cdef Index down, top, i, k
    for down in range(pieces(factor.size, TILE)):
        top = down * TILE
        tile_of_rows(factor, top, factor.size, 0, rows)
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
        tile_of_rows(factor, top, bottom, 0, rows)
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


cdef inline double rotate(double* row, double carry, const double* turns, Index first,
                          Index last) noexcept nogil:
    cdef double cosine, sine, entry
    cdef Index j
    for j in range(first, last):
        cosine = turns[2 * j]
        sine = turns[2 * j + 1]
        entry = row[j + 1]
        row[j] = cosine * carry + sine * entry
        carry = cosine * entry - sine * carry
    return carry


cdef void rotate_out(Triangle* factor, Index gone, double* y, double* turns) noexcept nogil:
    """Make the factor triangular again by Givens rotations, after row `gone` has left the table of rows.

    y, of one more entry than the factor has rows, is rotated too. turns is scratch, two numbers a row.
    """
    cdef double* rows[TILE]
    cdef double carry[TILE]
    cdef double* row
    cdef double cosine, sine, entry, inverse
    cdef Index top = gone, height, done, i, j, k
    while top < factor.size:
        height = min(<Index>TILE, factor.size - top)
        for k in range(TILE):
            rows[k] = factor.rows[min(top + k, factor.size - 1)]
            carry[k] = rows[k][gone]
        # Each row is one chain of dependent operations; several at once keep the processor busy.
        done = top if height == TILE else gone
        for j in range(gone, done):
            cosine = turns[2 * j]
            sine = turns[2 * j + 1]
            for k in range(TILE):
                entry = rows[k][j + 1]
                rows[k][j] = cosine * carry[k] + sine * entry
                carry[k] = cosine * entry - sine * carry[k]
        for k in range(height):
            i = top + k
            row = factor.rows[i]
            entry = rotate(row, carry[k], turns, done, i)
            row[i] = sqrt(entry * entry + row[i + 1] * row[i + 1])
            inverse = 1 / row[i]
            factor.inverse_diagonal[i] = inverse
            turns[2 * i] = entry * inverse
            turns[2 * i + 1] = row[i + 1] * inverse
        top += TILE
    rotate(y, y[gone], turns, gone, factor.size)
