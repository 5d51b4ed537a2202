from libc.stdint cimport int64_t

from ..runtime.common cimport Index
from ..runtime.context cimport Context, Report
from ..matrices.dense cimport DenseMatrix
from ..matrices.matrix cimport Matrix
from ..objective.full_problem cimport FullProblem
from ..engine.driver cimport Engine
from ..searches.lasso cimport Lasso

cdef enum:
    FIGURES = 6  # of one answer: outcome, objective, gap, subgradient norm, iterations, products


cdef class CompiledSolver:
    cdef Context context
    cdef Matrix matrix
    cdef FullProblem full
    cdef Engine engine
    cdef Lasso lasso
    cdef list borrowed
    cdef object observer
    cdef Index observed_size
    cdef object targets  # the engine reads b in place
    cdef readonly int64_t n_products

    cdef DenseMatrix dense(self, array, bint by_columns)
    cdef adopt(self, Matrix matrix, list borrowed)
    cdef void begin(self, int64_t max_iter, double max_time) noexcept nogil
    cdef int end(self) except -1
    cdef watch(self, observer, Index size)
    cdef give_target(self, Lasso lasso, b)
    cdef run(self, Lasso lasso, solves, double tol, int64_t max_iter, double seconds, watch)
    cdef double* intercepts_of(self, solves) except? NULL
    cdef void write_figures(self, Report answer, double* figures) noexcept nogil
