# A dense matrix as 8-bit integers, in its own order, and exact products of those with 16-bit integers.
#
# Narrowing a vector takes many shuffles. So each lane shifts eight entries into a word of its own, and the bytes
# of a block come out transposed. `coarse_place` says where each lies.

cdef double LEAST_TOP = 1e-140  # of a line, so that the inverse of its unit is finite

cdef enum:
    WORD_BYTES = 8
    PLANES = 4  # the bytes of a 32-bit lane


cdef inline Index coarse_place(Index entry) noexcept nogil:
    cdef uint64_t last = WORD_BYTES - 1
    cdef Index reversal = (<const uint8_t*>&last)[last]  # of the bytes in a word: none if the lowest comes first
    return (entry - entry % COARSE_BLOCK + entry % WORD_BYTES * WORD_BYTES
            + ((entry % COARSE_BLOCK // WORD_BYTES) ^ reversal))


cdef inline double centred_entry(const real* line, double centre, const double* centres, Index i) noexcept nogil:
    return line[i] - (centre if centres == NULL else centres[i])


cdef inline double largest_centred(const real* line, double centre, const double* centres,
                                   Index length) noexcept nogil:
    """A running maximum is slow, so each of its terms is the largest of several. The last of those may overlap."""
    cdef Index run = pieces(length, WORD_BYTES), i, k
    cdef int64_t top = 0
    cdef double size
    for i in range(run):
        size = 0
        for k in range(WORD_BYTES):
            size = larger(size, fabs(centred_entry(line, centre, centres, min(k * run, length - run) + i)))
        top = max(top, size_bits(size))
    return from_bits(top)


cdef inline void coarsen_block(const real* line, double centre, const double* centres, Index start, double factor,
                               uint64_t* out) noexcept nogil:
    """Beside 2^52 a double has no fraction, so its last byte is the entry. 128 more keeps that positive."""
    cdef uint64_t exponent = size_bits(2.0 ** 52), word, bits
    cdef double raised
    cdef Index i, k
    for i in range(WORD_BYTES):
        word = 0x8080808080808080ULL ^ exponent ^ (exponent << 8)  # cancels all but the entries
        for k in range(WORD_BYTES):
            raised = factor * centred_entry(line, centre, centres, start + WORD_BYTES * k + i) + (2.0 ** 52 + 128)
            memcpy(&bits, &raised, sizeof(bits))
            word ^= bits << 8 * k
        out[i] = word


cdef inline double coarsen_line(const real* line, double centre, const double* centres, Index length,
                                uint64_t* out) noexcept nogil:
    """Returns the unit."""
    cdef double top = largest_centred(line, centre, centres, length)
    cdef double factor = LARGEST_COARSE / larger(top, LEAST_TOP)
    cdef double rest[COARSE_BLOCK]
    cdef Index blocks = length // COARSE_BLOCK, block, i
    for block in range(blocks):
        coarsen_block(line, centre, centres, block * COARSE_BLOCK, factor, out + block * WORD_BYTES)
    if blocks * COARSE_BLOCK < length:
        memset(rest, 0, sizeof(rest))
        for i in range(blocks * COARSE_BLOCK, length):
            rest[i - blocks * COARSE_BLOCK] = centred_entry(line, centre, centres, i)
        coarsen_block(&rest[0], 0, NULL, 0, factor, out + blocks * WORD_BYTES)
    return 1 / factor


cdef void coarsen_of(const real* data, const Lines* lines, bint by_columns, Index first, Index last, Index start,
                     Index stop, const Coarse* coarse) noexcept nogil:
    cdef const real* source
    cdef uint64_t* out
    cdef Index line
    for line in range(first, last):
        source = data + line * lines.stride + start
        out = <uint64_t*>(coarse.entries + line * coarse.stride)
        if lines.centre == NULL:
            coarse.units[line] = coarsen_line(source, 0, NULL, stop - start, out)
        elif by_columns:
            coarse.units[line] = coarsen_line(source, lines.centre[line], NULL, stop - start, out)
        else:
            coarse.units[line] = coarsen_line(source, 0, lines.centre + start, stop - start, out)


cdef void coarsen(const Lines* lines, bint by_columns, Index first, Index last, Index start, Index stop,
                  const Coarse* coarse) noexcept nogil:
    """Round the entries from `start` to `stop` of these lines, centred. One that is not finite spoils its line."""
    if lines.single:
        coarsen_of(<const float*>lines.data, lines, by_columns, first, last, start, stop, coarse)
    else:
        coarsen_of(<const double*>lines.data, lines, by_columns, first, last, start, stop, coarse)


cdef void dot_coarse_columns(const Coarse* coarse, Index m, const Index* picks, Index first, Index last,
                             const int16_t* r, int32_t* out) noexcept nogil:
    """out[first:last] = r @ A[:, picks[first:last]], in Fortran order. r has whole blocks, in their order."""
    cdef const int8_t* column[BATCH]
    cdef int32_t total[BATCH]
    cdef Index run = pieces(last - first, BATCH), place, i, k
    for place in range(first, first + run):
        for k in range(BATCH):
            column[k] = coarse.entries + picked(picks, min(place + k * run, last - 1)) * coarse.stride
            total[k] = 0
        for i in range(m):
            for k in range(BATCH):
                total[k] += <int16_t>column[k][i] * r[i]
        for k in range(BATCH):
            out[min(place + k * run, last - 1)] = total[k]


cdef void transpose_blocks(const int16_t* r, Index m, int16_t* out) noexcept nogil:
    cdef Index i
    for i in range(COARSE_BLOCK * pieces(m, COARSE_BLOCK)):
        out[coarse_place(i)] = r[i] if i < m else 0


cdef void add_coarse_rows(const Coarse* coarse, Index m, Index n, const int16_t* r, int32_t* planes,
                          int32_t* out) noexcept nogil:
    """out = r @ A, in C order. Each byte of a lane has sums of its own in `planes`, which holds whole blocks."""
    cdef const int8_t* row[BATCH]
    cdef int32_t factor[BATCH]
    cdef int32_t total[PLANES]
    cdef uint32_t lane = PLANES - 1
    cdef Index reversal = (<const uint8_t*>&lane)[lane], lanes = COARSE_BLOCK * pieces(n, COARSE_BLOCK) // PLANES
    cdef Index down, j, k, byte
    memset(planes, 0, PLANES * lanes * sizeof(int32_t))
    for down in range(pieces(m, BATCH)):
        for k in range(BATCH):
            j = down + k * pieces(m, BATCH)
            row[k], factor[k] = coarse.entries + min(j, m - 1) * coarse.stride, r[j] if j < m else 0
        for j in range(lanes):
            for byte in range(PLANES):
                total[byte] = 0
            for k in range(BATCH):
                memcpy(&lane, row[k] + PLANES * j, PLANES)
                for byte in range(PLANES):
                    total[byte] += (<int32_t>(lane << 8 * (PLANES - 1 - byte)) >> 8 * (PLANES - 1)) * factor[k]
            for byte in range(PLANES):
                planes[byte * lanes + j] += total[byte]
    for j in range(n):
        k = coarse_place(j)
        out[j] = planes[((k % PLANES) ^ reversal) * lanes + k // PLANES]
