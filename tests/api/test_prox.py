"""imro.prox and imro.shrink, with every instruction set."""

import itertools

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import imro

pytestmark = [pytest.mark.usefixtures("instruction_set"), pytest.mark.filterwarnings("error")]
every_search = pytest.mark.parametrize("search", ["select", "sort"])
every_precision = pytest.mark.parametrize("dtype", [np.float64, np.float32])
repeatable = settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

# Small integers make ties and zeros common.
entries = st.integers(-3, 3).map(float) | st.floats(2.0**-10, 100, width=32) | st.floats(-100, -1, width=32)


@st.composite
def problems(draw):
    y, u = np.array(draw(st.lists(st.tuples(entries, entries), min_size=1, max_size=40))).T
    sigma = (u @ u or 1) * (1 + draw(st.sampled_from([1e-3, 0.1, 1, 100])))
    return y, sigma, u, sigma * draw(st.sampled_from([0, 1e-3, 0.5, 1, 3, 1e3]))


def assert_optimal(x, y, sigma, u, lam):
    """H (y - x) is lam times a subgradient of |x|_1."""
    rounding = max(50, np.sqrt(x.size) / 2) * np.finfo(x.dtype).eps  # a sum that is not vectorised drifts so
    x, y, u = (np.asarray(vector, np.longdouble) for vector in (x, y, u))
    pull = sigma * (y - x) - u * (u @ (y - x))
    sizes = np.abs(x) + np.abs(y) + lam / sigma
    missing = np.where(x == 0, np.abs(pull) - lam, np.abs(pull - lam * np.sign(x)))
    assert (missing <= rounding * (sigma * sizes + np.abs(u) * (np.abs(u) @ sizes))).all()


def by_trying_every_sign(y, sigma, u, lam):
    H = sigma * np.eye(y.size) - np.outer(u, u)
    candidates = np.zeros((3**y.size, y.size))
    for x, signs in zip(candidates, itertools.product([-1, 0, 1], repeat=y.size), strict=True):
        used = np.flatnonzero(signs)
        x[used] = np.linalg.solve(H[np.ix_(used, used)], (H @ y - lam * np.array(signs))[used])
    return min(candidates, key=lambda x: (x - y) @ H @ (x - y) / 2 + lam * np.abs(x).sum())


@every_precision
@repeatable
@given(problems())
def test_both_searches_find_the_optimum(dtype, problem):
    y, sigma, u, lam = problem
    answers = [imro.prox(y.astype(dtype), sigma, u.astype(dtype), lam, search=s) for s in ("select", "sort")]
    for x in answers:
        assert x.dtype == dtype
        assert_optimal(x, *problem)
    rounding = 50 * np.finfo(dtype).eps * sigma / (sigma - u @ u) * (np.linalg.norm(y) + lam / sigma)
    np.testing.assert_allclose(*answers, rtol=0, atol=rounding)


@every_search
@pytest.mark.parametrize(
    ("y", "sigma", "u", "lam"),
    [
        ([3, -2, 0.25], 2, [0, 0, 0], 1),
        ([3, -2, 0.25, 1], 3, [1, 0, -1, 0], 1),
        ([1, 1, 1, 1], 5, [1, 1, 1, 1], 0.5),
        ([1, -1, 1, -1], 5, [1, -1, -1, 1], 5),
        ([1, 0, -1], 4, [1, 1, 1], 4),
        ([9, 8, 7], 4, [1, 1, 1], 1),
        ([-9, -8, -7], 4, [1, 1, 1], 1),
        ([3, -2, 1], 2, [1, 5e-324, -1e-310], 1),
        ([3, -2, 1], 4, [1, 1, 1], 0),
    ],
    ids=[
        "u=0",
        "zeros",
        "ties",
        "mirrored",
        "on a breakpoint",
        "above all",
        "below all",
        "overflow",
        "lam=0",
    ],
)
def test_special_breakpoints(search, y, sigma, u, lam):
    expected = by_trying_every_sign(np.array(y, float), sigma, np.array(u, float), lam)
    np.testing.assert_allclose(imro.prox(y, sigma, u, lam, search=search), expected, rtol=0, atol=1e-13)


