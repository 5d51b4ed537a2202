"""The table of products to the target error, and the count of wins that the paper's claims rest on."""

from collections.abc import Iterable, Mapping

from bench.harness import report
from bench.paper.cases import title
from bench.paper.methods import METHODS
from bench.paper.rivals import RIVALS
from bench.paper.trial import Curve

Results = Mapping[str, Mapping[str, Curve]]  # by problem, then by solver

CONTESTS = (
    ("IMRO-2D", "IMRO-1D and FIMRO", ["IMRO-1D", "FIMRO"]),
    ("FIMRO", "IMRO-1D", ["IMRO-1D"]),
    ("IMRO-2D", "every rival", list(RIVALS)),
    ("IMRO-2D", "ISTA and FISTA", ["ISTA", "FISTA"]),
    ("IMRO-2D", "ZeroSR1 and PNOPT", ["ZeroSR1", "PNOPT"]),
    ("auto", "every other solver", [name for name in (*METHODS, *RIVALS) if name != "auto"]),
)


def rank(curve: Curve) -> tuple[float, float]:
    """Order by products to the target. Runs that miss it come last, in order of their least error."""
    products = curve.products_to_target()
    return (float("inf"), float(curve.errors.min())) if products is None else (products, 0.0)


def cell(curve: Curve) -> str:
    """Give the products to the target or, in brackets, the least error of a run that missed it."""
    products = curve.products_to_target()
    return (
        f"({curve.errors.min():.0e})".replace("e-0", "e-").replace("e+00", "")
        if products is None
        else str(products)
    )


def products_table(results: Results) -> str:
    """Give a row to each solver and a column to each problem, with the best in bold."""
    columns = []
    for curves in results.values():
        best = min(map(rank, curves.values()))
        columns.append([f"**{cell(c)}**" if rank(c) == best else cell(c) for c in curves.values()])
    solvers = next(iter(results.values()))
    return report.table(["Solver", *map(title, results)], zip(solvers, *columns, strict=True))


def wins_table(results: Results) -> str:
    """Say on which problems each contest is won. One that lacks a solver is left out."""
    solvers = next(iter(results.values())).keys()
    rows = []
    for solver, description, others in CONTESTS:
        if {solver, *others} <= solvers:
            won = [problem for problem, curves in results.items() if _is_ahead(curves, solver, others)]
            lost = [title(problem) for problem in results if problem not in won]
            rows.append([solver, description, f"{len(won)} of {len(results)}", ", ".join(lost) if won else "all"])
    return report.table(["Solver", "Ahead of", "Problems", "Not ahead on"], rows)


def _is_ahead(curves: Mapping[str, Curve], solver: str, others: Iterable[str]) -> bool:
    return all(rank(curves[solver]) < rank(curves[other]) for other in others)
