"""imro.estimators.LassoCV against scikit-learn's, and the cost of Lasso.fit over that of imro.solve.

Both LassoCVs have five folds, 100 alphas, an intercept, no limit on iterations, and the same `tol`, which
bounds the duality gap by tol |y|^2. The final fit's gap is recomputed. Each has its faster `n_jobs`.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import imro
from bench.harness import contest, peers, report, suite
from bench.harness.calibration import Peer
from bench.harness.contest import Contest, Outcome
from bench.harness.gap import TARGET_GAP, gap_and_objective, relative_gap
from bench.harness.suite import Problem
from bench.harness.timing import alternate

CV_PROBLEMS = ("leukemia", "riboflavin", "gasoline", "we8there", "gauss-20000x500")
FIT_PROBLEMS = (
    "gauss-500x5000@0.1",
    "gauss-1000x10000@0.01",
    "gauss-20000x500@0.001",
    "leukemia@0.01",
    "riboflavin@0.01",
    "gasoline@0.001",
)
DEFAULT_TOL = 1e-4  # scikit-learn's
TARGET_MEAN, TARGET_LEAST, TARGET_FIT = 10, 1, 1.5


def centred(X: Any) -> Any:
    means = np.asarray(X.mean(axis=0)).reshape(1, -1)
    if not sparse.issparse(X):
        return X - means
    return aslinearoperator(X) - aslinearoperator(np.ones((X.shape[0], 1))) @ aslinearoperator(means)


def scaled_gap(X: Any, y: np.ndarray, fitted: Any) -> float:
    """What `tol` bounds: the gap of the final fit, over |y|^2."""
    b = y - y.mean()
    return float(gap_and_objective(centred(X), b, len(y) * fitted.alpha_, fitted.coef_)[0] / (b @ b))


def build(name: str, data: Path | None, tol: float) -> Contest:
    problem = suite.load(f"{name}@1", data)
    X, y = problem.A, problem.b
    job_counts = sorted({1, report.cores()})

    def ours(jobs: int) -> Any:
        from imro.estimators import LassoCV

        return LassoCV(tol=tol, max_iter=peers.NO_LIMIT, n_jobs=jobs).fit(X, y)

    def theirs(jobs: int, tolerance: float) -> Any:
        from sklearn.linear_model import LassoCV

        return LassoCV(tol=tolerance, max_iter=peers.NO_LIMIT, n_jobs=jobs).fit(X, y)

    def rivals() -> list[Peer]:
        # On sparse data a fit is very slow, and runs outside the GIL, so a single job is not tried.
        counts = job_counts[-1:] if sparse.issparse(X) else job_counts
        return [Peer(f"LassoCV, n_jobs={n}", partial(theirs, n), (tol,), capped=False) for n in counts]

    entries = {f"imro, n_jobs={jobs}": partial(ours, jobs) for jobs in job_counts}
    return Contest(name, problem.fingerprint, entries, rivals, partial(scaled_gap, X, y), target=tol)


def both(measure: Callable[[Any], float], outcome: Outcome) -> str:
    """A figure of imro's fitted estimator, and of the peer's if it ran."""
    timings = outcome.ours, outcome.timings.get(outcome.peer)
    return ", ".join(f"{measure(timing.answer):.4g}" if timing else report.NO_FIGURE for timing in timings)


def time_fit(name: str, data: Path | None) -> tuple[list[str], float]:
    """A row of the table, and the time of Lasso.fit over that of imro.solve."""
    from imro.estimators import Lasso

    source = suite.load(name, data)
    problem = Problem(centred(source.A), source.b - source.b.mean(), source.lam)
    A, b, lam = problem.A, problem.b, problem.lam
    X, y = A + A.std(axis=0), b + b.std()
    # The estimator's tol is relative to |y|^2, and that of imro.solve to the objective.
    tol = TARGET_GAP * imro.solve(A, b, lam).objective / (b @ b)
    calls = {
        "fit": lambda: Lasso(alpha=lam / len(y), tol=tol, max_iter=peers.NO_LIMIT).fit(X, y).coef_,
        "solve": lambda: imro.solve(A, b, lam).x,
    }
    fit, solve = alternate(calls, rounds=3).values()
    if not all(relative_gap(A, b, lam, timing.answer) <= TARGET_GAP for timing in (fit, solve)):
        raise RuntimeError(f"imro missed the gap on {name}")
    ratio = fit.seconds / solve.seconds
    return [name, *map(report.duration_with_spread, (fit, solve)), report.figure(ratio)], ratio


def print_fits(names: list[str], data: Path | None) -> None:
    rows, ratios = zip(*(time_fit(name, data) for name in names), strict=True)
    header = ["Problem", "`Lasso.fit`", "`imro.solve`, centred", "Ratio"]
    print("", report.table(header, rows), sep="\n")
    print(f"\nLargest ratio: {report.verdict(max(ratios), at_most=TARGET_FIT)}.")


def main() -> None:
    parser = contest.parser(__doc__, data=True)
    parser.add_argument("--tol", type=float, default=DEFAULT_TOL, help="for both LassoCVs")
    options = parser.parse_args()
    referee = contest.Referee("cv", ("scikit-learn",), options, rounds=3, patience=1.5)
    names = referee.select(name for name in CV_PROBLEMS + FIT_PROBLEMS if suite.available(name, options.data))
    columns = {
        "`alpha_`: imro, peer": partial(both, lambda fitted: fitted.alpha_),
        "Least mean error: imro, peer": partial(both, lambda fitted: fitted.mse_path_.mean(axis=1).min()),
    }
    contests = (build(name, options.data, options.tol) for name in names if name in CV_PROBLEMS)
    contest.print_summary(referee.run_all(contests, columns), mean=TARGET_MEAN, least=TARGET_LEAST)
    if fits := [name for name in names if name in FIT_PROBLEMS]:
        print_fits(fits, options.data)


if __name__ == "__main__":
    main()
