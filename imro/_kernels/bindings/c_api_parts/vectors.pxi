# shrink and prox.

cdef inline bint is_real(int type) noexcept nogil:
    return type == c.IMRO_FLOAT32 or type == c.IMRO_FLOAT64


cdef int check_vectors(int type, Index n, bint present) noexcept nogil:
    if not is_real(type):
        return c.IMRO_ERROR_TYPE
    if n < 0:
        return c.IMRO_ERROR_SIZE
    return c.IMRO_OK if present or n == 0 else c.IMRO_ERROR_NULL


cdef int shrink(int type, ptrdiff_t n, const void* y, double threshold, void* out) noexcept nogil:
    cdef int error = check_vectors(type, n, y != NULL and out != NULL)
    if error:
        return error
    if not threshold >= 0:
        return c.IMRO_ERROR_PENALTY
    if not simd.shrink(y, type == c.IMRO_FLOAT32, &threshold, True, False, out, n):
        return c.IMRO_ERROR_NOT_FINITE
    return c.IMRO_OK


cdef inline double entry(const void* vector, bint single, Index i) noexcept nogil:
    return (<const float*>vector)[i] if single else (<const double*>vector)[i]


cdef int why_no_prox(const Line* line, Index n, double sigma) noexcept nogil:
    cdef double length = 0, u
    cdef Index i
    for i in range(n):
        u = entry(line.u, line.single, i)
        if not (isfinite(u) and isfinite(entry(line.x, line.single, i))):
            return c.IMRO_ERROR_NOT_FINITE
        length += u * u
    return c.IMRO_ERROR_METRIC if sigma <= length * (1 + n * DBL_EPSILON) else c.IMRO_ERROR_RANGE


cdef int prox(int type, ptrdiff_t n, const void* y, double sigma, const void* u, double lam,
              void* out) noexcept nogil:
    cdef int error = check_vectors(type, n, y != NULL and u != NULL and out != NULL)
    if error:
        return error
    if not 0 <= lam < INFINITY:
        return c.IMRO_ERROR_PENALTY
    if not 0 < sigma < INFINITY:
        return c.IMRO_ERROR_METRIC
    cdef Terms terms = Terms(n, n, False, NULL, NULL, NULL, NULL, NULL)
    cdef Line line = Line(y, u, NULL, 0, lam / sigma, type == c.IMRO_FLOAT32)
    cdef Entry* scratch = <Entry*>allocate((most_breakpoints(&terms) + 1) * sizeof(Entry))
    if scratch == NULL:
        return c.IMRO_ERROR_MEMORY
    cdef double t = first_guess(&terms, &line, sigma, scratch)
    t = find_root(&terms, &line, sigma, t, NEWTON_THEN_SELECT, scratch)
    release(scratch)
    if t != t:
        return why_no_prox(&line, n, sigma)
    simd.shrink_line(&terms, &line, t, out)
    return c.IMRO_OK
