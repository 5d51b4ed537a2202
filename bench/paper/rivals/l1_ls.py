"""l1-ls, a truncated Newton interior-point method (Kim, Koh, Lustig, Boyd and Gorinevsky, 2007).

Its objective is |Ax - b|^2 + weight * sum(u) with -u < x < u, so weight is twice lam.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from bench.paper.rivals.common import cg
from bench.paper.trial import Trial, Vector

BARRIER_GROWTH = 2.0
SUFFICIENT_DECREASE = 0.01
MAX_HALVINGS = 100
CG_SHARE_OF_GAP = 1e-3
CG_LOOSEST = 0.1
CG_MAX_STEPS = 5000
ASSUMED_DIAGONAL = 2.0  # of 2A'A, in the preconditioner


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Follow the central path, raising t as the duality gap falls."""
    n, weight = A.shape[1], 2 * lam
    x, u, r, direction = np.zeros(n), np.ones(n), -b, np.zeros(2 * n)
    t, dual, length, idle = max(1.0, 1 / weight), -np.inf, 1.0, False
    while length > 0:
        gradient = 2 * A.rmatvec(r)
        nu = 2 * r * min(1.0, weight / np.abs(gradient).max())
        dual = max(dual, -nu @ nu / 4 - nu @ b)
        gap = r @ r + weight * np.abs(x).sum() - dual
        if gap <= 0:
            return
        if length >= 0.5:
            t = max(t, BARRIER_GROWTH * min(2 * n / gap, t))
        below, above = 1 / (u + x), 1 / (u - x)
        slope = np.concatenate([gradient + (above - below) / t, weight - (above + below) / t])
        tol = min(CG_LOOSEST, CG_SHARE_OF_GAP * gap / min(1.0, float(np.linalg.norm(slope))))
        hessian, preconditioner = _newton_system(A, below**2 / t, above**2 / t)
        start = direction
        direction, _ = cg(
            hessian, -slope, start, rtol=tol / 10 if idle else tol, maxiter=CG_MAX_STEPS, M=preconditioner
        )
        idle = np.array_equal(direction, start)
        dx, du = np.split(direction, 2)
        image = A.matvec(dx)
        slack_change = np.concatenate([(du + dx) * below, (du - dx) * above])
        linear = 2 * r @ image + weight * du.sum()
        length = _backtrack(linear, image @ image, slack_change, t, slope @ direction)
        x, u, r = x + length * dx, u + length * du, r + length * image
        A.report(x)


def _newton_system(A: Trial, below: Vector, above: Vector) -> tuple[LinearOperator, LinearOperator]:
    """Give the Hessian in (x, u), and the inverse of its likeness with A'A taken as diagonal."""
    same, cross = below + above, below - above
    determinant = ASSUMED_DIAGONAL * same + 4 * below * above

    def hessian(v: Vector) -> Vector:
        dx, du = np.split(v, 2)
        return np.concatenate([2 * A.rmatvec(A.matvec(dx)) + same * dx + cross * du, cross * dx + same * du])

    def precondition(v: Vector) -> Vector:
        p, q = np.split(v, 2)
        return (np.array([same * p - cross * q, (ASSUMED_DIAGONAL + same) * q - cross * p]) / determinant).ravel()

    shape = (2 * A.shape[1],) * 2
    return LinearOperator(shape, hessian, dtype=float), LinearOperator(shape, precondition, dtype=float)


def _backtrack(linear: float, quadratic: float, slack_change: Vector, t: float, slope: float) -> float:
    """Give a step length that stays inside the bounds and lowers the barrier function, or 0."""
    for length in 0.5 ** np.arange(MAX_HALVINGS):
        if length * slack_change.min() > -1:
            change = length * linear + length**2 * quadratic - np.log1p(length * slack_change).sum() / t
            if change <= SUFFICIENT_DECREASE * length * slope:
                return float(length)
    return 0.0
