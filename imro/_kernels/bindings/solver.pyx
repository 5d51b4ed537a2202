"""The engine and the matrix kernels, for Python. Vectors are contiguous float64 arrays."""

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ..runtime.arrays cimport address
from ..runtime.common cimport Index
from ..runtime.context cimport (
    BAD_STRUCTURE, NO_MEMORY, NOT_FINITE, OUT_OF_RANGE, RUNNING, WRONG_ADJOINT, Context, Outcome, Report,
)
from ..runtime.system cimport atomic_store, now
from ..runtime.simd cimport simd
from ..matrices.complex_dense cimport PAIRED, REAL, STACKED, ComplexMatrix
from ..matrices.dense cimport DenseMatrix
from ..matrices.matrix cimport Matrix
from ..matrices.matrix_free cimport PythonOperator
from ..matrices.sparse cimport SparseMatrix
from ..matrices.stacked cimport Stacked
from ..losses.expansion cimport Expansion
from ..objective.certificate cimport Certificate
from ..objective.least_squares cimport LeastSquares
from ..objective.smooth_problem cimport SmoothProblem
from ..engine.driver cimport Engine
from ..searches.lasso cimport Lasso, Request
from .penalty cimport Penalty
from ..polish.active_set import ActiveSetPolish
from ..polish.correction import CorrectionPolish


class NotFiniteError(ValueError):
    """A, b or a product holds NaN or infinity, or squares overflow. The caller finds out which."""


cdef int observe(const Report* report, void* data) noexcept with gil:
    cdef CompiledSolver solver = <CompiledSolver>data
    try:
        x = PyByteArray_FromStringAndSize(<const char*>report.x, solver.observed_size * sizeof(double))
        return bool(solver.observer(x, report.objective, report.gap, report.subgradient_norm, report.n_iter,
                                    report.n_products))
    except BaseException as error:
        solver.context.fail_with(error)
        return 1


