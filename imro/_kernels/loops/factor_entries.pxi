# A Cholesky factor is stored by rows, so that all its loops run along contiguous memory.
#
# It holds doubles or floats. The loops are written once, for a register of either: `kind` only gives its type.

ctypedef fused bundle:
    Vector
    Singles


cdef inline Index lanes_of(const bundle* kind) noexcept nogil:
    return <Index>SINGLES if bundle is Singles else <Index>VECTOR


cdef inline double entry_at(const bundle* kind, const void* entries, Index k) noexcept nogil:
    return entry_of(entries, bundle is Singles, k)


cdef inline void set_entry(const bundle* kind, void* entries, Index k, double value) noexcept nogil:
    if bundle is Singles:
        (<float*>entries)[k] = <float>value
    else:
        (<double*>entries)[k] = value


cdef inline bundle* from_entry(const bundle* kind, const void* entries, Index k) noexcept nogil:
    return <bundle*>(<char*>entries + k * (sizeof(float) if bundle is Singles else sizeof(double)))


cdef inline bundle times(bundle entries, double multiple) noexcept nogil:
    if bundle is Singles:
        return entries * <float>multiple
    else:
        return entries * multiple


cdef inline Index first_of(const Triangle* factor, Index row) noexcept nogil:
    return 0 if factor.firsts == NULL else factor.firsts[row]


cdef inline void tile_of_rows(const Triangle* factor, Index first, Index last, const void** rows) noexcept nogil:
    cdef Index k
    for k in range(TILE):
        rows[k] = factor.rows[min(first + k, last - 1)]
