"""FPC-AS: shrinkage, subspace optimisation and continuation (Wen, Yin, Goldfarb and Zhang, 2010).

A is left unscaled, which is the authors' default, and needs fewer products here than their option |A| = 1.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator

from bench.paper.rivals.common import cg, objective_change, penalty_change, shrink
from bench.paper.trial import Trial, Vector

STAGE_FACTOR = 0.1
LENGTH_LIMITS = (1e-4, 1e3)
SUFFICIENT_DECREASE = 1e-3
AVERAGING = 0.85  # of past objectives, in Zhang and Hager's non-monotone rule
SHRINKAGE_STEPS = (3, 20)  # the fewest and the most between subspace phases
SUBSPACE_START = 1e-6
SUBSPACE_TOLERANCE = 1e-9  # a tenth of the documented default for the final accuracy
SUBSPACE_MAX_STEPS = 50
ZERO = 1e-10


def solve(A: Trial, b: Vector, lam: float) -> None:
    """Alternate the two phases, lowering the stage's weight after each."""
    state = _State(A, b, lam)
    stage = max(STAGE_FACTOR * np.abs(state.gradient).max(), lam / STAGE_FACTOR)
    while True:
        if state.shrink_until_stalled(stage):
            state.optimise_on_support()
        outside = np.abs(state.gradient[~state.support(stage)]).max(initial=0)
        stage = max(lam, STAGE_FACTOR * min(stage, outside))


class _State:
    """The problem, with an iterate, its residual and its gradient."""

    def __init__(self, A: Trial, b: Vector, lam: float) -> None:
        self.A, self.lam = A, lam
        self.x, self.r = np.zeros(A.shape[1]), -b
        self.gradient = self.A.rmatvec(self.r)
        self.rhs = -self.gradient

    def violation(self, lam: float) -> float:
        excess = np.abs(self.gradient) - lam
        return float(np.where(np.abs(self.x) > ZERO, np.abs(excess), excess).max(initial=0))

    def support(self, stage: float) -> np.ndarray:
        """Leave out the entries that are small against the distance from optimality."""
        distance = np.linalg.norm(self.x * (np.abs(self.gradient) - stage)) + self.violation(stage)
        level = max(1e-3 * np.sqrt(distance) / self.size(), ZERO)
        return np.abs(self.x) > min(level, np.abs(self.x).mean())

    def size(self) -> float:
        return max(1.0, float(np.linalg.norm(self.x)))

    def shrink_until_stalled(self, stage: float) -> bool:
        """Take Barzilai-Borwein steps. Return False if the stage ends with no need for the other phase."""
        m, n = self.A.shape
        length = min(1.999, 2.665 - 1.665 * min(1, m / n))
        allowance, weight = 0.0, 1.0
        for count in range(1, SHRINKAGE_STEPS[1] + 2):
            if stage > self.lam and not 0 < self.violation(stage) <= self.violation(self.lam):
                return False
            step = shrink(self.x - length * self.gradient, length * stage) - self.x
            image = self.A.matvec(step)
            foreseen = self.gradient @ step + penalty_change(self.x, step, stage)
            change = self.move(step, image, stage, allowance + SUFFICIENT_DECREASE * foreseen)
            allowance = AVERAGING * weight * (allowance - change) / (AVERAGING * weight + 1)
            weight = AVERAGING * weight + 1
            if not image.any():
                break
            if count >= SHRINKAGE_STEPS[0] and self.violation(stage) < SUBSPACE_START * self.size():
                break
            length = np.clip((step @ step) / (image @ image), *LENGTH_LIMITS)
        return True

    def optimise_on_support(self) -> None:
        """Fix the signs, and run conjugate gradients on the smooth problem at the final weight."""
        m, n = self.A.shape
        free = self.support(self.lam)
        if np.count_nonzero(free) > m:
            free = np.abs(self.x) > np.sort(np.abs(self.x))[-(m // 2)]
        start, gradient = self.x * free, self.gradient
        if np.any(start != self.x):
            gradient = self.A.rmatvec(self.r + self.A.matvec(start - self.x))
        pull = self.lam * np.sign(start)
        correction, _ = cg(
            LinearOperator((n, n), lambda v: free * self.A.rmatvec(self.A.matvec(v)), dtype=float),
            -free.astype(float) * (gradient + pull),
            rtol=0,
            atol=SUBSPACE_TOLERANCE * np.linalg.norm(free * (self.rhs - pull)),
            maxiter=SUBSPACE_MAX_STEPS,
            callback=lambda correction: self.A.report(start + correction),
        )
        step = start + correction - self.x
        self.move(step, self.A.matvec(step), self.lam, 0.0)

    def move(self, step: Vector, image: Vector, lam: float, allowance: float) -> float:
        """Take the step, or its best fraction if the objective would rise by more than `allowance`."""

        def slope(fraction: float) -> float:
            signs = np.sign(self.x + fraction * step)
            return image @ (self.r + fraction * image) + lam * np.where(signs, signs * step, np.abs(step)).sum()

        if objective_change(self.r, image, self.x, step, lam) > allowance and slope(1) > 0:
            fraction = brentq(slope, 0, 1) if slope(0) < 0 else 0.0
            step, image = fraction * step, fraction * image
        change = objective_change(self.r, image, self.x, step, lam)
        self.x, self.r = self.x + step, self.r + image
        self.A.report(self.x)
        self.gradient = self.A.rmatvec(self.r)
        return change
