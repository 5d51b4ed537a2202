"""The duality gap by which every solver is judged. It shares no code with imro."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

TARGET_GAP = 1e-6


def _magnitudes(v: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
    """The modulus of each entry, or the 2-norm of each group of entries."""
    return np.abs(v) if groups is None else np.sqrt(np.bincount(groups, weights=np.abs(v) ** 2))


def _correlate(A: Any, r: np.ndarray) -> np.ndarray:
    return A.H @ r if isinstance(A, LinearOperator) else (A.T @ r.conj()).conj()


def lambda_max(A: Any, b: np.ndarray, groups: np.ndarray | None = None) -> float:
    """The least lam at which zero is the answer."""
    return float(_magnitudes(_correlate(A, b), groups).max())


def gap_and_objective(
    A: Any, b: np.ndarray, lam: float | np.ndarray, x: np.ndarray, groups: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The duality gap of x, with the scaled residual as the dual point, and its objective.

    Where x has several columns, b and lam may have one for each. `groups` labels the entries of a single x.
    """
    x = np.asarray(x, dtype=np.promote_types(x.dtype, np.float64))
    residual = A @ x - (b[:, None] if x.ndim > b.ndim else b)
    gradient = _correlate(A, residual)
    loss = 0.5 * np.sum(np.abs(residual) ** 2, axis=0)
    penalty = lam * _magnitudes(x, groups).sum(axis=0)
    scale = lam / np.maximum(lam, _magnitudes(gradient, groups).max(axis=0))
    gap = (1 - scale) ** 2 * loss + penalty + scale * np.sum(x.conj() * gradient, axis=0).real
    return gap, loss + penalty


def relative_gap(
    A: Any, b: np.ndarray, lam: float | np.ndarray, x: np.ndarray, groups: np.ndarray | None = None
) -> float:
    """The gap over the objective; the worst, where x has several columns."""
    return float(np.max(np.divide(*gap_and_objective(A, b, lam, x, groups))))


def elastic_gap(A: Any, b: np.ndarray, lam: float, l2: float, positive: bool, x: np.ndarray) -> float:
    """The relative gap with a ridge term, or with x >= 0. The better of two dual points counts."""
    residual = b - A @ x
    pull = A.T @ residual
    objective = 0.5 * (residual @ residual + l2 * x @ x) + lam * np.abs(x).sum()

    def size(values: np.ndarray) -> np.ndarray:
        return np.maximum(values, 0) if positive else np.abs(values)

    scale = lam / max(lam, size(pull - l2 * x).max()) if lam else 0.0
    bound = scale * (residual @ b) - 0.5 * scale**2 * (residual @ residual + l2 * x @ x)
    if l2:
        excess = np.maximum(size(pull) - lam, 0)
        bound = max(bound, residual @ (b - 0.5 * residual) - 0.5 * (excess @ excess) / l2)
    return np.inf if positive and x.min() < 0 else float(1 - bound / objective)
