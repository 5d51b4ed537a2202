"""Whether the search for mu takes linear time: imro.prox with selection against sorting."""

from functools import partial

import numpy as np

import imro
from bench.harness import report
from bench.harness.timing import alternate
from bench.resources.prox import LAM, SIGMA, inputs

SIZES = (10**3, 10**4, 10**5, 10**6, 10**7)
QUICK_SIZES = SIZES[:3]
ROUNDS, TURN_SECONDS = 5, 0.01


def search_table(quick: bool) -> str:
    """Give the nanoseconds for each entry of x, which stay level as n grows if the search is linear."""
    rows = [[f"{n:,}", *map(report.figure, _nanoseconds(n))] for n in (QUICK_SIZES if quick else SIZES)]
    return report.table(["n", "select", "select, slowest input", "sort", "np.add"], rows)


def _nanoseconds(n: int) -> list[float]:
    """Time selection on every input, and sorting and an addition on the first, which is random."""
    x = np.empty(n)
    cases = list(inputs(n, "float64"))
    calls = {name: partial(imro.prox, y, SIGMA, u, LAM, out=x) for name, y, u in cases}
    _, y, u = cases[0]
    calls["sort"] = partial(imro.prox, y, SIGMA, u, LAM, search="sort", out=x)
    calls["add"] = partial(np.add, y, u, out=x)
    timings = alternate(calls, rounds=ROUNDS, turn=TURN_SECONDS)
    *select, sort, add = (1e9 * timing.seconds / n for timing in timings.values())
    return [select[0], max(select), sort, add]
