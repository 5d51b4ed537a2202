"""Real data sets, neither centred nor scaled, against scikit-learn."""

import warnings

import numpy as np
import pytest
from cases import DATA, needs_data
from scipy import io, sparse

import imro

linear_model = pytest.importorskip("sklearn.linear_model")
pytestmark = needs_data
SETS = ("diabetes64", "gasoline", "illc1850", "leukemia", "riboflavin", "tecator", "we8there")


def load(name):
    with np.load(DATA / f"{name}.npz") as file:
        if "A" in file:
            return file["A"], file["b"]
        return sparse.csc_matrix((file["data"], file["indices"], file["indptr"]), file["shape"]), file["b"]


def bounds_on_the_minimum(A, b, lam, x):
    """The dual objective at the scaled residual, and the objective."""
    r = b - A @ x
    y = r / max(1, np.abs(A.T @ r).max() / lam)
    return y @ b - y @ y / 2, r @ r / 2 + lam * np.abs(x).sum()


def scikit_learn(A, b, lam):
    # Coordinate descent takes very long on raw spectra, and LARS takes no sparse matrix.
    options = {"alpha": lam / len(b), "fit_intercept": False, "max_iter": 1_000_000}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its accuracy is checked below
        if sparse.issparse(A):
            A = sparse.csc_matrix(A)
            A.indices, A.indptr = A.indices.astype(np.int32), A.indptr.astype(np.int32)
            return linear_model.Lasso(tol=1e-10, **options).fit(A, b).coef_
        return linear_model.LassoLars(**options).fit(A, b).coef_


def assert_agrees(A, b, fraction):
    """Solve for the data as it is given, and compare on a clean copy."""
    lam = fraction * np.max(imro.lambda_max(A, b))
    result = imro.solve(A, b, lam, tol=1e-8)
    A, b = A.astype(float) if sparse.issparse(A) else np.asarray(A, float), np.ravel(np.asarray(b, float))
    assert lam == pytest.approx(fraction * np.abs(A.T @ b).max())
    theirs, ours = scikit_learn(A, b, lam), result.x.ravel()
    lower, objective = bounds_on_the_minimum(A, b, lam, ours)
    assert result.converged and objective - lower <= 1.1e-8 * objective
    assert objective == pytest.approx(bounds_on_the_minimum(A, b, lam, theirs)[1], rel=1e-7)
    assert np.linalg.norm(A @ (ours - theirs)) <= 1e-3 * np.linalg.norm(b)
    return result


@pytest.mark.parametrize("fraction", [0.1, 0.005])
@pytest.mark.parametrize("name", SETS)
def test_agreement_with_scikit_learn(name, fraction):
    assert_agrees(*load(name), fraction)


@pytest.mark.parametrize("name", SETS)
def test_a_whole_path_is_certified(name):
    A, b = load(name)
    result = imro.path(A, b, n_lams=20)
    for lam, x in zip(result.lams, result.x.T, strict=True):
        lower, objective = bounds_on_the_minimum(A.astype(float), b.astype(float), lam, x.astype(float))
        assert objective - lower <= 1.01e-6 * objective


def test_a_matlab_file():
    file = io.loadmat(DATA / "raw" / "PCMAC.mat")
    assert assert_agrees(file["X"], file["Y"], 0.1).x.shape == (3289, 1)


def test_matrix_market_files():
    A, b = (io.mmread(DATA / "raw" / name) for name in ("illc1033.mtx", "illc1033_rhs1.mtx"))
    assert assert_agrees(A, b, 0.01).x.shape == (320, 1)


def test_a_libsvm_file():
    from sklearn.datasets import load_svmlight_file

    assert_agrees(*load_svmlight_file(str(DATA / "raw" / "heart_scale")), 0.01)


def test_a_csv_file_with_text_and_blanks():
    table = pytest.importorskip("pandas").read_csv(DATA / "raw" / "Hitters.csv")
    text = ["League", "Division", "NewLeague"]
    with pytest.raises(ValueError, match=r"b has blanks.*Salary"):
        imro.solve(table.drop(columns=[*text, "Salary"]), table["Salary"], 1)
    table = table.dropna()
    with pytest.raises(TypeError, match=".*".join([*text, "text"])):
        imro.solve(table.drop(columns="Salary"), table["Salary"], 1)
    assert_agrees(table.drop(columns=[*text, "Salary"]), table["Salary"], 1e-4)
