"""PNOPT's proximal L-BFGS (Lee, Sun and Saunders, 2014), with the memory that the IMRO paper gave it."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from bench.paper.rivals.common import objective_change, penalty_change, shrink
from bench.paper.trial import Trial, Vector

MEMORY = 3
SIGNS = np.tile([1.0, -1.0], MEMORY)  # a BFGS update adds one rank-one term and takes one away
SUFFICIENT_DECREASE = 1e-4
MAX_NEWTON_STEPS = 100
MAX_HALVINGS = 30


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Minimise each model, which costs no product, then backtrack towards its minimiser."""
    x, r = np.zeros(A.shape[1]), -b
    gradient = A.rmatvec(r)
    pairs: deque[tuple[Vector, Vector]] = deque(maxlen=MEMORY)
    scale = max(1.0, float(np.linalg.norm(gradient)))
    while True:
        step = _model_step(_bfgs_terms(pairs, scale, len(x)), x, gradient / scale, lam / scale)
        image = A.matvec(step)
        demanded = SUFFICIENT_DECREASE * min(0.0, gradient @ step + penalty_change(x, step, lam))
        while objective_change(r, image, x, step, lam) > demanded:
            step, image, demanded = step / 2, image / 2, demanded / 2
        x, r = x + step, r + image
        A.report(x)
        previous, gradient = gradient, A.rmatvec(r)
        change = gradient - previous
        if not step @ change > 0:
            return
        pairs.append((step, change))
        scale = (change @ change) / (step @ change)


def _bfgs_terms(pairs: Iterable[tuple[Vector, Vector]], scale: float, n: int) -> Vector:
    """Give U, where scale * (I + U' diag(SIGNS) U) is the BFGS matrix of these steps and gradient changes."""
    terms = np.zeros((2 * MEMORY, n))
    for i, (step, change) in enumerate(pairs):
        image = step + (SIGNS * (terms @ step)) @ terms
        terms[2 * i : 2 * i + 2] = change / np.sqrt(scale * step @ change), image / np.sqrt(step @ image)
    return terms


def _model_step(terms: Vector, x: Vector, gradient: Vector, lam: float) -> Vector:
    """Find the model's minimiser by damped Newton steps on the few unknowns c = U @ step.

    The authors' code runs a first-order method to a loose tolerance here. This is exact, and far quicker.
    """

    def evaluate(c: Vector) -> tuple[Vector, Vector]:
        point = shrink(x - gradient - (SIGNS * c) @ terms, lam)
        return point, c - terms @ (point - x)

    c = np.zeros(len(terms))
    point, mismatch = evaluate(c)
    for _ in range(MAX_NEWTON_STEPS):
        active, signs = terms[:, point != 0], np.sign(point)
        direction = np.linalg.solve(np.eye(len(c)) + active @ active.T * SIGNS, -mismatch)
        before = np.linalg.norm(mismatch)
        for length in 0.5 ** np.arange(MAX_HALVINGS):
            point, mismatch = evaluate(c + length * direction)
            if length == 1 and np.array_equal(np.sign(point), signs):
                return point - x  # the equation is linear while no sign changes
            if np.linalg.norm(mismatch) < before:
                break
        c += length * direction
    return point - x
