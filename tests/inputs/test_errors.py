"""Bad input gets an error that names the argument and the cause."""

from types import SimpleNamespace

import numpy as np
import pytest
from cases import A, B, X, as_operator, assert_solved, every_method, every_storage, regression
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import imro

CALLS = {
    "solve": lambda matrix, b, **options: imro.solve(matrix, b, 1, **options),
    "solve to zero": lambda matrix, b, **options: imro.solve(matrix, b, 1e9, **options),
    "solve with fimro": lambda matrix, b, **options: imro.solve(matrix, b, 1, method="fimro", **options),
    "path": imro.path,
    "lambda_max": imro.lambda_max,
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
not_finite = pytest.mark.parametrize(
    ("value", "word"), [(np.nan, "NaN"), (np.inf, "infinity"), (-np.inf, "infinity")]
)
pytestmark = pytest.mark.filterwarnings("error")


def _with(array, place, value):
    changed = np.array(array)
    changed[place] = value
    return changed


@every_call
@every_storage
@not_finite
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128])
def test_a_matrix_that_is_not_finite(call, store, value, word, dtype):
    # Where b is zero, A'b might not show it.
    quiet = np.errstate(invalid="ignore" if store is as_operator else "warn")  # its products are the caller's
    with quiet, pytest.raises(ValueError, match=rf"^A must be finite.*{word}"):
        call(store(_with(A.astype(dtype), (1, 2), value)), [1, 0, 3])


@every_storage
@pytest.mark.parametrize("place", [(0, 0), (150, 333), (-1, -1)])
def test_one_nan_in_a_large_matrix(store, place):
    matrix, b, top = regression(301, 703)
    with pytest.raises(ValueError, match=r"^A must be finite.*NaN"):
        imro.solve(store(_with(matrix, place, np.nan)), np.column_stack([b] * 8), top / 2, workers=2)


@every_call
@not_finite
def test_a_b_that_is_not_finite(call, value, word):
    with pytest.raises(ValueError, match=f"^b must be finite, but has {word} at index 1"):
        call(A, _with(B, 1, value))


@every_call
@pytest.mark.parametrize(
    ("matrix", "b", "kind", "words"),
    [
        (np.ma.masked_equal(A, 0), B, ValueError, "^A has masked"),
        (A, np.ma.masked_equal(B, 3), ValueError, "^b has masked"),
        (A.astype(str), B, TypeError, "^A must hold numbers, not text"),
        ("data.csv", B, TypeError, "^A must hold numbers, not text"),
        (A, ["1", "2", "3"], TypeError, "^b must hold numbers, not text"),
        (A, [1, None, 3], TypeError, "^b must hold numbers.*None"),
        (None, B, TypeError, "^A must hold numbers.*None"),
        (A, B.astype("m8[s]"), TypeError, "^b must hold numbers.*timedelta"),
        ([[1, 2], [3]], B, ValueError, "^A is not a rectangular"),
        (B, B, ValueError, r"^A must be a matrix.*\(3,\)"),
        (A[None], B, ValueError, r"^A must be a matrix.*\(1, 3, 3\)"),
        (A, B[:2], ValueError, r"^b has shape \(2,\).*\(3, 3\)"),
        (A, B[None], ValueError, r"^b has shape \(1, 3\).*\(3, 3\)"),
        (A, 1.0, ValueError, r"^b has shape \(\).*\(3, 3\)"),
        (A, [10**400, 1, 1], ValueError, "^b .*too large"),
    ],
)
def test_bad_data(call, matrix, b, kind, words):
    with pytest.raises(kind, match=words):
        call(matrix, b)


