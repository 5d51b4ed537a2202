"""The claims of the IMRO paper, and the compiled iteration against the Python one."""

import itertools

import numpy as np
import pytest
from cases import as_operator, assert_solved, every_method, every_storage, regression
from optimality import Objective
from scipy import fft, sparse
from scipy.sparse.linalg import cg

import imro
from imro._methods.model import Model
from imro._solving import tuning
from imro.problems import planted

every_seed = pytest.mark.parametrize("seed", range(3))


def iterates(A, b, lam, steps, **options):
    """Zero, and the x after each step."""
    found = [np.zeros(A.shape[1])]

    def keep(progress):
        found.append(progress.x)
        return len(found) > steps

    imro.solve(A, b, lam, tol=0, callback=keep, **options)
    assert len(found) == steps + 1
    return np.array(found)


@pytest.fixture
def prox_steps(monkeypatch):
    """The x and the matrix H of every prox step that the Python methods take."""
    taken, prox_step = [], Model.prox_step

    def recording(model, point, metric):
        taken.append((point.x, metric.sigma * np.eye(model.n) - np.outer(metric.u, metric.u)))
        return prox_step(model, point, metric)

    monkeypatch.setattr(Model, "prox_step", recording)
    return taken


def partial_dct(m, n, seed):
    random = np.random.default_rng(seed)
    A = fft.dct(np.eye(n), norm="ortho")[random.choice(n, m, replace=False)]
    b = A[:, random.choice(n, m // 5)] @ random.standard_normal(m // 5)
    return A, b, np.abs(b @ A).max()


@every_seed
@pytest.mark.parametrize("method", ["imro1d", "fimro"])
@pytest.mark.parametrize("make", [regression, partial_dct])
def test_the_1d_metric_dominates_and_is_exact_along_the_last_step(prox_steps, make, method, seed):
    A, b, top = make(30, 60, seed)
    iterates(A, b, 0.02 * top, 25, method=method)
    for (before, _), (x, H) in itertools.pairwise(prox_steps):
        assert np.linalg.eigvalsh(H - A.T @ A)[0] >= -1e-9 * np.linalg.norm(A, 2) ** 2
        assert np.linalg.eigvalsh(H)[0] > 0
        assert np.linalg.norm((H - A.T @ A) @ (x - before)) <= 1e-7 * np.linalg.norm(x - before)


@every_seed
@pytest.mark.parametrize(("method", "lipschitz"), [("imro1d", None), ("imro1d", 1e-3), ("imro2d", None)])
def test_the_objective_never_rises(method, lipschitz, seed):
    # A running sum, on which IMRO-2D without its safeguard does rise.
    A, b = np.tri(64), np.repeat(np.random.default_rng(seed).standard_normal(8), 8)
    values = list(map(Objective(A, b, 0.1), iterates(A, b, 0.1, 200, method=method, lipschitz=lipschitz)))
    assert (np.diff(values) <= 1e-13 * values[0]).all()
    assert values[-1] < 0.2 * values[0]


@every_seed
@pytest.mark.parametrize("make", [regression, partial_dct])
def test_the_2d_metric_matches_on_its_plane(prox_steps, make, seed):
    A, b, top = make(30, 60, seed)
    iterates(A, b, 0.02 * top, 20, method="imro2d")
    assert len(prox_steps) == 20
    for (before, _), (x, H) in itertools.pairwise(prox_steps):
        plane = np.linalg.qr(np.column_stack([A.T @ (A @ x - b), x - before]))[0]
        np.testing.assert_allclose(plane.T @ H @ plane, plane.T @ A.T @ A @ plane, rtol=0, atol=1e-8)


@every_seed
@pytest.mark.parametrize("method", ["imro2d", "auto"])
def test_imro2d_is_conjugate_gradients_without_a_penalty(method, seed):
    A, b, _ = regression(60, 30, seed, correlation=0)
    expected = [np.zeros(30)]
    cg(A.T @ A, A.T @ b, atol=0, maxiter=10, callback=lambda x: expected.append(x.copy()))
    np.testing.assert_allclose(iterates(as_operator(A), b, 0, 10, method=method), expected, atol=1e-9)


@every_seed
def test_fimro_stays_within_its_bound(seed):
    problem = planted(40, 100, 6, lam=1e-3, cond=30, seed=seed)
    data, sigma = (problem.A, problem.b, problem.lam), 1.001 * np.linalg.norm(problem.A, 2) ** 2
    objective, steps = Objective(*data), np.arange(301)
    excess = [objective(x) - objective(problem.x) for x in iterates(*data, 300, method="fimro", lipschitz=sigma)]
    assert (excess <= 4 * (excess[0] + sigma * problem.x @ problem.x / 2) / (2 + steps) ** 2).all()


def test_fimro_keeps_its_bound_where_the_gradient_method_does_not():
    # Nesterov's worst case: differences, with a source at one end. The answer falls linearly.
    n, steps = 1000, 500
    A, b = sparse.eye(n + 1, n, format="csr") - sparse.eye(n + 1, n, -1), np.eye(1, n + 1)[0]
    best, plain = np.linspace(1, 0, n + 2)[1:-1], np.zeros(n)
    for _ in range(steps):
        plain -= A.T @ (A @ plain - b) / 4
    objective, bound = Objective(A.toarray(), b, 0), 4 * (0.5 + 2 * best @ best) / (2 + steps) ** 2
    x = iterates(A, b, 0, steps, method="fimro", lipschitz=4)[-1]
    assert objective(x) - objective(best) <= bound < objective(plain) - objective(best)


@every_method
@every_storage
@pytest.mark.parametrize("m", [24, 64])
def test_orthonormal_rows(store, method, m):
    A, b, top = partial_dct(m, 64, 0)
    result = imro.solve(store(A), b, 0.01 * top, method=method, lipschitz=1, tol=1e-9)
    assert result.converged
    assert Objective(A, b, 0.01 * top).gap_from_x(result.x) <= 1.01e-9 * result.objective


@every_method
def test_a_planted_answer(method):
    problem = planted(60, 200, 8, lam=0.05, dynamic_range=30)
    assert_solved(imro.solve(problem.A, problem.b, problem.lam, method=method, tol=1e-11), problem.x, 1e-6)


def test_the_first_step_is_a_gradient_step_and_a_threshold():
    A, b, top = regression(20, 40)
    expected = (A.T @ b - (A.T @ b).clip(-0.1 * top, 0.1 * top)) / 50
    for method in ("imro1d", "fimro"):
        np.testing.assert_allclose(iterates(A, b, 0.1 * top, 1, method=method, lipschitz=50)[1], expected)


@every_seed
@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"l2": 0.1},
        {"weights": np.linspace(0.5, 2, 60)},
        {"bounds": (-0.1, 0.3)},
        {"groups": np.arange(60) % 20},
    ],
    ids=lambda terms: "".join(terms) or "plain",
)
def test_the_compiled_iteration_follows_the_python_one(terms, seed):
    A, b, top = regression(30, 60, seed)
    expected = iterates(A, b, 0.03 * top, 15, method="imro2d", **terms)
    with tuning.without("direction", "continuation", "working_sets", "outlier"):
        found = iterates(as_operator(A), b, 0.03 * top, 15, **terms)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


def test_the_default_method_needs_fewer_products_than_the_papers():
    problem = planted(100, 400, 12, lam=0.01, dynamic_range=1000)
    auto, plain = (
        imro.solve(as_operator(problem.A), problem.b, problem.lam, method=method).n_products
        for method in ("auto", "imro2d")
    )
    assert 2 * auto < plain
