"""Matrices without signs, whose mean gives one eigenvalue far above the rest."""

import numpy as np
import pytest
from cases import CountingOperator, regression
from loss_truth import Truth
from optimality import Objective
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator

import imro
from imro._solving import tuning


def masks(m, n):
    """Of zeros and ones, as a single-pixel camera has."""
    random = np.random.default_rng(0)
    matrix = 1.0 * (random.random((m, n)) < 0.5)
    b = matrix[:, : m // 8] @ random.standard_normal(m // 8) + 0.1 * random.standard_normal(m)
    return matrix, b, 0.05 * np.abs((b - b.mean()) @ matrix).max()


def with_and_without(*arguments, solve=imro.solve, **options):
    with tuning.without("face_steps", "dual_steps", "working_sets"):
        result = solve(*arguments, **options)
        with tuning.without("outlier"):
            return result, solve(*arguments, **options)


TERMS = {
    "plain": {},
    "l2": {"l2": 5.0},
    "box": {"bounds": (-0.5, 1)},
    "weights": {"weights": np.resize([0.5, 1, 2, np.inf], 1200)},
}


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_an_operator_takes_far_fewer_products(terms):
    matrix, b, lam = masks(300, 1200)
    result, plain = with_and_without(CountingOperator(matrix), b, lam, **terms)
    truth = Objective(matrix, b, lam, **terms)
    assert (
        result.converged and truth.allows(result.x) and truth.gap(result.x, result.dual) <= 1e-6 * truth(result.x)
    )
    assert result.n_products < plain.n_products / 2


def test_so_does_a_loss():
    matrix, b, _ = masks(300, 1200)
    labels = b > np.median(b)
    lam = 0.2 * imro.lambda_max(matrix, labels, loss="logistic", intercept=True)
    result, plain = with_and_without(CountingOperator(matrix), labels, lam, loss="logistic")
    truth = Truth(matrix, 1.0 * labels, lam, loss="logistic")
    assert result.converged and truth.gap(result.x, 0.0, result.dual) <= 1e-6 * truth(result.x)
    assert result.n_products < plain.n_products / 2


@pytest.mark.parametrize("count", [1, 8])
def test_it_is_carried_from_one_working_set_to_the_next(count):
    random = np.random.default_rng(0)
    matrix = sparse.csc_array(1.0 * (random.random((1500, 2000)) < 0.1))
    b = matrix[:, :300] @ random.standard_normal(300) + random.standard_normal(1500)
    lams = np.abs((b - b.mean()) @ matrix).max() * np.geomspace(0.02, 0.3, count)[::-1]
    with tuning.without("face_steps"):
        path = imro.path(matrix, b, lams)
        with tuning.without("outlier"):
            assert path.n_iter < 0.7 * imro.path(matrix, b, lams).n_iter
    truth = Objective(matrix.toarray(), b, lams[-1])
    assert path.converged and truth.gap_from_x(path.x[:, -1]) <= 1.01e-6 * truth(path.x[:, -1])


def test_an_even_spectrum_pays_nothing():
    matrix, b, top = regression(300, 1200, correlation=0)
    result, plain = with_and_without(CountingOperator(matrix), b, 0.02 * top)
    assert result.n_products == plain.n_products


def cosine_rows(n, rows, lengths):
    def adjoint(r):
        return fft.idct(np.bincount(rows, lengths * r, n), norm="ortho")

    return LinearOperator((len(rows), n), lambda x: lengths * fft.dct(x, norm="ortho")[rows], adjoint, dtype=float)


@pytest.mark.parametrize("lengths", [[1], [1, 0.05]], ids=["orthonormal rows", "half of them short"])
def test_many_equal_eigenvalues_are_no_outlier(lengths):
    m, n, k = 1024, 4096, 125
    for seed in range(8):
        random = np.random.default_rng(seed)
        operator = cosine_rows(n, random.choice(n, m, replace=False), np.resize(lengths, m))
        clean = operator @ np.bincount(random.choice(n, k), random.choice([-1, 1], k) * 1e3 ** random.random(k), n)
        noise = 0.05 * clean.std() * random.standard_normal(m)
        result, plain = with_and_without(operator, clean + noise, np.linalg.norm(noise), solve=imro.basis_pursuit)
        assert result.converged and result.n_products <= 1.1 * plain.n_products
