# Losses, weights and the intercept. Python's own code prepares them once; the solves then need no GIL.

cdef object embedded = None  # imro._solving.embedded, which lies above the kernels
cdef dict LOSS_NAMES = {
    c.IMRO_SQUARED: "squared", c.IMRO_SQRT: "squared", c.IMRO_LOGISTIC: "logistic", c.IMRO_POISSON: "poisson",
    c.IMRO_GAMMA: "gamma", c.IMRO_TWEEDIE: "tweedie", c.IMRO_HUBER: "huber", c.IMRO_MULTINOMIAL: "multinomial",
    c.IMRO_COX_EFRON: "efron", c.IMRO_COX_BRESLOW: "breslow",
}


def connect(module):
    global embedded
    embedded = module


cdef int default_loss(c.imro_loss* loss, size_t size) noexcept nogil:
    if loss == NULL:
        return c.IMRO_ERROR_NULL
    if size != sizeof(c.imro_loss):
        return c.IMRO_ERROR_SIZE
    memset(loss, 0, size)
    loss.size, loss.kind = size, c.IMRO_SQUARED
    return c.IMRO_OK


cdef object memory_of(const void* data, Index size):
    if size == 0:
        return memoryview(b"")
    return None if data == NULL else PyMemoryView_FromMemory(<char*>data, size, PyBUF_READ)


cdef int weighted_forward(const double* x, double* out, void* products) noexcept nogil:
    return (<ForeignProducts>products).forward(x, out)


cdef int weighted_adjoint(const double* r, double* out, void* products) noexcept nogil:
    return (<ForeignProducts>products).adjoint(r, out)


@cython.final
@cython.internal
cdef class ForeignProducts:
    """The caller's two functions, with the rows perhaps centred by `shares`, and then scaled by `roots`."""

    cdef Operator given
    cdef const double* roots
    cdef const double* shares
    cdef double* scratch

    def attach(self, CompiledSolver solver not None, roots, shares, scratch):
        cdef Operator matrix = Operator(solver.context)
        cdef Index size = self.given.m * sizeof(double)
        self.roots, self.shares = <const double*>address(roots, size), <const double*>address(shares, size)
        self.scratch = <double*>address(scratch, size, True)
        matrix.bind(self.given.m, self.given.n, weighted_forward, weighted_adjoint, <void*>self,
                    self.given.precision)
        solver.adopt(matrix, [self, roots, shares, scratch])

    def find_means(self, out):
        cdef double* means = <double*>address(out, self.given.n * sizeof(double), True)
        if self.given.multiply_adjoint(self.shares, means, self.given.data):
            raise ValueError(describe(c.IMRO_ERROR_PRODUCT).decode())

    cdef int forward(self, const double* x, double* out) noexcept nogil:
        cdef int error = self.given.multiply(x, out, self.given.data)
        cdef double mean = 0 if error or self.shares == NULL else simd.dot(self.shares, out, self.given.m)
        cdef Index i
        for i in range(0 if error or self.roots == NULL else self.given.m):
            out[i] = self.roots[i] * (out[i] - mean)
        return error

    cdef int adjoint(self, const double* r, double* out) noexcept nogil:
        cdef Index m = self.given.m
        if self.roots != NULL:
            simd.multiply(r, self.roots, self.scratch, m)
            r = self.scratch
        if self.shares != NULL:
            simd.combine(1, r, -simd.total(r, m), self.shares, self.scratch, m)
        return self.given.multiply_adjoint(r, out, self.given.data)


