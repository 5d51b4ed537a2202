"""The table of functions that imro.h describes.

Kernels are Python objects, so making and freeing a workspace needs the GIL. Nothing else may take it.
"""

cimport cython
from cpython.buffer cimport PyBUF_READ
from cpython.memoryview cimport PyMemoryView_FromMemory
from cpython.pycapsule cimport PyCapsule_New
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, NAN, isfinite
from libc.stdint cimport INT32_MAX, int64_t
from libc.string cimport memcpy, memset

cimport imro.capi as c

from ..runtime.arrays cimport address
from ..runtime.common cimport Index, Line, Terms, entry_of
from ..runtime.context cimport (
    BAD_STRUCTURE, CONVERGED, INFEASIBLE, MAX_ITER, MAX_TIME, NO_MEMORY, NOT_FINITE, OUT_OF_RANGE, STOPPED,
    WRONG_ADJOINT, Component, Context, Outcome, Report,
)
from ..runtime.system cimport atomic_store, atomic_swap, count_cores, now
from ..runtime.simd cimport simd
from ..prox.plain_prox cimport plain_prox
from ..prox.search cimport NEWTON_THEN_SELECT
from ..matrices.complex_dense cimport PAIRED, STACKED, ComplexMatrix
from ..matrices.dense cimport DenseMatrix
from ..matrices.matrix cimport Matrix
from ..matrices.matrix_free cimport Operator
from ..matrices.sparse cimport SparseMatrix
from ..objective.full_problem cimport FullProblem
from ..objective.least_squares cimport LeastSquares
from ..engine.driver cimport Engine
from ..searches.lambda_max cimport LambdaMax
from ..searches.lasso cimport Lasso, Request
from ..searches.pareto cimport ParetoSearch
from ..images.image_method cimport ImageMethod
from ..images.pixels cimport Picture
from ..bindings.solver cimport CompiledSolver
from ..images.denoising import Denoising
from ..images.recovery import Recovery
from ..polish.active_set import ActiveSetPolish
from ..searches.square_root import SquareRoot

include "errors.pxi"
include "options.pxi"
include "vectors.pxi"
include "penalty.pxi"
include "image.pxi"
include "fit.pxi"
include "workspace.pxi"
include "matrices.pxi"


cdef void destroy(c.imro_workspace* workspace) noexcept with gil:
    if workspace != NULL:
        Py_DECREF(<object><void*>workspace)


cdef int enter(void* workspace) noexcept nogil:
    """A second thread, or a callback that calls back in, gets an error in place of corrupt memory."""
    if workspace == NULL:
        return c.IMRO_ERROR_NULL
    return c.IMRO_OK if atomic_swap(&(<Workspace>workspace).busy, 0, 1) else c.IMRO_ERROR_BUSY


cdef int leave(void* workspace, int error) noexcept nogil:
    atomic_store(&(<Workspace>workspace).busy, 0)
    return error


cdef int set_penalty(c.imro_workspace* workspace, const double* weights, const double* lower,
                     const double* upper) noexcept nogil:
    return enter(workspace) or leave(workspace, (<Workspace>workspace).set_penalty(weights, lower, upper))


cdef int set_groups(c.imro_workspace* workspace, const c.imro_int64* groups, ptrdiff_t count) noexcept nogil:
    return enter(workspace) or leave(workspace, (<Workspace>workspace).set_groups(groups, count))


cdef int follow(void* workspace, bint resuming, const double* b, Index count, const double* lams,
                const c.imro_options* options, double* x, const c.imro_result** results) noexcept nogil:
    cdef Index k
    if results == NULL:
        return c.IMRO_ERROR_NULL
    if count < 1:
        return c.IMRO_ERROR_SIZE
    for k in range(count):
        results[k] = NULL
    if x == NULL or lams == NULL:
        return c.IMRO_ERROR_NULL
    cdef int error = enter(workspace)
    if error:
        return error
    error = (<Workspace>workspace).prepare(resuming, b, count, lams, options) or (
        (<Workspace>workspace).solve(resuming, b, count, lams, x))
    for k in range(0 if error else count):
        results[k] = (<Workspace>workspace).results + k
    return leave(workspace, error)


cdef int solve(c.imro_workspace* workspace, const double* b, double lam, const c.imro_options* options, double* x,
               const c.imro_result** result) noexcept nogil:
    return follow(workspace, False, b, 1, &lam, options, x, result)


cdef int resume(c.imro_workspace* workspace, double lam, const c.imro_options* options, double* x,
                const c.imro_result** result) noexcept nogil:
    return follow(workspace, True, NULL, 1, &lam, options, x, result)


cdef int path(c.imro_workspace* workspace, const double* b, ptrdiff_t count, const double* lams,
              const c.imro_options* options, double* x, const c.imro_result** results) noexcept nogil:
    return follow(workspace, False, b, count, lams, options, x, results)


cdef int enter_for_result(void* workspace, bint has_arrays, const c.imro_result** result) noexcept nogil:
    if result == NULL:
        return c.IMRO_ERROR_NULL
    result[0] = NULL
    return enter(workspace) if has_arrays else c.IMRO_ERROR_NULL


cdef int leave_with_result(void* workspace, int error, const c.imro_result** result) noexcept nogil:
    if not error:
        result[0] = (<Workspace>workspace).results
    return leave(workspace, error)


cdef int total_variation(c.imro_workspace* workspace, const c.imro_image* image, const double* b, double lam,
                         const c.imro_options* options, double* x, const c.imro_result** result) noexcept nogil:
    return enter_for_result(workspace, image != NULL and x != NULL, result) or leave_with_result(
        workspace, (<Workspace>workspace).prepare(False, b, 1, &lam, options) or (
            (<Workspace>workspace).solve_image(image, b, lam, options == NULL, x)), result)


cdef int lambda_max(c.imro_workspace* workspace, const double* b, const c.imro_options* options,
                    double* lam) noexcept nogil:
    cdef double zero = 0
    cdef int error = c.IMRO_ERROR_NULL if lam == NULL else enter(workspace)
    return error or leave(workspace, (<Workspace>workspace).prepare(False, b, 1, &zero, options) or (
        (<Workspace>workspace).find_lambda_max(b, lam)))


cdef int constrain(void* workspace, bint limits_penalty, const double* b, double limit,
                   const c.imro_options* options, double* x, const c.imro_result** result) noexcept nogil:
    return enter_for_result(workspace, x != NULL, result) or leave_with_result(
        workspace, (<Workspace>workspace).prepare(False, b, 1, &limit, options) or (
            (<Workspace>workspace).constrain(limits_penalty, b, limit, x)), result)


cdef int basis_pursuit(c.imro_workspace* workspace, const double* b, double noise, const c.imro_options* options,
                       double* x, const c.imro_result** result) noexcept nogil:
    return constrain(workspace, False, b, noise, options, x, result)


cdef int constrained_lasso(c.imro_workspace* workspace, const double* b, double tau, const c.imro_options* options,
                           double* x, const c.imro_result** result) noexcept nogil:
    return constrain(workspace, True, b, tau, options, x, result)


# Given a bare name, Cython would also write a Python wrapper of `describe`, which nothing calls.
cdef c.imro_api TABLE = c.imro_api(
    c.IMRO_API_VERSION, &describe, default_options, shrink, prox, create_dense, create_csc, create_operator,
    destroy, set_penalty, solve, resume, create_csr, create_identity, set_groups, path, default_image,
    total_variation, default_loss, create_fit, lambda_max, basis_pursuit, constrained_lasso,
)
table = PyCapsule_New(&TABLE, "imro.capi._table", NULL)
