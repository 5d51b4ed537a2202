"""Long signals, wide ridge problems, tall tables and paths. Counts show that each strategy did its job."""

import numpy as np
import pytest
from cases import STORAGES, CountingOperator, regression
from optimality import Objective
from random_problems import SHAPES, check, draw, run
from scipy import sparse

import imro
from imro._solving import tuning

STORED = {name: store for name, store in STORAGES.items() if name != "operator"}


def deconvolution(n):
    random = np.random.default_rng(0)
    offsets = np.arange(-12, 13)
    A = sparse.csc_array(sparse.diags(np.exp(-(offsets**2) / 24), offsets, (n, n)))
    b = A @ (random.random(n) * (random.random(n) < 0.08)) + 0.01 * random.standard_normal(n)
    return A, b, 1e-3 * np.abs(A.T @ b).max()


def assert_proved(matrix, b, lam, x, dual, tol=1e-6, **terms):
    truth = Objective(matrix, b, lam, **terms)
    assert truth.allows(x) and truth.gap(x, dual) <= 1.01 * tol * truth(x)


def every_terms(n):
    weights = np.resize([0.5, 1, 2, np.inf], n)
    options = {
        "plain": {},
        "positive": {"bounds": (0, None)},
        "box": {"bounds": (-0.01, 0.25)},
        "weights": {"weights": weights, "bounds": (0, None)},
    }
    return pytest.mark.parametrize("terms", options.values(), ids=options)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("l2", [0, 1e-4])
@every_terms(600)
def test_a_banded_problem_needs_no_dense_factor(terms, l2):
    matrix, b, lam = deconvolution(600)
    matrix = matrix[:, np.random.default_rng(0).permutation(600)]
    with tuning.without("face_steps"):
        result = imro.solve(matrix, b, lam, l2=l2, **terms)
    assert_proved(matrix.toarray(), b, lam, result.x, result.dual, l2=l2, **terms)
    assert result.n_iter < 700


@pytest.mark.parametrize("n", [10_000, 40_000])
def test_steps_do_not_grow_with_the_length_of_a_signal(n):
    matrix, b, lam = deconvolution(n)
    result = imro.solve(matrix, b, lam, bounds=(0, None))
    pull = matrix.T @ (b - matrix @ result.x) / lam
    assert result.converged and result.n_iter < 1000 and result.x.min() == 0
    assert pull.max() < 1 + 1e-4 and pull[result.x > 0].min() > 1 - 1e-2


def blurred_image(side):
    random = np.random.default_rng(0)
    offsets = np.arange(-3, 4)
    blur = sparse.diags(np.exp(-(offsets**2) / 4), offsets, (side, side))
    A = sparse.csc_array(sparse.kron(blur, blur))
    b = A @ (random.random(side**2) * (random.random(side**2) < 0.08)) + 0.01 * random.standard_normal(side**2)
    return A, b, 1e-3 * np.abs(A.T @ b).max()


@pytest.mark.parametrize("options", [{}, {"l2": 1e-3}, {"intercept": True}], ids=["plain", "l2", "intercept"])
@every_terms(90**2)
def test_an_image_is_solved_in_patches(terms, options):
    matrix, b, lam = blurred_image(90)
    with tuning.without("face_steps", "interior_steps", "patch_steps"):
        plain = imro.solve(matrix, b, lam, tol=1e-8, **options, **terms)
    result = imro.solve(matrix, b, lam, tol=1e-8, **options, **terms)
    assert result.converged and result.objective == pytest.approx(plain.objective, rel=1e-6)
    assert 1.5 * result.n_iter < plain.n_iter
    residual = matrix @ result.x + (result.intercept or 0) - b
    moved = result.x - matrix.T @ residual - options.get("l2", 0) * result.x
    shrunk = np.sign(moved) * np.maximum(np.abs(moved) - lam * terms.get("weights", 1), 0)
    assert np.abs(np.clip(shrunk, *terms.get("bounds", (-np.inf, None))) - result.x).max() < 0.02 * lam


