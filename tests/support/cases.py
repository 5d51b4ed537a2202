"""Small problems with known answers, and the ways of storing A that tests cross them with."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
METHODS = ("auto", "imro1d", "imro2d", "fimro")

# With lam = 1 the answer is X, and the objective and lambda_max are both 4.
A = np.array([[1.0, 1, 0], [0, 1, 1], [1, 0, 1]])
B = np.array([1.0, -2, 3])
X = np.array([2.0, -1, 0])
for _array in (A, B, X):
    _array.setflags(write=False)


def as_operator(array):
    adjoint = array.conj().T
    return LinearOperator(array.shape, array.__matmul__, adjoint.__matmul__, dtype=array.dtype)


class CountingOperator:
    def __init__(self, array):
        self.array, self.shape, self.dtype, self.count = array, array.shape, array.dtype, 0

    def matvec(self, x):
        self.count += 1
        return self.array @ x

    def rmatvec(self, r):
        self.count += 1
        return self.array.conj().T @ r


STORAGES = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "csr": sparse.csr_array,
    "csc": sparse.csc_array,
    "operator": as_operator,
}

every_method = pytest.mark.parametrize("method", METHODS)
every_storage = pytest.mark.parametrize("store", STORAGES.values(), ids=STORAGES)
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the real data sets are absent")


def assert_solved(result, x, atol=1e-4):
    assert result.converged, result
    assert result.x.shape == np.shape(x)
    np.testing.assert_allclose(result.x, x, rtol=0, atol=atol)


def regression(m, n, seed=0, correlation=0.5):
    """A with correlated unit columns, a noisy b from a tenth of them, and lambda_max."""
    random = np.random.default_rng(seed)
    matrix = np.sqrt(1 - correlation) * random.standard_normal((m, n))
    matrix += np.sqrt(correlation) * random.standard_normal((m, 1))
    matrix /= np.linalg.norm(matrix, axis=0)
    used = max(1, min(m, n) // 10)
    b = matrix[:, :used] @ random.standard_normal(used) + 0.3 * random.standard_normal(m) / np.sqrt(m)
    return matrix, b, np.abs(b @ matrix).max()
