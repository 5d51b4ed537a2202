"""Paths of 100 values, from lambda_max down to each problem's own lam: imro against R's glmnet.

glmnet runs at its loosest threshold that brings every objective within 1e-6 of its minimum, and at its default.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import imro
from bench.harness import contest, servers
from bench.harness.calibration import Peer
from bench.harness.contest import Contest
from bench.losses import peers, problems
from bench.losses.objective import ACCURACY, OPTIMUM_TOLERANCE, Answer, Problem, excess
from bench.paths import DEFAULT_GLMNET, N_LAMS, glmnet_columns, print_glmnet

TARGET_MEAN, TARGET_LEAST = 3, 1
CAPS = (2.0, 8.0, 32.0, 128.0)


def solve_path(problem: Problem, lams: np.ndarray, **options: Any) -> list[Answer]:
    path = imro.path(problem.A, problem.b, lams, **problem.options, **options)
    return [Answer(path.x[..., k], path.intercept[..., k]) for k in range(len(lams))]


def build(name: str, problem: Problem, options: argparse.Namespace, folder: Path) -> Contest:
    lams = np.geomspace(problem.lambda_max, problem.lam, N_LAMS)
    peers.write_for_glmnet(folder, problem, lams)
    glmnet = partial(peers.glmnet_path, options.glmnet, folder, problem)
    optima = list(map(problem.objective, solve_path(problem, lams, tol=OPTIMUM_TOLERANCE), lams))

    def error(answers: list[Answer]) -> float:
        return max(map(excess, map(problem.objective, answers, lams), optima))

    rival = Peer("glmnet", glmnet, peers.THRESHOLDS[2:], partial(servers.glmnet, options.glmnet))
    yardsticks = {} if options.reuse_peers else {DEFAULT_GLMNET: glmnet}
    entries = {"imro": partial(solve_path, problem, lams)}
    return Contest(name, problem.fingerprint, entries, lambda: [rival], error, ACCURACY, yardsticks)


def main() -> None:
    parser = contest.parser(__doc__, data=True)
    parser.add_argument("--glmnet", metavar="RSCRIPT", default="Rscript", help="an Rscript that has glmnet")
    options = parser.parse_args()
    referee = contest.Referee("loss paths", (), options, CAPS, rounds=3, patience=1.5)
    loaded = ((name, problems.load(name, options.data)) for name in referee.select(problems.names(options.data)))
    with tempfile.TemporaryDirectory() as scratch:
        contests = (
            build(name, problem, options, Path(scratch, name))
            for name, problem in loaded
            if peers.has_glmnet(problem)
        )
        outcomes = referee.run_all(contests, {} if options.reuse_peers else glmnet_columns("error"))
    if not options.reuse_peers:
        print_glmnet(outcomes, servers.glmnet(options.glmnet).version, TARGET_MEAN)
    contest.print_summary(outcomes, mean=TARGET_MEAN, least=TARGET_LEAST)


if __name__ == "__main__":
    main()
