"""What several rivals share."""

import inspect
from typing import Any

import numpy as np
from scipy.sparse import linalg

from bench.paper.trial import Vector

# The adaptive continuation of Wright, Nowak and Figueiredo, used by both GPSR and SpaRSA.
STAGE_FACTOR = 0.2
STAGE_TOLERANCE = 1e-5


def shrink(y: Vector, threshold: float) -> Vector:
    """Apply the soft threshold."""
    return y - np.clip(y, -threshold, threshold)


def objective(r: Vector, x: Vector, lam: float) -> float:
    """Give the objective at x from its residual r."""
    return float(r @ r / 2 + lam * np.abs(x).sum())


def penalty_change(x: Vector, step: Vector, lam: float) -> float:
    """Give the change in lam |x|_1, entry by entry so that a small one is not lost to rounding."""
    return float(lam * (np.abs(x + step) - np.abs(x)).sum())


def objective_change(r: Vector, image: Vector, x: Vector, step: Vector, lam: float) -> float:
    """Give the change in the objective over a step, whose product with A is `image`."""
    return float(image @ (r + image / 2)) + penalty_change(x, step, lam)


def next_stage(gradient: Vector, stage: float, lam: float) -> float:
    """Give the weight of the next stage of continuation, which is lam if it would not fall."""
    proposal = STAGE_FACTOR * float(np.abs(gradient).max())
    return proposal if lam < proposal < stage else lam


def cg(*system: Any, rtol: float, **options: Any) -> tuple[Vector, int]:
    """Run SciPy's conjugate gradients, whose `rtol` is called `tol` before version 1.12."""
    name = "rtol" if "rtol" in inspect.signature(linalg.cg).parameters else "tol"
    return linalg.cg(*system, **{"atol": 0.0, name: rtol} | options)
