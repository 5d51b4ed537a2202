"""The callback, the history and the progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from time import perf_counter
from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector
from .._results.result import History, Progress
from .._results.solves import GAP, N_ITER, OBJECTIVE, SUBGRADIENT, Observer, Solves
from .solver import Solver

Callback = Callable[[Progress], Any]

_NO_BAR = nullcontext()


def progress_bar(wanted: bool, count: int, unit: str | None = None) -> Any:
    """A context that gives the bar, or None. Without a unit, it counts solves, or the steps of a single one."""
    if not wanted:
        return _NO_BAR
    try:
        from tqdm.auto import tqdm
    except ImportError:
        raise ImportError("progress=True needs tqdm: install it, or imro's 'progress' extra") from None
    if unit is None and count == 1:
        return tqdm(desc="imro")
    return tqdm(total=count, unit=unit or "solve", desc="imro")


class Watchers:
    """What the caller has asked to see."""

    def __init__(self, callback: Callback | None, history: bool, progress: bool, started: float) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be callable, not {callback!r:.60}")
        self._callback, self._history, self._progress, self.started = callback, history, progress, started

    def solve_each(
        self, solver: Solver, solves: Solves, solve: Callable[[int, Solves, Observer | None], None]
    ) -> tuple[History, ...] | None:
        """Call `solve` for one b after another, and return their histories if those are wanted."""
        problem, histories = solver.problem, []
        with progress_bar(self._progress, len(solves)) as bar:
            for row in range(len(solves)):
                monitor = self._monitor(
                    problem.coefficients, bar if len(solves) == 1 else None, problem.matrix.setup_products
                )
                solve(row, solves[row : row + 1], monitor)
                objective, gap, size, n_iter = solves.figures[row, [OBJECTIVE, GAP, SUBGRADIENT, N_ITER]].tolist()
                histories.append(self.history_of(monitor, objective, gap, size, int(n_iter), solver.n_products))
                if bar is not None and len(solves) > 1:
                    bar.update()
        return tuple(filter(None, histories)) if self._history else None

    @contextmanager
    def watching(self, as_returned: Callable[[Vector], Array]) -> Iterator["Monitor | None"]:
        """For a single solve."""
        with progress_bar(self._progress, 1) as bar:
            yield self._monitor(as_returned, bar, 0)

    def history_of(self, monitor: "Monitor | None", *last: Any) -> History | None:
        """With the figures of the result."""
        history = None if monitor is None else monitor.finish(*last)
        return history if self._history else None

    def _monitor(
        self, as_returned: Callable[[Vector], Array], bar: Any, earlier_products: int
    ) -> "Monitor | None":
        is_wanted = self._callback is not None or self._history or self._progress
        return Monitor(as_returned, earlier_products, self.started, self._callback, bar) if is_wanted else None


class Monitor:
    """An Observer. A solver may report one iteration twice, the second time after checking it afresh."""

    def __init__(
        self,
        as_returned: Callable[[Vector], Array],
        earlier_products: int,
        started: float,
        callback: Callback | None,
        bar: Any,
    ) -> None:
        self._as_returned, self._earlier_products, self._started = as_returned, earlier_products, started
        self._callback, self._bar = callback, bar
        self._entries: dict[int, tuple[float, float, float, int, int, float]] = {}
        self._stopped = False

    def __call__(self, x: Any, objective: float, gap: float, size: float, n_iter: int, count: int) -> bool:
        is_new = n_iter > 0 and n_iter not in self._entries
        count += self._earlier_products
        entry = self._record(objective, gap, size, n_iter, count)
        if is_new and self._callback is not None and not self._stopped:
            progress = Progress(self._as_returned(np.frombuffer(x)), *entry)
            self._stopped = bool(self._callback(progress))
        return self._stopped

    def _record(
        self, objective: float, gap: float, size: float, n_iter: int, count: int
    ) -> tuple[float, float, float, int, int, float]:
        self._entries[n_iter] = (objective, gap, size, n_iter, count, perf_counter() - self._started)
        if self._bar is not None:
            self._bar.set_postfix_str(f"gap/objective={gap / objective if objective else 0:.1e}", refresh=False)
            self._bar.update(n_iter - self._bar.n)
        return self._entries[n_iter]

    def finish(self, objective: float, gap: float, size: float, n_iter: int, n_products: int) -> History:
        self._record(objective, gap, size, n_iter, n_products)
        return History(*map(np.array, zip(*self._entries.values(), strict=True)))
