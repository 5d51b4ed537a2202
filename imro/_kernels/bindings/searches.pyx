"""The searches over lam, for Python. A `method` has the interface of CompiledSolver, and may be that itself."""

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ..runtime.arrays cimport address, copy_of
from ..runtime.common cimport Index
from ..runtime.context cimport INTERRUPTED, Context, Observer, Outcome, Report
from ..runtime.system cimport now
from ..searches.lambda_max cimport LambdaMax
from ..searches.lasso cimport Lasso, Request
from ..searches.pareto cimport ParetoSearch
from .solver cimport FIGURES, CompiledSolver
from ..searches.square_root import SquareRoot


cdef object copy_or_none(const double* vector, Index n):
    return None if vector == NULL else copy_of(vector, n * sizeof(double))


cdef class PythonLasso(Lasso):
    """One of the paper's methods. It uses the same solver, whose calls begin and end the context."""

    cdef CompiledSolver solver
    cdef object method

    def __init__(self, Context context, CompiledSolver solver not None, method):
        Lasso.__init__(self, context, solver.engine)
        self.solver, self.method, self.is_default = solver, method, False

    cdef object call(self, str name, tuple arguments):
        """None after a failure."""
        cdef CompiledSolver solver = self.solver
        cdef double started = self.context.started, deadline = self.context.deadline
        cdef int64_t counted = solver.n_products
        cdef Observer observes = self.context.observer
        if self.context.failed():
            return None
        observer, solver.n_products, self.context.observer = solver.observer, self.context.n_products, NULL
        try:
            result, error = getattr(self.method, name)(*arguments), None
        except BaseException as caught:
            result, error = None, caught
        solver.begin(0, 0)
        solver.observer, solver.n_products, self.context.observer = observer, counted, observes
        self.context.started, self.context.deadline, self.context.error = started, deadline, error
        if error is not None:
            self.context.halt(INTERRUPTED)
        return result

    cdef void set_target(self, const double* b) noexcept nogil:
        with gil:
            self.call("set_target", (copy_or_none(b, self.matrix.m),))

    cdef Report solve(self, Request request, double* x, double* dual) noexcept nogil:
        with gil:
            return self.ask(request, x, dual)

    cdef Report ask(self, Request request, double* x, double* dual) noexcept:
        cdef Index m = self.matrix.m, n = self.matrix.n
        one = self.call("answer", (copy_or_none(request.b, m), copy_or_none(request.start, n), request.lam,
                                   request.l2, request.tol, request.max_iter, self.context.deadline - now()))
        if one is None:
            return self.report_on(NULL, 0, 0, 0, 0)
        cdef const double* figures = <const double*>address(one.figures, FIGURES * sizeof(double))
        memcpy(x, address(one.x, n * sizeof(double)), n * sizeof(double))
        memcpy(dual, address(one.duals, m * sizeof(double)), m * sizeof(double))
        self.context.end_with(<Outcome><int>figures[0])
        return self.report_on(x, figures[1], figures[2], figures[3], <int64_t>figures[4])


cdef Lasso lasso_of(CompiledSolver solver, method):
    return solver.lasso if method is solver else PythonLasso(solver.context, solver, method)


cdef class RootSolver:
    """For the square-root loss, with the interface of CompiledSolver."""

    cdef CompiledSolver solver
    cdef Lasso lasso

    def __init__(self, CompiledSolver solver not None, method, bint narrows):
        self.solver, self.lasso = solver, SquareRoot(solver.context, lasso_of(solver, method), narrows)

    def set_target(self, b):
        self.solver.give_target(self.lasso, b)

    def solve(self, solves, double tol, int64_t max_iter, double seconds, watch):
        self.solver.run(self.lasso, solves, tol, max_iter, seconds, watch)


def find_lambda_max(CompiledSolver solver not None, bint is_root, b, double l2, int64_t max_iter, double seconds):
    """Just after b has become the target."""
    cdef const double* target = <const double*>address(b, solver.matrix.m * sizeof(double))
    cdef Lasso lasso = SquareRoot(solver.context, solver.lasso, False) if is_root else solver.lasso
    cdef LambdaMax search = LambdaMax(solver.context, lasso)
    solver.targets = b
    with nogil:
        solver.begin(0, seconds)
        lam = search.find(target, l2, max_iter)
    solver.end()
    return lam


def solve_constrained(CompiledSolver solver not None, method, one, bint limits_penalty, double limit, bint narrows,
                      double tol, int64_t max_iter, double seconds, watch):
    """Fill in one row of Solves, its lam included."""
    cdef Index m = solver.matrix.m * sizeof(double), n = solver.matrix.n * sizeof(double)
    cdef const double* b = <const double*>address(one.targets, m)
    cdef const double* x0 = <const double*>address(one.starts, n)
    cdef double* x = <double*>address(one.x, n, True)
    cdef double* dual = <double*>address(one.duals, m, True)
    cdef double* figures = <double*>address(one.figures, FIGURES * sizeof(double), True)
    cdef ParetoSearch search = ParetoSearch(solver.context, lasso_of(solver, method), limits_penalty, narrows)
    solver.targets = one.targets
    solver.watch(watch, solver.matrix.n)
    with nogil:
        solver.begin(max_iter, seconds)
        solver.write_figures(search.run(b, limit, x0, tol, max_iter, x, dual), figures)
    solver.end()
    one.lams[0] = search.point.lam
