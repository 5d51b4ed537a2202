"""The second race: imro.solve on tall tables, dense answers, ridge terms, long signals and x >= 0.

The rules are those of the race. At lam = 0 no gap follows from x alone, and the objective must come within 1e-6 of
that of SciPy's nnls. The floor is the time of reading A twice: once to find x, and once to check it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, sparse

import imro
from bench.harness import contest, peers, report, shapes, suite
from bench.harness.calibration import Peer
from bench.harness.contest import Contest, Outcome
from bench.harness.gap import TARGET_GAP, elastic_gap, relative_gap
from bench.harness.shapes import Problem

BY_COLUMNS, BY_ROWS, READ = "imro by columns", "imro by rows", "read"
TARGET_MEAN, TARGET_LEAST = 3, 1.5


def nnls(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    if b.ndim == 2:
        return np.column_stack([nnls(A, column) for column in b.T])
    return optimize.nnls(A, b, maxiter=peers.NO_LIMIT)[0]


def excess_over_nnls(A: np.ndarray, b: np.ndarray) -> Callable[[np.ndarray], float]:
    """An exact fit is met by a residual of 1e-6 of b."""
    least = np.sum((A @ nnls(A, b) - b) ** 2, axis=0)
    scale = np.maximum(least, TARGET_GAP * np.sum(b**2, axis=0))
    return lambda x: float(np.max((np.sum((A @ x - b) ** 2, axis=0) - least) / scale)) if x.min() >= 0 else np.inf


def error_of(problem: Problem) -> Callable[[np.ndarray], float]:
    if problem.lam == problem.l2 == 0:
        return excess_over_nnls(problem.A, problem.b)
    if problem.l2 or problem.positive:
        return partial(elastic_gap, problem.A, problem.b, problem.lam, problem.l2, problem.positive)
    return partial(relative_gap, problem.A, problem.b, problem.lam)


def net_peer(name: str, estimator: type, problem: Problem, tol_unit: float = 1, **options: Any) -> Peer:
    total = problem.lam + problem.l2
    shared = {"l1_ratio": problem.lam / total, "positive": problem.positive, "fit_intercept": False, **options}

    def solve(tolerance: float) -> np.ndarray:
        model = estimator(alpha=total / len(problem.b), tol=tolerance * tol_unit, **shared)
        return model.fit(problem.A, problem.b).coef_

    return Peer(name, solve)


def skglm_net(problem: Problem) -> Peer:
    from skglm import ElasticNet

    peer = net_peer("skglm", ElasticNet, problem, problem.lam / len(problem.b), max_iter=peers.OUTER_LIMIT)
    peer.solve(np.inf)  # compiles, so that forked trials inherit the code
    return peer


def ridge_peers(problem: Problem) -> list[Peer]:
    from sklearn.linear_model import Ridge

    def solve(solver: str, tolerance: float) -> np.ndarray:
        model = Ridge(problem.l2, fit_intercept=False, copy_X=False, solver=solver, tol=tolerance)
        return model.fit(problem.A, problem.b).coef_

    return [Peer("Ridge", partial(solve, "cholesky"), peers.DIRECT), Peer("Ridge, LSQR", partial(solve, "lsqr"))]


def peers_of(problem: Problem) -> list[Peer]:
    import celer
    from sklearn.linear_model import ElasticNet

    if np.iscomplexobj(problem.A):
        return []
    if problem.lam == 0:
        by_rows = suite.by_rows(problem.A)
        direct = Peer("nnls", lambda _: nnls(by_rows, problem.b), peers.DIRECT)
        return ridge_peers(problem) if problem.l2 else [direct]
    if not (problem.l2 or problem.positive):
        lasso = peers.lasso_peers(suite.Problem(problem.A, problem.b, problem.lam))
        return lasso[::-1]  # the likely winners first, which shortens the others' trials
    return [
        net_peer("ElasticNet", ElasticNet, problem, max_iter=peers.NO_LIMIT, copy_X=False),
        net_peer("celer", celer.ElasticNet, problem, max_iter=peers.OUTER_LIMIT),
        skglm_net(problem),
    ]


def one_read(A: Any, b: np.ndarray) -> Callable[[], Any]:
    """By BLAS: a product with A, or with a dense matrix of as many bytes."""
    if not sparse.issparse(A):
        return lambda: A.T @ b
    stand_in = np.ones((1 + (A.data.nbytes + A.indices.nbytes) // 8000, 1000))
    return lambda: stand_in @ stand_in[0]


def build(name: str) -> Contest:
    problem = shapes.load(name)

    def solve(A: Any) -> np.ndarray:
        return imro.solve(A, problem.b, problem.lam, **problem.options).x

    entries = {BY_COLUMNS: partial(solve, problem.A), BY_ROWS: partial(solve, suite.by_rows(problem.A))}
    yardsticks = {READ: one_read(problem.A, problem.b)}
    return Contest(
        name, problem.fingerprint, entries, partial(peers_of, problem), error_of(problem), yardsticks=yardsticks
    )


def floor(outcome: Outcome) -> str:
    return report.duration(2 * min(outcome.timings[READ].samples))


def main() -> None:
    referee = contest.Referee("shapes", peers.PACKAGES, contest.parser(__doc__).parse_args(), rounds=3)
    columns = {
        "Floor": floor,
        "C order or CSR over best": lambda done: report.figure(done.timings[BY_ROWS].seconds / done.ours.seconds),
    }
    outcomes = referee.run_all(map(build, referee.select(shapes.SHAPES)), columns)
    contest.print_summary(outcomes, mean=TARGET_MEAN, least=TARGET_LEAST)


if __name__ == "__main__":
    main()
