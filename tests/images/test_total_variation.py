import numpy as np
import pytest
import random_images
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator

import imro
from imro import Status


def noisy(*shape):
    rng = np.random.default_rng(0)
    return (ndimage.gaussian_filter(rng.standard_normal(shape), 2) > 0) + 0.1 * rng.standard_normal(shape)


def blur(shape):
    def smooth(x):
        return ndimage.gaussian_filter(x.reshape(shape), 1, mode="wrap").ravel()

    return LinearOperator((np.prod(shape),) * 2, smooth, smooth, dtype=float)


def projector(side, angles):
    """Each pixel goes to its nearest detector."""
    turns, places = np.pi * np.arange(angles) / angles, np.indices((side, side)).reshape(2, -1) - side / 2
    rows = np.column_stack([np.cos(turns), np.sin(turns)]) @ places + side * (2 * np.arange(angles)[:, None] + 1)
    return sparse.csr_array((np.ones(rows.size), (rows.astype(int).ravel(), np.tile(np.arange(side**2), angles))))


both = pytest.mark.parametrize("A", [None, blur((15, 12))], ids=["denoising", "deblurring"])


@pytest.mark.parametrize("seed", range(60))
def test_a_random_problem_is_solved_and_proven(seed):
    case = random_images.draw(seed)
    result = random_images.run(case)
    random_images.check(case, result)
    assert result.converged


@pytest.mark.parametrize("seed", range(100, 130))
def test_the_gap_is_true_after_any_number_of_steps(seed):
    case = random_images.draw(seed)
    random_images.check(case, random_images.run(case, max_iter=seed % 6))


@pytest.mark.parametrize("seed", range(200, 216))
def test_against_a_conic_solver(seed):
    cvxpy = pytest.importorskip("cvxpy")
    case = random_images.draw(seed)
    (D, labels), gain, size = case.differences(), np.abs(case.A).max() or 1, np.abs(case.b).max()
    x, unit = cvxpy.Variable(D.shape[1], complex=np.iscomplexobj(case.b)), size / gain
    variation = sum(cvxpy.norm(D[labels == label] @ x) for label in np.unique(labels))
    fit = cvxpy.sum_squares(case.A / gain @ x - case.b / size) / 2
    sides = [
        sign * (x - end / unit) >= 0
        for sign, end in zip((1, -1), case.limits(), strict=True)
        if np.isfinite(end).all()
    ]
    least = size**2 * cvxpy.Problem(cvxpy.Minimize(fit + case.lam / gain / size * variation), sides).solve(
        "CLARABEL"
    )
    assert random_images.run(case).objective == pytest.approx(least, rel=2e-4, abs=1e-8 * size**2)


@pytest.mark.parametrize("lam", [1e-3, 0.3, 20, 1e6])
def test_a_signal_meets_the_conditions_exactly_in_one_step(lam):
    b = np.round(noisy(5001), 1)
    result = imro.total_variation(None, b, lam, tol=1e-10)
    p, jumps = np.cumsum(result.x - b), np.diff(result.x)
    assert result.n_iter <= 1 and abs(p[-1]) < 1e-9 and np.abs(p).max() <= lam + 1e-9
    assert np.allclose(p[:-1][np.abs(jumps) > 1e-9], lam * np.sign(jumps[np.abs(jumps) > 1e-9]), atol=1e-9)


@pytest.mark.parametrize("shape", [(300, 601), (15, 4000), (41, 50, 43), (7, 90, 70)])
def test_threads_and_instruction_sets_change_nothing(shape, instruction_set):
    one, three = (imro.total_variation(None, noisy(*shape), 0.05, tol=1e-2, workers=count) for count in (1, 3))
    assert np.allclose(one.x, three.x, atol=1e-12)
    squares = sum(np.diff(one.x, axis=axis, append=one.x.take([-1], axis)) ** 2 for axis in range(len(shape)))
    assert one.objective == pytest.approx(np.sum((one.x - noisy(*shape)) ** 2) / 2 + 0.05 * np.sqrt(squares).sum())


def test_integers_keep_their_values():
    b = np.array([[0, 255, 3], [250, 1, 255]], np.uint8)
    assert np.array_equal(imro.total_variation(None, b, 9).x, imro.total_variation(None, b.astype(float), 9).x)


@both
@pytest.mark.parametrize("level", [0, 7.3])
def test_a_constant_image_stays(A, level):
    result = imro.total_variation(A, np.full((15, 12), level), 0.1, (15, 12))
    assert result.converged and np.allclose(result.x, level)


