"""Random combinations of options, held to the optimality conditions and to other people's solvers."""

import numpy as np
import pytest
import random_tables
from cases import as_operator, assert_solved, every_method, every_storage, regression
from random_problems import LAYOUTS, check, draw, run
from scipy.optimize import lsq_linear

import imro
from imro._solving import tuning

every_call = pytest.mark.parametrize("call", ["solve", "path", "many"])


def run_and_check(case, must_converge):
    try:
        result = run(case)
        check(case, result)
        assert result.converged or not must_converge, result
    except Exception as error:
        error.add_note(str(case))
        raise


@every_call
@pytest.mark.parametrize("seed", range(25))
def test_ordinary_problems_converge(call, seed):
    run_and_check(draw(seed, "small", False, call), must_converge=True)


@every_call
@pytest.mark.parametrize("size", ["tiny", "small"])
@pytest.mark.parametrize("seed", range(100, 125))
def test_harsh_problems_get_true_claims(call, size, seed):
    case = draw(seed, size, True, call)
    case.settings.setdefault("max_iter", 2000)
    run_and_check(case, must_converge=False)


@pytest.mark.parametrize("first", range(0, 400, 50))
def test_tables_in_their_own_units(first):
    pytest.importorskip("sklearn")
    for case in map(random_tables.draw, range(first, first + 50)):
        try:
            for status, well_posed in random_tables.judge(case):
                assert status in (imro.Status.CONVERGED, imro.Status.INFEASIBLE) or not well_posed, status
        except Exception as error:
            error.add_note(str(case))
            raise


@pytest.mark.usefixtures("instruction_set")
def test_a_dual_point_that_is_shrunk_twice():
    """Once to fit the penalty, and again for the rounding of A'A."""
    run_and_check(draw(85658, "small", True, "solve"), must_converge=True)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("seed", [3441, 11865, 23964, 37435, 42088, 42471, 43616, 44157, 49552, 60773])
def test_tables_where_rounding_decides(seed):
    """A mean, a bound or a dual point is at the limit of its precision in each."""
    pytest.importorskip("sklearn")
    assert random_tables.judge(random_tables.draw(seed))


@pytest.mark.filterwarnings("ignore::imro.ConvergenceWarning")
def test_an_operators_rounding_does_not_excuse_a_far_start():
    """Two columns agree but for float32's rounding, and the starts lie far along their difference."""
    case = random_tables.draw(60773)
    truth = case.objective(case.lam)
    least = min(map(truth, case.references(case.lam)))
    results = [
        imro.solve(
            as_operator(case.A),
            case.b,
            case.lam,
            x0=[1.6123903, 0.00366381, far, -0.00238345 - far / 1000, 0],
            **case.options,
        )
        for far in 1e3 * 1.03 ** np.arange(200)
    ]
    assert max(truth(result.x) for result in results if result.converged) <= least * (1 + case.tol)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("size", "seeds"), [("small", range(200, 240)), ("large", range(240, 244))])
def test_every_instruction_set(size, seeds):
    for seed in seeds:
        case = draw(seed, size)
        case.settings["method"] = "auto"
        run_and_check(case, must_converge=True)


@pytest.mark.parametrize("feature", ["direction", "continuation", "working_sets", "face_steps"])
def test_the_default_method_without_one_of_its_parts(feature):
    for seed in range(300, 315):
        case = draw(seed)
        case.settings["method"] = "auto"
        with tuning.without(feature):
            run_and_check(case, must_converge=True)


def scikit_learn(A, b, lam, l2=0.0, positive=False):
    model = pytest.importorskip("sklearn.linear_model").ElasticNet(
        (lam + l2) / len(b), l1_ratio=lam / (lam + l2), positive=positive, fit_intercept=False
    )
    return model.set_params(tol=1e-13, max_iter=100_000).fit(A, b).coef_


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("dtype", "tol", "atol"), [("f8", 1e-11, 1e-6), ("f4", 1e-4, 1e-2)])
@pytest.mark.parametrize("shape", [(67, 131), (131, 37)])
def test_every_layout_agrees_with_scikit_learn(layout, dtype, tol, atol, shape):
    A, b, top = regression(*shape, correlation=0.1)
    result = imro.solve(LAYOUTS[layout](A.astype(dtype)), b, 0.03 * top, tol=tol)
    assert_solved(result, scikit_learn(A, b, 0.03 * top), atol)


@every_method
@every_storage
@pytest.mark.parametrize(("l2", "positive"), [(0.3, False), (0, True), (0.3, True)])
def test_the_elastic_net_agrees_with_scikit_learn(store, method, l2, positive):
    A, b, top = regression(30, 50, seed=1, correlation=0.1)
    bounds = (0, None) if positive else None
    result = imro.solve(store(A), b, 0.05 * top, l2=l2, bounds=bounds, method=method, tol=1e-11)
    assert_solved(result, scikit_learn(A, b, 0.05 * top, l2, positive))


@every_method
@every_storage
def test_weights_agree_with_scikit_learn_on_scaled_columns(store, method):
    A, b, top = regression(30, 50, correlation=0.1)
    weights = np.geomspace(0.3, 3, 50)
    result = imro.solve(store(A), b, 0.1 * top, weights=weights, method=method, tol=1e-11)
    assert_solved(result, scikit_learn(A / weights, b, 0.1 * top) / weights)


@every_method
@every_storage
@pytest.mark.parametrize("lam", [0, 0.02])
def test_bounds_agree_with_scipy(store, method, lam):
    A, b, _ = regression(40, 20, correlation=0.1)
    signs = np.resize([1, -1], 20)
    bounds = np.sort([np.resize([0, 0, 0.01], 20) * signs, 0.1 * signs], axis=0)
    # With every sign fixed the penalty is linear, and a shift of b absorbs it.
    expected = lsq_linear(A, b - lam * np.linalg.pinv(A).T @ signs, tuple(bounds), "bvls", tol=1e-14).x
    assert_solved(imro.solve(store(A), b, lam, bounds=tuple(bounds), method=method, tol=1e-11), expected)


@every_method
@every_storage
@pytest.mark.parametrize("form", ["groups", "complex"])
def test_pairs_agree_with_the_multi_task_lasso(store, method, form):
    A, first, top = regression(30, 40, correlation=0.1)
    b, lam = np.column_stack([first, A[:, 5] - 0.5 * first]), 0.1 * top
    model = pytest.importorskip("sklearn.linear_model").MultiTaskLasso(lam / 30, fit_intercept=False, tol=1e-13)
    expected, options = model.fit(A, b).coef_, {"method": method, "tol": 1e-11}
    if form == "complex":
        assert_solved(imro.solve(store(A), b @ [1, 1j], lam, **options), [1, 1j] @ expected)
    else:
        twice, groups = store(np.kron(np.eye(2), A)), np.arange(80) % 40
        assert_solved(imro.solve(twice, b.T.ravel(), lam, groups=groups, **options), expected.ravel())
