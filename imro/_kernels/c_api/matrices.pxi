# The functions that make a workspace, one for each storage of A.

cdef Index LONGEST = PY_SSIZE_T_MAX // 64  # sums of a few such lengths, in bytes, do not overflow


cdef inline Index parts_of(int type) noexcept nogil:
    return 1 + (type == c.IMRO_COMPLEX64 or type == c.IMRO_COMPLEX128)


cdef inline bint is_single(int type) noexcept nogil:
    return type == c.IMRO_FLOAT32 or type == c.IMRO_COMPLEX64


cdef int check_matrix(c.imro_workspace** workspace, Index m, Index n, int type, bint present) noexcept nogil:
    if workspace == NULL:
        return c.IMRO_ERROR_NULL
    workspace[0] = NULL
    if not (1 <= m <= LONGEST // parts_of(type) and 1 <= n <= LONGEST // parts_of(type)):
        return c.IMRO_ERROR_SIZE
    if not (is_real(type) or parts_of(type) == 2):
        return c.IMRO_ERROR_TYPE
    return c.IMRO_OK if present else c.IMRO_ERROR_NULL


cdef int release_to(c.imro_workspace** workspace, Workspace made) noexcept:
    Py_INCREF(made)
    workspace[0] = <c.imro_workspace*><void*>made
    return c.IMRO_OK


cdef int hand_over(Matrix matrix, int type, c.imro_workspace** workspace, bint is_identity=False) except 1:
    context, matrix.is_full = matrix.context, True
    full = LeastSquares(context, matrix)
    lasso = Lasso(context, Engine(context, full, ActiveSetPolish))
    images = Denoising(context) if is_identity else Recovery(context, matrix, True)
    return release_to(workspace, Workspace(context, lasso, parts_of(type), images, None))


cdef int create_dense(c.imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, const void* values,
                      int order, ptrdiff_t stride) noexcept with gil:
    cdef int error = check_matrix(workspace, m, n, type, values != NULL)
    cdef bint by_columns = order == c.IMRO_COLUMN_MAJOR
    cdef Index parts = parts_of(type)
    if error:
        return error
    if not (by_columns or order == c.IMRO_ROW_MAJOR):
        return c.IMRO_ERROR_TYPE
    if not (m if by_columns else n) <= stride <= LONGEST // (n if by_columns else m):
        return c.IMRO_ERROR_SIZE
    try:
        matrix = DenseMatrix(Context())
        matrix.bind(values, m * parts if by_columns else m, n if by_columns else n * parts, stride * parts,
                    by_columns, is_single(type))
        if parts == 1:
            return hand_over(matrix, type, workspace)
        pairs = ComplexMatrix(matrix.context)
        pairs.bind(matrix, STACKED if by_columns else PAIRED)
        return hand_over(pairs, type, workspace)
    except MemoryError:
        return c.IMRO_ERROR_MEMORY


cdef int create_sparse(c.imro_workspace** workspace, Index m, Index n, int type, const void* values,
                       int index_type, const void* indices, const void* starts, Index entries,
                       bint by_columns) noexcept with gil:
    cdef bint present = starts != NULL and (entries == 0 or (values != NULL and indices != NULL))
    cdef int error = check_matrix(workspace, m, n, type, present)
    cdef bint wide = index_type == c.IMRO_INT64
    if error:
        return error
    if not (is_real(type) and (wide or index_type == c.IMRO_INT32)):
        return c.IMRO_ERROR_TYPE
    if entries < 0 or m > INT32_MAX:  # the copy of a working set has 32-bit row numbers
        return c.IMRO_ERROR_SIZE
    try:
        matrix = SparseMatrix(Context())
        matrix.context.begin(0, 0)
        matrix.adopt_starts(starts, wide, n if by_columns else m, entries)
        if matrix.context.failed():
            return error_of(matrix.context.outcome)
        matrix.bind(values, indices, m, n, by_columns, is_single(type), wide)
        return hand_over(matrix, type, workspace)
    except MemoryError:
        return c.IMRO_ERROR_MEMORY


cdef int create_csc(c.imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, const void* values,
                    int index_type, const void* rows, const void* starts, ptrdiff_t entries) noexcept nogil:
    return create_sparse(workspace, m, n, type, values, index_type, rows, starts, entries, True)


cdef int create_csr(c.imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, const void* values,
                    int index_type, const void* columns, const void* starts, ptrdiff_t entries) noexcept nogil:
    return create_sparse(workspace, m, n, type, values, index_type, columns, starts, entries, False)


cdef int create_operator(c.imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, c.imro_product forward,
                         c.imro_product adjoint, void* data) noexcept with gil:
    cdef int error = check_matrix(workspace, m, n, type, forward != NULL and adjoint != NULL)
    if error:
        return error
    try:
        matrix = Operator(Context())
        matrix.bind(m * parts_of(type), n * parts_of(type), forward, adjoint, data,
                    FLT_EPSILON if is_single(type) else DBL_EPSILON)
        return hand_over(matrix, type, workspace, forward == copy_vector)
    except MemoryError:
        return c.IMRO_ERROR_MEMORY


cdef int copy_vector(const double* vector, double* out, void* length) noexcept nogil:
    memcpy(out, vector, <size_t>length * sizeof(double))
    return 0


cdef int create_identity(c.imro_workspace** workspace, ptrdiff_t n, int type) noexcept nogil:
    return create_operator(workspace, n, n, type, copy_vector, copy_vector, <void*>(<size_t>n * parts_of(type)))


cdef int fit_to(Workspace source, const c.imro_loss* loss, const double* b, c.imro_workspace** workspace) except 1:
    if source.fit is not None or source.penalty.parts == 2:
        raise ValueError("the matrix must be real, and must not come from create_fit")
    prepared = prepare_loss(source.matrix, loss, b)
    cdef CompiledSolver solver = prepared.compiled
    cdef FitData fit = FitData(prepared, source.matrix.m, source.matrix.n, solver.matrix.layers)
    lasso = SquareRoot(solver.context, solver.lasso, False) if loss.kind == c.IMRO_SQRT else solver.lasso
    cdef Workspace made = Workspace(solver.context, lasso, 1, None, fit)
    solver.context.checks_signals = False
    with nogil:
        made.context.begin(0, 0)
        made.lasso.set_target(fit.b)
        made.context.end()
    if made.context.failed():
        return error_of(made.context.outcome)
    fit.take_means()
    return release_to(workspace, made)


cdef int create_fit(c.imro_workspace** workspace, c.imro_workspace* matrix, const c.imro_loss* loss,
                    const double* b, const char** reason) noexcept with gil:
    if workspace == NULL:
        return c.IMRO_ERROR_NULL
    workspace[0] = NULL
    cdef int error = c.IMRO_ERROR_NULL if loss == NULL or b == NULL else enter(matrix)
    if error:
        return error
    cdef Workspace source = <Workspace><void*>matrix
    try:
        error = fit_to(source, loss, b, workspace)
    except MemoryError:
        error = c.IMRO_ERROR_MEMORY
    except BaseException as refusal:
        error, source.reason = c.IMRO_ERROR_LOSS, (str(refusal) or repr(refusal)).encode()
        if reason != NULL:
            reason[0] = source.reason
    return leave(matrix, error)
