# cython: freethreading_compatible=True
"""Solves one Lasso for each column of B, in two threads that run without the GIL."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

cimport imro.capi as capi

cdef const capi.imro_api* api = capi.imro_import()


cdef int solve_all(const double[::1, :] A, const double[::1, :] B, double lam, double[::1, :] X,
                   int[::1] statuses) noexcept nogil:
    cdef capi.imro_workspace* workspace
    cdef const capi.imro_result* result
    cdef Py_ssize_t m = A.shape[0], n = A.shape[1], k
    cdef int error = api.create_dense(&workspace, m, n, capi.IMRO_FLOAT64, &A[0, 0], capi.IMRO_COLUMN_MAJOR, m)
    for k in range(B.shape[1]):
        error = error or api.solve(workspace, &B[0, k], lam, NULL, &X[0, k], &result)
        if not error:
            statuses[k] = result.status
    api.destroy(workspace)
    return error


def solve_half(const double[::1, :] A, const double[::1, :] B, double lam):
    cdef double[::1, :] X = np.empty((A.shape[1], B.shape[1]), order="F")
    cdef int[::1] statuses = np.empty(B.shape[1], np.intc)
    with nogil:
        error = solve_all(A, B, lam, X, statuses)
    if error:
        raise ValueError(api.describe(error).decode())
    if (np.asarray(statuses) != capi.IMRO_CONVERGED).any():
        raise RuntimeError("a solve did not converge")
    return np.asarray(X)


def solve_columns(A, B, lam):
    A, B = np.asfortranarray(A, float), np.asfortranarray(B, float)
    if A.size == 0 or len(B) != len(A):
        raise ValueError("A must not be empty, and B must have as many rows")
    with ThreadPoolExecutor(2) as pool:
        halves = pool.map(lambda half: solve_half(A, half, lam), np.array_split(B, 2, axis=1))
        return np.hstack(list(halves))
