"""basis_pursuit and constrained_lasso, against linear programming, the Lasso and their own dual points."""

import numpy as np
import pytest
from cases import A, B, CountingOperator, X, assert_solved, every_method, every_storage, regression
from optimality import Objective
from random_problems import LAYOUTS, draw
from scipy.optimize import linprog

import imro

TALL, OFF_RANGE = np.vstack([A, np.zeros(3)]), np.append(B, 1.0)
both_forms = pytest.mark.parametrize(
    ("function", "limit"), [(imro.basis_pursuit, 2**0.5), (imro.constrained_lasso, 3)], ids=["noise", "tau"]
)


@every_method
@every_storage
@both_forms
def test_the_answer_of_the_lasso(function, limit, store, method):
    result = function(store(A), B, limit, method=method)
    assert_solved(result, X, atol=2e-3)
    assert result.lam == pytest.approx(1, abs=5e-3)
    assert result.objective == pytest.approx(3 * 2**0.5 / limit, rel=2e-6)


@every_method
@every_storage
def test_exact_basis_pursuit(store, method):
    assert_solved(imro.basis_pursuit(store(A), B, method=method), [3, -2, 0], atol=1e-5)


@every_storage
def test_limits_that_leave_only_zero(store):
    for result in (
        imro.basis_pursuit(store(A), B, 14**0.5),
        imro.basis_pursuit(store(A), B, 100),
        imro.basis_pursuit(store(A), 0 * B),
        imro.constrained_lasso(store(A), B, 0),
        imro.constrained_lasso(store(A), 0 * B, 1),
    ):
        assert_solved(result, np.zeros(3), atol=0)


@every_storage
@pytest.mark.parametrize("tau", [5.5, 1e3, 1e30])
def test_a_tau_too_large_to_matter(store, tau):
    assert_solved(imro.constrained_lasso(store(TALL), OFF_RANGE, tau), [3, -2, 0])
    assert_solved(imro.constrained_lasso(store(A), B, tau), [3, -2, 0])


@every_method
@every_storage
@pytest.mark.parametrize("noise", [0, 0.5, 0.9999])
def test_too_little_noise_is_infeasible(store, method, noise):
    with pytest.warns(imro.ConvergenceWarning, match="infeasible") as caught:
        result = imro.basis_pursuit(store(TALL), OFF_RANGE, noise, method=method)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert result.status is imro.Status.INFEASIBLE and not result.converged and result.gap == np.inf
    np.testing.assert_allclose(result.x, [3, -2, 0], atol=1e-4)


def test_bounds_can_make_either_form_infeasible():
    with pytest.warns(imro.ConvergenceWarning, match="infeasible"):
        assert imro.basis_pursuit(A, B, bounds=(0, None)).status is imro.Status.INFEASIBLE
    with pytest.warns(imro.ConvergenceWarning, match="infeasible"):
        assert imro.constrained_lasso(A, B, 2, bounds=(1, 2)).status is imro.Status.INFEASIBLE


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_any_scale(scale):
    assert_solved(imro.basis_pursuit(scale * A, scale * B, scale * 2**0.5), X, atol=2e-3)
    assert_solved(imro.constrained_lasso(A, scale * B, scale * 3), scale * X, atol=scale * 2e-3)


@every_storage
@pytest.mark.parametrize("seed", range(4))
def test_against_linear_programming(store, seed):
    matrix, b, _ = regression(30, 80, seed)
    weights = np.random.default_rng(seed).uniform(0.5, 2, 80) * (np.arange(80) >= seed)
    upper = 0.3 if seed % 2 else None
    limits = [(0, upper)] * 80 + [(0, None)] * 80
    truth = linprog(np.tile(weights, 2), A_eq=np.hstack([matrix, -matrix]), b_eq=b, bounds=limits)
    result = imro.basis_pursuit(store(matrix), b, weights=weights, bounds=(None, upper))
    assert result.converged and result.objective == pytest.approx(truth.fun, rel=2e-6)
    assert np.linalg.norm(matrix @ result.x - b) <= 1e-6 * np.linalg.norm(b)


@every_storage
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128])
def test_a_planted_signal_is_recovered(store, dtype):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((60, 150, 2)) @ [1, 1j]
    matrix = (matrix if np.dtype(dtype).kind == "c" else matrix.real).astype(dtype)
    x = np.pad([3, -1, 0.5, 2, -0.2], (0, 145)).astype(dtype)
    result = imro.basis_pursuit(store(matrix), matrix @ x)
    assert result.x.dtype == dtype
    assert_solved(result, x, atol=1e-3 if np.finfo(dtype).bits == 32 else 1e-5)


