import numpy as np
import pytest
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator

from imro.problems import planted, sparco

SPARCO_SHAPES = {5: (300, 2048), 9: (128, 128), 10: (1024, 1024), 903: (1024, 1024)}


def stored(problem):
    return problem.A @ np.eye(problem.A.shape[1])


def assert_is_only_minimiser(p):
    pull = p.A.T @ (p.b - p.A @ p.x) / p.lam
    support = p.x != 0
    np.testing.assert_allclose(pull[support], np.sign(p.x[support]), atol=1e-8)
    assert np.all(np.abs(pull[~support]) < 0.9991)


@pytest.mark.parametrize("cond", [None, 1e3])
@pytest.mark.parametrize("dynamic_range", [None, 1e3])
@pytest.mark.parametrize(
    "shape", [(100, 400, 10), (200, 50, 30), (30, 30, 4), (40, 20, 20), (1, 1, 1), (9, 20, 0)]
)
def test_planted_answer_is_optimal(shape, dynamic_range, cond):
    p = planted(*shape, lam=0.3, dynamic_range=dynamic_range, cond=cond)
    assert (*p.A.shape, np.count_nonzero(p.x)) == shape
    assert p.lam == 0.3
    np.testing.assert_allclose(np.linalg.norm(p.A, axis=0), 1)
    assert_is_only_minimiser(p)


def test_planted_is_right_or_refuses_near_the_largest_possible_support():
    made = 0
    for seed in range(20):
        try:
            p = planted(100, 400, 28, lam=0.1, seed=seed)
        except ValueError as error:
            assert "support is too large" in str(error)
        else:
            assert_is_only_minimiser(p)
            made += 1
    assert 0 < made < 20


@pytest.mark.parametrize("shape", [(100, 400), (400, 100)])
def test_planted_condition(shape):
    assert np.linalg.cond(planted(*shape, 5, lam=1, cond=1e3).A) == pytest.approx(1e3, rel=0.3)


def test_planted_dynamic_range():
    x = planted(300, 200, 200, lam=1, dynamic_range=1e3).x
    assert 1 <= np.abs(x).min() < 2
    assert 500 < np.abs(x).max() <= 1e3
    assert x.min() < 0 < x.max()


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: planted(20, 50, 2, lam=1, seed=seed),
        lambda seed: sparco(5, seed=seed),
        lambda seed: sparco(903, seed=seed),
    ],
)
def test_seed_decides_the_problem(make):
    assert np.array_equal(make(1).b, make(1).b)
    assert not np.array_equal(make(1).b, make(2).b)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("m", 0),
        ("n", 2.5),
        ("nonzeros", -1),
        ("nonzeros", 21),
        ("lam", 0),
        ("lam", np.nan),
        ("lam", "1"),
        ("dynamic_range", 0.5),
        ("cond", np.inf),
        ("seed", -1),
    ],
)
def test_planted_names_a_bad_argument(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        planted(**{"m": 20, "n": 50, "nonzeros": 2, "lam": 1, name: value})


@pytest.mark.parametrize("number", [7, "5", 5.5, None])
def test_sparco_lists_the_known_problems(number):
    with pytest.raises(ValueError, match="5, 9, 10, 903"):
        sparco(number)


@pytest.mark.parametrize("number", SPARCO_SHAPES)
def test_sparco_operator_agrees_with_its_matrix(number):
    p = sparco(number)
    A, (m, n) = stored(p), SPARCO_SHAPES[number]
    assert isinstance(p.A, LinearOperator)
    assert (A.shape, p.lam) == ((m, n), 0.1)
    np.testing.assert_allclose(A @ p.x, p.b, atol=1e-11)
    np.testing.assert_allclose(p.A.H @ np.eye(m), A.T, atol=1e-13)
    real, imaginary = np.random.default_rng(0).standard_normal((2, n))
    for x in (real, real[:, None], real + 1j * imaginary):
        np.testing.assert_allclose(p.A @ x, A @ x, atol=1e-11)
        np.testing.assert_allclose(p.A.T @ x[:m], A.T @ x[:m], atol=1e-11)


@pytest.mark.parametrize(("number", "norm", "lam_max"), [(9, 27.807553, 198.6), (10, 78.898669, 52.416554)])
def test_sparco_blocks_match_the_collection(number, norm, lam_max):
    p = sparco(number)
    assert np.linalg.norm(p.b) == pytest.approx(norm, abs=1e-6)
    assert np.abs(p.A.T @ p.b).max() == pytest.approx(lam_max, abs=1e-6)


def test_sparco_5_measures_cosines_and_spikes():
    p = sparco(5)
    cosines, spikes = np.hsplit(stored(p), 2)
    np.testing.assert_allclose(np.linalg.norm(spikes, axis=0), 1)
    np.testing.assert_allclose(cosines, fft.dct(spikes, norm="ortho"), atol=1e-13)
    assert np.flatnonzero(p.x[:1024]).tolist() == [3, 9, 20]
    np.testing.assert_allclose(p.x[[3, 9, 20]], np.sqrt(512) * np.array([2, 3, -1]))
    assert np.count_nonzero(p.x[1024:]) == 60


def test_sparco_903_is_a_causal_convolution():
    p = sparco(903)
    A = stored(p)
    np.testing.assert_allclose(A, np.tril(linalg.toeplitz(A[:, 0])), atol=1e-13)
    assert np.linalg.norm(A, 2) == pytest.approx(88.1974, abs=1e-4)
    assert np.count_nonzero(p.x) == np.count_nonzero(np.abs(p.x) >= 0.1) == 12