PATTERNS = {
    "random": lambda y, u: (y, u),
    "sorted": lambda y, u: (np.sort(y), np.sort(u)),
    "constant u": lambda y, u: (y, np.ones_like(u)),
    "parallel": lambda y, u: (y, y + 1e-6 * u),
    "ties": lambda y, u: (np.round(y), np.round(u)),
    "wide range": lambda y, u: (y * 10 ** (2 * u), u * 10 ** (2 * y)),
}


@every_search
@every_precision
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("n", [5003, 70_001])
def test_long_vectors_and_nearly_singular_metrics(search, dtype, pattern, n):
    y, u = np.array(PATTERNS[pattern](*np.random.default_rng(0).standard_normal((2, n))), dtype)
    pairs = list(itertools.product([1, 1e-4, 1e-10], [1e-6, 0.01, 1]))
    for margin, threshold in pairs if n < 10_000 else pairs[::4]:
        sigma = np.square(u, dtype=float).sum() * (1 + margin)
        x = imro.prox(y, sigma, u, threshold * sigma, search=search)
        assert_optimal(x, y, sigma, u, threshold * sigma)


@every_precision
def test_every_length_of_a_vector_tail(dtype):
    random = np.random.default_rng(0)
    for n in range(70):
        y, u = random.standard_normal((2, n)).astype(dtype)
        padded, sigma = np.full(n + 2, 7, dtype), 1 + 2 * float(u @ u)
        assert_optimal(imro.prox(y, sigma, u, sigma / 2, out=padded[1:-1]), y, sigma, u, sigma / 2)
        np.testing.assert_array_equal(imro.shrink(y, 0.5, out=padded[1:-1]), y - y.clip(-0.5, 0.5))
        assert padded[0] == padded[-1] == 7


def test_mixed_precisions_give_double():
    assert imro.prox(np.ones(2, np.float32), 3, np.ones(2), 1).dtype == np.float64


OUTS = {
    "new": lambda both: np.empty(50),
    "strided": lambda both: np.empty(100)[::2],
    "reversed y": lambda both: both[:50][::-1],
    "overlapping": lambda both: both[25:75],
}


@pytest.mark.parametrize("kind", [*OUTS, "y", "u"])
@pytest.mark.parametrize(
    "call",
    [lambda y, u, **out: imro.prox(y, 60, u, 20, **out), lambda y, u, **out: imro.shrink(y, u, **out)],
    ids=["prox", "shrink"],
)
def test_out_may_overlap_the_input(call, kind):
    both = np.random.default_rng(0).random(100)
    inputs = {"y": both[:50], "u": both[50:]}
    expected, out = call(**inputs), inputs[kind] if kind in inputs else OUTS[kind](both)
    assert call(**inputs, out=out) is out
    np.testing.assert_array_equal(out, expected)


@pytest.mark.parametrize(
    ("out", "kind", "words"),
    [
        (np.empty(2, np.float32), TypeError, "out must be an array of float64, not float32"),
        ([0.0, 0.0], TypeError, "out must be an array of float64, not list"),
        (np.empty(3), ValueError, r"out has shape \(3,\), but y has shape \(2,\)"),
        (np.broadcast_to(0.0, 2), ValueError, "out is read-only"),
    ],
)
def test_a_bad_out(out, kind, words):
    with pytest.raises(kind, match=words):
        imro.prox([1, 2], 3, [1, 1], 1, out=out)
    with pytest.raises(kind, match=words):
        imro.shrink([1, 2], 1, out=out)