@every_call
@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"weights": [1, -1, 1]}, ValueError, "^weights must be non-negative"),
        ({"weights": [1, np.nan, 1]}, ValueError, "^weights has NaN"),
        ({"weights": [1, 1]}, ValueError, r"^weights must have shape \(3,\).*\(2,\)"),
        ({"weights": [1j, 1, 1]}, TypeError, "^weights must be real"),
        ({"weights": [1, 1, 1], "groups": [0, 0, 1]}, ValueError, r"^weights.*\(2,\).*group.*\(3,\)"),
        ({"weights": [np.inf, 1, 1], "bounds": (1, 2)}, ValueError, r"^weights\[0\] is infinite.*bounds"),
        ({"l2": -1}, ValueError, "^l2 must be.*non-negative"),
        ({"l2": np.nan}, ValueError, "^l2 .*(nan|NaN)"),
        ({"l2": np.inf}, ValueError, "^l2 must be finite"),
        ({"bounds": (1, 0)}, ValueError, "^bounds.*lower is 1.0 and upper is 0.0"),
        ({"bounds": (np.inf, None)}, ValueError, "^bounds leave no value"),
        ({"bounds": (np.nan, None)}, ValueError, r"^bounds\[0\] has NaN"),
        ({"bounds": (0, [1, 1])}, ValueError, r"^bounds\[1\] must have shape \(3,\).*\(2,\)"),
        ({"bounds": 0}, TypeError, "^bounds must be a pair"),
        ({"bounds": [(0, 1)] * 3}, TypeError, "^bounds must be a pair"),
        ({"bounds": (0, 1), "groups": [0, 0, 1]}, ValueError, "^with groups or joint=True, bounds can only fix"),
        ({"groups": [0, 1]}, ValueError, r"^groups must have shape \(3,\).*\(2,\)"),
        ({"groups": [[0, 1], [2]]}, TypeError, "^groups must give one label"),
        ({"groups": [0, np.nan, 1]}, ValueError, "^groups has a missing label"),
        ({"workers": 0}, ValueError, "^workers must be at least 1"),
        ({"workers": 1.5}, TypeError, "^workers must be an integer"),
    ],
)
def test_bad_options(call, options, kind, words):
    with pytest.raises(kind, match=words):
        call(A, B, **options)


@pytest.mark.parametrize("name", ["solve", "path"])
@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"method": "fista"}, ValueError, "method 'fista'.*'auto', 'imro1d', 'imro2d', 'fimro'"),
        ({"tol": -1}, ValueError, "^tol must be.*non-negative"),
        ({"tol": np.nan}, ValueError, "^tol must be finite"),
        ({"max_iter": -1}, ValueError, "^max_iter must be at least 0"),
        ({"max_iter": "9"}, TypeError, "^max_iter must be an integer"),
        ({"max_time": np.nan}, ValueError, "^max_time must be non-negative"),
        ({"lipschitz": 0}, ValueError, "^lipschitz must be finite and positive"),
        ({"x0": [1, 2]}, ValueError, r"^x0 has shape \(2,\).*\(3, 3\)"),
        ({"x0": [1, np.inf, 2]}, ValueError, "^x0 must be finite"),
        ({"x0": [1j, 0, 0]}, TypeError, "^x0 is complex"),
    ],
)
def test_bad_settings(name, options, kind, words):
    with pytest.raises(kind, match=words):
        CALLS[name](A, B, **options)


@pytest.mark.parametrize("lam", [-1, np.nan, np.inf, "1", None, 1j, [1, 2], [[1], []], np.ma.masked, 10**400])
def test_a_bad_lam(lam):
    with pytest.raises((TypeError, ValueError), match=r"^lam "):
        imro.solve(A, B, lam)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lams": [1, -1]}, "^lams must be non-negative"),
        ({"lams": [1, np.nan]}, "^lams has NaN"),
        ({"lams": [np.inf]}, "^lams must be finite"),
        ({"lams": np.ones((2, 2))}, "^lams must be one-dimensional"),
        ({"n_lams": 0}, "^n_lams must be at least 1"),
        ({"eps": 0}, "^eps must be finite and positive"),
        ({"eps": 2}, "^eps .*at most 1"),
        ({"lams": [2, 1], "l2": [1, 2, 3]}, r"^l2 must have shape \(2,\).*\(3,\)"),
        ({"b": A}, "one right-hand side"),
    ],
)
def test_a_bad_grid(options, words):
    with pytest.raises(ValueError, match=words):
        imro.path(A, **{"b": B} | options)


def test_a_callback_that_cannot_be_called():
    with pytest.raises(TypeError, match=r"^callback must be callable"):
        imro.solve(A, B, 1, callback=1)


@every_call
def test_bounds_on_complex_x(call):
    with pytest.raises(ValueError, match=r"^bounds have no meaning for complex x"):
        call(A, B + 0j, bounds=(0, None))


@every_call
@pytest.mark.parametrize("b", [B, 1j * B], ids=["real", "complex"])
@pytest.mark.parametrize(
    ("name", "field", "place", "value"),
    [
        (name, *damage)
        for name in ("csc", "csr", "bsr")
        for damage in [
            ("indices", 0, 3), ("indices", -1, -1), ("indices", 2, 2**31 - 1), ("indptr", -1, 700),
            ("indptr", 0, -1), ("indptr", 1, 5), ("indptr", 1, 2**30),
        ]
    ]
    + [("coo", "row", 0, 3), ("coo", "col", 1, -1)],
)  # fmt: skip
def test_sparse_indices_out_of_range(call, b, name, field, place, value):
    matrix = sparse.coo_array(A).asformat(name)
    getattr(matrix, field)[place] = value
    with pytest.raises(ValueError, match=r"^A is a malformed sparse matrix"):
        call(matrix, b)


