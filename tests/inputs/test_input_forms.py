"""However the numbers are held, they give the answer of a clean float64 array."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from cases import A, B, X, as_operator, assert_solved, every_method, every_storage, regression
from optimality import Objective
from scipy import sparse

import imro

FORMATS = ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")


def _pandas(array, dtype=None):
    pandas = pytest.importorskip("pandas")
    return (pandas.DataFrame if array.ndim == 2 else pandas.Series)(array, dtype=dtype)


def _unaligned(array):
    moved = np.ndarray(array.shape, array.dtype, bytearray(array.nbytes + 1), 1)
    moved[...] = array
    return moved


FORMS = {
    "list": np.ndarray.tolist,
    "int8": lambda array: array.astype(np.int8),
    "int64": lambda array: array.astype(np.int64),
    "float16": lambda array: array.astype(np.float16),
    "longdouble": lambda array: array.astype(np.longdouble),
    "object": lambda array: array.astype(object),
    "big-endian": lambda array: array.astype(">f8"),
    "big-endian float32": lambda array: array.astype(">f4"),
    "pandas": _pandas,
    "nullable pandas": lambda array: _pandas(array, "Int64"),
    "fortran": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, -1)[..., ::2],
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "reversed rows": lambda array: array[::-1].copy()[::-1],
    "unaligned": _unaligned,
    "nothing masked": np.ma.array,
}
every_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


def assert_solves_the_example(matrix, method="auto"):
    assert_solved(imro.solve(matrix, B, 1, method=method, tol=1e-10), X)
    assert imro.lambda_max(matrix, B) == 4
    assert_solved(imro.path(matrix, B, [1], method=method, tol=1e-10), X[:, None])


@every_method
@every_form
def test_forms_of_every_argument(form, method):
    ones = np.ones(3)
    result = imro.solve(
        form(A), form(B), 1, method=method, tol=1e-10, x0=form(ones), weights=form(ones),
        bounds=(form(-5 * ones), form(5 * ones)),
    )  # fmt: skip
    assert_solved(result, X)
    assert result.x.dtype == np.float64
    assert_solves_the_example(form(A), method)


@every_form
def test_forms_of_groups_and_lams(form):
    result = imro.path(A, B, form(np.array([4.0, 1])), groups=form(np.array([3.0, 2, 1])), tol=1e-10)
    assert_solved(result, np.column_stack([0 * X, X]))


@every_form
def test_forms_in_prox_and_shrink(form):
    y, u = form(np.array([3.0, -1])), form(np.array([1.0, 0]))
    assert imro.prox(y, 2, u, 1).tolist() == [2, -0.5]
    assert imro.shrink(y, u).tolist() == [2, -1]


@every_method
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_booleans_and_matrix_objects(method):
    assert_solves_the_example(A.astype(bool), method)
    assert_solves_the_example(np.matrix(A), method)
    assert_solved(imro.solve(A, np.matrix(B).T, 1, method=method, tol=1e-10), X[:, None])


def test_broadcast_rows():
    result = imro.solve(np.broadcast_to([1.0, 2, 0.5], (4, 3)), np.ones(4), 4, tol=1e-10)
    assert_solved(result, [0, 0.25, 0])


@every_method
def test_read_only_memory_maps(tmp_path, method):
    values = {"A": A, "b": B, "x0": B, "weights": np.ones(3), "lower": X - 1, "upper": X + 1}
    maps = {}
    for name, value in values.items():
        np.save(tmp_path / name, value)
        maps[name] = np.load(tmp_path / f"{name}.npy", mmap_mode="r")
    bounds = maps.pop("lower"), maps.pop("upper")
    assert_solved(imro.solve(lam=1, bounds=bounds, method=method, tol=1e-10, **maps), X)


@every_method
@every_storage
def test_no_input_changes_or_is_handed_back(store, method):
    arrays = [A.copy(), B.copy(), X.copy(), np.array([1, 1, np.inf]), X - 5, X + 5, np.array([1.0, 4, 2])]
    originals = [array.copy() for array in arrays]
    dense, b, x0, weights, lower, upper, lams = arrays
    matrix, options = store(dense), {"x0": x0, "weights": weights, "bounds": (lower, upper), "method": method}
    result, path = imro.solve(matrix, b, 1, **options), imro.path(matrix, b, lams, **options)
    np.testing.assert_array_equal(matrix @ np.eye(3), A)
    for array, original in zip(arrays, originals, strict=True):
        np.testing.assert_array_equal(array, original)
        assert not any(np.shares_memory(array, out) for out in (result.x, result.dual, path.x, path.lams))


@every_method
@every_storage
def test_single_precision_follows_the_matrix(store, method):
    result = imro.solve(store(A.astype(np.float32)), B, 1, method=method)
    assert_solved(result, X, atol=0.03)
    assert result.x.dtype == np.float32
    assert imro.solve(store(A), B.astype(np.float32), 1, method=method).x.dtype == np.float64


@every_method
def test_a_single_precision_operator_receives_single_precision(method):
    seen = set()

    def times(array):
        return lambda vector: seen.add(vector.dtype) or array.astype(np.float32) @ vector

    operator = SimpleNamespace(shape=A.shape, dtype=np.float32, matvec=times(A), rmatvec=times(A.T))
    assert imro.solve(operator, B, 1, method=method, weights=[0, 1, 1]).converged
    assert seen == {np.dtype(np.float32)}


def _peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_numpy_makes_no_copy_of_a_dense_matrix(order, dtype):
    matrix, b, top = regression(400, 1500)
    matrix = matrix.astype(dtype, order=order)
    assert _peak_bytes(lambda: imro.solve(matrix, b, top / 2)) < matrix.nbytes / 4


@every_method
@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("name", FORMATS)
def test_every_sparse_format(name, kind, method):
    assert_solves_the_example(getattr(sparse, f"{name}_{kind}")(A), method)


@pytest.mark.parametrize("dtype", [bool, np.uint8, np.int64, np.longdouble])
@pytest.mark.parametrize("name", ["coo", "csc", "csr"])
def test_sparse_entries_of_any_type(name, dtype):
    assert_solves_the_example(sparse.coo_array(A.astype(dtype)).asformat(name))


@every_method
@pytest.mark.parametrize("index_type", [np.int32, np.int64])
@pytest.mark.parametrize("by_rows", [True, False])
def test_unsorted_duplicate_and_zero_entries(by_rows, index_type, method):
    lines = A if by_rows else A.T
    # Each entry is split into 3 and -2 times itself, in falling order, zeros included.
    data = np.hstack([3 * lines[:, ::-1], -2 * lines[:, ::-1]]).ravel()
    indices = np.tile([2, 1, 0], 6)
    matrix = (sparse.csr_array if by_rows else sparse.csc_array)((data.copy(), indices.copy(), [0, 6, 12, 18]))
    matrix.indices, matrix.indptr = matrix.indices.astype(index_type), matrix.indptr.astype(index_type)
    assert_solves_the_example(matrix, method)
    assert_solves_the_example(matrix.tocoo(), method)
    assert_solved(imro.solve(matrix, 1j * B, 1, method=method, tol=1e-10), 1j * X)
    assert matrix.data.tolist() == data.tolist() and matrix.indices.tolist() == indices.tolist()


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("index_type", [np.int32, np.int64])
@pytest.mark.parametrize("kind", [sparse.csc_array, sparse.csr_array])
def test_entries_in_many_pieces_count_as_their_sum(kind, index_type):
    """As where a word is listed once for each use. The pieces' squares would understate a column's norm."""
    random, pieces = np.random.default_rng(0), 200
    whole = kind(random.standard_normal((60, 400)) * (random.random((60, 400)) < 0.1))
    split = kind((np.repeat(whole.data / pieces, pieces), np.repeat(whole.indices, pieces), whole.indptr * pieces))
    split.indices, split.indptr = split.indices.astype(index_type), split.indptr.astype(index_type)
    b = random.standard_normal(60)
    lams = np.geomspace(1, 0.1, 30) * np.abs(b @ whole).max()
    answers = [*imro.path(split, b, lams).x.T, imro.solve(split, b, lams[-1]).x]
    for lam, x in zip([*lams, lams[-1]], answers, strict=True):
        truth = Objective(whole.toarray(), b, lam)
        assert truth.gap_from_x(x) <= 1.01e-6 * truth(x)


def test_duplicates_of_a_small_integer_type_do_not_wrap():
    matrix = sparse.coo_array((np.array([200, 200], np.uint8), ([0, 0], [0, 0])))
    assert imro.lambda_max(matrix, [1]) == 400


@pytest.mark.parametrize("name", ["bsr", "coo", "csc", "csr", "dia"])
def test_sparse_input_is_never_made_dense(name):
    n = 200_000  # 320 GB as an array
    b = np.zeros(n)
    b[[5, -1]] = 3, -2
    assert_solved(imro.solve(sparse.eye(n, format=name), b, 1), b - np.sign(b))


class Reusing:
    """Returns the same buffer every time, and spoils what it is given."""

    shape = A.shape

    def __init__(self):
        self.buffer = np.empty(3)

    def matvec(self, x, array=A):
        np.matmul(array, x, out=self.buffer)
        x[:] = np.nan
        return self.buffer

    def rmatvec(self, r):
        return self.matvec(r, A.T)


def _returning(convert):
    return SimpleNamespace(shape=(3, 3), matvec=lambda x: convert(A @ x), rmatvec=lambda r: convert(r @ A))


OPERATORS = {
    "scipy": lambda: as_operator(A),
    "integer scipy": lambda: as_operator(A.astype(int)),
    "pylops": lambda: pytest.importorskip("pylops").MatrixMult(A),
    "reusing": Reusing,
    "lists": lambda: _returning(list),
    "columns": lambda: _returning(lambda vector: vector[:, None]),
    "strided": lambda: _returning(FORMS["strided"]),
}


@every_method
@pytest.mark.parametrize("make", OPERATORS.values(), ids=OPERATORS)
def test_any_object_with_shape_matvec_and_rmatvec(make, method):
    assert_solves_the_example(make(), method)


@every_method
@pytest.mark.parametrize("phase", [1, 1j])
def test_an_operator_that_returns_its_argument(method, phase):
    identity = SimpleNamespace(shape=(3, 3), matvec=lambda x: x, rmatvec=lambda r: r)
    assert_solved(imro.solve(identity, phase * B, 1, method=method, tol=1e-10), phase * np.array([0, -1, 2]))


@every_method
@every_storage
def test_a_column_b_gives_a_column_x(store, method):
    result = imro.solve(store(A), B[:, None], 1, method=method, tol=1e-10)
    assert_solved(result, X[:, None])
    assert_solved(imro.solve(store(A), B[:, None], 1, method=method, x0=result.x, tol=1e-10), X[:, None])
