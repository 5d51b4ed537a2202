"""The C API's answers, errors and frozen layout."""

import numpy as np
import pytest
from c_caller import NULL, Refused, api, c, csc, csc_arrays, dense, doubles, ffi, operator, raw, type_of
from cases import regression
from numpy.testing import assert_allclose, assert_array_equal
from optimality import Objective

import imro
from imro.problems import planted

A = np.array([[1.0, 1, 0], [0, 1, 1], [1, 0, 1]])
B = np.array([1.0, -2, 3])
X = np.array([2.0, -1, 0])  # at lam = 1
INF, NAN = np.inf, np.nan
PLANTED = planted(60, 200, 12, lam=0.05)

STORAGES = {
    "row-major": lambda A: dense(np.ascontiguousarray(A)),
    "column-major": lambda A: dense(np.asfortranarray(A)),
    "strided": lambda A: dense(np.hstack([A, A + NAN])[:, : A.shape[1]]),
    "csc32": csc,
    "csc64": lambda A: csc(A, np.int64),
    "operator": operator,
}
every_storage = pytest.mark.parametrize("store", STORAGES.values(), ids=STORAGES)


def refused(code):
    return pytest.raises(Refused, check=lambda error: error.code == code)


def objective(A, b, lam, x, weights=1, l2=0):
    return 0.5 * np.sum((A @ x - b) ** 2) + lam * np.sum(weights * np.abs(x)) + 0.5 * l2 * x @ x


@every_storage
def test_finds_a_planted_answer_and_proves_it(store):
    p = PLANTED
    result = store(p.A).solve(p.b, p.lam, tol=1e-10)
    assert result.status == c.CONVERGED
    assert_allclose(result.x, p.x, atol=1e-5)
    assert result.objective == pytest.approx(objective(p.A, p.b, p.lam, result.x), rel=1e-12)
    assert np.abs(p.A.T @ result.dual).max() <= p.lam * (1 + 1e-11)
    bound = result.dual @ p.b - 0.5 * result.dual @ result.dual
    assert result.objective - bound <= result.gap + 1e-13 * result.objective <= 2e-10 * result.objective


@every_storage
def test_float32(store):
    result = store(A.astype(np.float32)).solve(B, 1, tol=1e-5)
    assert result.status == c.CONVERGED
    assert_allclose(result.x, X, atol=1e-2)


def test_gives_the_same_bits_as_python():
    matrix = np.asfortranarray(PLANTED.A)
    ours = dense(matrix).solve(PLANTED.b, PLANTED.lam)
    theirs = imro.solve(matrix, PLANTED.b, PLANTED.lam, workers=1)
    assert_array_equal(ours.x, theirs.x)
    assert (ours.gap, ours.n_iter) == (theirs.gap, theirs.n_iter)


@every_storage
def test_one_workspace_serves_changing_targets_and_penalties(store):
    random = np.random.default_rng(0)
    matrix = random.standard_normal((40, 70))
    workspace = store(matrix)
    for turn in range(12):
        b, l2 = random.standard_normal(40), turn % 3 * 0.1
        weights = random.uniform(0.5, 2, 70) if turn % 2 else None
        lower = random.uniform(-0.2, 0.02, 70) if turn % 4 < 2 else None
        upper = np.full(70, 0.1) if turn % 5 < 2 else None
        workspace.set_penalty(weights, lower, upper)
        results = {2: workspace.solve(b, 2, l2=l2), 0.5: workspace.resume(0.5, l2=l2)}
        for lam, result in results.items():
            best = imro.solve(matrix, b, lam, weights=weights, l2=l2, bounds=(lower, upper), tol=1e-10)
            reached = objective(matrix, b, lam, result.x, 1 if weights is None else weights, l2)
            assert result.status == c.CONVERGED
            assert reached == pytest.approx(best.objective, rel=1.1e-6)
            assert (lower is None or all(result.x >= lower)) and (upper is None or all(result.x <= upper))


@pytest.mark.parametrize("store", [dense, csc])
def test_threads_may_change_between_solves(store):
    p = planted(400, 1500, 30, lam=0.1)
    workspace = store(p.A)
    for workers in (1, 3, 2):
        assert_allclose(workspace.solve(p.b, p.lam, workers=workers, tol=1e-10).x, p.x, atol=1e-5)


def test_infinite_weight_holds_a_column_at_zero():
    workspace = dense(A)
    workspace.set_penalty([INF, 1, 1])
    result = workspace.solve(B, 0.5, tol=1e-12)
    assert_allclose(result.x, [0, -0.5, 0.5], atol=1e-6)
    assert np.isfinite(result.gap)


