"""The race: imro.solve with no options against the fastest other Lasso solver on each stored matrix.

Every solver reaches a duality gap of 1e-6 of the objective, recomputed from its x. The first run finds the
peers' tolerances, which takes some minutes, and caches them.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

import imro
from bench.harness import contest, peers, report, suite
from bench.harness.contest import Contest, Outcome
from bench.harness.gap import relative_gap

QUICK = (
    "sparco5",
    "gauss-500x5000@0.1",
    "gauss-20000x500@0.001",
    "text@0.05",
    "leukemia@0.01",
    "gasoline@0.001",
    "tecator@0.001",
    "diabetes64@0.01",
    "we8there@0.01",
)
LARGE_ENTRIES = 10**6
BY_COLUMNS, BY_ROWS, PRODUCT = "imro by columns", "imro by rows", "product"
TARGET_MEAN, TARGET_LEAST, TARGET_LAYOUT = 15, 2, 1.5
NEAR_LIMIT, TARGET_PRODUCTS = "instance1", 4


def solve(A: object, b: np.ndarray, lam: float) -> np.ndarray:
    return imro.solve(A, b, lam).x


def build(name: str, data: Path | None) -> Contest:
    problem = suite.load(name, data)
    A, b, lam = problem.A, problem.b, problem.lam
    return Contest(
        name,
        problem.fingerprint,
        entries={BY_COLUMNS: partial(solve, A, b, lam), BY_ROWS: partial(solve, suite.by_rows(A), b, lam)},
        peers=partial(peers.lasso_peers, problem),
        error=partial(relative_gap, A, b, lam),
        yardsticks={PRODUCT: lambda: A.T @ b} if suite.stored_entries(A) >= LARGE_ENTRIES else {},
    )


def in_products(outcome: Outcome) -> float | None:
    product = outcome.timings.get(PRODUCT)
    return outcome.ours.seconds / product.seconds if product else None


def rows_over_best(outcome: Outcome) -> float:
    return outcome.timings[BY_ROWS].seconds / outcome.ours.seconds


def print_limits(outcomes: Sequence[Outcome]) -> None:
    """The targets that compare imro with a product, and with itself on another layout."""
    for outcome in outcomes:
        if outcome.name == NEAR_LIMIT:
            products = report.verdict(in_products(outcome), at_most=TARGET_PRODUCTS)
            print(f"\nProducts `A.T @ r` in the time of solving {NEAR_LIMIT}: {products}.")
    worst = max(outcomes, key=rows_over_best)
    layout = report.verdict(rows_over_best(worst), at_most=TARGET_LAYOUT)
    print(f"\nC order or CSR over the best layout, at worst: {layout}, on {worst.name}.")


def draw_chart(outcomes: Sequence[Outcome], file: Path) -> None:
    from matplotlib.figure import Figure

    ranked = sorted((outcome for outcome in outcomes if outcome.ratio), key=lambda outcome: outcome.ratio)
    ratios = np.array([outcome.ratio for outcome in ranked])
    figure = Figure(figsize=(8, 1.2 + 0.26 * len(ranked)), layout="constrained")
    axes = figure.subplots()
    colours = np.where(ratios >= 1, "tab:blue", "tab:red")
    bars = axes.barh([outcome.name for outcome in ranked], ratios - 1, left=1, color=colours)
    axes.bar_label(bars, [f"{report.figure(o.ratio)}× {o.peer}" for o in ranked], padding=3, fontsize=8)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(1 if ratios[0] >= 1 else ratios[0] / 3, 3 * max(ratios[-1], 1)))
    axes.set(xlabel="Time of the fastest peer over imro's, at an equal duality gap", ymargin=0.01)
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.xaxis.set_minor_formatter("")
    axes.spines[["top", "right"]].set_visible(False)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=120)


def main() -> None:
    parser = contest.parser(__doc__, data=True)
    parser.add_argument("--quick", action="store_true", help="a few problems, in about a minute")
    parser.add_argument("--chart", type=Path, metavar="FILE.png", help="save a chart of the ratios")
    options = parser.parse_args()
    referee = contest.Referee("race", peers.PACKAGES, options, rounds=3 if options.quick else 5)
    names = referee.select(name for name in suite.names(options.data) if name in QUICK or not options.quick)
    columns = {
        "imro in products `A.T @ r`": lambda outcome: report.figure(in_products(outcome)),
        "C order or CSR over best": lambda outcome: report.figure(rows_over_best(outcome)),
    }
    outcomes = referee.run_all((build(name, options.data) for name in names), columns)
    if options.chart:
        draw_chart(outcomes, options.chart)
    contest.print_ratios(outcomes, mean=TARGET_MEAN, least=TARGET_LEAST)
    print_limits(outcomes)
    contest.print_misses(outcomes)


if __name__ == "__main__":
    main()