@every_search
@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"sigma": 2}, ValueError, "sigma must exceed"),
        ({"sigma": 1}, ValueError, "sigma must exceed"),
        ({"u": [1e200, 1]}, ValueError, "sigma must exceed"),
        ({"sigma": 0}, ValueError, "sigma must be finite and positive"),
        ({"sigma": np.inf}, ValueError, "sigma must be finite"),
        ({"lam": -1}, ValueError, "lam must be finite and non-negative"),
        ({"lam": np.nan}, ValueError, "lam must be finite"),
        ({"y": [1, np.nan]}, ValueError, "y must be finite, but has NaN at index 1"),
        ({"y": [np.inf, 1], "u": [0, 1]}, ValueError, "y must be finite, but has infinity at index 0"),
        ({"u": [1, np.nan]}, ValueError, "u must be finite"),
        ({"u": [1, 1, 1]}, ValueError, r"\(2,\) and \(3,\)"),
        ({"y": [[1, 2]], "u": [[1, 1]]}, ValueError, "must be vectors"),
        ({"y": [1j, 2]}, TypeError, "must be real"),
        ({"y": ["1", "2"]}, TypeError, "y must hold numbers"),
        ({"y": np.ma.array([1, 2], mask=[0, 1])}, ValueError, "y has masked entries"),
        ({"search": "guess"}, ValueError, "'select', 'sort'"),
    ],
)
def test_bad_arguments_of_prox(search, change, kind, words):
    with pytest.raises(kind, match=words):
        imro.prox(**{"y": [1, 2], "sigma": 3, "u": [1, 1], "lam": 1, "search": search} | change)


@every_search
@pytest.mark.parametrize("of_u", [1e-100, 1, 1e100])
@pytest.mark.parametrize("of_y", [1e-100, 1, 1e100])
def test_prox_at_extreme_scales(search, of_y, of_u):
    y, u = np.array([3, -2, 0.25, 1]), np.array([1, 0.5, -1, 0])
    x = imro.prox(of_y * y, 3 * of_u**2, of_u * u, of_y * of_u**2, search=search)
    np.testing.assert_allclose(x / of_y, by_trying_every_sign(y, 3, u, 1), atol=1e-13)


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@repeatable
@given(st.lists(st.tuples(entries, entries, entries), max_size=40), st.booleans())
def test_shrink_reduces_the_modulus_and_keeps_the_phase(dtype, rows, one_threshold):
    real, imaginary, third = np.reshape(rows, (-1, 3)).T
    y, threshold = real + 1j * imaginary if "c" in dtype else real, 2 if one_threshold else np.abs(third)
    x = imro.shrink(y.astype(dtype), threshold)
    expected = np.exp(1j * np.angle(y)) * np.maximum(np.abs(y) - threshold, 0)
    assert x.dtype == dtype
    assert (np.abs(x - expected) <= 8 * np.finfo(dtype).eps * np.abs(y)).all()
    assert not x[np.abs(y) < threshold].any()


def test_shrink_broadcasts_its_threshold():
    y = np.asfortranarray([[3, -2, 1], [-5, 4, 0]])
    assert imro.shrink(y, [1, 0, np.inf]).tolist() == [[2, -2, 0], [-4, 4, 0]]
    assert imro.shrink(y, [[1], [4]]).tolist() == [[2, -1, 0], [-1, 0, 0]]
    assert imro.shrink(-3, 1).tolist() == -2


@pytest.mark.parametrize(("dtype", "scale"), [("c16", 1e200), ("c16", 1e-200), ("c8", 1e30), ("c8", 1e-30)])
def test_shrink_where_squares_leave_the_range(dtype, scale):
    x = imro.shrink(np.array([scale * (3 + 4j)], dtype), scale)
    np.testing.assert_allclose(x, [scale * (2.4 + 3.2j)], rtol=1e-6)


@pytest.mark.parametrize(
    ("y", "threshold", "words"),
    [
        ([1, np.nan], 1, "y must be finite, but has NaN at index 1"),
        ([1, -np.inf], np.inf, "y must be finite, but has infinity"),
        ([1, complex(0, np.nan)], 1, "y must be finite"),
        ([1, 2], -1, "threshold must be non-negative"),
        ([1, 2], [1, np.nan], "threshold must be real, and not NaN"),
        ([1, 2], 1j, "threshold must be real"),
        ([1, 2], [1, 2, 3], r"threshold has shape \(3,\).*\(2,\)"),
    ],
)
def test_bad_arguments_of_shrink(y, threshold, words):
    with pytest.raises(ValueError, match=words):
        imro.shrink(y, threshold)
