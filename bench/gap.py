"""The duality gap by which every solver is judged. It shares no code with imro."""

from typing import Any

import numpy as np

TARGET_GAP = 1e-6


def _magnitudes(v: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
    """The modulus of each entry, or the 2-norm of each group of entries."""
    return np.abs(v) if groups is None else np.sqrt(np.bincount(groups, weights=np.abs(v) ** 2))


def lambda_max(A: Any, b: np.ndarray, groups: np.ndarray | None = None) -> float:
    """The least lam at which zero is the answer."""
    return float(_magnitudes(A.T @ b, groups).max())


def relative_gap(
    A: Any, b: np.ndarray, lam: float | np.ndarray, x: np.ndarray, groups: np.ndarray | None = None
) -> float:
    """The duality gap of a real x over its objective, with the scaled residual as the dual point.

    Where x has several columns, b and lam may have one for each, and the worst gap is returned.
    `groups` holds an integer label for each entry of a single x.
    """
    x = np.asarray(x, dtype=np.float64)
    residual = A @ x - (b[:, None] if x.ndim > b.ndim else b)
    gradient = A.T @ residual
    loss = 0.5 * np.sum(residual**2, axis=0)
    penalty = lam * _magnitudes(x, groups).sum(axis=0)
    scale = lam / np.maximum(lam, _magnitudes(gradient, groups).max(axis=0))
    gap = (1 - scale) ** 2 * loss + penalty + scale * np.sum(x * gradient, axis=0)
    return float(np.max(gap / (loss + penalty)))
