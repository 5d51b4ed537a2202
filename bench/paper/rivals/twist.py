"""TwIST in its monotone form, with the authors' defaults (Bioucas-Dias and Figueiredo, 2007)."""

import math

import numpy as np

from bench.paper.rivals.common import objective_change, shrink
from bench.paper.trial import Trial, Vector

LEAST_EIGENVALUE = 1e-4  # assumed of A'A, relative to the largest
RHO = (1 - LEAST_EIGENVALUE) / (1 + LEAST_EIGENVALUE)
ALPHA = 2 / (1 + math.sqrt(1 - RHO**2))
BETA = 2 * ALPHA / (1 + LEAST_EIGENVALUE)


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Try the two-step update, and fall back on a shrinkage step when the objective would rise."""
    x = previous = np.zeros(A.shape[1])
    r, scale = -b, 1.0
    while True:
        gradient = A.rmatvec(r)
        two_step = x.any()
        while True:
            new = shrink(x - gradient / scale, lam / scale)
            if two_step:
                # The authors' option for sparse answers: an entry that shrinks to zero forgets its past.
                new = np.where(new != 0, (1 - ALPHA) * previous + (ALPHA - BETA) * x + BETA * new, 0)
            image = A.matvec(new - x)
            if objective_change(r, image, x, new - x, lam) <= 0:
                break
            if not two_step:
                scale *= 2
            two_step = False
        previous, x, r = x, new, r + image
        A.report(x)
