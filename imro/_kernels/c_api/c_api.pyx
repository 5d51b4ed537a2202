"""The table of functions that imro.h describes.

Kernels are Python objects, so making and freeing a workspace needs the GIL. Nothing else may take it.
"""

cimport cython
from cpython.pycapsule cimport PyCapsule_New
from cpython.pyport cimport PY_SSIZE_T_MAX
from cpython.ref cimport Py_DECREF, Py_INCREF
from libc.float cimport DBL_EPSILON, FLT_EPSILON
from libc.math cimport INFINITY, isfinite
from libc.stdint cimport INT32_MAX, int64_t
from libc.string cimport memcpy

cimport imro.capi as c

from ..runtime.common cimport Index, Line, Terms, entry_of
from ..runtime.context cimport (
    BAD_STRUCTURE, CONVERGED, MAX_ITER, MAX_TIME, NO_MEMORY, NOT_FINITE, OUT_OF_RANGE, STOPPED, WRONG_ADJOINT,
    Component, Context, Outcome, Report,
)
from ..runtime.system cimport atomic_store, atomic_swap, count_cores
from ..runtime.simd cimport simd
from ..prox.plain_prox cimport plain_prox
from ..prox.search cimport NEWTON_THEN_SELECT
from ..matrices.dense cimport DenseMatrix
from ..matrices.matrix cimport Matrix
from ..matrices.matrix_free cimport Operator
from ..matrices.sparse cimport SparseMatrix
from ..objective.least_squares cimport LeastSquares
from ..engine.driver cimport Engine
from ..polish.active_set import ActiveSetPolish

include "errors.pxi"
include "options.pxi"
include "vectors.pxi"
include "workspace.pxi"

cdef Index LONGEST = PY_SSIZE_T_MAX // 64  # sums of a few such lengths, in bytes, do not overflow


cdef int check_matrix(c.imro_workspace** workspace, Index m, Index n, int type, bint present) noexcept nogil:
    if workspace == NULL:
        return c.IMRO_ERROR_NULL
    workspace[0] = NULL
    if not (1 <= m <= LONGEST and 1 <= n <= LONGEST):
        return c.IMRO_ERROR_SIZE
    if not is_real(type):
        return c.IMRO_ERROR_TYPE
    return c.IMRO_OK if present else c.IMRO_ERROR_NULL


cdef int hand_over(Matrix matrix, c.imro_workspace** workspace) except 1:
    cdef Workspace made = Workspace(matrix.context, matrix)
    Py_INCREF(made)
    workspace[0] = <c.imro_workspace*><void*>made
    return c.IMRO_OK


cdef int create_dense(c.imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, const void* values,
                      int order, ptrdiff_t stride) noexcept with gil:
    cdef int error = check_matrix(workspace, m, n, type, values != NULL)
    cdef bint by_columns = order == c.IMRO_COLUMN_MAJOR
    if error:
        return error
    if not (by_columns or order == c.IMRO_ROW_MAJOR):
        return c.IMRO_ERROR_TYPE
    if not (m if by_columns else n) <= stride <= LONGEST // (n if by_columns else m):
        return c.IMRO_ERROR_SIZE
    try:
        matrix = DenseMatrix(Context())
        matrix.bind(values, m, n, stride, by_columns, type == c.IMRO_FLOAT32)
        return hand_over(matrix, workspace)
    except MemoryError:
        return c.IMRO_ERROR_MEMORY


cdef int create_csc(c.imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, const void* values,
                    int index_type, const void* rows, const void* starts, ptrdiff_t entries) noexcept with gil:
    cdef bint present = starts != NULL and (entries == 0 or (values != NULL and rows != NULL))
    cdef int error = check_matrix(workspace, m, n, type, present)
    cdef bint wide = index_type == c.IMRO_INT64
    if error:
        return error
    if not (wide or index_type == c.IMRO_INT32):
        return c.IMRO_ERROR_TYPE
    if entries < 0 or m > INT32_MAX:  # the copy of a working set has 32-bit row numbers
        return c.IMRO_ERROR_SIZE
    try:
        matrix = SparseMatrix(Context())
        matrix.context.begin(0, 0)
        matrix.adopt_starts(starts, wide, n, entries)
        if matrix.context.failed():
            return error_of(matrix.context.outcome)
        matrix.bind(values, rows, m, n, True, type == c.IMRO_FLOAT32, wide)
        return hand_over(matrix, workspace)
    except MemoryError:
        return c.IMRO_ERROR_MEMORY


cdef int create_operator(c.imro_workspace** workspace, ptrdiff_t m, ptrdiff_t n, int type, c.imro_product forward,
                         c.imro_product adjoint, void* data) noexcept with gil:
    cdef int error = check_matrix(workspace, m, n, type, forward != NULL and adjoint != NULL)
    if error:
        return error
    try:
        matrix = Operator(Context())
        matrix.bind(m, n, forward, adjoint, data, FLT_EPSILON if type == c.IMRO_FLOAT32 else DBL_EPSILON)
        return hand_over(matrix, workspace)
    except MemoryError:
        return c.IMRO_ERROR_MEMORY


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


cdef int solve_or_resume(void* workspace, bint resuming, const double* b, double lam,
                         const c.imro_options* options, double* x, const c.imro_result** result) noexcept nogil:
    if result == NULL:
        return c.IMRO_ERROR_NULL
    result[0] = NULL
    if x == NULL or (b == NULL and not resuming):
        return c.IMRO_ERROR_NULL
    cdef int error = enter(workspace)
    if error:
        return error
    error = (<Workspace>workspace).prepare(resuming, lam, options) or (<Workspace>workspace).solve(b, lam, x)
    if not error:
        result[0] = &(<Workspace>workspace).result
    return leave(workspace, error)


cdef int solve(c.imro_workspace* workspace, const double* b, double lam, const c.imro_options* options, double* x,
               const c.imro_result** result) noexcept nogil:
    return solve_or_resume(workspace, False, b, lam, options, x, result)


cdef int resume(c.imro_workspace* workspace, double lam, const c.imro_options* options, double* x,
                const c.imro_result** result) noexcept nogil:
    return solve_or_resume(workspace, True, NULL, lam, options, x, result)


cdef c.imro_api TABLE = c.imro_api(
    c.IMRO_API_VERSION, describe, default_options, shrink, prox, create_dense, create_csc, create_operator,
    destroy, set_penalty, solve, resume,
)
table = PyCapsule_New(&TABLE, "imro.capi._table", NULL)
