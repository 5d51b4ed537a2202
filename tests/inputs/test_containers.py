"""Frames, pydata's sparse arrays and xarray: the answers of plain arrays, without a dense copy of sparse data."""

import subprocess
import sys
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from cases import A, B, X, assert_solved, every_method
from numpy.testing import assert_allclose
from sklearn import linear_model

import imro
from imro import estimators

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

MEBIBYTE = 2**20
RANDOM = np.random.default_rng(0)
TABLE = RANDOM.integers(1, 5, (60, 12)) * (RANDOM.random((60, 12)) < 0.3) * 1.0
TARGET = TABLE[:, :4] @ [2, -1.5, 1, -0.5] + 3 + RANDOM.standard_normal(60)
SAMPLE_WEIGHTS = RANDOM.integers(0, 4, 60)
NAMES = list("abcdefghijkl")


def library(name):
    return pytest.importorskip(name)


def frame(array, dtype):
    if "pyarrow" in str(dtype):
        library("pyarrow")
    return pd.DataFrame(array, columns=NAMES[: array.shape[1]]).astype(dtype)


def pydata(array, kind="coo", **options):
    return library("sparse").COO.from_numpy(array).asformat(kind, **options)


def filled(array, fill):
    return frame(array, pd.SparseDtype(array.dtype, fill))


FORMS = {
    "a boolean column": lambda array: frame(array, {"a": bool}),
    "nullable": lambda array: frame(array, {"a": "boolean", "b": "Int64", "c": "Float64"}),
    "arrow": lambda array: frame(array, {"a": "bool[pyarrow]", "b": "int8[pyarrow]", "c": "double[pyarrow]"}),
    "an object column": lambda array: frame(array, {"b": object}),
    "a column of categories": lambda array: frame(array, {"b": "category"}),
    "object frame": lambda array: frame(array, object),
    "decimals": lambda array: np.vectorize(Decimal)(array),
    "fractions": lambda array: np.vectorize(Fraction)(array),
    "sparse floats": lambda array: filled(array, 0),
    "sparse booleans": lambda array: filled(array > 0, False),
    "filled with ones": lambda array: filled(array, 1),
    "filled with True": lambda array: filled(array > 0, True),
    "NaN as an unused fill": lambda array: filled(array, np.nan),
    "sparse beside dense": lambda array: filled(array, 0).assign(b=array[:, 1] > 0),
    "dense beside sparse": lambda array: frame(array, {"b": pd.SparseDtype(float, 0)}),
    "COO": pydata,
    "COO of booleans": lambda array: pydata(array > 0),
    "GCXS by rows": lambda array: pydata(array, "gcxs", compressed_axes=[0]),
    "GCXS by columns": lambda array: pydata(array, "gcxs", compressed_axes=[1]),
    "DOK": lambda array: pydata(array, "dok"),
    "xarray": lambda array: library("xarray").DataArray(array),
    "COO in xarray": lambda array: library("xarray").DataArray(pydata(array)),
}


@every_method
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_function_solves_the_example(form, method):
    matrix, options = form(A), {"method": method, "tol": 1e-10}
    assert imro.lambda_max(matrix, B) == 4
    assert_solved(imro.solve(matrix, B, 1, **options), X)
    assert_solved(imro.solve(matrix, 1j * B, 1, **options), 1j * X)
    assert_solved(imro.path(matrix, B, [1], **options), X[:, None])
    assert_solved(imro.basis_pursuit(matrix, B, np.sqrt(2), method=method), X, 1e-2)
    assert_solved(imro.constrained_lasso(matrix, B, 3, method=method), X, 1e-2)


@pytest.mark.parametrize(
    "form",
    [
        pydata,
        lambda b: pydata(b, "dok"),
        lambda b: library("sparse").COO.from_numpy(b, fill_value=1),
        lambda b: library("xarray").DataArray(pydata(b)),
        lambda b: pd.Series(b, dtype="Sparse[float]"),
        lambda b: pd.Series(b, dtype="Int64"),
    ],
)
def test_forms_of_b(form):
    assert_solved(imro.solve(A, form(B), 1, tol=1e-10), X)
    model = estimators.Lasso(1 / 3, fit_intercept=False, tol=1e-10).fit(A, form(B))
    assert_allclose(model.coef_, X, atol=1e-4)
    assert model.score(A, form(B)) == pytest.approx(1 - 2 / (3 * B.var()), abs=1e-4)


@pytest.mark.parametrize("form", [pydata, lambda array: filled(array, 0), lambda array: filled(array + 1, 1)])
@pytest.mark.parametrize("dtype", ["f4", "c16"])
def test_sparse_containers_keep_their_type(form, dtype):
    assert imro.solve(form(TABLE.astype(dtype)), TARGET, 10).x.dtype == dtype


