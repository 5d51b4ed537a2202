"""Rerun the comparison of the IMRO paper: print its tables and draw its figures.

Full-size curves are kept in .cache/paper and used again, unless --rerun names their solver.
A run of every solver on every problem at full size also updates docs/paper.md and its figures.
"""

import argparse
import logging
import sys
from collections.abc import Collection

from bench.harness import report
from bench.paper import cache, figures, page, table
from bench.paper.cases import PROBLEMS, make_case, title
from bench.paper.methods import METHODS
from bench.paper.rivals import RIVALS
from bench.paper.search import search_table
from bench.paper.trial import TARGET_ERROR, Curve, run

SOLVERS = METHODS | RIVALS
GROUPS = {"imro": list(METHODS), "rivals": list(RIVALS), "all": list(SOLVERS)}


def curves_on(problem: str, solvers: list[str], rerun: Collection[str], quick: bool) -> dict[str, Curve]:
    """Run or load each solver's curve. Quick mode neither reads nor writes the cache."""
    curves, case = {}, None
    for name in solvers:
        curve = None if quick or name in rerun else cache.load(problem, name)
        if curve is None:
            case = case or make_case(problem, quick)
            curve = run(SOLVERS[name], case)
            if not quick:
                print(f"{title(problem)}, {name}: {table.cell(curve)}", file=sys.stderr)
                cache.save(problem, name, curve)
        curves[name] = curve
    return curves


def named_solvers(names: list[str]) -> list[str]:
    """Spell out the groups among `names`, in the order of the tables."""
    chosen = {solver for name in names for solver in GROUPS.get(name, [name])}
    return [solver for solver in SOLVERS if solver in chosen]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.paper", description=__doc__)
    names = [*SOLVERS, *GROUPS]
    parser.add_argument("--quick", action="store_true", help="small sizes and budgets, with no cache")
    parser.add_argument("--problems", nargs="+", default=PROBLEMS, choices=PROBLEMS, help="only these")
    parser.add_argument("--solvers", nargs="+", default=["all"], choices=names, help="only these")
    parser.add_argument("--rerun", nargs="+", default=[], choices=names, help="run these afresh")
    parser.add_argument("--no-timing", action="store_true", help="leave out the timing of the search for mu")
    parser.add_argument("--no-figures", action="store_true", help="print the tables, and leave docs/ alone")
    return parser.parse_args()


def main() -> None:
    options = parse_arguments()
    logging.getLogger("spgl1").setLevel(logging.ERROR)
    solvers, rerun = named_solvers(options.solvers), named_solvers(options.rerun)
    results = {problem: curves_on(problem, solvers, rerun, options.quick) for problem in options.problems}
    tables = {"products": table.products_table(results), "wins": table.wins_table(results)}
    if not options.no_timing:
        tables["search"] = f"{search_table(options.quick)}\n\n{report.environment()}"
    print(f"Products to a relative error of {TARGET_ERROR:g}; in brackets, the least error of a miss.\n")
    print(*tables.values(), sep="\n\n")
    if options.no_figures:
        return
    whole = not options.quick and list(results) == PROBLEMS and solvers == list(SOLVERS)
    folder = page.FIGURES if whole else cache.CACHE / "figures"
    figures.draw(results, folder)
    if whole:
        page.PAGE.write_text(page.with_tables(page.PAGE.read_text("utf-8"), tables), "utf-8")
    print(f"\nThe figures are in {folder.relative_to(cache.ROOT)}.")


if __name__ == "__main__":
    main()
