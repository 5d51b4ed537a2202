"""What the searches in this folder call: a solver that goes on from its last answer. This one is the engine.

The context must have begun. Its deadline holds for all solves together, and its outcome says how the last ended.
"""

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from ..runtime.common cimport allows_zero, block_start, bounded, member
from ..runtime.context cimport Context, Observer
from ..runtime.system cimport now
from ..runtime.simd cimport simd
from ..objective.certificate cimport certify

cdef double CANCELLED = 4e-15  # of the objective, when its gap is taken from it
cdef double ROUNDINGS = 2      # in each term of b'y


cdef double norm(const double* vector, Index n) noexcept nogil:
    return sqrt(simd.dot(vector, vector, n))


cdef void narrow(double* x, Index n) noexcept nogil:
    """To the values that the caller receives in single precision."""
    cdef Index i
    for i in range(n):
        x[i] = <float>x[i]


cdef void make_feasible(const Terms* terms, const double* x, double* out) noexcept nogil:
    """The nearest point that bounds and infinite weights allow. NULL stands for zero."""
    cdef Index block, place, i
    if x == NULL:
        memset(out, 0, terms.n * sizeof(double))
    elif x != out:
        memcpy(out, x, terms.n * sizeof(double))
    for block in range(0 if terms.weights == NULL else terms.n_blocks):
        if terms.weights[block] == INFINITY:
            for place in range(block_start(terms, block), block_start(terms, block + 1)):
                out[member(terms, place)] = 0
    for i in range(0 if terms.lower == NULL else terms.n):
        out[i] = bounded(terms, i, out[i])


cdef class Lasso(Component):
    def __init__(self, Context context, Engine engine not None):
        self.engine, self.full, self.matrix, self.is_default = engine, engine.full, engine.full.matrix, True

    cdef void set_target(self, const double* b) noexcept nogil:
        """And move to zero. b must stay in place."""
        self.engine.set_target(b)

    cdef Report solve(self, Request request, double* x, double* dual) noexcept nogil:
        """dual may be NULL. After a failure nothing is written, and the report is empty."""
        self.context.resume(request.max_iter)
        self.engine.stopping.insists = request.insists
        if request.b != NULL and not self.context.failed():
            self.matrix.wants_coarse &= request.lam > 0  # or else no column can be screened
            self.set_target(request.b)
        if (request.b != NULL or request.start != NULL) and not self.context.failed():
            self.engine.start_from(request.start, request.lam, request.l2)
        if not self.context.failed():
            self.engine.solve(request.lam, request.l2, request.tol)
        return self.report_on(NULL, 0, 0, 0, 0) if self.context.failed() else self.engine.answer(x, dual)

    cdef Report solve_unwatched(self, Request request, double* x, double* dual) noexcept nogil:
        """For a search, which reports its own points."""
        cdef Observer observer = self.context.observer
        self.context.observer = NULL
        cdef Report answer = self.solve(request, x, dual)
        self.context.observer = observer
        return answer

    cdef void multiply(self, const double* vector, bint adjoint, double* out) noexcept nogil:
        """It counts as one product, even if it skips columns."""
        cdef int64_t before = self.context.n_products
        if self.context.failed():
            return
        if adjoint:
            self.matrix.adjoint(vector, out)
        else:
            self.matrix.forward(vector, out)
        self.context.n_products = before + 1

    cdef void find_residual(self, const double* x, const double* b, double* r) noexcept nogil:
        if simd.largest(x, self.matrix.n) == 0:
            memset(r, 0, self.matrix.m * sizeof(double))
        else:
            self.multiply(x, False, r)
        simd.combine(1, r, -1, b, r, self.matrix.m)

    cdef Certificate measure(self, const double* x, const double* r, double lam, double l2) noexcept nogil:
        """For its subgradient, and the factor by which the gradient exceeds lam. r is the loss's slope."""
        if self.reserve(&self.g, self.matrix.n) and self.reserve(&self.v, self.matrix.n):
            self.multiply(r, True, self.g)
        if self.context.failed():
            return Certificate(0, 0, 0, 0, 0, 0)
        simd.combine(1, self.g, l2, x, self.g, self.matrix.n)
        return certify(&self.full.terms, lam, l2, x, self.g, 0, 0, NULL, self.v)

    cdef double reach_of(self, const Report* answer, const double* y, const double* b) noexcept nogil:
        """From an answer's dual point y: a number that |y| |A x - b| plus its penalty never falls below."""
        cdef Index m = self.matrix.m, i
        cdef double reach = answer.objective - answer.gap + 0.5 * simd.dot(y, y, m)
        cdef double size = simd.largest(b, m) or 1, squares = 0
        if allows_zero(&self.full.terms) and 2 * simd.dot(b, y, m) - reach < reach:
            # It is then at most b'y. Any excess shows the rounding of products whose terms cancel.
            reach = 2 * simd.dot(b, y, m) - reach
        for i in range(m):
            squares += (y[i] * (b[i] * (1 / size))) ** 2
        return reach - ROUNDINGS * self.matrix.precision * size * sqrt(squares) - CANCELLED * answer.objective

    cdef Report report_on(self, const double* x, double objective, double gap, double subgradient,
                          int64_t n_iter) noexcept nogil:
        return Report(x, objective, gap, subgradient, n_iter, self.context.n_products,
                      now() - self.context.started)
