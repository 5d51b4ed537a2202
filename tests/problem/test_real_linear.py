"""Operators that are linear over the reals only, judged by the dense real matrix that they amount to."""

from types import SimpleNamespace

import numpy as np
import pytest
from cases import CountingOperator, every_method
from scipy.optimize import nnls
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import imro

pylops = pytest.importorskip("pylops")
pytestmark = pytest.mark.filterwarnings("error", "ignore:numpy backend always returns")

N = 32
KEPT = np.random.default_rng(0).permutation(N)[:20]
MIXING = np.random.default_rng(1).standard_normal((20, 12, 2)) @ [0.2, 0.2j]


def fft(dtype="f8", real=True):
    return pylops.signalprocessing.FFT(N, real=real, dtype=dtype)


def restriction(dtype="f8"):
    return pylops.Restriction(N, KEPT, dtype=dtype)


def filtering():
    return fft().H @ pylops.Diagonal(np.linspace(1, 2, N // 2 + 1) + 0j, dtype="c16") @ fft()


def declared_real():
    return SimpleNamespace(
        shape=MIXING.shape, dtype=float, clinear=False,
        matvec=lambda x: MIXING @ x, rmatvec=lambda r: (MIXING.conj().T @ r).real,
    )  # fmt: skip


# name: the operator, and the types of x and b
KINDS = {
    "spectrum from samples": (lambda: restriction() @ fft().H, "c16", "f8"),
    "samples from spectrum": (fft, "f8", "c16"),
    "whole spectrum": (lambda: fft(real=False), "f8", "c16"),
    "padded": (lambda: fft() @ restriction().H, "f8", "c16"),
    "real on both sides": (lambda: restriction() @ filtering() @ restriction().H, "f8", "f8"),
    "conjugate": (lambda: pylops.Conj(20) @ pylops.MatrixMult(MIXING, dtype="c16"), "c16", "c16"),
    "real part": (lambda: pylops.Real(20) @ pylops.MatrixMult(MIXING, dtype="c16"), "c16", "f8"),
    "single spectrum": (lambda: restriction("f4") @ fft("f4").H, "c8", "f4"),
    "single samples": (lambda: fft("f4"), "f4", "c8"),
    "declared real": (declared_real, "f8", "c16"),
}
# SciPy's wrapper drops the flag `clinear`.
KINDS |= {
    f"{name}, wrapped": (lambda make=make: aslinearoperator(make()), *types)
    for name, (make, *types) in KINDS.items()
    if name != "declared real"
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def reals(vector):
    return np.ascontiguousarray(vector, "c16").view("f8") if np.iscomplexobj(vector) else vector.astype("f8")


def problem(operator, x_type, b_type):
    """The real matrix, a b, and the number of real coordinates in a coefficient."""
    units = [1, 1j] if x_type[0] == "c" else [1]
    images = [operator.matvec(unit * line) for line in np.eye(operator.shape[1], dtype=x_type) for unit in units]
    matrix = np.array([reals(image.astype(b_type)) for image in images]).T
    b = matrix @ np.random.default_rng(2).standard_normal(matrix.shape[1]) ** 3
    return matrix, (b.view("c16") if b_type[0] == "c" else b).astype(b_type), len(units)


def sizes(vector, width):
    return np.linalg.norm(vector.reshape(-1, width), axis=1)


def relative_gap(matrix, b, width, lam, x):
    r = reals(b) - matrix @ reals(x)
    y = r * min(1, lam / sizes(matrix.T @ r, width).max())
    return 1 - (y @ reals(b) - y @ y / 2) / (r @ r / 2 + lam * np.abs(x).sum())


@every_method
@every_kind
def test_solve_and_path(kind, method):
    make, x_type, b_type = KINDS[kind]
    matrix, b, width = problem(make(), x_type, b_type)
    top, tol = sizes(matrix.T @ reals(b), width).max(), 2e-4 if x_type in ("f4", "c8") else 1e-6
    assert imro.lambda_max(make(), b) == pytest.approx(top, rel=tol)
    result = imro.solve(make(), b, top / 10, method=method, x0=np.ones(make().shape[1], x_type))
    assert (result.x.dtype, result.dual.dtype.kind, result.dual.shape) == (x_type, b.dtype.kind, b.shape)
    assert result.converged and relative_gap(matrix, b, width, top / 10, result.x) <= tol
    whole = imro.path(make(), b, n_lams=3, eps=0.1, method=method)
    assert relative_gap(matrix, b, width, top / 10, whole.x[:, 2]) <= tol


@every_kind
def test_the_constrained_forms_meet_the_lasso(kind):
    make, *types = KINDS[kind]
    matrix, b, _ = problem(make(), *types)
    x = imro.solve(make(), b, imro.lambda_max(make(), b) / 10).x
    noise, tau = np.linalg.norm(matrix @ reals(x) - reals(b)), np.abs(x).sum()
    assert imro.basis_pursuit(make(), b, noise).objective == pytest.approx(tau, rel=2e-3)
    assert imro.constrained_lasso(make(), b, tau).objective == pytest.approx(noise, rel=2e-3)


@pytest.mark.parametrize("kind", ["spectrum from samples", "samples from spectrum"])
def test_groups_free_columns_and_many_right_hand_sides(kind):
    make, *types = KINDS[kind]
    matrix, b, width = problem(make(), *types)
    groups = np.arange(make().shape[1]) // 2
    weights = np.arange(groups.max() + 1) > 0
    ours, dense = {"groups": groups, "weights": weights}, {"groups": groups.repeat(width), "weights": weights}
    assert imro.lambda_max(make(), b, **ours) == pytest.approx(imro.lambda_max(matrix, reals(b), **dense))
    expected = imro.solve(matrix, reals(b), 1, **dense).objective
    assert imro.solve(make(), np.c_[b, -b], 1, **ours).objective == pytest.approx([expected] * 2, rel=1e-5)


def test_a_spectrum_from_a_hundred_samples():
    kept = np.random.default_rng(0).permutation(256)[:100]
    operator = pylops.Restriction(256, kept) @ pylops.signalprocessing.FFT(256, real=True).H
    spectrum = np.zeros(129, complex)
    spectrum[[5, 40, 77]] = 3 + 4j, -2j, 1
    np.testing.assert_allclose(imro.basis_pursuit(operator, operator @ spectrum).x, spectrum, atol=1e-4)


@every_method
@pytest.mark.parametrize("kind", ["padded", "padded, wrapped", "declared real"])
def test_a_real_x_takes_bounds(kind, method):
    make, *types = KINDS[kind]
    matrix, b, _ = problem(make(), *types)
    result = imro.solve(make(), b, 0, bounds=(0, None), method=method, tol=1e-10)
    np.testing.assert_allclose(result.x, nnls(matrix, reals(b))[0], atol=1e-3)


@pytest.mark.parametrize("kind", ["samples from spectrum", "padded", "padded, wrapped"])
def test_a_real_b_and_a_complex_start_for_a_real_fft(kind):
    make, *types = KINDS[kind]
    matrix, b, _ = problem(make(), *types)
    result = imro.solve(make(), b.real, 0.1, x0=np.ones(matrix.shape[1], complex))
    assert result.x.dtype == float and relative_gap(matrix, b.real + 0j, 1, 0.1, result.x) <= 1e-6


def test_a_flagged_real_operator_takes_complex_data():
    operator = pylops.Identity(2)
    operator.clinear = False
    np.testing.assert_allclose(imro.solve(operator, [3 + 4j, 0.3], 1).x, [2.4 + 3.2j, 0], atol=1e-5)


@pytest.mark.parametrize("phase", [1, 1j])
def test_an_ordinary_complex_operator_gets_only_complex_vectors_and_all_are_counted(phase):
    class Strict(CountingOperator):
        def rmatvec(self, r):
            assert r.dtype == complex
            return super().rmatvec(r)

    operator = Strict(MIXING)
    assert imro.solve(operator, phase * np.ones(20), 0.1).n_products == operator.count


def test_errors():
    make, *_ = KINDS["spectrum from samples"]
    with pytest.raises(ValueError, match="bounds have no meaning for complex x"):
        imro.solve(make(), np.ones(20), 1, bounds=(0, None))
    with pytest.raises(TypeError, match="b must be real"):
        imro.solve(make(), np.ones(20, complex), 1)
    with pytest.raises(TypeError, match=r"^A.matvec returned complex values, but A.dtype is float64"):
        imro.solve(aslinearoperator(declared_real()), np.ones(20, complex), 1)
    with pytest.raises(TypeError, match=r"^A has no adjoint"):
        imro.solve(LinearOperator(MIXING.shape, MIXING.__matmul__, dtype=complex), np.ones(20), 1)
    unweighted = LinearOperator((N // 2 + 1, N), np.fft.rfft, lambda r: N * np.fft.irfft(r), dtype=complex)
    with pytest.raises(ValueError, match="not the adjoint"):
        imro.solve(unweighted, np.ones(N // 2 + 1, complex), 1)
