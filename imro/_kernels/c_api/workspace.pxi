# What an imro_workspace is: an engine, and the checks that Python makes before it calls one.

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
    cdef OwnedTerms penalty
    cdef ImageMethod images
    cdef int64_t busy
    cdef bint resumable
    cdef double* b  # a later call may go on with it
    cdef c.imro_options options
    cdef c.imro_result* results

    def __init__(self, Context context, Matrix matrix, Index parts, bint is_identity):
        matrix.is_full = True
        self.matrix, self.full, self.penalty = matrix, LeastSquares(context, matrix), OwnedTerms(context)
        self.engine = Engine(context, self.full, ActiveSetPolish(context, self.full))
        self.images = Denoising(context) if is_identity else Recovery(context, matrix, True)
        self.penalty.parts = parts
        if self.set_groups(NULL, 0):
            raise MemoryError

    cdef int set_penalty(self, const double* weights, const double* lower, const double* upper) noexcept nogil:
        cdef int error = self.penalty.set_numbers(weights, lower, upper)
        if not error:
            self.take_penalty()
        return error

    cdef int set_groups(self, const c.imro_int64* groups, Index count) noexcept nogil:
        cdef int error = self.penalty.set_groups(self.matrix.n, groups, count)
        self.take_penalty()
        return error

    cdef void take_penalty(self) noexcept nogil:
        self.resumable = False
        self.full.set_terms(self.penalty.terms, False)

    cdef int prepare(self, bint resuming, Index count, const double* lams,
                     const c.imro_options* options) noexcept nogil:
        """Take the options, and refuse what cannot be solved. The engine stays as it is."""
        cdef int error = read_options(options, &self.options)
        cdef Index k
        if error:
            return error
        for k in range(count):
            if not (0 <= lams[k] < INFINITY and 0 <= self.options.l2 < INFINITY):
                return c.IMRO_ERROR_PENALTY
        if resuming:
            return c.IMRO_OK if self.resumable else c.IMRO_ERROR_NO_SOLVE
        if self.options.x0 != NULL and not isfinite(simd.largest(self.options.x0, self.matrix.n)):
            return c.IMRO_ERROR_NOT_FINITE
        return c.IMRO_OK

    cdef bint begin(self, const double* b, Index count) noexcept nogil:
        self.context.workers = self.options.workers
        self.context.observer, self.context.observer_data = NULL, <void*>self
        if self.options.callback != NULL:
            self.context.observer = observe
        self.context.begin(self.options.max_iter, self.options.max_time)
        if b != NULL and self.reserve(&self.b, self.matrix.m):
            memcpy(self.b, b, self.matrix.m * sizeof(double))
        return not self.context.failed() and self.reserve(&self.results, count, sizeof(c.imro_result))

    cdef int end(self, bint is_resumable) noexcept nogil:
        self.context.end()
        self.resumable = is_resumable and not self.context.failed()
        # Whatever a failed solve learnt about A may be half done, and total variation surveys A for itself.
        self.full.surveyed &= self.resumable
        return error_of(self.context.outcome)

    cdef int solve(self, const double* b, Index count, const double* lams, double* x) noexcept nogil:
        """With b NULL, go on from the last solve."""
        cdef Report answer
        cdef Index k
        if self.begin(b, count) and b != NULL:
            self.engine.set_target(self.b)
            if count > 1 and not self.context.failed():
                self.full.expect_path(lams, count)
            if not self.context.failed():
                self.engine.start_from(self.options.x0, lams[0], self.options.l2)
        for k in range(0 if self.context.failed() else count):
            if k:
                self.context.begin(self.options.max_iter, self.context.deadline - now())
            self.engine.solve(lams[k], self.options.l2, self.options.tol)
            if self.context.failed():
                break
            answer = self.engine.answer(x + k * self.matrix.n, self.options.dual if k == count - 1 else NULL)
            self.results[k] = result_of(status_of(self.context.outcome), &answer)
        return self.end(True)

    cdef int solve_image(self, const c.imro_image* image, const double* b, double lam, bint has_defaults,
                         double* x) noexcept nogil:
        cdef Picture picture
        cdef Report answer
        cdef int error = read_image(image, self.matrix.n, self.penalty.parts, &picture)
        if error or lam == 0 or self.options.l2 != 0:
            return error or c.IMRO_ERROR_PENALTY
        if self.begin(b, 1):
            self.images.solve(&picture, self.b, lam, self.options.x0,
                              IMAGE_TOL if has_defaults else self.options.tol, False)
        if not self.context.failed():
            answer = self.images.answer(x, self.options.dual)
            self.results[0] = result_of(status_of(self.context.outcome), &answer)
        return self.end(False)

    cdef int tell(self, const Report* report) noexcept nogil:
        cdef c.imro_result progress = result_of(c.IMRO_RUNNING, report)
        return self.options.callback(report.x, &progress, self.options.callback_data)
