# What an imro_workspace is: an engine, and the checks that Python makes before it calls one.

cdef c.imro_result result_of(int status, const Report* report, double lam) noexcept nogil:
    return c.imro_result(status, report.objective, report.gap, report.subgradient_norm, report.n_iter,
                         report.n_products, report.time, lam)


cdef int observe(const Report* report, void* workspace) noexcept nogil:
    return (<Workspace>workspace).tell(report)


@cython.final
@cython.internal
cdef class Workspace(Component):
    cdef Matrix matrix
    cdef FullProblem full
    cdef Lasso lasso
    cdef LambdaMax top
    cdef ParetoSearch within_noise, within_tau
    cdef ImageMethod images
    cdef OwnedTerms penalty
    cdef FitData fit   # None, unless create_fit made it
    cdef bytes reason  # for which that last refused this matrix
    cdef int64_t busy
    cdef bint resumable
    cdef double* b     # a later call may go on with it
    cdef double lam
    cdef c.imro_options options
    cdef c.imro_result* results

    def __init__(self, Context context, Lasso lasso not None, Index parts, ImageMethod images, FitData fit):
        self.lasso, self.full, self.matrix, self.images, self.fit = lasso, lasso.full, lasso.matrix, images, fit
        self.within_noise = ParetoSearch(context, lasso, False, False)
        self.within_tau = ParetoSearch(context, lasso, True, False)
        self.top, self.penalty = LambdaMax(context, lasso), OwnedTerms(context)
        self.penalty.parts = parts
        lasso.engine.build_fallbacks()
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

    cdef int prepare(self, bint resuming, const double* b, Index count, const double* lams,
                     const c.imro_options* options) noexcept nogil:
        """Take the options, and refuse what cannot be solved. The engine stays as it is."""
        cdef int error = read_options(options, &self.options)
        cdef Index k
        if not resuming and (b == NULL) != (self.fit is not None):
            return c.IMRO_ERROR_NULL if b == NULL else c.IMRO_ERROR_LOSS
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

    cdef bint begin(self, bint resuming, const double* b, Index count) noexcept nogil:
        self.context.workers = self.options.workers
        self.context.observer, self.context.observer_data = NULL, <void*>self
        if self.options.callback != NULL:
            self.context.observer = observe
        self.context.begin(self.options.max_iter, self.options.max_time)
        if not resuming and self.reserve(&self.b, self.matrix.m):
            memcpy(self.b, b if self.fit is None else self.fit.b, self.matrix.m * sizeof(double))
        return not self.context.failed() and self.reserve(&self.results, count, sizeof(c.imro_result))

    cdef int end(self, bint is_resumable) noexcept nogil:
        self.context.end()
        self.resumable = is_resumable and not self.context.failed()
        # Whatever a failed solve learnt about A may be half done.
        self.full.surveyed &= not self.context.failed()
        return error_of(self.context.outcome)

    cdef void keep(self, Index k, const Report* answer, double lam) noexcept nogil:
        """The result of answer k, with what the kernels do not know of a fit."""
        if self.context.failed():
            return
        self.results[k] = result_of(status_of(self.context.outcome), answer, lam)
        if self.options.intercept != NULL and self.fit is None:
            self.options.intercept[k] = 0
        elif self.options.intercept != NULL:
            self.fit.write_intercepts(self.full, answer.x, self.options.intercept + k * self.fit.layers)

    cdef int solve(self, bint resuming, const double* b, Index count, const double* lams,
                   double* x) noexcept nogil:
        cdef Request request = Request(0, self.options.l2, self.options.tol, self.options.max_iter, NULL, NULL,
                                       False)
        cdef Report answer
        cdef Index k
        if self.begin(resuming, b, count) and not resuming:
            self.start(&request, count, lams)
        for k in range(count):
            if self.context.failed():
                break
            if k:
                self.context.begin(self.options.max_iter, self.context.deadline - now())
            self.lam = request.lam = lams[k]
            answer = self.lasso.solve(request, x + k * self.matrix.n,
                                      self.options.dual if k == count - 1 else NULL)
            request.b = request.start = NULL
            self.keep(k, &answer, self.lam)
        if self.fit is not None and self.options.dual != NULL and not self.context.failed():
            self.fit.restore_dual(self.options.dual)
        return self.end(True)

    cdef void start(self, Request* request, Index count, const double* lams) noexcept nogil:
        """Least squares can prepare for a path, between taking b and its start."""
        if count == 1 or self.lasso.is_root or not self.full.is_quadratic:
            request.b, request.start = self.b, self.options.x0
            return
        self.lasso.set_target(self.b)
        if not self.context.failed():
            (<LeastSquares>self.full).expect_path(lams, count)
        if not self.context.failed():
            self.lasso.engine.start_from(self.options.x0, lams[0], self.options.l2)

    cdef int find_lambda_max(self, const double* b, double* lam) noexcept nogil:
        cdef double found = 0
        if self.begin(False, b, 1):
            self.lasso.set_target(self.b)
            found = self.top.find(self.b, self.options.l2, self.options.max_iter)
        if not self.context.failed():
            lam[0] = found
        return self.end(False)

    cdef int constrain(self, bint limits_penalty, const double* b, double limit, double* x) noexcept nogil:
        cdef void* search = <void*>self.within_tau if limits_penalty else <void*>self.within_noise
        cdef Report answer
        if self.fit is not None or self.options.l2 != 0:
            return c.IMRO_ERROR_PENALTY if self.fit is None else c.IMRO_ERROR_LOSS
        if self.begin(False, b, 1):
            self.lam = NAN
            answer = (<ParetoSearch>search).run(self.b, limit, self.options.x0, self.options.tol,
                                                self.options.max_iter, x, self.options.dual)
            self.keep(0, &answer, (<ParetoSearch>search).point.lam)
        return self.end(False)

    cdef int solve_image(self, const c.imro_image* image, const double* b, double lam, bint has_defaults,
                         double* x) noexcept nogil:
        cdef Picture picture
        cdef Report answer
        cdef int error = c.IMRO_ERROR_LOSS if self.fit is not None else read_image(
            image, self.matrix.n, self.penalty.parts, &picture)
        if error or lam == 0 or self.options.l2 != 0:
            return error or c.IMRO_ERROR_PENALTY
        if self.begin(False, b, 1):
            self.lam, self.full.surveyed = lam, False  # total variation surveys A for itself
            self.images.solve(&picture, self.b, lam, self.options.x0,
                              IMAGE_TOL if has_defaults else self.options.tol, False)
        if not self.context.failed():
            answer = self.images.answer(x, self.options.dual)
            self.keep(0, &answer, lam)
        return self.end(False)

    cdef int tell(self, const Report* report) noexcept nogil:
        cdef c.imro_result progress = result_of(c.IMRO_RUNNING, report, self.lam)
        return self.options.callback(report.x, &progress, self.options.callback_data)
