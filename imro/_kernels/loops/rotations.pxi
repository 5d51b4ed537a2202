# Givens rotations, which make a factor triangular again after a row has left it.
#
# Rotation j mixes entries j and j + 1 of every later row, and needs the result of the one before, so it cannot
# fill a vector. A chain of them is therefore multiplied out into one small matrix, which all later rows then meet.

cdef enum:
    REACH = 4 * ((VECTOR + 3) // 4)  # entries that one such matrix mixes
    REACH_VECTORS = REACH // VECTOR
    CHAIN = REACH - 1                # its rotations
    CHAINS = (TILE + CHAIN - 1) // CHAIN
    TURNED = CHAINS * CHAIN          # rows that are rotated together, which hides the wait in each

cdef double UNITS[2 * REACH]  # unit vector k begins at REACH - k
UNITS[REACH] = 1


cdef inline void multiply_out(const double* cosines, const double* sines, double* product) noexcept nogil:
    """Row k of the product is what a chain of rotations makes of unit vector k."""
    cdef Vector carried, unit
    cdef Index k, a
    for a in range(REACH_VECTORS):
        carried = (<const Vector*>(UNITS + REACH - CHAIN))[a]
        for k in range(CHAIN - 1, -1, -1):
            unit = (<const Vector*>(UNITS + REACH - k))[a]
            (<Vector*>(product + REACH * (k + 1)))[a] = unit * sines[k] + carried * cosines[k]
            carried = unit * cosines[k] - carried * sines[k]
        (<Vector*>product)[a] = carried


cdef inline void apply_chains(double** rows, Index height, Index first, Index chains,
                              const double* products) noexcept nogil:
    """Apply whole chains to these rows, from column `first` on."""
    cdef Vector product[REACH][REACH_VECTORS]
    cdef Vector mixed[REACH_VECTORS]
    cdef double* entries
    cdef Index chain, row, k, a
    for chain in range(chains):
        for k in range(REACH):
            for a in range(REACH_VECTORS):
                product[k][a] = (<const Vector*>(products + REACH * (REACH * chain + k)))[a]
        for row in range(height):
            entries = rows[row] + first + CHAIN * chain
            for a in range(REACH_VECTORS):
                mixed[a] = product[CHAIN][a] * entries[CHAIN]
                for k in range(CHAIN - 1, -1, -1):  # entry 0 comes last, as the chain before has just written it
                    mixed[a] += product[k][a] * entries[k]
            for a in range(REACH_VECTORS):
                (<Vector*>entries)[a] = mixed[a]


cdef inline double rotate(double* entries, const double* cosines, const double* sines, Index count) noexcept nogil:
    """Apply rotations one by one. Returns the entry after the last, which is not stored."""
    cdef double carried = entries[0], entry
    cdef Index k
    for k in range(count):
        entry = entries[k + 1]
        entries[k] = cosines[k] * carried + sines[k] * entry
        carried = cosines[k] * entry - sines[k] * carried
    return carried


cdef inline void rotate_corner(Triangle* factor, Index top, Index height, double* cosines,
                               double* sines) noexcept nogil:
    """Find and apply the rotations of these rows, which have met all earlier ones."""
    cdef double* entries
    cdef double carried, beyond, square, inverse
    cdef Index k
    for k in range(height):
        entries = factor.rows[top + k] + top
        carried, beyond = rotate(entries, cosines, sines, k), entries[k + 1]
        square = carried * carried + beyond * beyond
        entries[k] = sqrt(square)
        inverse = factor.inverse_diagonal[top + k] = entries[k] * (1 / square)  # need not wait for the root
        cosines[k], sines[k] = carried * inverse, beyond * inverse


cdef void rotate_out(Triangle* factor, Index gone, double* y, double* turns) noexcept nogil:
    """Make the factor triangular again, after row `gone` has left the table of rows.

    y, of one more entry than the factor has rows, is rotated too. turns is scratch, TURNS_A_ROW numbers a row.
    """
    cdef double cosines[TURNED]
    cdef double sines[TURNED]
    cdef Index top = gone, chains = 0, height, k
    while top < factor.size:
        height = min(<Index>TURNED, factor.size - top)
        apply_chains(factor.rows + top, height, gone, chains, turns)
        rotate_corner(factor, top, height, cosines, sines)
        y[top + height] = rotate(y + top, cosines, sines, height)
        top += height
        for k in range(CHAINS if top < factor.size else 0):
            multiply_out(cosines + CHAIN * k, sines + CHAIN * k, turns + REACH * REACH * chains)
            chains += 1