@every_storage
def test_least_squares_has_a_gap(store):
    workspace = store(np.vstack([A, [0, 0, 0]]))
    result = workspace.solve([*B, 1], 0, tol=1e-10)
    assert result.status == c.CONVERGED and 0 <= result.gap <= 1e-10 * result.objective
    assert_allclose(result.x, [3, -2, 0], atol=1e-8)


@every_storage
def test_least_squares_in_mixed_units(store):
    matrix, b, _ = regression(40, 6)
    result = store(matrix * np.logspace(-8, 18, 6)).solve(b, 0)
    assert result.status == c.CONVERGED
    assert result.objective == pytest.approx(np.linalg.lstsq(matrix, b, rcond=None)[1][0] / 2)


@pytest.mark.parametrize(
    ("penalty", "lam"),
    [({"weights": [0, 1, 1]}, 1), ({"weights": [1e-200] * 3}, 1e-200), ({"lower": [0] * 3}, 0)],
)
@pytest.mark.parametrize("l2", [0, 0.5])
def test_unpenalised_columns(penalty, lam, l2):
    matrix, b, _ = regression(10, 3)
    workspace = dense(matrix)
    workspace.set_penalty(**penalty)
    result = workspace.solve(b, 0.1 * lam, l2=l2)
    terms = {"l2": l2, "weights": penalty.get("weights"), "bounds": (penalty.get("lower"), None)}
    assert result.status == c.CONVERGED and result.gap <= 1e-6 * result.objective
    assert np.linalg.norm(Objective(matrix, b, 0.1 * lam, **terms).subgradient(result.x)) < 1e-3


def test_x0_may_be_x_and_options_may_be_null():
    x, options, result = X.copy(), ffi.new("imro_options *"), ffi.new("const imro_result **")
    api.default_options(options, ffi.sizeof("imro_options"))
    options.x0 = raw(x)
    workspace = dense(A)
    assert api.solve(workspace.handle, doubles(B), 1, options, raw(x), result) == c.OK
    assert (result[0].status, result[0].n_iter, x.tolist()) == (c.CONVERGED, 0, X.tolist())
    assert api.solve(workspace.handle, doubles(-B), 1, NULL, raw(x), result) == c.OK
    assert_allclose(x, -X, atol=1e-3)


@every_storage
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iter": 1}, "MAX_ITER"), ({"max_time": 0}, "MAX_TIME"), ({"callback": lambda _: True}, "STOPPED")],
)
def test_a_solve_cut_short_has_a_true_gap_and_can_resume(store, limit, status):
    p, workspace = PLANTED, store(PLANTED.A)
    result = workspace.solve(p.b, p.lam, **limit)
    assert result.status == getattr(c, status)
    assert 0 < objective(p.A, p.b, p.lam, result.x) - objective(p.A, p.b, p.lam, p.x) <= result.gap
    assert_allclose(workspace.resume(p.lam, tol=1e-10).x, p.x, atol=1e-5)


def test_an_unreachable_tolerance_stalls():
    assert dense(PLANTED.A).solve(PLANTED.b, PLANTED.lam, tol=1e-30).status == c.STALLED


def test_callback_sees_progress_and_cannot_reenter():
    p, workspace, seen, codes = PLANTED, dense(PLANTED.A), [], set()

    def callback(progress):
        seen.append(progress)
        codes.add(api.set_penalty(workspace.handle, NULL, NULL, NULL))

    workspace.solve(p.b, p.lam, callback=callback)
    assert len(seen) > 1 and codes == {c.ERROR_BUSY}
    for progress in seen:
        assert progress.status == c.RUNNING
        assert progress.objective == pytest.approx(objective(p.A, p.b, p.lam, progress.x))


