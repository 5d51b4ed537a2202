# Error codes and statuses: their words, and how the kernels' outcomes map to them.

cdef const char* describe(int error) noexcept nogil:
    if error == c.IMRO_OK:
        return "no error"
    if error == c.IMRO_ERROR_NULL:
        return "a pointer that is needed is NULL"
    if error == c.IMRO_ERROR_SIZE:
        return "a size or stride is out of range"
    if error == c.IMRO_ERROR_TYPE:
        return "type, index_type or order is not one of the constants that this function takes"
    if error == c.IMRO_ERROR_STRUCTURE:
        return "indices or starts point out of range, or starts do not rise from 0"
    if error == c.IMRO_ERROR_OPTIONS:
        return "options were not set up by default_options, or tol, max_time, max_iter or workers is out of range"
    if error == c.IMRO_ERROR_PENALTY:
        return "lam, l2, a limit, a weight or the threshold is negative or NaN, or is infinite or not allowed"
    if error == c.IMRO_ERROR_BOUNDS:
        return ("a bound is NaN, or bounds leave no value for a column (an infinite weight allows only 0); "
                "in a group they can only fix signs, and a complex x takes none")
    if error == c.IMRO_ERROR_UNPENALISED:
        return "unpenalised columns were refused, which this version never does"
    if error == c.IMRO_ERROR_NOT_FINITE:
        return "an array or a product holds NaN or infinity, or the squares of A overflow"
    if error == c.IMRO_ERROR_RANGE:
        return "values are so large or so small that their squares leave the range of a double; rescale them"
    if error == c.IMRO_ERROR_METRIC:
        return "sigma must be finite and exceed |u|^2"
    if error == c.IMRO_ERROR_PRODUCT:
        return "a product function returned an error"
    if error == c.IMRO_ERROR_ADJOINT:
        return "adjoint is not the transpose of forward"
    if error == c.IMRO_ERROR_MEMORY:
        return "out of memory"
    if error == c.IMRO_ERROR_BUSY:
        return "the workspace is in use by another call"
    if error == c.IMRO_ERROR_NO_SOLVE:
        return "there is nothing to resume: solve must succeed first, and again after set_penalty or a failure"
    if error == c.IMRO_ERROR_GROUPS:
        return "a column's group is out of range, or a group has no column"
    if error == c.IMRO_ERROR_IMAGE:
        return "the image was not set up by default_image, a field is out of range, or its size is not that of x"
    if error == c.IMRO_ERROR_LOSS:
        return "the loss or its data are not valid, or a workspace of create_fit got a b or another problem"
    return "unknown error code"


cdef int error_of(Outcome outcome) noexcept nogil:
    if outcome >= 0:
        return c.IMRO_OK
    if outcome == NO_MEMORY:
        return c.IMRO_ERROR_MEMORY
    if outcome == NOT_FINITE:
        return c.IMRO_ERROR_NOT_FINITE
    if outcome == OUT_OF_RANGE:
        return c.IMRO_ERROR_RANGE
    if outcome == BAD_STRUCTURE:
        return c.IMRO_ERROR_STRUCTURE
    if outcome == WRONG_ADJOINT:
        return c.IMRO_ERROR_ADJOINT
    return c.IMRO_ERROR_PRODUCT


cdef int status_of(Outcome outcome) noexcept nogil:
    if outcome == CONVERGED:
        return c.IMRO_CONVERGED
    if outcome == MAX_ITER:
        return c.IMRO_MAX_ITER
    if outcome == MAX_TIME:
        return c.IMRO_MAX_TIME
    if outcome == STOPPED:
        return c.IMRO_STOPPED
    return c.IMRO_INFEASIBLE if outcome == INFEASIBLE else c.IMRO_STALLED
