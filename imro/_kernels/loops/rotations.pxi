# Givens rotations, which make a factor triangular again after a row has left it.
#
# Rotation j mixes entries j and j + 1 of every later row, and needs the result of the one before, so it cannot
# fill a vector. A chain of them is therefore multiplied out into one small matrix, which all later rows then meet.

cdef enum:
    MOST_REACH = 16  # entries that one such matrix mixes: those of a register,
    LEAST_REACH = 4  # or of several small ones

cdef double UNITS[2 * MOST_REACH]  # unit vector k begins at MOST_REACH - k
cdef float SINGLE_UNITS[2 * MOST_REACH]
UNITS[MOST_REACH] = SINGLE_UNITS[MOST_REACH] = 1


cdef inline Index reach_of(const bundle* kind) noexcept nogil:
    return max(lanes_of(kind), <Index>LEAST_REACH)


cdef inline void multiply_out(const double* cosines, const double* sines, bundle* product) noexcept nogil:
    """Row k of the product is what a chain of rotations makes of unit vector k."""
    cdef const void* units = <const void*>SINGLE_UNITS if bundle is Singles else <const void*>UNITS
    cdef bundle carried, unit
    cdef Index chain = reach_of(product) - 1, vectors = reach_of(product) // lanes_of(product), k, a
    for a in range(vectors):
        carried = from_entry(product, units, MOST_REACH - chain)[a]
        for k in range(chain - 1, -1, -1):
            unit = from_entry(product, units, MOST_REACH - k)[a]
            product[vectors * (k + 1) + a] = times(unit, sines[k]) + times(carried, cosines[k])
            carried = times(unit, cosines[k]) - times(carried, sines[k])
        product[a] = carried


cdef inline void apply_chains(double** rows, Index height, Index first, Index chains,
                              const bundle* products) noexcept nogil:
    """Apply whole chains to these rows, from column `first` on."""
    cdef bundle product[MOST_REACH]
    cdef bundle mixed[LEAST_REACH]
    cdef bundle* entries
    cdef Index reach = reach_of(products), vectors = reach // lanes_of(products), chain, row, k, a
    for chain in range(chains):
        for k in range(reach * vectors):
            product[k] = products[reach * vectors * chain + k]
        for row in range(height):
            entries = from_entry(products, rows[row], first + (reach - 1) * chain)
            for a in range(vectors):
                mixed[a] = times(product[vectors * (reach - 1) + a], entry_at(products, entries, reach - 1))
                for k in range(reach - 2, -1, -1):  # entry 0 comes last, as the chain before has just written it
                    mixed[a] += times(product[vectors * k + a], entry_at(products, entries, k))
            for a in range(vectors):
                entries[a] = mixed[a]


cdef inline double rotate(bundle* entries, const double* cosines, const double* sines,
                          Index count) noexcept nogil:
    """Apply rotations one by one. Returns the entry after the last, which is not stored."""
    cdef double carried = entry_at(entries, entries, 0), entry
    cdef Index k
    for k in range(count):
        entry = entry_at(entries, entries, k + 1)
        set_entry(entries, entries, k, cosines[k] * carried + sines[k] * entry)
        carried = cosines[k] * entry - sines[k] * carried
    return carried


cdef inline void rotate_corner(const bundle* kind, Triangle* factor, Index top, Index height, double* cosines,
                               double* sines) noexcept nogil:
    """Find and apply the rotations of these rows, which have met all earlier ones."""
    cdef bundle* entries
    cdef double carried, beyond, square, root, inverse
    cdef Index k
    for k in range(height):
        entries = from_entry(kind, factor.rows[top + k], top)
        carried, beyond = rotate(entries, cosines, sines, k), entry_at(kind, entries, k + 1)
        square = carried * carried + beyond * beyond
        root = sqrt(square)
        set_entry(kind, entries, k, root)
        inverse = factor.inverse_diagonal[top + k] = root * (1 / square)  # need not wait for the root
        cosines[k], sines[k] = carried * inverse, beyond * inverse


cdef void rotate_out_in(Triangle* factor, Index gone, double* y, bundle* turns) noexcept nogil:
    cdef double cosines[MOST_REACH]
    cdef double sines[MOST_REACH]
    cdef Index reach = reach_of(turns), chain = reach - 1, top = gone, chains = 0, height, k
    cdef Index together = pieces(TILE, chain)  # chains, whose rows hide the wait in each other
    while top < factor.size:
        height = min(together * chain, factor.size - top)
        apply_chains(factor.rows + top, height, gone, chains, turns)
        rotate_corner(turns, factor, top, height, cosines, sines)
        y[top + height] = rotate(<Vector*>(y + top), cosines, sines, height)
        top += height
        for k in range(together if top < factor.size else 0):
            multiply_out(cosines + chain * k, sines + chain * k, from_entry(turns, turns, reach * reach * chains))
            chains += 1


cdef void rotate_out(Triangle* factor, Index gone, double* y, double* turns) noexcept nogil:
    """Make the factor triangular again, after row `gone` has left the table of rows.

    y, of one more entry than the factor has rows, is rotated too. turns is scratch, TURNS_A_ROW numbers a row.
    """
    if factor.single:
        rotate_out_in(factor, gone, y, <Singles*>turns)
    else:
        rotate_out_in(factor, gone, y, <Vector*>turns)
