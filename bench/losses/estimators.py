"""The estimators that cross-validate against their models and cv.glmnet, and the cost of fit over that of solve.

All have the same five folds and 30 alphas. A peer gets its loosest tolerance at which the mean held-out error
changes along the alphas as the exact one does, to within 0.001 of its first value. imro runs at its default.
"""

import argparse
import re
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import imro
from bench.harness import contest, report, suite
from bench.harness.calibration import Peer
from bench.harness.contest import Contest
from bench.harness.timing import alternate
from bench.losses import problems
from bench.losses.objective import Problem
from bench.losses.searches import FOLDS, N_ALPHAS, Search
from imro import estimators

ACCURACY, EXACT = 1e-3, 1e-7
LEAST_FRACTION = 0.01
CAPS = (2.0, 8.0, 32.0)
CLASSES = (
    "prostate, logistic",
    "spam, logistic",
    "musk, logistic",
    "imdb, logistic",
    "srbct, multinomial",
    "dna, multinomial",
)
OTHERS = (
    "nmes, Poisson",
    "car claims, Poisson",
    "car claims, Gamma",
    "dlbcl, Breslow",
    "flchain, Breslow",
    "yeast, joint",
)
GROUPED = {"riboflavin, groups of 4": 4, "diabetes64, groups of 4": 4, "we8there, groups of 5": 5}
FITS = (
    "spam, logistic",
    "imdb, logistic",
    "dna, multinomial",
    "car claims, Poisson",
    "flchain, Breslow",
    "yeast, joint",
)
TARGET_CLASSES, TARGET_GLMNET, TARGET_OTHERS, TARGET_FIT = 20, 3, 5, 1.5


def load(name: str, data: Path) -> Search:
    if name in GROUPED:
        source = suite.load(f"{name.partition(',')[0]}@1", data)
        problem = Problem(source.A, source.b, "squared", 0.03)
    else:
        problem = problems.load(name, data)
    rows, size = slice(len(problem.b) // FOLDS * FOLDS), GROUPED.get(name, 0)
    offset = None if problem.offset is None else problem.offset[rows]
    problem = replace(problem, A=suite.by_columns(problem.A[rows]), b=problem.b[rows], offset=offset)
    groups = {"groups": np.arange(problem.A.shape[1]) // size} if size else {}
    top = imro.lambda_max(problem.A, problem.b, **problem.options, **groups) / len(problem.b)
    return Search(problem, top * np.geomspace(1, max(problem.fraction, LEAST_FRACTION), N_ALPHAS), size)


def build(name: str, data: Path, rivals: Callable[[Search], Any]) -> Contest:
    search = load(name, data)
    exact = search.by_imro(tol=EXACT)

    def error(curve: np.ndarray) -> float:
        return float(np.nan_to_num(np.abs(curve - curve[0] - (exact - exact[0])).max() / exact[0], nan=np.inf))

    peers: Callable[[], list[Peer]] = cache(lambda: list(rivals(search)))
    return Contest(name, search.problem.fingerprint, {"imro": search.by_imro}, peers, error, ACCURACY)


def estimator_for(problem: Problem) -> Any:
    alpha, family = problem.lam / len(problem.b), problem.family
    if family in ("logistic", "multinomial"):
        return estimators.LogisticRegression(C=1 / problem.lam, l1_ratio=1)
    if family == "squared":
        return estimators.MultiTaskLasso(alpha, tol=5e-7)
    return (
        estimators.Cox(alpha, l1_ratio=1)
        if family == "cox"
        else estimators.GLM(family=family, alpha=alpha, l1_ratio=1)
    )


def print_fits(names: list[str], data: Path) -> None:
    print("", report.table(["Problem", "Class", "`fit`", "`imro.solve`", "Ratio"]), sep="\n")
    ratios = []
    for name in names:
        problem = problems.load(name, data)
        model, extra = estimator_for(problem), {} if problem.offset is None else {"offset": problem.offset}
        fit, solve = alternate(
            {"fit": partial(model.fit, problem.A, problem.b, **extra), "solve": problem.solve}
        ).values()
        ratios.append(fit.seconds / solve.seconds)
        times = map(report.duration_with_spread, (fit, solve))
        print(report.table_row([name, f"`{type(model).__name__}`", *times, report.figure(ratios[-1])]), flush=True)
    print(f"\nLargest ratio: {report.verdict(max(ratios, default=0), at_most=TARGET_FIT)}.")


def race(
    title: str, names: Any, rivals: Callable[[Search], Any], target: float, options: argparse.Namespace
) -> None:
    if not any(re.search(options.only or "", name) for name in names):
        return
    referee = contest.Referee(
        title, ("scikit-learn", "glum", "scikit-survival", "celer"), options, CAPS, rounds=3, patience=1.5
    )
    print(f"**{title}.** ", end="")
    outcomes = referee.run_all(build(name, options.data, rivals) for name in referee.select(names))
    contest.print_summary(outcomes, mean=target, least=1)
    print()


def main() -> None:
    parser = contest.parser(__doc__, data=True)
    parser.add_argument("--glmnet", metavar="RSCRIPT", help="an Rscript that has glmnet, else left out")
    options = parser.parse_args()
    if options.data is None:
        print("These problems need --data.")
        return
    race("Classes, against scikit-learn", CLASSES, Search.models, TARGET_CLASSES, options)
    with tempfile.TemporaryDirectory() as scratch:
        if options.glmnet:

            def in_r(search: Search) -> Any:
                return search.glmnet(options.glmnet, Path(scratch, search.problem.fingerprint))

            race("Classes, against glmnet", CLASSES, in_r, TARGET_GLMNET, options)
    race("The other models", (*OTHERS, *GROUPED), Search.models, TARGET_OTHERS, options)
    print_fits([name for name in FITS if re.search(options.only or "", name)], options.data)


if __name__ == "__main__":
    main()