def test_patches_follow_a_ridge_that_changes_along_a_path():
    """Rows of the Hessian outlast a round, but not the ridge on their diagonal."""
    matrix, b, lam = blurred_image(90)
    lams, ridges = [lam, lam, 0.5 * lam], [1e-3, 1e-1, 1e-3]
    with tuning.without("face_steps", "interior_steps", "patch_steps"):
        plain = imro.path(matrix, b, lams, l2=ridges, tol=1e-8)
    result = imro.path(matrix, b, lams, l2=ridges, tol=1e-8)
    assert result.converged and result.objective == pytest.approx(plain.objective, rel=1e-7)
    assert 1.5 * result.n_iter < plain.n_iter
    assert result.n_iter < 450 < plain.n_iter  # rows with an old ridge would take five times the steps


def test_columns_without_neighbourhoods_get_no_patches():
    random = np.random.default_rng(0)
    rows, columns = random.integers(3000, size=400_000), np.arange(400_000) // 8
    matrix = sparse.csc_array((random.standard_normal(rows.size), (rows, columns)))
    b = random.standard_normal(3000)
    lam = 0.05 * imro.lambda_max(matrix, b)
    with tuning.without("patch_steps"):
        plain = imro.solve(matrix, b, lam, workers=1)
    # A look at the columns counts as a step, but leaves x on its course.
    result = imro.solve(matrix, b, lam, workers=1)
    assert plain.n_iter < result.n_iter and np.array_equal(result.x, plain.x)


def scattered(m, n, height):
    """Some entries are repeated, and columns differ in their units."""
    random = np.random.default_rng(0)
    values = (0.2 + random.standard_normal(n * height)) * np.repeat(random.uniform(0.5, 2, n), height)
    A = sparse.csc_array((values, random.integers(m, size=n * height), np.arange(n + 1) * height), (m, n))
    b = A @ (0.2 * random.standard_normal(n)) + 0.1 * random.standard_normal(m)
    return A, b, 0.02 * np.abs(A.T @ b).max()


@pytest.mark.parametrize("options", [{}, {"l2": 3.0}, {"intercept": True}], ids=["plain", "l2", "intercept"])
@every_terms(1200)
def test_nearly_orthogonal_columns_take_sweeps(terms, options):
    matrix, b, lam = scattered(2000, 1200, 15)
    b, dense = b + 5 * options.get("intercept", 0), matrix.toarray()
    with tuning.without("face_steps"):
        result = imro.solve(matrix, b, lam, tol=1e-10, workers=1, **options, **terms)
        with tuning.without("coordinate_steps"):
            plain = imro.solve(matrix, b, lam, tol=1e-10, workers=1, **options, **terms)
    if options.get("intercept"):
        dense, b = dense - dense.mean(axis=0), b - b.mean()
    assert_proved(dense, b, lam, result.x, result.dual, 1e-9, l2=options.get("l2", 0), **terms)
    assert result.converged and result.n_iter < 0.9 * plain.n_iter


def test_rounds_that_cannot_be_the_last_spare_products():
    """A history shows a true gap after each round, and so must pay for them."""
    matrix, b, lam = scattered(2000, 1200, 100)
    result, watched = (imro.solve(matrix, b, lam, workers=1, history=history) for history in (False, True))
    assert_proved(matrix.toarray(), b, lam, result.x, result.dual)
    assert result.n_products < watched.n_products


@pytest.mark.parametrize("layout", ["csc", "csr"])
@pytest.mark.parametrize("shape", [(70_000, 1500, 300), (300, 70_000, 5)], ids=["tall", "wide"])
def test_sparse_lines_over_a_vector_that_outgrows_the_cache(shape, layout):
    matrix, b, lam = scattered(*shape)
    x = imro.solve(matrix.asformat(layout), b, lam, tol=1e-10, workers=2).x
    pull = matrix.T @ (b - matrix @ x) / lam
    assert np.abs(pull).max() < 1 + 1e-6 and pull[x != 0] == pytest.approx(np.sign(x[x != 0]), abs=1e-6)


