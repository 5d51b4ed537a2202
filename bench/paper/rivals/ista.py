"""ISTA: proximal gradient steps of length 1/|A|^2 (Daubechies, Defrise and De Mol, 2004)."""

import numpy as np

from bench.paper.rivals.common import shrink
from bench.paper.trial import Trial, Vector


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Iterate until the trial ends."""
    length = 1 / A.case.lipschitz
    x, r = np.zeros(A.shape[1]), -b
    while True:
        x = shrink(x - length * A.rmatvec(r), length * lam)
        A.report(x)
        r = A.matvec(x) - b
