"""Rerun the comparison of the IMRO paper: print its tables and draw its figures.

Full-size curves are kept in .cache/paper and used again, unless --rerun names their solver.
"""

import argparse
import logging
import sys
from collections.abc import Collection

from bench import report
from bench.paper import cache, figures, table
from bench.paper.cases import PROBLEMS, make_case, title
from bench.paper.methods import METHODS
from bench.paper.rivals import RIVALS
from bench.paper.search import search_table
from bench.paper.trial import TARGET_ERROR, Curve, run

SOLVERS = METHODS | RIVALS
GROUPS = {"imro": list(METHODS), "all": list(SOLVERS)}


def curves_on(problem: str, rerun: Collection[str], quick: bool) -> dict[str, Curve]:
    """Run or load every solver's curve. Quick mode neither reads nor writes the cache."""
    curves, case = {}, None
    for name, solver in SOLVERS.items():
        curve = None if quick or name in rerun else cache.load(problem, name)
        if curve is None:
            case = case or make_case(problem, quick)
            curve = run(solver, case)
            print(f"{title(problem)}, {name}: {table.cell(curve)}", file=sys.stderr)
            if not quick:
                cache.save(problem, name, curve)
        curves[name] = curve
    return curves


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes and budgets, with no cache")
    parser.add_argument(
        "--rerun", nargs="+", default=[], choices=[*SOLVERS, *GROUPS], help="run these afresh"
    )
    parser.add_argument("--problems", nargs="+", default=PROBLEMS, choices=PROBLEMS, help="only these")
    parser.add_argument("--no-timing", action="store_true", help="leave out the timing of the search for mu")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    logging.getLogger("spgl1").setLevel(logging.ERROR)
    rerun = {solver for name in options.rerun for solver in GROUPS.get(name, [name])}
    results = {problem: curves_on(problem, rerun, options.quick) for problem in options.problems}
    print(report.environment("spgl1"), end="\n\n")
    print(f"Products to a relative error of {TARGET_ERROR:g}; in brackets, the least error of a miss.\n")
    print(table.products_table(results), table.wins_table(results), sep="\n\n", end="\n\n")
    if not options.no_timing:
        print(search_table(options.quick), end="\n\n")
    # Only the whole comparison may replace the figures in the docs.
    whole = not options.quick and list(results) == PROBLEMS
    folder = cache.ROOT / "docs" / "figures" if whole else cache.CACHE / "figures"
    figures.draw(results, folder)
    print(f"The figures are in {folder.relative_to(cache.ROOT)}.")


if __name__ == "__main__":
    main()
