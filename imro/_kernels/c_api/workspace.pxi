# What an imro_workspace is: an engine, and the checks that Python makes before it calls one.

cdef int check_penalty(const double* weights, const double* lower, const double* upper, Index n) noexcept nogil:
    cdef double weight, low, high
    cdef Index j
    for j in range(n):
        weight, low, high = given(weights, j, 1), given(lower, j, -INFINITY), given(upper, j, INFINITY)
        if not weight >= 0:
            return c.IMRO_ERROR_PENALTY
        if not (low <= high and low < INFINITY and high > -INFINITY):
            return c.IMRO_ERROR_BOUNDS
        if weight == INFINITY and not low <= 0 <= high:
            return c.IMRO_ERROR_BOUNDS
    return c.IMRO_OK


cdef inline double given(const double* values, Index j, double default) noexcept nogil:
    return default if values == NULL else values[j]


cdef c.imro_result result_of(int status, const Report* report) noexcept nogil:
    return c.imro_result(status, report.objective, report.gap, report.subgradient_norm, report.n_iter,
                         report.n_products, report.time)


cdef int observe(const Report* report, void* workspace) noexcept nogil:
    return (<Workspace>workspace).tell(report)


@cython.final
@cython.internal
cdef class Workspace(Component):
    cdef Matrix matrix
    cdef LeastSquares full
    cdef Engine engine
    cdef int64_t busy
    cdef bint resumable
    cdef double* b        # a later call may go on with it
    cdef double* penalty  # weights, lower bounds and upper bounds
    cdef c.imro_options options
    cdef c.imro_result result

    def __init__(self, Context context, Matrix matrix):
        matrix.is_full = True
        self.matrix, self.full = matrix, LeastSquares(context, matrix)
        self.engine = Engine(context, self.full, ActiveSetPolish(context, self.full))
        self.set_penalty(NULL, NULL, NULL)

    cdef int set_penalty(self, const double* weights, const double* lower, const double* upper) noexcept nogil:
        cdef Index n = self.matrix.n, j
        cdef Terms terms = Terms(n, n, False, NULL, NULL, NULL, NULL, NULL)
        cdef bint plain = weights == NULL and lower == NULL and upper == NULL
        cdef int error = c.IMRO_OK if plain else check_penalty(weights, lower, upper, n)
        if error:
            return error
        if not (plain or self.reserve(&self.penalty, 3.0 * n)):
            return c.IMRO_ERROR_MEMORY
        cdef bint bounded = False
        self.resumable = False
        if not plain:
            for j in range(n):
                self.penalty[j] = given(weights, j, 1)
                self.penalty[n + j] = given(lower, j, -INFINITY)
                self.penalty[2 * n + j] = given(upper, j, INFINITY)
                bounded |= self.penalty[n + j] > -INFINITY or self.penalty[2 * n + j] < INFINITY
            terms.weights = self.penalty
        if bounded:
            terms.lower, terms.upper = self.penalty + n, self.penalty + 2 * n
        self.full.set_terms(terms, False)
        return c.IMRO_OK

    cdef int prepare(self, bint resuming, double lam, const c.imro_options* options) noexcept nogil:
        """Take the options, and refuse what cannot be solved. The engine stays as it is."""
        cdef int error = read_options(options, &self.options)
        if error:
            return error
        if not (0 <= lam < INFINITY and 0 <= self.options.l2 < INFINITY):
            return c.IMRO_ERROR_PENALTY
        if resuming:
            return c.IMRO_OK if self.resumable else c.IMRO_ERROR_NO_SOLVE
        if self.options.x0 != NULL and not isfinite(simd.largest(self.options.x0, self.matrix.n)):
            return c.IMRO_ERROR_NOT_FINITE
        return c.IMRO_OK

    cdef int solve(self, const double* b, double lam, double* x) noexcept nogil:
        """With b NULL, go on from the last solve."""
        cdef Report answer
        self.context.workers = self.options.workers
        self.context.observer, self.context.observer_data = NULL, <void*>self
        if self.options.callback != NULL:
            self.context.observer = observe
        self.context.begin(self.options.max_iter, self.options.max_time)
        if b != NULL and self.reserve(&self.b, self.matrix.m):
            memcpy(self.b, b, self.matrix.m * sizeof(double))
            self.engine.set_target(self.b)
            if not self.context.failed():
                self.engine.start_from(self.options.x0, lam, self.options.l2)
        if not self.context.failed():
            self.engine.solve(lam, self.options.l2, self.options.tol)
        if not self.context.failed():
            answer = self.engine.answer(x, self.options.dual)
            self.result = result_of(status_of(self.context.outcome), &answer)
        self.context.end()
        self.resumable = not self.context.failed()
        # Whatever a failed solve learnt about A may be half done.
        self.full.surveyed &= self.resumable
        return error_of(self.context.outcome)

    cdef int tell(self, const Report* report) noexcept nogil:
        cdef c.imro_result progress = result_of(c.IMRO_RUNNING, report)
        return self.options.callback(report.x, &progress, self.options.callback_data)
