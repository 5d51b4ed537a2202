"""ZeroSR1 (Becker and Fadili, 2012). Like the authors' code, it has no line search."""

import numpy as np
from scipy.optimize import brentq

from bench.paper.rivals.common import shrink
from bench.paper.trial import Trial, Vector

DIAGONAL_WEIGHT = 0.8


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Take proximal steps with the inverse Hessian length * I + vv', fitted to the last step."""
    x = v = np.zeros(A.shape[1])
    gradient, length = A.rmatvec(-b), 1 / A.case.lipschitz
    while True:
        new = _scaled_step(x, gradient, length, v, lam)
        A.report(new)
        new_gradient = A.rmatvec(A.matvec(new) - b)
        step, change = new - x, new_gradient - gradient
        if not step @ change > 0:
            return
        x, gradient = new, new_gradient
        length = DIAGONAL_WEIGHT * (step @ change) / (change @ change)
        v = step - length * change
        v /= np.sqrt(v @ change)


def _scaled_step(x: Vector, gradient: Vector, length: float, v: Vector, lam: float) -> Vector:
    """Find the proximal point as a soft threshold shifted along v, by a root search on the shift."""
    descent = x - length * gradient

    def mismatch(shift: float) -> float:
        clipped = np.clip(descent + shift * v, -length * lam, length * lam)
        return shift + v @ (gradient + clipped / length)

    reach = 2 * np.abs(v) @ (np.abs(gradient) + lam)
    shift = brentq(mismatch, -reach, reach, xtol=np.finfo(float).eps * reach) if reach > 0 else 0.0
    return shrink(descent + shift * v, length * lam)