@every_method
@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("options", [{}, {"weights": np.arange(12) > 1}, {"groups": np.arange(12) // 3}])
def test_many_fill_values(method, phase, options):
    fills = np.arange(12) - 2.5
    table = pd.DataFrame(
        {j: pd.arrays.SparseArray(TABLE[:, j] + fills[j], fill_value=fills[j]) for j in range(12)}
    )
    expected = imro.solve(TABLE + fills, phase * TARGET, 20, tol=1e-10, **options)
    result = imro.solve(table, phase * TARGET, 20, method=method, **options)
    assert result.converged and result.objective == pytest.approx(expected.objective, rel=2e-6)


@pytest.mark.parametrize("name", ["ElasticNet", "ElasticNetCV", "Lasso", "LassoCV"])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(
    ("form", "shift"),
    [
        (lambda array: pydata(array, "gcxs"), 0),
        (FORMS["COO in xarray"], 0),
        (lambda array: filled(array, 0).assign(b=array[:, 1]), 0),
        (lambda array: filled(array, 2), 2),
        (FORMS["an object column"], 0),
    ],
)
def test_the_estimators_agree_with_scikit_learn(form, shift, intercept, name):
    options = {"alphas": [1, 0.1, 0.01], "cv": 3} if name.endswith("CV") else {"alpha": 0.1}
    options |= {"fit_intercept": intercept, "tol": 1e-12, "max_iter": 100_000}
    dense, container = TABLE + shift, form(TABLE + shift)
    ours = getattr(estimators, name)(**options).fit(container, TARGET, SAMPLE_WEIGHTS)
    theirs = getattr(linear_model, name)(**options).fit(dense, TARGET, SAMPLE_WEIGHTS)
    assert_allclose(ours.predict(container), theirs.predict(dense), atol=1e-5)
    assert_allclose(getattr(ours, "mse_path_", 0), getattr(theirs, "mse_path_", 0), rtol=1e-5)
    assert list(getattr(ours, "feature_names_in_", [])) == list(getattr(container, "columns", []))


def peak_of(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def dummies():
    labels = np.random.default_rng(0).integers(3000, size=20000)
    return pd.get_dummies(pd.Series(labels), sparse=True), 5.0 * (labels == labels[0])


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: pd.concat([table, pd.DataFrame(np.zeros((len(table), 3)), columns=[-1, -2, -3])], axis=1),
        lambda table: ~table,
        lambda table: library("sparse").COO(np.array(table.to_numpy().nonzero()), 1.0, table.shape),
    ],
    ids=["booleans", "beside dense", "filled with True", "COO"],
)
def test_sparse_data_is_never_made_dense(dummies, change):
    table, y = change(dummies[0]), dummies[1]
    result, peak = peak_of(lambda: imro.solve(table, y, 0.5 * imro.lambda_max(table, y)))
    assert result.converged and peak < 10 * MEBIBYTE
    fitted, peak = peak_of(lambda: estimators.Lasso(1e-5).fit(table, y).predict(table))
    assert_allclose(fitted, y, atol=0.1)
    assert peak < 10 * MEBIBYTE


def test_a_mixed_frame_takes_no_detour_through_objects():
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((20000, 20))).assign(flag=True)
    _, peak = peak_of(lambda: imro.lambda_max(table, np.ones(len(table))))
    assert peak < 1.5 * 8 * table.size


def with_blank(dtype):
    return frame(np.where(np.eye(3, k=2), np.nan, A), dtype)


@pytest.mark.parametrize(
    ("make", "kind", "words"),
    [
        *(
            (lambda dtype=dtype: with_blank(dtype), ValueError, r"blanks \(NaN\) in its columns \['c'\]")
            for dtype in (float, "Float64", "double[pyarrow]", object, {"c": object}, pd.SparseDtype(float, 0))
        ),
        (lambda: with_blank({"a": bool, "c": "boolean"}), ValueError, r"blanks.*\['c'\]"),
        (lambda: with_blank("Sparse[float]"), ValueError, r"blanks.*\['c'\].*fill value is NaN"),
        (lambda: with_blank("Sparse[float]").fillna(np.inf), ValueError, "finite.*column 'c' is infinity"),
        (lambda: frame(A, {"a": bool, "b": str}), TypeError, r"\['b'\] hold text"),
        (lambda: filled(A, 0).assign(b="1"), TypeError, r"\['b'\] hold text"),
        (lambda: frame(A, float).assign(b=pd.Timestamp(0)), TypeError, "hold numbers, not datetime"),
        (lambda: np.array([[1.0, "2", 3]] * 3, object), TypeError, "text such as '2'"),
        (lambda: library("sparse").COO.from_numpy(A, fill_value=1), ValueError, "fill value 1.0"),
        (lambda: pydata(B), ValueError, r"matrix, but has shape \(3,\)"),
    ],
)
def test_bad_containers(make, kind, words):
    with pytest.raises(kind, match=f"^A .*{words}"):
        imro.solve(make(), B, 1)


def test_complex_objects():
    for number in complex, np.complex128:
        assert_solved(imro.solve(A, np.array([number(1j * entry) for entry in B], object), 1, tol=1e-10), 1j * X)


def test_no_other_library_is_imported():
    code = (
        "import sys, imro; imro.solve([[1]], [2], 1, weights=[1], groups=[0]);"
        "sys.exit(bool({'dask', 'pandas', 'pyarrow', 'pylops', 'sparse', 'xarray'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