def test_the_dual_point_proves_the_gap():
    matrix, b, _ = regression(40, 100)
    for noise in (0, 0.2):
        result = imro.basis_pursuit(matrix, b, noise)
        y = result.dual / max(1, np.abs(result.dual @ matrix).max())
        assert np.abs(result.x).sum() - (b @ y - noise * np.linalg.norm(y)) <= result.gap + 1e-8
    result = imro.constrained_lasso(matrix, b, 2)
    y = result.dual / np.linalg.norm(result.dual)
    assert np.linalg.norm(matrix @ result.x - b) - (b @ y - 2 * np.abs(y @ matrix).max()) <= result.gap + 1e-12


@pytest.mark.parametrize("seed", range(60))
def test_random_options_agree_with_the_lasso(seed):
    case = draw(seed)
    case.terms.pop("l2", None)
    exact = case.A.astype(np.promote_types(case.A.dtype, np.float64))
    x = imro.solve(exact, case.b, case.lams[0], tol=1e-10, **case.terms).x
    truth = Objective(exact, case.b, 1.0, **case.terms)

    def sizes(x):
        return float(np.linalg.norm(truth.residual(x))), float(truth.levels @ truth.block_norms(x))

    noise, tau = sizes(x)
    matrix, options, slack = LAYOUTS[case.layout](case.A), case.terms | case.settings, 1 + 2 * case.tol
    for result in (
        imro.basis_pursuit(matrix, case.b, noise * (1 + case.tol / 2), **options),
        imro.constrained_lasso(matrix, case.b, tau, **options),
    ):
        residual, penalty = sizes(result.x)
        assert result.converged and truth.allows(result.x), case
        assert residual <= slack * noise and penalty <= slack * tau, case


@both_forms
def test_many_right_hand_sides(function, limit):
    result = function(A, np.column_stack([B, -B, 0 * B]), limit, history=True)
    assert_solved(result, np.column_stack([X, -X, 0 * X]), atol=2e-3)
    assert result.lam.shape == result.gap.shape == (3,) and len(result.history) == 3


@pytest.mark.parametrize("function", [imro.basis_pursuit, imro.constrained_lasso])
def test_limits_callbacks_and_warm_starts(function):
    matrix, b, _ = regression(60, 200)
    operator, limit = CountingOperator(matrix), 0.2 if function is imro.basis_pursuit else 3
    cold = function(operator, b, limit, history=True)
    assert cold.n_products == operator.count and cold.history.objective[-1] == cold.objective
    warm = function(operator, b, limit, x0=cold.x)
    assert warm.n_iter < cold.n_iter and warm.objective == pytest.approx(cold.objective, rel=3e-6)
    assert function(operator, b, limit, callback=lambda now: True).status is imro.Status.STOPPED
    for options, status in (
        ({"max_iter": 5}, "MAX_ITER"),
        ({"max_time": 0}, "MAX_TIME"),
        ({"tol": 0}, "STALLED"),
    ):
        with pytest.warns(imro.ConvergenceWarning):
            short = function(operator, b, limit, **options)
        assert short.status.name == status and short.n_iter <= options.get("max_iter", np.inf)
        assert short.objective - short.gap <= cold.objective * (1 + 2e-6)


@pytest.mark.parametrize(("function", "name"), [(imro.basis_pursuit, "noise"), (imro.constrained_lasso, "tau")])
@pytest.mark.parametrize("limit", [-1, np.nan, np.inf])
def test_a_bad_limit_is_named(function, name, limit):
    with pytest.raises(ValueError, match=name):
        function(A, B, limit)


def test_a_loose_solve_never_makes_the_curve_seem_flat():
    """If x stayed as it was, the next lam would lie far below the noise, where a solve takes many steps."""
    steps = []
    for seed, deviation in enumerate(np.geomspace(0.05, 2, 40)):
        random = np.random.default_rng(seed)
        matrix, errors = random.standard_normal((200, 800)), deviation * random.standard_normal(200)
        b, noise = matrix[:, :15] @ random.uniform(1, 10, 15) + errors, 0.9 * np.linalg.norm(errors)
        result = imro.basis_pursuit(matrix, b, noise)
        assert result.converged and np.linalg.norm(matrix @ result.x - b) == pytest.approx(noise, rel=1e-4)
        steps.append(result.n_iter)
    assert max(steps) <= 32
