"""GPSR-BB, monotone, with adaptive continuation (Figueiredo, Nowak and Wright, 2007)."""

import numpy as np

from bench.paper.rivals.common import STAGE_TOLERANCE, next_stage, objective
from bench.paper.trial import Trial, Vector

LENGTH_LIMITS = (1e-30, 1e30)


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Write x = u - v with u, v >= 0, and search exactly along projected Barzilai-Borwein steps."""
    x, r, length = np.zeros(A.shape[1]), -b, 1.0
    gradient = A.rmatvec(r)
    stage = next_stage(gradient, np.inf, lam)
    while True:
        slope_u, slope_v = stage + gradient, stage - gradient
        step_u = np.maximum(-length * slope_u, -np.maximum(x, 0))
        step_v = np.maximum(-length * slope_v, -np.maximum(-x, 0))
        image = A.matvec(step_u - step_v)
        curvature = max(image @ image, np.finfo(float).tiny)
        fraction = min(1.0, -(slope_u @ step_u + slope_v @ step_v) / curvature)
        before = objective(r, x, stage)
        x, r = x + fraction * (step_u - step_v), r + fraction * image
        A.report(x)
        length = np.clip((step_u @ step_u + step_v @ step_v) / curvature, *LENGTH_LIMITS)
        gradient = A.rmatvec(r)
        if abs(objective(r, x, stage) - before) <= STAGE_TOLERANCE * before:
            stage = next_stage(gradient, stage, lam)