@pytest.mark.parametrize(("fault", "code"), [(None, "ERROR_PRODUCT"), (NAN, "ERROR_NOT_FINITE")])
@pytest.mark.parametrize("call", [1, 2, 9, 40, 70])
def test_a_failed_product_is_an_error_and_the_workspace_survives(fault, code, call):
    p, calls = planted(30, 60, 12, lam=0.001, cond=100), []

    def forward(x):
        calls.append(x)
        return fault if len(calls) == call else p.A @ x

    workspace = operator(p.A, forward)
    with refused(getattr(c, code)):
        workspace.solve(p.b, p.lam, tol=1e-9)
    assert len(calls) == call
    with refused(c.ERROR_NO_SOLVE):
        workspace.resume(p.lam)
    assert workspace.solve(p.b, p.lam).objective == pytest.approx(objective(p.A, p.b, p.lam, p.x), rel=1.1e-6)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_wrong_adjoint(scale):
    workspace = operator(scale * A, adjoint=lambda r: scale * A @ r)
    for _ in range(2):
        with refused(c.ERROR_ADJOINT):
            workspace.solve(B, scale)
    assert_allclose(operator(scale * A).solve(B, scale, tol=1e-12).x * scale, X, atol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        *[({"lam": value}, "PENALTY") for value in (-1, NAN, INF)],
        *[({"l2": value}, "PENALTY") for value in (-1, NAN, INF)],
        *[({name: -1}, "OPTIONS") for name in ("tol", "max_time", "max_iter", "workers")],
        *[({name: NAN}, "OPTIONS") for name in ("tol", "max_time")],
        *[({"size": size}, "OPTIONS") for size in (0, 8, 1000)],
        *[({name: [1, value, 1]}, "NOT_FINITE") for name in ("b", "x0") for value in (NAN, INF)],
        ({"b": 1e200 * B}, "RANGE"),
        ({"b": None}, "NULL"),
    ],
)
def test_bad_solve(arguments, code):
    workspace = dense(A)
    with refused(getattr(c, f"ERROR_{code}")):
        workspace.solve(**{"b": B, "lam": 1} | arguments)
    assert_allclose(workspace.solve(B, 1).x, X, atol=1e-3)


@pytest.mark.parametrize(
    ("penalty", "code"),
    [
        ({"weights": [1, -1, 1]}, "PENALTY"),
        ({"weights": [1, NAN, 1]}, "PENALTY"),
        ({"lower": [0, 2, 0], "upper": [1, 1, 1]}, "BOUNDS"),
        ({"lower": [0, INF, 0]}, "BOUNDS"),
        ({"upper": [0, NAN, 0]}, "BOUNDS"),
        ({"weights": [INF, 1, 1], "lower": [1, 0, 0]}, "BOUNDS"),
    ],
)
def test_bad_penalty_leaves_the_old_one(penalty, code):
    workspace = dense(A)
    workspace.set_penalty([2, 2, 2])
    with refused(getattr(c, f"ERROR_{code}")):
        workspace.set_penalty(**penalty)
    assert_allclose(workspace.solve(B, 0.5).x, X, atol=1e-3)


def test_resume_needs_a_solve_with_this_penalty():
    workspace = dense(A)
    for _ in range(2):
        with refused(c.ERROR_NO_SOLVE):
            workspace.resume(1)
        workspace.solve(B, 1)
        workspace.set_penalty([2, 2, 2])


@every_storage
def test_nan_in_the_matrix(store):
    workspace = store(np.where(np.eye(3), NAN, A))
    for _ in range(2):
        with refused(c.ERROR_NOT_FINITE):
            workspace.solve(B, 1)


@pytest.mark.parametrize(
    ("rows", "starts"),
    [
        ([0, 3], [0, 1, 2]),
        ([0, -1], [0, 1, 2]),
        ([0, 1], [0, 1, 3]),
        ([0, 1], [0, 2, 1]),
        ([0, 1], [1, 1, 2]),
    ],
)
def test_malformed_csc(rows, starts):
    with refused(c.ERROR_STRUCTURE):
        csc_arrays((3, 2), np.ones(2), np.array(rows), np.array(starts)).solve(B, 1)


@pytest.mark.parametrize(
    ("create", "arguments", "code"),
    [
        ("dense", (0, 3, c.FLOAT64, raw(A), c.ROW_MAJOR, 3), "SIZE"),
        ("dense", (3, 3, c.FLOAT64, raw(A), c.ROW_MAJOR, 2), "SIZE"),
        ("dense", (2**40, 2**40, c.FLOAT64, raw(A), c.ROW_MAJOR, 2**40), "SIZE"),
        ("dense", (3, 3, c.INT32, raw(A), c.ROW_MAJOR, 3), "TYPE"),
        ("dense", (3, 3, c.FLOAT64, raw(A), 0, 3), "TYPE"),
        ("dense", (3, 3, c.FLOAT64, NULL, c.ROW_MAJOR, 3), "NULL"),
        ("csc", (2**31, 1, c.FLOAT64, NULL, c.INT64, NULL, raw(A), 0), "SIZE"),
        ("csc", (3, 1, c.FLOAT64, raw(A), c.FLOAT64, raw(A), raw(A), 1), "TYPE"),
        ("csc", (3, 1, c.FLOAT64, raw(A), c.INT64, NULL, raw(A), 1), "NULL"),
        ("operator", (3, 3, c.FLOAT64, NULL, NULL, NULL), "NULL"),
    ],
)
def test_bad_matrix(create, arguments, code):
    made = ffi.new("imro_workspace **", ffi.cast("imro_workspace *", 1))
    assert getattr(api, f"create_{create}")(made, *arguments) == getattr(c, f"ERROR_{code}")
    assert made[0] == NULL
    api.destroy(made[0])
    assert api.set_penalty(made[0], NULL, NULL, NULL) == c.ERROR_NULL


