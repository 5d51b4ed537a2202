"""Total variation until the objective is within 1e-4 of its minimum, against the primal-dual method.

Its steps come from a search on each problem, which is not counted; nor are its norms, or its checks.
"""

import argparse
from functools import partial
from statistics import geometric_mean

import numpy as np

import imro
from bench.harness import contest, report
from bench.harness.timing import Timed, alternate
from bench.images.primal_dual import PrimalDual
from bench.images.problems import PROBLEMS, Problem

ACCURACY, EXACT = 1e-4, 2e-6
TARGET_MEAN, TARGET_LEAST, TARGET_TIME, TARGET_PROOF = 4, 2, 10, 2


def until(problem: Problem, goal: float) -> Timed:
    """imro's result, with the time and the products at which it came down to the goal."""
    history = imro.total_variation(*problem, history=True).history
    first = int(np.argmax(history.objective <= goal))
    return Timed((int(history.n_products[first]), int(history.n_products[-1])), history.time[first])


def race(name: str) -> tuple[float, float, float]:
    problem = PROBLEMS[name]()
    least = problem.objective(imro.total_variation(*problem, tol=EXACT).x)
    rival, goal = PrimalDual(problem), least * (1 + ACCURACY)
    iterations = rival.tune(goal)
    peers = {"SigPy": rival.by_sigpy} | ({} if np.iscomplexobj(problem.b) else {"PyProximal": rival.by_pyproximal})
    calls = {"imro": partial(until, problem, goal)} | {
        peer: partial(run, iterations) for peer, run in peers.items()
    }
    timings = alternate(calls, rounds=3, patience=0.5)
    ours = timings.pop("imro")
    if missed := [
        peer for peer, timing in timings.items() if problem.objective(timing.answer) > goal + least * EXACT
    ]:
        raise SystemExit(f"{missed} did not reach the accuracy on {name}.")
    (accurate, proven), theirs = ours.answer, min(timing.seconds for timing in timings.values())
    ratios = 2 * iterations / accurate, theirs / ours.seconds, proven / accurate
    times = map(report.duration, (ours.seconds, theirs))
    cells = [name, accurate, proven, 2 * iterations, report.figure(ratios[0]), *times, report.figure(ratios[1])]
    print(report.table_row(cells), flush=True)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    contest.add_problem_options(parser, data=False)
    print(report.environment("pyproximal", "sigpy"), end="\n\n")
    counts = ["imro's products", "With the proof", "Primal-dual's", "Ratio"]
    print(report.table(["Problem", *counts, "imro's time", "The faster library's", "Ratio"]))
    products, times, proofs = zip(*map(race, contest.select(PROBLEMS, parser.parse_args().only)), strict=True)
    print(f"\nProducts: a geometric mean of {report.verdict(geometric_mean(products), at_least=TARGET_MEAN)},")
    print(f"and at least {report.verdict(min(products), at_least=TARGET_LEAST)}.")
    print(f"Time: {report.verdict(geometric_mean(times), at_least=TARGET_TIME)}.")
    print(f"Proof over accuracy, at most: {report.verdict(max(proofs), at_most=TARGET_PROOF)}.")


if __name__ == "__main__":
    main()
