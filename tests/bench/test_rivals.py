"""The paper's comparison: its rivals, its counting and its reference answers."""

import importlib
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from imro.problems import planted

pytest.importorskip("spgl1")

# bench/ is not installed. The root goes last on the path, so that its imro/ cannot hide the built one.
sys.path.append(str(Path(__file__).resolve().parents[2]))
methods, page, reference, rivals, table, trial = (
    importlib.import_module(f"bench.paper.{name}")
    for name in ("methods", "page", "reference", "rivals", "table", "trial")
)
RIVALS = rivals.RIVALS
SOLVERS = methods.METHODS | RIVALS

PROBLEMS = {
    "easy": planted(60, 200, 5, lam=0.5),
    "dynamic": planted(60, 200, 5, lam=0.1, dynamic_range=100),
    "ill-conditioned": planted(80, 200, 4, lam=0.1, cond=30),
}


def case_of(name, budget=20_000):
    p = PROBLEMS[name]
    return trial.Case(p.A, p.b, p.lam, p.x, budget)


@cache
def curve_of(solver, problem):
    return trial.run(SOLVERS[solver], case_of(problem))


def products(solver, problem):
    return curve_of(solver, problem).products_to_target()


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_solver_reaches_the_planted_answer(solver, problem):
    assert curve_of(solver, problem).errors[-1] <= trial.TARGET_ERROR


@pytest.mark.parametrize("rival", sorted(RIVALS.keys() - {"ISTA"}))
def test_rival_is_well_ahead_of_ista(rival):
    assert products(rival, "dynamic") < products("ISTA", "dynamic") / 1.5


@pytest.mark.parametrize("rival", ["GPSR-BB", "SpaRSA"])
def test_continuation_saves_products_on_a_wide_dynamic_range(rival, monkeypatch):
    with_continuation = products(rival, "dynamic")
    monkeypatch.setattr(rivals.common, "STAGE_FACTOR", 0)
    assert with_continuation < trial.run(RIVALS[rival], case_of("dynamic")).products_to_target() / 1.5


def assert_minimises_model(point, x, gradient, hessian, lam):
    pull = -(gradient + hessian @ (point - x)) / lam
    assert 0 < np.count_nonzero(point) < point.size
    np.testing.assert_allclose(pull[point != 0], np.sign(point[point != 0]), atol=1e-9)
    assert np.abs(pull).max() <= 1 + 1e-9


def test_zerosr1_step_minimises_its_model():
    x, gradient, v = np.random.default_rng(0).standard_normal((3, 40))
    hessian = np.linalg.inv(0.7 * np.eye(40) + np.outer(v, v))
    assert_minimises_model(rivals.zerosr1._scaled_step(x, gradient, 0.7, v, 0.8), x, gradient, hessian, 0.8)


def test_pnopt_step_minimises_the_bfgs_model():
    rng = np.random.default_rng(0)
    x, gradient, *steps = rng.standard_normal((2 + rivals.pnopt.MEMORY, 40))
    curvatures, scale = np.geomspace(0.01, 5, 40), 2.0
    pairs, hessian = [(step, curvatures * step) for step in steps], scale * np.eye(40)
    for s, y in pairs:
        hessian += np.outer(y, y) / (s @ y) - np.outer(hessian @ s, hessian @ s) / (s @ hessian @ s)
    terms = rivals.pnopt._bfgs_terms(pairs, scale, 40)
    step = rivals.pnopt._model_step(terms, x, gradient / scale, 0.8 / scale)
    assert_minimises_model(x + step, x, gradient, hessian, 0.8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_solver_is_charged_for_every_product_and_stops_at_the_budget(solver):
    case, calls = case_of("dynamic", budget=15), []
    assert case.lipschitz == pytest.approx(np.linalg.norm(PROBLEMS["dynamic"].A, 2) ** 2, rel=1e-3)
    A = case.A
    case.A = trial.LinearOperator(
        A.shape, lambda x: calls.append(x) or A @ x, lambda r: calls.append(r) or A.T @ r, dtype=float
    )
    curve = trial.run(SOLVERS[solver], case)
    free = solver == "SPGL1-sigma"  # the residual of the answer, which it is told
    assert curve.spent == len(calls) - free == 15
    assert curve.products_to_target() is None


def test_curve_gives_the_products_spent_before_each_iterate():
    case = case_of("easy")

    def solver(A, b, lam):
        for error in (1e-2, 5e-7, 1e-3, 0, 1):
            A.rmatvec(A.matvec(case.answer))
            A.report(case.answer * (1 + error))

    curve = trial.run(solver, case)
    assert curve.products.tolist() == [0, 2, 4, 6, 8]
    np.testing.assert_allclose(curve.errors, [1, 1e-2, 5e-7, 1e-3, 0], rtol=1e-6)
    assert curve.products_to_target() == 4


def test_tables_rank_by_products_then_by_error():
    def curve(products, error):
        return trial.Curve(np.array([0, products]), np.array([1, error]), products)

    results = {
        "ins1": {"FIMRO": curve(30, 1e-8), "IMRO-1D": curve(20, 1e-6)},
        "sparco9": {"FIMRO": curve(99, 2e-5), "IMRO-1D": curve(50, 3e-2)},
    }
    assert table.products_table(results).splitlines()[2:] == [
        "| FIMRO | 30 | **(2e-5)** |",
        "| IMRO-1D | **20** | (3e-2) |",
    ]
    assert table.wins_table(results).splitlines()[2:] == ["| FIMRO | IMRO-1D | 1 of 2 | Ins 1 |"]


def test_page_gets_new_tables_and_keeps_its_text():
    text = "a <!-- one -->old<!-- end of one --> b <!-- two -->kept<!-- end of two -->"
    assert page.with_tables(text, {"one": "new"}) == text.replace("old", "\n\nnew\n\n")
    with pytest.raises(ValueError, match="'three'"):
        page.with_tables(text, {"three": "new"})


@pytest.mark.parametrize("name", PROBLEMS)
def test_reference_finds_the_planted_answer(name):
    p = PROBLEMS[name]
    np.testing.assert_allclose(reference.certified_minimiser(p.A, p.b, p.lam), p.x, rtol=1e-10)


@pytest.mark.parametrize("name", PROBLEMS)
def test_error_bound_covers_the_true_error(name):
    p = PROBLEMS[name]
    noise = np.random.default_rng(0).standard_normal(p.x.size)
    for error in (
        1e-8 * noise * (p.x != 0),
        0.1 * noise * (p.x != 0),
        1e-8 * noise,
        -p.x * (p.x == p.x.max()),
    ):
        assert reference.error_bound(p.A, p.b, p.lam, p.x + error) >= np.linalg.norm(error)
