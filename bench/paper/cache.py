"""Curves kept on disk, so that the slow runs need not be repeated."""

from pathlib import Path

import numpy as np

from bench.paper.trial import Curve

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / ".cache" / "paper"


def _file(problem: str, solver: str) -> Path:
    return CACHE / problem / f"{solver}.npz"


def load(problem: str, solver: str) -> Curve | None:
    """Give the stored full-size curve, if there is one."""
    if not _file(problem, solver).exists():
        return None
    with np.load(_file(problem, solver)) as stored:
        return Curve(stored["products"], stored["errors"], int(stored["spent"]))


def save(problem: str, solver: str, curve: Curve) -> None:
    """Store a full-size curve."""
    _file(problem, solver).parent.mkdir(parents=True, exist_ok=True)
    np.savez(_file(problem, solver), products=curve.products, errors=curve.errors, spent=curve.spent)
