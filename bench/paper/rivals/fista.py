"""FISTA with the constant step 1/|A|^2 (Beck and Teboulle, 2009)."""

import math

import numpy as np

from bench.paper.rivals.common import shrink
from bench.paper.trial import Trial, Vector


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Iterate until the trial ends."""
    length = 1 / A.case.lipschitz
    x = y = np.zeros(A.shape[1])
    r, t = -b, 1.0
    while True:
        previous, x = x, shrink(y - length * A.rmatvec(r), length * lam)
        A.report(x)
        t_previous, t = t, (1 + math.sqrt(1 + 4 * t**2)) / 2
        y = x + (t_previous - 1) / t * (x - previous)
        r = A.matvec(y) - b
