"""A search for shapes where imro loses: random rows, columns, density, support, correlation and lam.

The rules and the peers are those of the race. Only the worst cases are listed.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import signal, sparse

import imro
from bench.harness import contest, peers, report, suite
from bench.harness.contest import Contest
from bench.harness.gap import relative_gap

LEAST_SIDE, LONGEST_SIDE = 10, 100_000
LEAST_ENTRIES, MOST_ENTRIES = 3e3, 4e6  # stored
CAPS = (0.5, 2.0)  # seconds: a slower peer is unlikely to be among the worst cases
LISTED = 8


@dataclass(frozen=True)
class Cell:
    seed: int
    m: int
    n: int
    density: float
    support: float  # the share of the planted x that is not zero
    correlation: float  # of neighbouring columns
    fraction: float  # of lambda_max

    def __str__(self) -> str:
        return (
            f"{self.seed}: {self.m}x{self.n}, density {self.density:.2g}, support {self.support:.2g}, "
            f"correlation {self.correlation:.2g}, @{self.fraction:.1g}"
        )


def draw_cell(seed: int) -> Cell:
    rng = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    is_dense = rng.random() < 0.5
    while True:
        m, n = (int(between(LEAST_SIDE, LONGEST_SIDE)) for _ in range(2))
        density = 1.0 if is_dense else between(1e-4, 0.2)
        if LEAST_ENTRIES <= m * n * density <= MOST_ENTRIES and density * max(m, n) >= 3 <= density * m:
            correlation = 0.0 if rng.random() < 0.3 else 1 - between(0.01, 0.7)
            return Cell(seed, m, n, density, between(0.005, 1), correlation, between(1e-3, 0.3))


def sparse_matrix(cell: Cell, rng: np.random.Generator) -> sparse.csc_matrix:
    """Each column takes over its neighbour's entries, and redraws the share that the correlation leaves."""
    count = round(cell.density * cell.m)
    is_new = rng.random((cell.n, count)) >= cell.correlation
    origin = np.maximum.accumulate(is_new * np.arange(cell.n)[:, None]), np.arange(count)
    rows, values = rng.integers(cell.m, size=is_new.shape)[origin], rng.standard_normal(is_new.shape)[origin]
    values *= 1 + 0.1 * rng.standard_normal(is_new.shape)
    A = sparse.csc_matrix((values.ravel(), rows.ravel(), count * np.arange(cell.n + 1)), (cell.m, cell.n))
    A.sum_duplicates()
    return A


def problem_of(cell: Cell) -> suite.Problem:
    rng = np.random.default_rng([cell.seed, 1])
    if cell.density < 1:
        A = sparse_matrix(cell, rng)
    else:
        A = signal.lfilter([1], [1, -cell.correlation], rng.standard_normal((cell.m, cell.n)))
    x = suite.sparse_vector(cell.n, max(1, round(cell.support * cell.n)), rng)
    b = suite.add_noise(A @ x, rng, suite.SIGNAL_TO_NOISE)
    return suite.Problem.at_fraction(suite.by_columns(A), b, cell.fraction)


def build(cell: Cell) -> Contest:
    problem = problem_of(cell)
    A, b, lam = problem.A, problem.b, problem.lam
    return Contest(
        str(cell),
        problem.fingerprint,
        {"imro": lambda: imro.solve(A, b, lam).x},
        lambda: peers.lasso_peers(problem)[::-1],
        partial(relative_gap, A, b, lam),
    )


def main() -> None:
    parser = contest.parser(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the first problem")
    parser.add_argument("--count", type=int, default=60, help="of problems")
    options = parser.parse_args()
    referee = contest.Referee("grid", peers.PACKAGES, options, CAPS, rounds=3, turn=0.03, patience=0.5)
    cells = {str(cell): cell for cell in map(draw_cell, range(options.seed, options.seed + options.count))}
    contests = (build(cells[name]) for name in referee.select(cells))
    if options.calibrate:
        referee.run_all(contests)
    outcomes = list(map(referee.run, contests))
    worst = sorted((outcome for outcome in outcomes if outcome.ratio), key=lambda outcome: outcome.ratio)
    print(referee.environment, end="\n\n")
    print(report.table(contest.HEADER, (outcome.cells() for outcome in worst[:LISTED])))
    if unmatched := [outcome.ours.seconds for outcome in outcomes if outcome.peer is None]:
        print(f"\nNo peer solved {len(unmatched)} more within {CAPS[-1]:g} s;", end=" ")
        print(f"imro took at most {report.duration(max(unmatched))} on those.")
    contest.print_summary(outcomes, mean=3, least=1)


if __name__ == "__main__":
    main()
