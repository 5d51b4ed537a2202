"""imro.path against scikit-learn's lasso_path and lars_path, celer_path and adelie, and beside R's glmnet.

Each path has 100 values, from lambda_max down to the problem's own lam, and every one of its answers reaches a
duality gap of 1e-6 of its objective. Only glmnet is exempt: it runs at its defaults, on the same values.
"""

import argparse
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy import interpolate, sparse

import imro
from bench.harness import contest, peers, report, servers, shapes, suite
from bench.harness.calibration import TOLERANCES, Peer
from bench.harness.contest import Contest, Outcome
from bench.harness.gap import lambda_max, relative_gap
from bench.harness.timing import Timed

PROBLEMS = (
    "sparco5@0.01",
    "sparco10@0.001",
    "gauss-500x5000@0.01",
    "gauss-20000x500@0.001",
    "leukemia@0.001",
    "riboflavin@0.001",
    "gasoline@0.001",
    "we8there@0.01",
    "text@0.01",
    "scattered",
    "one-hot",
    "dense-6000x2000",
)
N_LAMS = 100
DEFAULT_GLMNET = "glmnet at its defaults"
TARGET_MEAN, TARGET_LEAST, TARGET_GLMNET = 5, 1.5, 10
# adelie's tolerance bounds a squared step.
ADELIE_TOLERANCES = tuple(tolerance**2 for tolerance in TOLERANCES if 1e-13 < tolerance < 1e-3)


def adelie_peers(python: str, folder: Path) -> list[Peer]:
    def solve(tolerance: float, threads: int) -> Timed:
        return servers.adelie(python).solve(folder, tolerance, threads)

    variants = {"adelie": 1, "adelie, threaded": report.cores()}
    return [
        Peer(name, partial(solve, threads=threads), ADELIE_TOLERANCES, warm_up=partial(servers.adelie, python))
        for name, threads in variants.items()
    ]


def path_peers(A: Any, b: np.ndarray, lams: np.ndarray) -> list[Peer]:
    from celer import celer_path
    from sklearn.linear_model import lars_path, lasso_path

    alphas = lams / len(b)

    def descent(tolerance: float) -> np.ndarray:
        return lasso_path(A, b, alphas=alphas, tol=tolerance, max_iter=peers.NO_LIMIT, copy_X=False)[1]

    def celer(tolerance: float) -> np.ndarray:
        return celer_path(A, b, "lasso", alphas=alphas, tol=tolerance, max_iter=peers.OUTER_LIMIT, prune=1)[1]

    def lars(_: float) -> np.ndarray:
        steps = peers.lars_steps(A)
        knots, _, x = lars_path(A, b, Gram="auto", method="lasso", alpha_min=alphas[-1], max_iter=steps)
        # The path is linear between its knots.
        return interpolate.interp1d(knots, x, copy=False)(alphas.clip(knots.min(), knots.max()))

    iterative = [Peer("lasso_path", descent), Peer("celer_path", celer)]
    return iterative if sparse.issparse(A) else [Peer("lars_path", lars, peers.DIRECT), *iterative]


def build(name: str, options: argparse.Namespace, scratch: Path) -> Contest:
    problem = shapes.load(name) if name in shapes.SHAPES else suite.load(name, options.data)
    A, b, folder = problem.A, problem.b, scratch / name
    lams = np.geomspace(lambda_max(A, b), problem.lam, N_LAMS)
    if options.adelie or options.glmnet:
        servers.write_problem(folder, A, b, lams)

    def rivals() -> list[Peer]:
        return path_peers(A, b, lams) + (adelie_peers(options.adelie, folder) if options.adelie else [])

    return Contest(
        name,
        problem.fingerprint,
        {"imro": lambda: imro.path(A, b, lams).x},
        rivals,
        partial(relative_gap, A, b, lams),
        yardsticks={DEFAULT_GLMNET: partial(servers.glmnet(options.glmnet).solve, folder)}
        if options.glmnet
        else {},
    )


def over_glmnet(outcome: Outcome) -> float:
    return outcome.timings[DEFAULT_GLMNET].seconds / outcome.ours.seconds


def glmnet_columns(error: str) -> dict[str, Callable[[Outcome], str]]:
    return {
        DEFAULT_GLMNET: lambda done: report.duration(done.timings[DEFAULT_GLMNET].seconds),
        "Ratio to that": lambda done: report.figure(over_glmnet(done)),
        f"Its worst {error}": lambda done: f"{done.yardstick_error(DEFAULT_GLMNET):.0e}",
    }


def print_glmnet(outcomes: Sequence[Outcome], version: str, target: float) -> None:
    worst = min(outcomes, key=over_glmnet)
    mean = report.verdict(geometric_mean(map(over_glmnet, outcomes)), at_least=target)
    least = report.verdict(over_glmnet(worst), at_least=1)
    print(f"\nAgainst {version} at its defaults, the geometric mean is {mean}. Minimum: {least}, on {worst.name}.")


def main() -> None:
    parser = contest.parser(__doc__, data=True)
    parser.add_argument("--adelie", metavar="PYTHON", help="an interpreter that has adelie, else left out")
    parser.add_argument("--glmnet", metavar="RSCRIPT", help="an Rscript that has glmnet, else left out")
    options = parser.parse_args()
    referee = contest.Referee("paths", ("scikit-learn", "celer"), options, rounds=3, patience=1.5)
    names = referee.select(
        name for name in PROBLEMS if name in shapes.SHAPES or suite.available(name, options.data)
    )
    with tempfile.TemporaryDirectory() as scratch:
        contests = (build(name, options, Path(scratch)) for name in names)
        outcomes = referee.run_all(contests, glmnet_columns("gap") if options.glmnet else {})
    if not options.reuse_peers:
        print(f"\n{servers.adelie(options.adelie).version}." if options.adelie else "\nadelie was not run.")
    if options.glmnet:
        print_glmnet(outcomes, servers.glmnet(options.glmnet).version, TARGET_GLMNET)
    contest.print_summary(outcomes, mean=TARGET_MEAN, least=TARGET_LEAST)


if __name__ == "__main__":
    main()
