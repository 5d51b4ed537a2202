"""Problems that reach the default method's rarer strategies. Counts show that each did its job."""

import numpy as np
import pytest
from cases import CountingOperator, regression
from optimality import Objective

import imro
from imro._solving import tuning


def assert_optimal(matrix, b, lam, result, tol=1e-6, **terms):
    assert result.converged, result
    assert Objective(matrix, b, lam, **terms).gap_from_x(result.x) <= 1.01 * tol * result.objective


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "terms", [{}, {"l2": 0.01}, {"groups": np.arange(250) // 5}], ids=["plain", "l2", "groups"]
)
def test_a_tall_matrix_is_read_only_a_few_times(order, terms):
    matrix, b, top = regression(2100, 250, correlation=0.2)
    result = imro.solve(np.asarray(matrix, order=order), b, 1e-3 * top, **terms)
    assert_optimal(matrix, b, 1e-3 * top, result, **terms)
    assert result.n_products <= 8


@pytest.mark.parametrize("terms", [{}, {"l2": 1e-7}, {"bounds": (0, None)}], ids=["plain", "l2", "bounds"])
@pytest.mark.parametrize("seed", range(3))
def test_a_support_that_has_been_found_skips_the_remaining_stages(seed, terms):
    matrix = np.random.default_rng(seed).standard_normal((300, 2000))
    b = matrix[:, :20].sum(axis=1)
    result = imro.solve(matrix, b, 1e-4, **terms)
    assert_optimal(matrix, b, 1e-4, result, **terms)
    assert result.n_products <= 4


@pytest.mark.parametrize("units", [1, np.geomspace(1e-3, 1e3, 200)], ids=["equal", "wild"])
@pytest.mark.parametrize("likeness", [0, 0.9])
def test_a_sparse_answer_of_a_tall_matrix_needs_no_gram_matrix(units, likeness):
    """One pass finds the columns and one checks them. A rough Gram matrix would need a third."""
    random = np.random.default_rng(0)
    matrix = random.standard_normal((200, 8000)).T
    matrix[:, 1::2] = likeness * matrix[:, ::2] + np.sqrt(1 - likeness**2) * matrix[:, 1::2]
    b = matrix[:, ::40].sum(axis=1) + 0.1 * random.standard_normal(8000)
    weights = np.broadcast_to(units, 200)
    result = imro.solve(matrix * units, b, 200, weights=weights)
    assert_optimal(matrix * units, b, 200, result, weights=weights)
    assert result.n_products == 2


@pytest.mark.parametrize("likeness", [0, 0.9])
@pytest.mark.parametrize(("order", "intercept"), [("F", False), ("C", True)])
def test_a_dense_answer_takes_a_gram_matrix_only_if_steps_would_be_slow(order, intercept, likeness):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((8000, 1500))
    matrix[:, 1::2] = likeness * matrix[:, ::2] + np.sqrt(1 - likeness**2) * matrix[:, 1::2]
    matrix -= matrix.mean(axis=0)
    b = matrix @ random.standard_normal(1500)
    units = np.geomspace(0.5, 2, 1500)
    stored = np.asarray((matrix + 5 * intercept) * units, order=order)
    result = imro.solve(stored, b, 1000, weights=units, intercept=intercept)
    pulls, used = (b - matrix @ (result.x * units)) @ matrix / 1000, result.x != 0
    assert result.converged and np.abs(pulls).max() < 1.001
    assert pulls[used] == pytest.approx(np.sign(result.x[used]), abs=1e-2)
    assert result.n_products <= 8 if likeness else 8 < result.n_products < 60


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
@pytest.mark.parametrize("likeness", [1e-2, 1e-4, 1e-6])
def test_columns_too_alike_for_a_rough_gram_matrix(scale, likeness):
    matrix, b, _ = regression(2100, 250)
    matrix[:, 125:] = matrix[:, :125] + likeness * matrix[:, 125:]
    matrix *= scale
    lam = 1e-5 * np.abs(b @ matrix).max()
    assert_optimal(matrix, b, lam, imro.solve(matrix, b, lam))


AWKWARD_COLUMNS = {
    "heavy tails": lambda A: A**5,
    "one outlier each": lambda A: A + 1e4 * np.eye(*A.shape),
    "indicators": lambda A: 1.0 * (np.linspace(1, 3, A.shape[1]) < A),
    "constant and zero": lambda A: np.column_stack([np.full(len(A), 0.3), np.zeros(len(A)), A[:, 2:]]),
    "wild units": lambda A: A * np.geomspace(1e-2, 1e2, A.shape[1]),
}


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("order", "dtype"), [("C", np.float32), ("C", np.float64), ("F", np.float64)])
@pytest.mark.parametrize("spoil", AWKWARD_COLUMNS.values(), ids=AWKWARD_COLUMNS)
def test_awkward_columns_survive_rounding_to_16_bits(order, dtype, spoil):
    matrix, b, _ = regression(4501, 171, correlation=0)
    matrix = np.asarray(spoil(matrix / matrix.std()), dtype, order=order)
    lam = 1e-2 * np.abs(b @ matrix).max()
    with tuning.without("plain_when_small"):
        result = imro.solve(matrix, b, lam, tol=1e-4)
    assert_optimal(matrix, b, lam, result, 1e-4)
    assert result.x.any() and result.n_products <= 8