cdef class CompiledSolver:
    """One matrix, used from one thread at a time.

    Call a `use_` method, then perhaps `stack` and `set_loss`, then `set_penalty` and `set_target`.
    """

    def __init__(self, Index workers):
        self.context = Context()
        self.context.workers = workers
        self.context.checks_signals = True

    cdef DenseMatrix dense(self, array, bint by_columns):
        cdef DenseMatrix matrix = DenseMatrix(self.context)
        cdef Py_buffer view
        PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
        matrix.bind(view.buf, view.shape[0], view.shape[1], view.strides[by_columns] // view.itemsize, by_columns,
                    view.itemsize == sizeof(float))
        PyBuffer_Release(&view)
        return matrix

    def use_dense(self, array, bint by_columns, weights, bint is_centred, row_scale):
        """A float32 or float64 matrix whose rows or columns are contiguous. dense.pyx explains the rest."""
        cdef DenseMatrix matrix = self.dense(array, by_columns)
        matrix.is_centred = is_centred
        matrix.row_weights = <const double*>address(weights, matrix.m * sizeof(double))
        matrix.row_scale = <const double*>address(row_scale, matrix.m * sizeof(double))
        self.adopt(matrix, [array, weights, row_scale])

    def use_complex(self, parts, bint by_columns, bint is_real):
        """For complex vectors: such a matrix, or a view of a complex one as such a matrix."""
        cdef ComplexMatrix matrix = ComplexMatrix(self.context)
        matrix.bind(self.dense(parts, by_columns), REAL if is_real else STACKED if by_columns else PAIRED)
        self.adopt(matrix, [parts])

    def use_sparse(self, values, indices, starts, Index m, Index n, bint by_columns, row_scale, rows):
        cdef SparseMatrix matrix = SparseMatrix(self.context)
        cdef Index lines = n if by_columns else m
        self.begin(0, 0)
        matrix.adopt_starts(address(starts, (lines + 1) * starts.itemsize), starts.itemsize == sizeof(int64_t),
                            lines, min(values.size, indices.size))
        self.end()
        matrix.bind(address(values, values.nbytes), address(indices, indices.nbytes), m, n, by_columns,
                    values.itemsize == sizeof(float), indices.itemsize == sizeof(int64_t))
        matrix.row_scale = <const double*>address(row_scale, m * sizeof(double))
        matrix.counted_rows = <const double*>address(rows, m * sizeof(double))
        self.adopt(matrix, [values, indices, row_scale, rows])

    def use_products(self, products):
        cdef PythonOperator matrix = PythonOperator(self.context)
        matrix.attach(products)
        self.adopt(matrix, [])

    cdef adopt(self, Matrix matrix, list borrowed):
        matrix.is_full = True
        self.matrix, self.borrowed = matrix, borrowed

    def stack(self, Index layers):
        """Let x and b have this many columns, one after another."""
        cdef Stacked matrix = Stacked(self.context, [self.matrix] * layers)
        if not matrix.repeat():
            raise MemoryError("the solve needs more memory")
        self.matrix = matrix

    def set_loss(self, kind, tuple arguments, intercept, offset):
        """A class of _kernels.losses, with what it takes after the context. intercept is None, or a guess."""
        self.full = SmoothProblem(self.context, self.matrix, kind(self.context, *arguments),
                                  kind(self.context, *arguments), intercept, offset)
        self.engine = Engine(self.context, self.full, CorrectionPolish)
        self.lasso = Lasso(self.context, self.engine)

    def set_penalty(self, Penalty penalty not None, bint single, int disabled):
        if self.full is None:
            self.full = LeastSquares(self.context, self.matrix)
            self.engine = Engine(self.context, self.full, ActiveSetPolish)
            self.lasso = Lasso(self.context, self.engine)
        self.borrowed.append(penalty)
        self.context.disabled = disabled
        self.full.set_terms(penalty.terms, single)

    def cancel(self):
        """End the work of this solver, from another thread."""
        atomic_store(&self.context.cancelled, 1)

    cdef void begin(self, int64_t max_iter, double max_time) noexcept nogil:
        self.context.begin(max_iter, max_time)
        self.context.n_products = self.n_products

    cdef int end(self) except -1:
        """Dismiss the threads, and raise whatever went wrong."""
        self.context.end()
        self.n_products = self.context.n_products
        self.observer, self.context.observer = None, NULL
        if not self.context.failed():
            return 0
        error, self.context.error = self.context.error, None
        if error is not None:
            raise error
        if self.context.outcome == NO_MEMORY:
            raise MemoryError(f"the solve needs another {self.context.missing_bytes:,.0f} bytes")
        if self.context.outcome == NOT_FINITE:
            raise NotFiniteError
        if self.context.outcome == OUT_OF_RANGE:
            raise ValueError("A, b, lam, x0 or the offset is so large or so small that the objective leaves the "
                             "range of its type; rescale the problem")
        if self.context.outcome == BAD_STRUCTURE:
            raise ValueError("A is a malformed sparse matrix: its indices or indptr point out of range")
        if self.context.outcome == WRONG_ADJOINT:
            matrix = (<Stacked>self.matrix).owned[0] if isinstance(self.matrix, Stacked) else self.matrix
            raise ValueError((<PythonOperator?>matrix).products.explain_adjoint())
        raise InterruptedError("the solve was cancelled")

    cdef watch(self, observer, Index size):
        """Until the next `end`. It may be None."""
        if observer is not None:
            self.observer, self.observed_size = observer, size
            self.context.observer, self.context.observer_data = observe, <void*>self

    def set_target(self, b, correlation=None):
        """Take b and write the negative gradient at x = 0. The first call checks A, and precedes any product."""
        cdef void* out = address(correlation, self.matrix.n * sizeof(double), True)
        self.give_target(self.lasso, b)
        if out != NULL:
            simd.combine(-1, self.full.g, 0, self.full.g, <double*>out, self.matrix.n)

    cdef give_target(self, Lasso lasso, b):
        cdef const double* target = <const double*>address(b, self.matrix.m * sizeof(double))
        self.targets = b
        with nogil:
            self.begin(0, 0)
            lasso.set_target(target)
        self.end()

    def multiply(self, vector, bint adjoint, out):
        cdef Index m = self.matrix.m * sizeof(double), n = self.matrix.n * sizeof(double)
        cdef const double* source = <const double*>address(vector, m if adjoint else n)
        cdef double* target = <double*>address(out, n if adjoint else m, True)
        with nogil:
            self.begin(0, 0)
            if adjoint:
                self.matrix.adjoint(source, target)
            else:
                self.matrix.forward(source, target)
            self.context.n_products = self.n_products + 1
        self.end()

    def expect_path(self, lams):
        cdef LeastSquares full = <LeastSquares?>self.full
        cdef Index count = lams.size
        cdef const double* levels = <const double*>address(lams, count * sizeof(double))
        with nogil:
            self.begin(0, 0)
            full.expect_path(levels, count)
        self.end()

    def expect_passes(self, double passes, CompiledSolver leader):
        """Form A'A if it costs less than this many passes over A, or borrow what the leader has formed."""
        cdef LeastSquares full = <LeastSquares?>self.full
        if leader is None:
            with nogil:
                self.begin(0, 0)
                full.consider_gram(passes)
            self.end()
        elif leader.full.stores_hessian:
            self.borrowed.append(leader)
            full.gram.borrow((<LeastSquares?>leader.full).gram)
            full.use_gram(False)

    def expand(self, x, double lam, double l2, g, eta):
        """Move a smooth loss to x, even beyond the bounds. Writes gradient and eta.

        Returns the certificate, with the objective's smooth part.
        """
        cdef SmoothProblem full = <SmoothProblem?>self.full
        cdef Index m = self.matrix.m * sizeof(double), n = self.matrix.n * sizeof(double)
        cdef const double* point = <const double*>address(x, n)
        cdef Certificate certificate
        with nogil:
            self.begin(0, 0)
            memcpy(full.x, point, n)
            full.l2 = l2
            full.refresh()
            if not self.context.failed():
                certificate = full.certificate(lam)
        self.end()
        memcpy(address(g, n, True), full.g, n)
        memcpy(address(eta, m, True), full.eta, m)
        return dict(<object>certificate, smooth=full.value + 0.5 * l2 * simd.dot(point, point, self.matrix.n))

    def curve(self, v, out):
        """Multiply by that loss's Hessian in eta, where it was last expanded."""
        cdef Index m = self.matrix.m * sizeof(double)
        cdef Expansion current = <Expansion>(<SmoothProblem?>self.full).current
        cdef const double* vector = <const double*>address(v, m)
        cdef double* product = <double*>address(out, m, True)
        with nogil:
            self.begin(0, 0)
            current.curve(vector, product)
        self.end()

    def solve(self, solves, double tol, int64_t max_iter, double seconds, watch):
        """Fill in the answers of these Solves. max_iter holds for each, and the seconds for all."""
        self.run(self.lasso, solves, tol, max_iter, seconds, watch)

    cdef run(self, Lasso lasso, solves, double tol, int64_t max_iter, double seconds, watch):
        cdef Index count = len(solves), m = self.matrix.m, n = self.matrix.n, row = count * sizeof(double), k
        cdef const double* b = <const double*>address(solves.targets, row * m)
        cdef const double* x0 = <const double*>address(solves.starts, row * n)
        cdef const double* lam = <const double*>address(solves.lams, row)
        cdef const double* l2 = <const double*>address(solves.l2s, row)
        cdef double* x_out = <double*>address(solves.x, row * n, True)
        cdef double* dual_out = <double*>address(solves.duals, row * m, True)
        cdef double* figures_out = <double*>address(solves.figures, row * FIGURES, True)
        cdef double* intercepts = self.intercepts_of(solves)
        cdef double deadline = now() + seconds
        cdef Request request
        cdef Report answer
        if b != NULL:
            self.targets = solves.targets
        self.watch(watch, n)
        with nogil:
            for k in range(count):
                self.begin(max_iter, deadline - now())
                request = Request(lam[k], l2[k], tol, max_iter, b, x0, False)
                b, x0 = b + m if b else b, x0 + n if x0 else x0
                answer = lasso.solve(request, x_out + k * n, dual_out + k * m if dual_out else NULL)
                if self.context.failed():
                    break
                self.write_figures(answer, figures_out + k * FIGURES)
                if intercepts != NULL:
                    self.full.write_intercept(intercepts + k * self.matrix.layers)
        self.end()

    cdef double* intercepts_of(self, solves) except? NULL:
        """Least squares has none of its own."""
        return NULL if self.full.is_quadratic else <double*>address(
            solves.intercepts, len(solves) * self.matrix.layers * sizeof(double), True)

    def review(self, one, double tol, outcome, int64_t n_iter, double max_time):
        """Prove, and perhaps polish, the x at which another method has ended, or is too slow (outcome None).

        False if that method should go on.
        """
        cdef double* point = <double*>address(one.x, self.matrix.n * sizeof(double), True)
        cdef double* dual_out = <double*>address(one.duals, self.matrix.m * sizeof(double), True)
        cdef double* figures_out = <double*>address(one.figures, FIGURES * sizeof(double), True)
        cdef double* intercept = self.intercepts_of(one)
        cdef double lam = one.lams[0], l2 = one.l2s[0]
        cdef Outcome ending = RUNNING if outcome is None else <Outcome><int>outcome
        with nogil:
            self.begin(n_iter, max_time)
            self.context.n_iter = n_iter
            self.engine.review(point, lam, l2, tol, ending)
            if not self.context.failed():
                self.write_figures(self.engine.answer(point, dual_out), figures_out)
                if intercept != NULL:
                    self.full.write_intercept(intercept)
        self.end()
        return self.context.outcome != RUNNING

    def find_norms(self, bint estimates, out):
        """Write the norms of the columns. An operator's are 1 until `estimates` has been asked for."""
        cdef void* target = address(out, self.matrix.n * sizeof(double), True)
        with nogil:
            self.begin(0, 0)
            if estimates:
                self.matrix.estimate_norms()
        self.end()
        memcpy(target, self.matrix.norms, self.matrix.n * sizeof(double))

    def find_centres(self, out):
        """Write the means of a centred dense matrix's columns."""
        cdef bint is_stacked = isinstance(self.matrix, Stacked)
        cdef DenseMatrix dense = (<Stacked>self.matrix).owned[0] if is_stacked else self.matrix
        assert dense.centres != NULL
        memcpy(address(out, dense.n * sizeof(double), True), dense.centres, dense.n * sizeof(double))

    @property
    def constant(self):
        """That `expand` leaves out of the objective."""
        return self.full.constant

    @property
    def precision(self):
        """Of products, as far as they have shown it."""
        return self.matrix.precision

    cdef void write_figures(self, Report answer, double* figures) noexcept nogil:
        figures[0], figures[1], figures[2] = <int>self.context.outcome, answer.objective, answer.gap
        figures[3], figures[4] = answer.subgradient_norm, answer.n_iter
        figures[5], self.n_products = answer.n_products - self.n_products, answer.n_products
