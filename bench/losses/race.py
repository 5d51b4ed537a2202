"""One value of lam for each loss: imro against glmnet, skglm, scikit-learn, glum and scikit-survival.

Each peer runs at its loosest tolerance that brings the objective within 1e-6 of its minimum; imro, at its default.
"""

import argparse
import tempfile
from pathlib import Path

from bench.harness import contest, servers
from bench.harness.calibration import Peer
from bench.harness.contest import Contest
from bench.losses import peers, problems
from bench.losses.objective import ACCURACY

TARGET_MEAN, TARGET_LEAST = 5, 1.5


def build(name: str, options: argparse.Namespace, scratch: Path) -> Contest:
    problem = problems.load(name, options.data)

    def rivals() -> list[Peer]:
        in_r = peers.r_glmnet(problem, options.glmnet, scratch) if options.glmnet else ()
        return [*in_r, *(peer for package in peers.IN_PYTHON for peer in package(problem))]

    fingerprint = f"{problem.fingerprint} {problem.optimum:.5e}"
    return Contest(name, fingerprint, {"imro": problem.solve}, rivals, problem.error, ACCURACY)


def main() -> None:
    parser = contest.parser(__doc__, data=True)
    parser.add_argument("--glmnet", metavar="RSCRIPT", help="an Rscript that has glmnet, else left out")
    options = parser.parse_args()
    referee = contest.Referee("losses", peers.PACKAGES, options, rounds=3, patience=1.5)
    with tempfile.TemporaryDirectory() as scratch:
        names = referee.select(problems.names(options.data))
        outcomes = referee.run_all(build(name, options, Path(scratch)) for name in names)
    if not options.reuse_peers:
        print(f"\nR has {servers.glmnet(options.glmnet).version}." if options.glmnet else "\nR was not run.")
    contest.print_summary(outcomes, mean=TARGET_MEAN, least=TARGET_LEAST)


if __name__ == "__main__":
    main()
