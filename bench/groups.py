"""The group Lasso: imro.solve against the faster of celer and skglm, at a gap of 1e-6 of the objective.

Groups are runs of neighbouring columns of the race's matrices, and lam a fraction of the groups' lambda_max.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

import imro
from bench.harness import contest, peers, suite
from bench.harness.calibration import Peer
from bench.harness.contest import Contest
from bench.harness.gap import lambda_max, relative_gap
from bench.harness.suite import Problem

# problem: columns in a group
PROBLEMS = {
    "gauss-500x5000@0.1": 10,
    "gauss-500x5000@0.02": 5,
    "gauss-1000x10000@0.1": 20,
    "gauss-20000x500@0.01": 10,
    "leukemia@0.01": 10,
    "riboflavin@0.01": 4,
    "gasoline@0.01": 10,
    "we8there@0.05": 5,
}
TARGET_MEAN = 2


def labels(A: Any, size: int) -> np.ndarray:
    return np.arange(A.shape[1]) // size


def celer_groups(problem: Problem, size: int) -> Peer:
    from celer import GroupLasso

    sizes = np.bincount(labels(problem.A, size)).tolist()

    def estimator(tolerance: float, **shared: Any) -> GroupLasso:
        return GroupLasso(sizes, tol=tolerance, max_iter=peers.OUTER_LIMIT, **shared)

    return peers.estimator_peer("celer", problem, estimator)


def skglm_groups(problem: Problem, size: int = 2) -> Peer:
    from skglm import GroupLasso

    sizes = np.bincount(labels(problem.A, size)).tolist()

    def estimator(tolerance: float, **shared: Any) -> GroupLasso:
        return GroupLasso(sizes, tol=tolerance * shared["alpha"], max_iter=peers.OUTER_LIMIT, **shared)

    return peers.estimator_peer("skglm", problem, estimator)


def group_peers(problem: Problem, size: int) -> list[Peer]:
    peers.compile_peer(skglm_groups, sparse.issparse(problem.A))
    return [skglm_groups(problem, size), celer_groups(problem, size)]


def build(name: str, data: Path | None) -> Contest:
    plain, size = suite.load(name, data), PROBLEMS[name]
    A, b, groups = plain.A, plain.b, labels(plain.A, size)
    lam = plain.lam * lambda_max(A, b, groups) / lambda_max(A, b)
    problem = Problem(A, b, lam)

    def ours() -> np.ndarray:
        return imro.solve(A, b, lam, groups=groups).x

    error = partial(relative_gap, A, b, lam, groups=groups)
    rivals = partial(group_peers, problem, size)
    return Contest(f"{name}, groups of {size}", problem.fingerprint, {"imro": ours}, rivals, error)


def main() -> None:
    options = contest.parser(__doc__, data=True).parse_args()
    referee = contest.Referee("groups", ("celer", "skglm"), options, rounds=3, patience=1.0)
    names = referee.select(name for name in PROBLEMS if suite.available(name, options.data))
    contest.print_summary(referee.run_all(build(name, options.data) for name in names), mean=TARGET_MEAN)


if __name__ == "__main__":
    main()
