"""The paper's comparison: its rivals, its counting and its reference answers."""

import importlib
import sys
from pathlib import Path

import numpy as np
import pytest

from imro.problems import planted

pytest.importorskip("spgl1")

# bench/ is not installed. The root goes last on the path, so that its imro/ cannot hide the built one.
sys.path.append(str(Path(__file__).resolve().parents[1]))
RIVALS = importlib.import_module("bench.paper.rivals").RIVALS
reference, table, trial = (
    importlib.import_module(f"bench.paper.{m}") for m in ("reference", "table", "trial")
)

PROBLEMS = {
    "easy": planted(60, 200, 5, lam=0.5),
    "dynamic": planted(60, 200, 5, lam=0.1, dynamic_range=100),
    "ill-conditioned": planted(80, 200, 4, lam=0.1, cond=30),
}


def case_of(name, budget=20_000):
    p = PROBLEMS[name]
    return trial.Case(p.A, p.b, p.lam, p.x, budget)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("rival", RIVALS)
def test_rival_reaches_the_planted_answer(rival, problem):
    assert trial.run(RIVALS[rival], case_of(problem)).errors[-1] <= trial.TARGET_ERROR


@pytest.mark.parametrize("rival", sorted(RIVALS.keys() - {"ISTA"}))
def test_rival_is_well_ahead_of_ista(rival):
    products, plain = (
        trial.run(RIVALS[name], case_of("dynamic")).products_to_target() for name in (rival, "ISTA")
    )
    assert products < plain / 1.5


@pytest.mark.parametrize("rival", RIVALS)
def test_rival_is_charged_for_every_product_and_stops_at_the_budget(rival):
    case, calls = case_of("dynamic", budget=25), []
    assert case.lipschitz == pytest.approx(np.linalg.norm(PROBLEMS["dynamic"].A, 2) ** 2, rel=1e-3)
    A = case.A
    case.A = trial.LinearOperator(
        A.shape, lambda x: calls.append(x) or A @ x, lambda r: calls.append(r) or A.T @ r, dtype=float
    )
    curve = trial.run(RIVALS[rival], case)
    free = rival == "SPGL1-sigma"  # the residual of the answer, which it is told
    assert curve.spent == len(calls) - free == 25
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