def test_columns_that_overlap_take_no_sweeps():
    matrix, b, lam = scattered(2000, 1200, 200)
    matrix.data = np.abs(matrix.data)
    b = matrix @ np.resize([1, 0, 0, -0.5], 1200)
    with tuning.without("coordinate_steps"):
        plain = imro.solve(matrix, b, lam, workers=1)
    assert np.array_equal(imro.solve(matrix, b, lam, workers=1).x, plain.x)


@pytest.mark.parametrize("max_iter", range(3, 18, 2))
def test_a_limit_among_coordinate_sweeps_gives_the_true_gap(max_iter):
    matrix, b, lam = scattered(2000, 1200, 15)
    with pytest.warns(imro.ConvergenceWarning):
        result = imro.solve(matrix, b, lam, tol=0, max_iter=max_iter, workers=1)
    truth = Objective(matrix.toarray(), b, lam)
    assert result.n_iter == max_iter and result.objective == pytest.approx(truth(result.x), rel=1e-12)
    assert result.gap == pytest.approx(truth.gap(result.x, result.dual), rel=1e-6)


def test_conjugate_gradients_gain_from_an_outlying_eigenvalue():
    random = np.random.default_rng(0)
    matrix = 1 + random.standard_normal((2000, 200))
    b = matrix @ random.standard_normal(200) + random.standard_normal(2000)
    with tuning.without("working_sets", "outlier"):
        result = imro.solve(matrix, b, 10.0, tol=1e-10)
    assert result.converged and result.n_iter < 70


def test_steps_do_not_grow_with_the_size_of_an_image():
    results = [imro.solve(*blurred_image(side), bounds=(0, None)) for side in (100, 200)]
    assert all(result.converged and result.n_iter < 250 for result in results)


def test_a_limit_on_steps_ends_the_sweeps():
    matrix, b, lam = blurred_image(90)
    needed = imro.solve(matrix, b, lam).n_iter
    with pytest.warns(imro.ConvergenceWarning):
        assert imro.solve(matrix, b, lam, max_iter=needed - 2).n_iter == needed - 2


@pytest.mark.parametrize("store", STORED.values(), ids=STORED)
@every_terms(2000)
def test_a_wide_ridge_problem_is_solved_in_its_rows(store, terms):
    matrix, b, top = regression(30, 2000, correlation=0.9)
    matrix[:, ::2] *= -1
    with tuning.without("face_steps"):
        result = imro.solve(store(matrix), b, 1e-4 * top, l2=0.3, **terms)
        with tuning.without("dual_steps", "interior_steps", "outlier"):
            plain = imro.solve(store(matrix), b, 1e-4 * top, l2=0.3, **terms)
    assert_proved(matrix, b, 1e-4 * top, result.x, result.dual, l2=0.3, **terms)
    assert 1.5 * result.n_iter < plain.n_iter


@pytest.mark.parametrize("problem", ["banded", "wide"])
def test_a_sparse_matrix_is_centred_inside_those_steps(problem):
    pytest.importorskip("sklearn")
    from imro.estimators import ElasticNet

    if problem == "banded":
        (matrix, b, lam), l2 = deconvolution(600), 0
    else:
        matrix, b, top = regression(30, 2000, correlation=0.9)
        matrix, lam, l2 = sparse.csc_array(np.maximum(matrix, 0)), 1e-4 * top, 0.3
    model = ElasticNet((lam + l2) / len(b), l1_ratio=lam / (lam + l2), positive=True, tol=1e-11)
    with tuning.without("face_steps"):
        model.fit(matrix, b + 3)
    truth = Objective(matrix.toarray() - matrix.toarray().mean(0), b - b.mean(), lam, l2=l2, bounds=(0, None))
    assert np.linalg.norm(truth.subgradient(model.coef_)) < 1e-5 and model.n_iter_ < 700


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("n", [3, 45])
def test_a_thin_table_is_read_in_slabs(order, n):
    matrix, b, top = regression(20_003, n)
    result = imro.solve(np.asarray(matrix, order=order), b, 1e-3 * top, workers=2)
    assert_proved(matrix, b, 1e-3 * top, result.x, result.dual)
    assert result.n_products <= 4


