"""SpaRSA, non-monotone, with adaptive continuation (Wright, Nowak and Figueiredo, 2009)."""

import numpy as np

from bench.paper.rivals.common import STAGE_TOLERANCE, next_stage, objective, objective_change, shrink
from bench.paper.trial import Trial, Vector

MEMORY = 5
SUFFICIENT_DECREASE = 0.01
GROWTH = 2.0
CURVATURE_LIMITS = (1e-30, 1e30)


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Take Barzilai-Borwein shrinkage steps that end below the highest of the last few objectives."""
    x, r = np.zeros(A.shape[1]), -b
    gradient = A.rmatvec(r)
    stage, alpha = next_stage(gradient, np.inf, lam), 1.0
    heights = [0.0]  # recent objectives less the present one: differences stay accurate near the answer
    while True:
        step = shrink(x - gradient / alpha, stage / alpha) - x
        image = A.matvec(step)
        change = objective_change(r, image, x, step, stage)
        if change > max(heights) - SUFFICIENT_DECREASE * alpha * (step @ step) / 2:
            alpha *= GROWTH
            continue
        x, r = x + step, r + image
        A.report(x)
        gradient = A.rmatvec(r)
        heights = [height - change for height in heights[-MEMORY:]] + [0.0]
        if step.any():
            alpha = np.clip((image @ image) / (step @ step), *CURVATURE_LIMITS)
        if stage > lam and abs(change) <= STAGE_TOLERANCE * objective(r, x, stage):
            stage, alpha, heights = next_stage(gradient, stage, lam), 1.0, [0.0]
