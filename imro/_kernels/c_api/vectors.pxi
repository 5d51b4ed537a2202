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


cdef int why_no_prox(const Line* line, Index n, double sigma) noexcept nogil:
    cdef double length = 0, u
    cdef Index i
    for i in range(n):
        u = entry_of(line.u, line.single, i)
        if not (isfinite(u) and isfinite(entry_of(line.x, line.single, i))):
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
    cdef Line line = Line(y, u, NULL, 0, lam / sigma, type == c.IMRO_FLOAT32)
    cdef int found = plain_prox(&line, n, sigma, NEWTON_THEN_SELECT, out)
    if found < 0:
        return c.IMRO_ERROR_MEMORY
    return c.IMRO_OK if found else why_no_prox(&line, n, sigma)
