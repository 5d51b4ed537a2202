# Options. Only the first `size` bytes of a caller's exist, if it was compiled against an older header.

cdef c.imro_options DEFAULTS = c.imro_options(
    size=sizeof(c.imro_options), tol=1e-6, l2=0, max_time=INFINITY, max_iter=1_000_000, workers=1, x0=NULL,
    dual=NULL, callback=NULL, callback_data=NULL, intercept=NULL,
)
cdef size_t FIRST_SIZE = <char*>(&DEFAULTS.callback_data + 1) - <char*>&DEFAULTS  # in version 1
cdef int64_t MOST_WORKERS = 256


cdef int default_options(c.imro_options* options, size_t size) noexcept nogil:
    if options == NULL:
        return c.IMRO_ERROR_NULL
    if not FIRST_SIZE <= size <= DEFAULTS.size:
        return c.IMRO_ERROR_SIZE
    memcpy(options, &DEFAULTS, size)
    options.size = size
    return c.IMRO_OK


cdef int read_options(const c.imro_options* given, c.imro_options* options) noexcept nogil:
    options[0] = DEFAULTS
    if given == NULL:
        return c.IMRO_OK
    if not FIRST_SIZE <= given.size <= DEFAULTS.size:
        return c.IMRO_ERROR_OPTIONS
    memcpy(options, given, given.size)
    if not (0 <= options.tol < INFINITY and options.max_time >= 0 and options.max_iter >= 0
            and options.workers >= 1):
        return c.IMRO_ERROR_OPTIONS
    options.workers = 1 if options.workers == 1 else max(min(options.workers, MOST_WORKERS, count_cores()), 1)
    return c.IMRO_OK