cdef object as_python_matrix(Matrix matrix):
    """A view of a real matrix that a create function has made."""
    cdef DenseMatrix dense
    cdef SparseMatrix sparse
    cdef ForeignProducts products
    cdef Index entries
    shape = matrix.m, matrix.n
    if isinstance(matrix, DenseMatrix):
        dense = matrix
        entries = (shape[dense.by_columns] - 1) * dense.lines.stride + shape[not dense.by_columns]
        return embedded.dense(memory_of(dense.lines.data, entries * (4 if dense.lines.single else 8)),
                              dense.lines.single, shape, dense.lines.stride, dense.by_columns)
    if isinstance(matrix, SparseMatrix):
        sparse = matrix
        entries = sparse.starts[sparse.n_lines]
        arrays = (memory_of(sparse.values, entries * (4 if sparse.single else 8)),
                  memory_of(sparse.indices, entries * (8 if sparse.wide else 4)),
                  memory_of(sparse.starts, (sparse.n_lines + 1) * sizeof(Index)))
        return embedded.compressed(arrays, sparse.single, sparse.wide, shape, sparse.by_columns)
    products = ForeignProducts()
    products.given = matrix
    return embedded.Foreign(products, shape)


cdef object prepare_loss(Matrix matrix, const c.imro_loss* loss, const double* b):
    cdef Index size = matrix.m * sizeof(double)
    cdef bint has_classes = loss.kind == c.IMRO_MULTINOMIAL
    if loss.size != sizeof(c.imro_loss) or loss.kind not in LOSS_NAMES:
        raise ValueError("the loss was not set up by default_loss, or its kind is not one of the constants")
    if has_classes and not 2 <= loss.classes <= matrix.m:
        raise ValueError("classes must be at least 2, and at most the number of rows")
    return embedded.Embedded(
        as_python_matrix(matrix), memory_of(b, size), LOSS_NAMES[loss.kind],
        loss.classes if has_classes else loss.parameter, loss.intercept != 0,
        weights=memory_of(loss.weights, size), strata=memory_of(loss.strata, size),
        offset=memory_of(loss.offset, size * (loss.classes if has_classes else 1)),
        events=memory_of(loss.events, size), starts=memory_of(loss.starts, size),
    )


@cython.final
@cython.internal
cdef class FitData:
    """The b that the kernels take, and the way back from their answers, as _problem/problem.py has it."""

    cdef object prepared, held_means
    cdef Index m, n, layers  # of the caller's A, and the columns of x
    cdef const double* b
    cdef const double* roots
    cdef const double* means
    cdef double centre
    cdef bint has_intercept, is_centred, ignores_shift

    def __init__(self, prepared, Index m, Index n, Index layers):
        self.prepared, self.m, self.n, self.layers = prepared, m, n, layers
        self.b = <const double*>address(prepared.target, layers * m * sizeof(double))
        self.roots = <const double*>address(prepared.roots, m * sizeof(double))
        self.has_intercept, self.ignores_shift = prepared.has_intercept, prepared.ignores_shift
        self.is_centred = prepared.centre is not None
        self.centre = prepared.centre[0] if self.is_centred else 0

    cdef take_means(self):
        self.held_means = self.prepared.means()
        self.means = <const double*>address(self.held_means, self.n * sizeof(double))

    cdef void write_intercepts(self, FullProblem full, const double* x, double* out) noexcept nogil:
        cdef Index layer
        memset(out, 0, self.layers * sizeof(double))
        if not self.has_intercept:
            return
        full.write_intercept(out)
        for layer in range(self.layers):
            out[layer] += self.centre - (simd.dot(self.means, x + layer * self.n, self.n) if self.means else 0)
        cdef double shift = self.ignores_shift * simd.total(out, self.layers) / self.layers
        for layer in range(self.layers):
            out[layer] -= shift

    cdef void restore_dual(self, double* dual) noexcept nogil:
        cdef Index i
        if self.roots != NULL:
            simd.multiply(dual, self.roots, dual, self.m)
        cdef double weight = simd.dot(self.roots, self.roots, self.m) if self.roots else self.m
        cdef double excess = simd.total(dual, self.m) / weight
        for i in range(self.m if self.is_centred else 0):
            dual[i] -= excess * (self.roots[i] ** 2 if self.roots else 1)