@pytest.mark.parametrize("order", "CF")
def test_a_rough_gram_matrix_is_centred_and_weighted(order):
    matrix, b, top = regression(4501, 171, correlation=0.2)
    weights = np.resize([0, 1, 2.5], len(b))
    result = imro.solve(
        np.asarray(matrix + 1e4, order=order), b, 1e-3 * top, intercept=True, sample_weight=weights
    )
    centred = [np.sqrt(weights) * (part - np.average(part, 0, weights)).T for part in (matrix, b)]
    assert_optimal(centred[0].T, centred[1], 1e-3 * top, result)
    assert result.n_products <= 8


@pytest.mark.parametrize("max_iter", range(1, 24, 3))
def test_a_limit_on_a_tall_matrix_still_gives_the_true_gap(max_iter):
    matrix, b, top = regression(2100, 250)
    with pytest.warns(imro.ConvergenceWarning):
        result = imro.solve(matrix, b, 1e-4 * top, max_iter=max_iter, tol=0)
    truth = Objective(matrix, b, 1e-4 * top)
    assert result.objective == pytest.approx(truth(result.x), rel=1e-12)
    assert result.gap == pytest.approx(truth.gap_from_x(result.x), rel=1e-6, abs=1e-12)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("rows", [80, 150])
def test_the_factor_stays_exact_while_columns_leave_it(rows):
    """Only an exact step ends far below the tolerance. An error of 0.1% in the rotations leaves a gap of 1e-7."""
    matrix, b, top = regression(rows, 10 * rows, correlation=0.6)
    with tuning.without("single_factor"):
        assert_optimal(matrix, b, 0.01 * top, imro.solve(matrix, b, 0.01 * top), tol=1e-10)


def test_close_frequencies_take_few_steps():
    matrix = np.exp(2j * np.pi * np.outer(np.arange(32), np.arange(256) / 256))
    b = matrix[:, [40, 45, 130]] @ [1, -1j, 0.5] + 0.01 * np.cos(np.arange(32) ** 2)
    result = imro.solve(matrix, b, 0.05)
    assert_optimal(matrix, b, 0.05, result)
    assert result.n_iter < 3000


def test_an_operator_takes_about_two_products_a_step():
    matrix, b, top = regression(200, 600, correlation=0)
    operator = CountingOperator(matrix * np.exp(1j * np.arange(600)))
    result = imro.solve(operator, b, 0.02 * top)
    assert result.converged and operator.count == result.n_products <= 2 * result.n_iter + 8


@pytest.mark.parametrize("seed", range(5))
def test_a_tiny_lam_does_not_flood_the_support(seed):
    random = np.random.default_rng(seed)
    matrix = random.standard_normal((200, 1000))
    b = matrix[:, :20] @ random.standard_normal(20)
    lam = 1e-7 * np.abs(b @ matrix).max()
    result = imro.solve(matrix, b, lam)
    assert_optimal(matrix, b, lam, result)
    assert result.n_iter < 100


def test_an_operator_with_a_band_of_long_columns_is_scaled_early():
    matrix, b, top = regression(400, 2048, correlation=0)
    lengths = np.where(np.arange(2048) < 64, 30.0, 1.0)
    even, uneven = CountingOperator(matrix), CountingOperator(matrix * lengths)
    with tuning.without("working_sets"):
        expected = imro.solve(even, b, 0.05 * top)
        result = imro.solve(uneven, b, 0.05 * top, weights=lengths)
    assert result.converged and result.objective == pytest.approx(expected.objective, rel=2e-6)
    assert uneven.count < 3 * even.count
