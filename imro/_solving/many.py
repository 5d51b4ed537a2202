"""Many right-hand sides, shared among threads that each have a solver of their own."""

from dataclasses import replace
from typing import Any

from .._problem.problem import Problem
from .._problem.settings import Settings
from .._results.solves import Batch
from .solver import Session

_ROWS_A_THREAD = 4  # with fewer, the threads do better to share each solve
_WORTH_THREADS = 2e5  # entries of A, times right-hand sides
_PASSES_A_SOLVE = 3
_BAR_UPDATES = 50


def run_in_pieces(session: Session, batch: Batch, bar: Any) -> None:
    """Run the batch, moving the progress bar if there is one."""
    if bar is None:
        session.run(batch)
        return
    size = max(1, len(batch) // _BAR_UPDATES)
    for first in range(0, len(batch), size):
        piece = batch[first : first + size]
        session.run(piece)
        bar.update(len(piece))


def solve_many(problem: Problem, settings: Settings, batch: Batch, bar: Any) -> int:
    """Fill in the batch's answers, and return the number of products."""
    leader = Session(problem, settings)
    threads = min(settings.workers, len(batch) // _ROWS_A_THREAD)
    if (
        settings.method != "auto"
        or not problem.matrix.native
        or problem.matrix.entries * len(batch) < _WORTH_THREADS
    ):
        threads = 1
    if settings.method == "auto" and len(batch) > 1:
        leader.set_target()
        leader.solver.expect_passes(_PASSES_A_SOLVE * len(batch), None)
    if threads <= 1:
        run_in_pieces(leader, batch, bar)
        return leader.n_products
    sessions = [Session(problem, replace(settings, workers=1)) for _ in range(threads)]
    for session in sessions:
        session.solver.expect_passes(0, leader.solver)
    _run_side_by_side(sessions, batch, bar)
    return leader.n_products + sum(session.solver.n_products for session in sessions)


def _run_side_by_side(sessions: list[Session], batch: Batch, bar: Any) -> None:
    from concurrent.futures import ThreadPoolExecutor, as_completed

    # Fixed shares, so that the same input gives the same bits.
    cuts = [len(batch) * part // len(sessions) for part in range(len(sessions) + 1)]
    with ThreadPoolExecutor(len(sessions)) as pool:
        try:
            shares = [
                pool.submit(run_in_pieces, session, batch[first:last], bar)
                for session, first, last in zip(sessions, cuts, cuts[1:], strict=False)
            ]
            for share in as_completed(shares):
                share.result()
        except BaseException:
            for session in sessions:
                session.solver.cancel()
            raise