@pytest.mark.parametrize("name", ["csc", "csr"])
@pytest.mark.parametrize("field", ["data", "indices", "indptr"])
def test_sparse_arrays_that_are_too_short(name, field):
    matrix = sparse.coo_array(A).asformat(name)
    setattr(matrix, field, getattr(matrix, field)[:-1])
    with pytest.raises(ValueError, match=r"^A is a malformed sparse matrix"):
        imro.solve(matrix, B, 1)


def _operator(matvec=A.__matmul__, rmatvec=A.T.__matmul__, dtype=np.float64, shape=(3, 3)):
    return SimpleNamespace(shape=shape, dtype=dtype, matvec=matvec, rmatvec=rmatvec)


@every_call
@pytest.mark.parametrize(
    ("operator", "kind", "words"),
    [
        (_operator(rmatvec=None), TypeError, "^A has no adjoint"),
        (LinearOperator((3, 3), A.__matmul__), TypeError, "^A has no adjoint"),
        (_operator(shape=(3,)), TypeError, "^A needs a shape"),
        (_operator(shape=None), TypeError, "^A needs a shape"),
        (_operator(rmatvec=A.__matmul__), ValueError, "^A.rmatvec is not the adjoint"),
        (_operator(rmatvec=(1.0001 * A.T).__matmul__), ValueError, "^A.rmatvec is not the adjoint"),
        (_operator(rmatvec=(1.1 * A.T).__matmul__, dtype=np.float32), ValueError, "not the adjoint"),
        (_operator((1j * A).__matmul__, (1j * A.T).__matmul__, complex), ValueError, "not the adjoint"),
        (_operator(matvec=A[:2].__matmul__), ValueError, r"^A.matvec returned shape \(2,\).*\(3,\)"),
        (_operator(rmatvec=lambda r: np.ones(4)), ValueError, r"^A.rmatvec returned shape \(4,\).*\(3,\)"),
        (_operator(matvec=(1j * A).__matmul__), TypeError, "^A.matvec returned complex"),
    ],
)
def test_a_bad_operator(call, operator, kind, words):
    with pytest.raises(kind, match=words):
        call(operator, B)


def _failing_at(call_number, fail):
    calls = []

    def through(array):
        def product(vector):
            calls.append(None)
            return fail() if len(calls) == call_number else array @ vector

        return product

    return _operator(through(A), through(A.T))


@every_method
@pytest.mark.parametrize("options", [{}, {"weights": [0, 1, 1]}])
def test_an_operator_that_fails_at_any_product(method, options):
    total = imro.solve(_operator(), B, 1, method=method, **options).n_products
    error = KeyError("mine")

    def throw():
        raise error

    for call_number in {*range(1, min(total, 12)), total // 2, total - 1, total}:
        with pytest.raises(ValueError, match=r"^A must be finite.*NaN"):
            imro.solve(_failing_at(call_number, lambda: np.full(3, np.nan)), B, 1, method=method, **options)
        with pytest.raises(KeyError) as caught:
            imro.solve(_failing_at(call_number, throw), B, 1, method=method, **options)
        assert caught.value is error
        assert "throw" in [entry.name for entry in caught.traceback]


@every_method
@every_storage
def test_an_exception_from_a_callback_passes_through(store, method):
    def callback(progress):
        raise StopIteration("mine")

    with pytest.raises(StopIteration, match="mine") as caught:
        imro.solve(store(A), B, 1, method=method, callback=callback)
    assert caught.traceback[-1].name == "callback"
    assert_solved(imro.solve(store(A), B, 1, method=method, tol=1e-10), X)


@pytest.mark.parametrize(
    "call",
    [
        lambda: imro.solve(sparse.csr_array((3, 10**13)), B, 1),
        lambda: imro.solve(_operator(shape=(3, 10**13)), B, 1),
        lambda: imro.solve(np.broadcast_to(1.0, (10**7, 10**7)), np.broadcast_to(1.0, 10**7), 1),
        lambda: imro.solve(np.broadcast_to(1, (10**7, 10**7)), np.broadcast_to(1.0, 10**7), 1),
        lambda: imro.solve(sparse.csr_array((1, 10**7)), np.ones((1, 10**6)), 1),
        lambda: imro.path(A, B, n_lams=10**13),
    ],
)
def test_work_that_cannot_fit_in_memory(call):
    with pytest.raises(MemoryError, match=r"need [\d,.]+ GB"):
        call()
