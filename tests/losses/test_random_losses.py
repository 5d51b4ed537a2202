"""Every loss with random options, and on every kind of A, held to its definition in extended precision."""

import numpy as np
import pytest
from cases import every_method
from random_losses import NAMES, check, draw, run
from random_problems import LAYOUTS

import imro

every_loss = pytest.mark.parametrize("name", NAMES)


def run_and_check(case, must_converge):
    try:
        result = run(case)
        check(case, result)
        assert result.converged or not must_converge, result
    except Exception as error:
        error.add_note(str(case))
        raise


def ordinary(seed, name, call="solve", **settings):
    case = draw(seed + 100 * NAMES.index(name), "small", False, call, name)
    case.settings |= {"method": "auto"} | settings
    return case


@every_loss
@pytest.mark.parametrize("call", ["solve", "path", "many"])
@pytest.mark.parametrize("seed", range(3))
def test_ordinary_problems_converge(name, call, seed):
    run_and_check(ordinary(seed, name, call), must_converge=True)


@every_loss
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_storage(name, layout):
    case = ordinary(3, name)
    case.layout = layout
    run_and_check(case, must_converge=True)


@every_loss
@every_method
def test_every_method(name, method):
    run_and_check(ordinary(4, name, method=method), must_converge=True)


@every_loss
@pytest.mark.usefixtures("instruction_set")
def test_every_instruction_set(name):
    run_and_check(ordinary(5, name), must_converge=True)


@every_loss
@every_method
@pytest.mark.parametrize("max_iter", [0, 1])
def test_a_solve_that_is_cut_short_has_a_true_gap(name, method, max_iter):
    run_and_check(ordinary(6, name, method=method, max_iter=max_iter), must_converge=False)


@pytest.mark.parametrize("size", ["tiny", "small"])
@pytest.mark.parametrize("seed", range(60))
def test_harsh_problems_get_true_claims(size, seed):
    case = draw(seed, size, True, ("solve", "solve", "path", "many")[seed % 4])
    case.settings.setdefault("max_iter", 2000)
    run_and_check(case, must_converge=False)


@every_loss
@pytest.mark.parametrize("chunks", [(9, -1), (-1, 11)], ids=["rows", "columns"])
def test_dask_arrays(name, chunks):
    dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")
    case = ordinary(7, name)
    case.A, case.layout = case.A.astype(float), "rows"
    in_memory = run(case)
    with dask.config.set(scheduler="synchronous"):
        result = imro.solve(da.from_array(case.A, chunks), case.b, in_memory.lam, **case.terms)
    check(case, result)
    assert result.converged


@every_loss
def test_lambda_max_is_where_the_first_column_enters(name):
    case = ordinary(8, name)
    A = case.A.astype(float)
    terms = {key: value for key, value in case.terms.items() if key not in ("weights", "bounds", "groups")}
    terms["weights"] = np.arange(A.shape[1]) > 0
    top = imro.lambda_max(A, case.b, **terms)
    above, below = (imro.solve(A, case.b, top * factor, tol=1e-10, **terms).x[1:] for factor in (1.001, 0.99))
    assert not above.any() and below.any()


def test_a_hessian_that_rough_products_leave_indefinite():
    """Tweedie's loss at a tiny lam, on an operator in single precision whose columns are nearly dependent."""
    case = draw(503491, "large", True, "solve")
    assert case.layout == "operator" and case.A.dtype == np.float32
    check(case, run(case))
