from libc.stdint cimport int64_t

from ..runtime.common cimport Index, Terms
from ..runtime.context cimport Component, Report
from ..matrices.matrix cimport Matrix
from ..objective.certificate cimport Certificate
from ..objective.full_problem cimport FullProblem
from ..engine.driver cimport Engine


cdef struct Request:
    double lam
    double l2
    double tol
    int64_t max_iter
    const double* b      # NULL keeps the last,
    const double* start  # and then NULL here keeps the last x; with a b, it is zero
    bint insists         # on one step, even if the start is within tol


cdef class Lasso(Component):
    cdef Engine engine
    cdef FullProblem full
    cdef Matrix matrix
    cdef bint is_default  # the method is, and so has continuation and sums in double precision
    cdef bint is_root     # the loss is
    cdef double* g
    cdef double* v

    cdef void set_target(self, const double* b) noexcept nogil
    cdef Report solve(self, Request request, double* x, double* dual) noexcept nogil
    cdef Report solve_unwatched(self, Request request, double* x, double* dual) noexcept nogil
    cdef void multiply(self, const double* vector, bint adjoint, double* out) noexcept nogil
    cdef void find_residual(self, const double* x, const double* b, double* r) noexcept nogil
    cdef Certificate measure(self, const double* x, const double* r, double lam, double l2) noexcept nogil
    cdef double reach_of(self, const Report* answer, const double* y, const double* b) noexcept nogil
    cdef Report report_on(self, const double* x, double objective, double gap, double subgradient,
                          int64_t n_iter) noexcept nogil


cdef double norm(const double* vector, Index n) noexcept nogil
cdef void narrow(double* x, Index n) noexcept nogil
cdef void make_feasible(const Terms* terms, const double* x, double* out) noexcept nogil