@both
def test_a_large_lam_gives_the_mean(A):
    result = imro.total_variation(A, noisy(15, 12), 1e9, (15, 12))
    assert result.converged and np.allclose(result.x, noisy(15, 12).mean())


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("shape", [(2, 2), (64, 32), (9, 35), (41, 6), (3, 97), (37, 74), (5, 43, 12), (300, 211)])
def test_the_cosine_transform_of_any_size_proves_a_flat_image_at_once(shape):
    result = imro.total_variation(None, noisy(*shape), 1e4, spacing=np.arange(len(shape)) + 0.5, tol=1e-12)
    assert result.converged and result.n_iter == 0 and np.ptp(result.x) == 0


@pytest.mark.parametrize("bounds", [None, (0, None)])
def test_tomography_takes_few_products(bounds):
    A, truth = projector(64, 20), noisy(64, 64).round().clip(0, 1)
    result = imro.total_variation(A, A @ truth.ravel(), 0.3, truth.shape, bounds=bounds)
    assert result.converged and result.n_products < 400 and np.std(result.x - truth) < 0.05


@pytest.mark.parametrize("A", [None, np.eye(12)])
def test_without_a_penalty_only_the_bounds_act(A):
    b, shapes = noisy(3, 4) - 0.5, set()
    result = imro.total_variation(A, b, 0, (3, 4), bounds=(0, None), callback=lambda now: shapes.add(now.x.shape))
    assert result.converged and np.allclose(result.x, b.clip(0), atol=1e-3) and shapes <= {(3, 4)}


@both
def test_watching(A):
    b, seen = noisy(15, 12), []
    b.flags.writeable = False
    result = imro.total_variation(
        A, b, 0.1, b.shape, history=True, callback=lambda now: seen.append(now) or now.n_iter == 2
    )
    assert result.status is Status.STOPPED and np.array_equal(seen[-1].x, result.x)
    assert result.history.n_products[1:].tolist() == [now.n_products for now in seen]
    assert result.dual.shape == b.shape


@both
def test_limits_and_a_start(A):
    b = noisy(15, 12)
    best = imro.total_variation(A, b, 0.1, b.shape)
    with pytest.warns(imro.ConvergenceWarning):
        assert imro.total_variation(A, b, 0.1, b.shape, max_time=0).status is Status.MAX_TIME
    with pytest.warns(imro.ConvergenceWarning):
        assert imro.total_variation(A, b, 0.1, b.shape, max_iter=0, x0=best.x).objective <= best.objective * (
            1 + 1e-12
        )


def test_an_unreachable_tolerance_ends():
    with pytest.warns(imro.ConvergenceWarning):
        assert imro.total_variation(None, noisy(6, 5), 0.1, tol=0).status is Status.STALLED


def test_products_are_counted_and_few():
    calls, A = [], blur((48, 48))
    counted = LinearOperator(A.shape, *[lambda x: calls.append(1) or A @ x] * 2, dtype=float)
    assert imro.total_variation(counted, noisy(48, 48), 0.05, (48, 48)).n_products == len(calls) < 200


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"b": [[1, np.nan], [0, 0]]}, ValueError, "NaN"),
        ({"b": np.ones((2,) * 4)}, ValueError, "one to three axes"),
        ({"b": np.ones((0, 3))}, ValueError, "needs pixels"),
        ({"b": 1e200 * np.eye(2)}, ValueError, "rescale"),
        ({"lam": -1}, ValueError, "lam"),
        ({"shape": (3, 2)}, ValueError, "6 entries"),
        ({"A": np.eye(4)}, ValueError, "pass shape"),
        ({"A": np.eye(5), "shape": 5}, ValueError, "5"),
        ({"A": np.full((4, 4), np.nan), "shape": 4}, ValueError, "NaN"),
        ({"A": LinearOperator((4, 4), np.cumsum, np.cumsum, dtype=float), "shape": 4}, ValueError, "adjoint"),
        ({"spacing": [1, 0]}, ValueError, "spacing"),
        ({"spacing": [1, 1, 1]}, ValueError, "spacing"),
        ({"channel_axis": 2}, ValueError, "channel_axis"),
        ({"bounds": (1, 0)}, ValueError, "lower"),
        ({"bounds": (np.zeros(3), None)}, ValueError, "bound has shape"),
        ({"b": 1j * np.eye(2), "bounds": (0, 1)}, ValueError, "complex"),
        ({"x0": np.ones(3)}, ValueError, "x0"),
        ({"x0": 1j * np.eye(2)}, TypeError, "x0"),
    ],
)
def test_bad_input_is_named(changes, error, words):
    with pytest.raises(error, match=words):
        imro.total_variation(**{"A": None, "b": np.eye(2), "lam": 0.1} | changes)
