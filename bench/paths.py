"""imro.path against scikit-learn's lasso_path and lars_path, celer_path and adelie.

Each path has 100 values, from lambda_max down to the fraction in the problem's name, and every one of its
answers reaches a duality gap of 1e-6 of its objective.
"""

import json
import os
import subprocess
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import interpolate, sparse

import imro
from bench.harness import contest, peers, report, suite
from bench.harness.calibration import TOLERANCES, Peer
from bench.harness.contest import Contest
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
)
N_LAMS = 100
TARGET_MEAN = 5
# adelie's tolerance bounds a squared step.
ADELIE_TOLERANCES = tuple(tolerance**2 for tolerance in TOLERANCES if 1e-13 < tolerance < 1e-3)


class Adelie:
    """A running bench.harness.adelie_server."""

    def __init__(self, python: str):
        command = [python, "-m", "bench.harness.adelie_server"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.version = self._reply()

    def _reply(self) -> Any:
        line = self._process.stdout.readline()
        if not line:
            raise RuntimeError("adelie's interpreter ended; its error is above")
        return json.loads(line)

    def solve(self, folder: Path, tolerance: float, threads: int) -> Timed:
        print(json.dumps([str(folder), tolerance, threads]), file=self._process.stdin, flush=True)
        seconds = self._reply()
        return Timed(np.load(folder / "x.npy"), seconds)


@cache
def _adelie_of_process(python: str, _pid: int) -> Adelie:
    return Adelie(python)


def adelie(python: str) -> Adelie:
    """This process's own server: a forked trial starts another, which is killed with it at the time cap."""
    return _adelie_of_process(python, os.getpid())


def adelie_peers(python: str, folder: Path, A: Any, b: np.ndarray, lams: np.ndarray) -> list[Peer]:
    folder.mkdir()
    if sparse.issparse(A):
        sparse.save_npz(folder / "A.npz", A, compressed=False)
    else:
        np.save(folder / "A.npy", A)
    np.save(folder / "b.npy", b)
    np.save(folder / "lams.npy", lams)

    def solve(tolerance: float, threads: int) -> Timed:
        return adelie(python).solve(folder, tolerance, threads)

    variants = {"adelie": 1, "adelie, threaded": report.cores()}
    return [
        Peer(name, partial(solve, threads=threads), ADELIE_TOLERANCES, warm_up=partial(adelie, python))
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


def build(name: str, data: Path | None, python: str | None, scratch: Path) -> Contest:
    problem = suite.load(name, data)
    A, b = problem.A, problem.b
    lams = np.geomspace(lambda_max(A, b), problem.lam, N_LAMS)

    def ours() -> np.ndarray:
        return imro.path(A, b, lams).x

    def rivals() -> list[Peer]:
        return path_peers(A, b, lams) + (adelie_peers(python, scratch / name, A, b, lams) if python else [])

    return Contest(name, problem.fingerprint, {"imro": ours}, rivals, partial(relative_gap, A, b, lams))


def main() -> None:
    parser = contest.parser(__doc__, data=True)
    parser.add_argument("--adelie", metavar="PYTHON", help="an interpreter that has adelie, else left out")
    options = parser.parse_args()
    referee = contest.Referee("paths", ("scikit-learn", "celer"), options, rounds=3, patience=1.5)
    names = referee.select(name for name in PROBLEMS if suite.available(name, options.data))
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = referee.run_all(build(name, options.data, options.adelie, Path(scratch)) for name in names)
    if not options.reuse_peers:
        print(f"\n{adelie(options.adelie).version}." if options.adelie else "\nadelie was not run.")
    contest.print_summary(outcomes, mean=TARGET_MEAN)


if __name__ == "__main__":
    main()