@pytest.mark.parametrize("store", STORED.values(), ids=STORED)
@pytest.mark.parametrize("terms", [{}, {"bounds": (0, 0.7)}, {"l2": 0.5}], ids=["plain", "box", "l2"])
def test_values_on_one_segment_take_no_products(store, terms):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((25, 300))
    b = matrix[:, :2] @ [2, 1] + 0.01 * random.standard_normal(25)
    lams = np.abs(b @ matrix).max() * np.geomspace(1, 0.3, 400)
    result = imro.path(store(matrix), b, lams, **terms)
    assert result.converged and result.n_products < 100
    for k in range(0, 400, 7):
        truth = Objective(matrix, b, lams[k], **terms)
        assert truth.allows(result.x[:, k])
        assert result.objective[k] == pytest.approx(truth(result.x[:, k]), rel=1e-12)
        assert truth.gap_from_x(result.x[:, k]) <= result.gap[k] + 1e-13 * result.objective[k]


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("options", [{}, {"l2": 1e-9}, {"tol": 1e-10}], ids=["plain", "l2", "tight"])
@every_terms(2400)
def test_one_pass_serves_a_whole_segment(order, options, terms):
    random = np.random.default_rng(0)
    matrix = np.asarray(random.standard_normal((30, 2400)) * random.uniform(0.5, 2, 2400), order=order)
    b = matrix[:, :12] @ np.full(12, 0.1)
    lams = np.abs(b @ matrix).max() * np.geomspace(1, 0.3, 100)
    plain = imro.path(matrix, b, lams, **options, **terms)
    with tuning.without("plain_when_small"):
        result = imro.path(matrix, b, lams, **options, **terms)
    assert result.converged and result.n_products < plain.n_products
    for k in range(0, 100, 3):
        truth = Objective(matrix, b, lams[k], l2=options.get("l2", 0), **terms)
        assert truth.gap_from_x(result.x[:, k]) <= result.gap[k] + 1e-13 * result.objective[k]


def test_a_path_on_an_operator_starts_from_a_prediction():
    matrix, b, top = regression(600, 500, correlation=0)
    lams = top * np.geomspace(1, 0.02, 60)
    operators = CountingOperator(matrix), CountingOperator(matrix)
    with tuning.without("working_sets"):
        result = imro.path(operators[0], b, lams)
        with tuning.without("prediction"):
            imro.path(operators[1], b, lams)
    assert result.converged and operators[0].count < 0.9 * operators[1].count


@pytest.mark.parametrize("call", ["solve", "many", "fine path"])
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape not in ("long", "table")])  # both are slow
@pytest.mark.parametrize("seed", range(6))
def test_random_options_on_each_shape(call, shape, seed):
    case = draw(seed, shape, seed % 2 == 1, call)
    check(case, run(case))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float64, np.complex128, np.complex64])
@pytest.mark.parametrize(("m", "n", "fraction"), [(1500, 300, 0), (1500, 300, 0.01), (900, 1500, 0.05)])
def test_complex_vectors_meet_a_dense_matrix_in_place(order, dtype, m, n, fraction):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((m, 2 * n)).view(complex)
    matrix = np.asarray(matrix.real if dtype is np.float64 else matrix, dtype, order=order)
    b = matrix[:, :50] @ np.exp(1j * np.arange(50)) + random.standard_normal(2 * m).view(complex)
    lam = fraction * np.abs(b.conj() @ matrix).max()
    result = imro.solve(matrix, b, lam, tol=1e-5)
    assert result.converged and result.n_iter < 200
    assert_proved(matrix, b, lam, result.x, result.dual, tol=1e-5)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@every_terms(700)
def test_a_dense_answer_on_columns_beyond_the_cache(terms, dtype):
    """Steps on these make both products in one pass."""
    matrix, b, top = regression(1501, 700, correlation=0)
    matrix, b = np.asfortranarray(matrix, dtype), b.astype(dtype)
    with tuning.without("face_steps"):
        result = imro.solve(matrix, b, 1e-3 * top, l2=0.01, tol=1e-4, **terms)
    assert_proved(matrix.astype(float), b, 1e-3 * top, result.x, result.dual, 1e-4, l2=0.01, **terms)
