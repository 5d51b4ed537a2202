"""A 20 x 50 solve, checks included: imro.solve against the fastest of scikit-learn's solvers."""

from functools import partial

import imro
from bench.harness import contest, peers, suite
from bench.harness.calibration import Peer
from bench.harness.contest import Contest
from bench.harness.gap import relative_gap
from bench.harness.suite import Problem

ROWS, COLUMNS, NONZEROS, CORRELATION = 20, 50, 5, 0.5
PROBLEMS = {f"gauss-{ROWS}x{COLUMNS}@{fraction}": fraction for fraction in (0.5, 0.1, 0.01)}
TARGET = 5


def small_problem(fraction: float) -> Problem:
    return Problem.at_fraction(*suite.correlated(ROWS, COLUMNS, CORRELATION, NONZEROS), fraction)


def sklearn_peers(problem: Problem) -> list[Peer]:
    return [
        peers.sklearn_lasso(problem),
        peers.sklearn_lasso(problem, precompute=True),
        peers.sklearn_lars(problem),
    ]


def build(name: str) -> Contest:
    problem = small_problem(PROBLEMS[name])
    A, b, lam = problem.A, problem.b, problem.lam
    entries = {"imro": lambda: imro.solve(A, b, lam).x}
    return Contest(
        name, problem.fingerprint, entries, partial(sklearn_peers, problem), partial(relative_gap, A, b, lam)
    )


def main() -> None:
    referee = contest.Referee("small", ("scikit-learn",), contest.parser(__doc__).parse_args())
    contest.print_summary(referee.run_all(map(build, referee.select(PROBLEMS))), mean=TARGET, least=TARGET)


if __name__ == "__main__":
    main()