def test_lack_of_memory():
    workspace = operator(np.broadcast_to(0.0, (3, 2**55)))
    x, result = np.empty(0), ffi.new("const imro_result **")
    assert api.solve(workspace.handle, doubles(B), 1, NULL, raw(x), result) == c.ERROR_MEMORY


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n", [0, 1, 1000])
def test_shrink_and_prox_in_place(dtype, n):
    y, u = np.random.default_rng(0).standard_normal((2, n)).astype(dtype)
    sigma, out = float(u @ u) + 1, y.copy()
    assert api.shrink(type_of(y), n, raw(out), 0.5, raw(out)) == c.OK
    assert_allclose(out, np.sign(y) * np.maximum(np.abs(y) - 0.5, 0), atol=1e-6)
    out[:] = y
    assert api.prox(type_of(y), n, raw(out), sigma, raw(u), 0.5 * sigma, raw(out)) == c.OK
    assert_array_equal(out, imro.prox(y, sigma, u, 0.5 * sigma))


def test_bad_shrink_and_prox():
    spoilt, out = np.array([1, NAN, 1]), np.zeros(3)
    assert api.shrink(c.FLOAT64, 3, raw(B), -1, raw(out)) == c.ERROR_PENALTY
    assert api.shrink(c.FLOAT64, -1, raw(B), 1, raw(out)) == c.ERROR_SIZE
    assert api.shrink(c.INT64, 3, raw(B), 1, raw(out)) == c.ERROR_TYPE
    assert api.shrink(c.FLOAT64, 3, raw(B), 1, NULL) == c.ERROR_NULL
    assert api.prox(c.FLOAT64, 3, raw(B), X @ X, raw(X), 1, raw(out)) == c.ERROR_METRIC
    assert api.prox(c.FLOAT64, 3, raw(B), NAN, raw(X), 1, raw(out)) == c.ERROR_METRIC
    assert api.prox(c.FLOAT64, 3, raw(B), 9, raw(X), -1, raw(out)) == c.ERROR_PENALTY
    assert api.prox(c.FLOAT64, 3, raw(spoilt), 9, raw(X), 1, raw(out)) == c.ERROR_NOT_FINITE
    assert not out.any()
    assert api.shrink(c.FLOAT64, 3, raw(spoilt), 1, raw(out)) == c.ERROR_NOT_FINITE


def test_every_error_has_words_of_its_own():
    codes = [code for name, code in vars(c).items() if name.startswith("ERROR")] + [c.OK, 12345]
    assert len({ffi.string(api.describe(code)) for code in codes}) == len(codes)


# What version 1 promised. Later versions may add to the end of each list, and change nothing.
FROZEN_FIELDS = {
    "imro_result": "status objective gap subgradient_norm n_iter n_products time",
    "imro_options": "size tol l2 max_time max_iter workers x0 dual callback callback_data",
    "imro_api": "version describe default_options shrink prox create_dense create_csc create_operator "
    "destroy set_penalty solve resume",
}
FROZEN_ERRORS = (
    "NULL SIZE TYPE STRUCTURE OPTIONS PENALTY BOUNDS UNPENALISED NOT_FINITE RANGE METRIC PRODUCT ADJOINT "
    "MEMORY BUSY NO_SOLVE"
)
FROZEN_RUNS = {
    0: "RUNNING CONVERGED MAX_ITER MAX_TIME STALLED STOPPED",
    101: "FLOAT32 FLOAT64 INT32 INT64 ROW_MAJOR COLUMN_MAJOR",
}


def test_version_1_is_frozen():
    for struct, names in FROZEN_FIELDS.items():
        for place, name in enumerate(names.split()):
            assert ffi.offsetof(struct, name) == 8 * place
    for code, name in enumerate(FROZEN_ERRORS.split(), 1):
        assert getattr(c, f"ERROR_{name}") == -code
    for first, names in FROZEN_RUNS.items():
        for value, name in enumerate(names.split(), first):
            assert getattr(c, name) == value


def test_default_options_writes_only_the_callers_size():
    memory = np.full(160, 255, np.uint8)
    assert api.default_options(raw(memory), 8) == api.default_options(raw(memory), 10**6) == c.ERROR_SIZE
    assert api.default_options(raw(memory), 80) == c.OK
    assert ffi.cast("imro_options *", raw(memory)).size == 80 and (memory[80:] == 255).all()
