"""The products of imro.solve against those of FISTA with restarts, on the operator of examples/mri.py.

Both reach a duality gap of 1e-6 of the objective. FISTA is given |A|^2, and is stopped at its first accurate
iterate free of charge. imro's count takes in all of its checks.
"""

import argparse
import sys
from pathlib import Path

from bench.harness import report
from bench.harness.fista import cached_fista
from bench.harness.gap import TARGET_GAP, relative_gap
from bench.harness.suite import Problem
from bench.operators import MeteredSolve
from examples.mri import load

FRACTIONS = (0.01, 0.002)
TARGET_SHARE = 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="the folder that holds brain_mri.npz")
    folder = parser.parse_args().data
    if folder is None:
        print("Not run: brain_mri.npz needs --data.")
        return
    A, kspace = load(folder / "brain_mri.npz")
    print(report.table(["λ/λ_max", "imro's products", "FISTA with restarts", "Share"]))
    for fraction in FRACTIONS:
        problem = Problem.at_fraction(A, kspace, fraction)
        ours, theirs = MeteredSolve(problem), cached_fista(problem)[1]
        if not relative_gap(A, problem.b, problem.lam, ours.x) <= TARGET_GAP:
            sys.exit(f"imro missed the gap at {fraction} of lambda_max.")
        share = report.verdict(ours.products / theirs, at_most=TARGET_SHARE)
        print(report.table_row([fraction, ours.products, theirs, share]), flush=True)


if __name__ == "__main__":
    main()
