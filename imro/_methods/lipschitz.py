"""An estimate of |A|^2, for the methods whose metric must dominate A'A."""

import numpy as np

from .model import Model

INFLATION = 1.05  # every estimate is a lower bound
_MOST_STEPS = 20
_SETTLED = 1e-2  # relative growth in one step


def estimate_lipschitz(model: Model) -> float:
    """By Golub-Kahan bidiagonalisation, which is Lanczos on A'A, from a seeded start."""
    right = np.random.default_rng(0).standard_normal(model.n)
    right /= np.linalg.norm(right)
    left = model.forward(right)
    bidiagonal = np.zeros((_MOST_STEPS, _MOST_STEPS + 1))
    estimate = 0.0
    for step in range(_MOST_STEPS):
        weighed = model.weigh(left)
        alpha = bidiagonal[step, step] = np.sqrt(max(float(left @ weighed), 0))
        if alpha == 0:
            break
        right = model.adjoint(weighed / alpha) - alpha * right
        beta = bidiagonal[step, step + 1] = np.linalg.norm(right)
        last, estimate = estimate, float(np.linalg.norm(bidiagonal, 2)) ** 2
        if estimate <= last * (1 + _SETTLED) or beta <= _SETTLED * _SETTLED * alpha:
            break
        right /= beta
        left = model.forward(right) - (beta / alpha) * left
    return INFLATION * estimate or 1.0
