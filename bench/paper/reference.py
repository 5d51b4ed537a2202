"""A certified minimiser of a small problem, found without any of the solvers under comparison."""

import numpy as np
from scipy.optimize import nnls

from bench.paper.trial import FINAL_ERROR, Vector

CERTIFIED_ERROR = FINAL_ERROR / 10
# Columns whose gradient is within this share of lam count as possible members of the support.
TIE = 1e-6


def certified_minimiser(A: Vector, b: Vector, lam: float) -> Vector:
    """Solve exactly on the optimal face, and raise unless the error is provably negligible."""
    signs = _optimal_signs(A, b, lam)
    support = np.flatnonzero(signs)
    face = A[:, support]
    x = np.zeros(A.shape[1])
    for _ in range(3):  # a solve, then iterative refinement
        x[support] -= np.linalg.solve(face.T @ face, _gradient(A, b, x)[support] + lam * signs[support])
    x[x * signs < 0] = 0  # ties leave entries that are zero up to rounding
    bound = error_bound(A, b, lam, x)
    if not bound <= CERTIFIED_ERROR * np.linalg.norm(x):
        raise ArithmeticError(f"the reference solve is only certified to within {bound:.1e}")
    return x


def error_bound(A: Vector, b: Vector, lam: float, x: Vector) -> float:
    """Bound |x - x*|, or give infinity.

    On the columns that are in the support or nearly so, the problem is strongly convex, so the smallest
    subgradient bounds the distance to its minimiser. That is x* if no other gradient can reach lam there.
    """
    gradient = _gradient(A, b, x)
    near = (x != 0) | (np.abs(gradient) >= lam * (1 - TIE))
    if np.count_nonzero(near) > len(b):
        return np.inf
    subgradient = np.where(x != 0, gradient + lam * np.sign(x), np.maximum(np.abs(gradient) - lam, 0))
    least = np.linalg.svd(A[:, near], compute_uv=False)[-1]
    residual_change = np.linalg.norm(subgradient) / least
    reach = np.abs(gradient) + np.linalg.norm(A, axis=0) * residual_change
    return float(residual_change / least) if np.all(reach[~near] < lam) else np.inf


def _gradient(A: Vector, b: Vector, x: Vector) -> Vector:
    """Use extended precision where the platform has it, since Ax - b cancels."""
    return (A.T @ (A @ x.astype(np.longdouble) - b)).astype(np.float64)


def _optimal_signs(A: Vector, b: Vector, lam: float) -> Vector:
    """Project b on {y: |A'y| <= lam}, the dual problem, by Lawson and Hanson's reduction to NNLS."""
    both = np.hstack([A, -A])
    system = np.vstack([-both, both.T @ b - lam])
    target = np.append(np.zeros(len(b)), 1.0)
    positive, negative = np.split(nnls(system, target)[0], 2)
    return np.sign(positive - negative)
