"""Many right-hand sides, shared among threads that each have a solver of their own."""

from dataclasses import replace
from functools import partial
from typing import Any

from .._kernels.losses import PythonLoss
from .._problem.problem import Problem
from .._problem.settings import Settings
from .._results.solves import Solves
from .solver import Solver
from .threads import run_in_threads

_ROWS_A_THREAD = 4  # with fewer, the threads do better to share each solve
_WORTH_THREADS = 2e5  # entries of A, times right-hand sides
_PASSES_A_SOLVE = 3
_BAR_UPDATES = 50


def run_in_pieces(solver: Solver, solves: Solves, bar: Any) -> None:
    """Run the solves, moving the progress bar if there is one."""
    if bar is None:
        solver.run(solves)
        return
    size = max(1, len(solves) // _BAR_UPDATES)
    for first in range(0, len(solves), size):
        piece = solves[first : first + size]
        solver.run(piece)
        bar.update(len(piece))


def solve_many(problem: Problem, settings: Settings, solves: Solves, bar: Any) -> int:
    """Fill in the solves' answers, and return the number of products."""
    threads = min(settings.workers, len(solves) // _ROWS_A_THREAD)
    if (
        settings.method != "auto"
        or not problem.matrix.native
        or any(loss.kind is PythonLoss for loss in solves.losses[:1])
        or problem.matrix.entries * len(solves) < _WORTH_THREADS
    ):
        threads = 1
    leader = Solver(problem, settings, is_lean=threads > 1)
    shares_gram = settings.method == "auto" and len(solves) > 1 and not problem.losses
    if shares_gram:
        leader.set_target()
        leader.compiled.expect_passes(_PASSES_A_SOLVE * len(solves), None)
    if threads <= 1:
        run_in_pieces(leader, solves, bar)
        return leader.n_products
    solvers = [Solver(problem, replace(settings, workers=1), is_lean=True) for _ in range(threads)]
    for solver in solvers if shares_gram else ():
        solver.compiled.expect_passes(0, leader.compiled)
    _run_side_by_side(solvers, solves, bar)
    return leader.n_products + sum(solver.compiled.n_products for solver in solvers)


def _run_side_by_side(solvers: list[Solver], solves: Solves, bar: Any) -> None:
    def cancel() -> None:
        for solver in solvers:
            solver.compiled.cancel()

    # Fixed shares, so that the same input gives the same bits.
    cuts = [len(solves) * part // len(solvers) for part in range(len(solvers) + 1)]
    shares = [
        partial(run_in_pieces, solver, solves[first:last], bar)
        for solver, first, last in zip(solvers, cuts, cuts[1:], strict=False)
    ]
    run_in_threads(shares, len(solvers), cancel)
