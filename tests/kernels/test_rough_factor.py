"""Face steps with a factor from columns in 16 bits, whose faults the fallback to an exact one would hide."""

import numpy as np
import pytest
from optimality import Objective
from scipy.special import expit

import imro
from imro._solving import tuning

ROWS, COLUMNS = 2500, 1300  # two blocks of rounded rows, and too wide for A'A
USED = 160


def solve_roughly(*problem, **options):
    """With a rough factor from the start, which must serve to the end."""
    with tuning.without("plain_when_small"):
        result = imro.solve(*problem, **options)
        with tuning.without("exact_fallback"):
            assert (imro.solve(*problem, **options).x == result.x).all()
    assert result.converged
    return result


def pairs(difference):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((ROWS, COLUMNS))
    matrix[:, 1::2] = matrix[:, ::2] + difference * matrix[:, 1::2]
    return matrix, matrix[:, -USED:] @ random.uniform(1, 2, USED)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "terms", [{}, {"tol": 1e-12}, {"l2": 0.5}, {"bounds": (0, 1.8)}], ids=["plain", "tight", "l2", "bounds"]
)
def test_steps_correct_a_rough_factor(order, terms):
    matrix, b = pairs(0.1)
    result = solve_roughly(np.asarray(matrix, order=order), b, 200, **terms)
    truth = Objective(matrix, b, 200, l2=terms.get("l2", 0), bounds=terms.get("bounds"))
    assert truth.gap_from_x(result.x) <= terms.get("tol", 1e-6) * result.objective


def test_a_rough_factor_is_centred_and_weighted():
    matrix, b = pairs(0.1)
    weights = np.repeat([0, 1, 2.5, 1, 30], ROWS // 5)
    result = solve_roughly(np.asfortranarray(matrix + 1e4), b, 200, intercept=True, sample_weight=weights)
    centred = [np.sqrt(weights) * (part - np.average(part, 0, weights)).T for part in (matrix, b)]
    assert Objective(centred[0].T, centred[1], 200).gap_from_x(result.x) <= 1.01e-6 * result.objective


@pytest.mark.parametrize(("order", "dtype"), [("C", np.float32), ("C", np.float64), ("F", np.float32)])
def test_the_hessian_of_a_loss_on_columns_that_are_read_in_place(order, dtype):
    """So many rows leave no room for a copy. Rare events put the curvature far from the columns' means."""
    random = np.random.default_rng(0)
    matrix = random.standard_normal((80000, 150))
    matrix[:, 1::2] = matrix[:, ::2] + 0.2 * matrix[:, 1::2]
    b = 1.0 * (random.random(80000) < expit(matrix @ random.uniform(0.1, 0.2, 150) - 6))
    weights = np.repeat([1, 0, 2.5, 10], 20000)
    stored = np.asarray(matrix + 10, dtype, order=order)
    result = solve_roughly(stored, b, 5, loss="logistic", intercept=True, sample_weight=weights, tol=1e-5)
    slopes = weights * (b - expit(stored @ result.x.astype(float) + result.intercept))
    pulls, used = (slopes - slopes.mean()) @ matrix / 5, result.x != 0
    assert np.abs(pulls).max() < 1.01 and pulls[used] == pytest.approx(np.sign(result.x[used]), abs=0.01)


@pytest.mark.filterwarnings("ignore::imro.ConvergenceWarning")
@pytest.mark.parametrize("difference", [1e-4, 1e-5])
def test_columns_too_alike_for_it_get_an_exact_factor(difference):
    matrix, _ = pairs(difference)
    b, lam = matrix[:, -USED:] @ np.resize([1, -1], USED), 10 * difference**2
    result = imro.solve(matrix, b, lam, tol=1e-4)
    assert result.converged and Objective(matrix, b, lam).gap(result.x, result.dual) <= 1e-4 * result.objective
    with tuning.without("exact_fallback"):
        assert not imro.solve(matrix, b, lam, tol=1e-4, max_iter=result.n_iter + 5).converged
