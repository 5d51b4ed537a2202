"""Whether the search for mu takes linear time: imro.prox with selection against sorting."""

from functools import partial

import numpy as np

import imro
from bench import report
from bench.kernels import LAM, SIGMA, inputs
from bench.timing import alternate

SIZES = (10**3, 10**4, 10**5, 10**6, 10**7)
QUICK_SIZES = SIZES[:3]
SEARCHES = ("select", "sort")


def search_table(quick: bool) -> str:
    """Give the time for each entry of x, which stays level as n grows if the search is linear."""
    rows = []
    for n in QUICK_SIZES if quick else SIZES:
        _, y, u = next(inputs(n, "float64"))
        x = np.empty(n)
        calls = {search: partial(imro.prox, y, SIGMA, u, LAM, search=search, out=x) for search in SEARCHES}
        timings = alternate({**calls, "add": partial(np.add, y, u, out=x)})
        select, sort, add = (1e9 * timing.seconds / n for timing in timings.values())
        rows.append([f"{n:,}", *map(report.figure, (select, sort, add, sort / select))])
    return report.table(
        ["n", "select, ns an entry", "sort, ns an entry", "np.add, ns an entry", "sort / select"], rows
    )
