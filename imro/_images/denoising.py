"""Total variation where A is the identity: one prox, solved to the tolerance."""

import numpy as np

from .._inputs.arrays import Vector, dot, norm
from .pixels import Pixels, Prox
from .record import Record

_SWEEPS = 10  # in an iteration at least, between two checks of the gap;
_GROWTH = 0.1  # or this share of those so far
_MOST_SWEEPS = 1000


class Denoising:
    n_products, precision = 0, float(np.finfo(np.float64).eps)

    def __init__(self, b: Vector, lam: float, pixels: Pixels) -> None:
        self.b, self._lam, self._pixels = b, lam, pixels

    def objective(self, x: Vector, p: Vector | None = None) -> float:
        r, variation = x - self.b, self._pixels.kernel.measure(x, self._pixels.field() if p is None else p)[0]
        return 0.5 * dot(r, r) + self._lam * variation

    def run(self, record: Record, start: Vector | None) -> None:
        pixels, b, sweeps = self._pixels, self.b, 0
        prox = Prox(pixels, record.settings.deadline)
        for x in (b,) if start is None else (b, start):
            x = pixels.feasible(x)
            record.offer(x, self.objective(x, prox.p))
        self._try_constant(record, prox)
        prox.begin(b, 1.0, self._lam)
        while not record.ends(0):
            count = max(_SWEEPS, min(int(_GROWTH * sweeps), _MOST_SWEEPS))
            prox.improve(count)
            self._take(record, prox)
            sweeps += count

    def _take(self, record: Record, prox: Prox) -> None:
        x, (variation, gap) = prox.x, prox.assess()
        r = x - self.b
        objective = 0.5 * dot(r, r) + self._lam * variation
        record.offer(x.copy() if objective < record.objective else x, objective)
        record.prove(objective - gap, lambda: self.b - self._pixels.primal(self.b, prox.p, 1.0, True))
        record.residual_norm = norm(r + record.dual)

    def _try_constant(self, record: Record, prox: Prox) -> None:
        """The sweeps would never make an image quite flat, which a large lam demands."""
        pixels = self._pixels
        means = np.repeat(pixels.sums(self.b) / pixels.count, pixels.count)
        prox.begin(self.b, 1.0, self._lam)
        prox.x, before = pixels.feasible(means), record.objective
        if self.objective(prox.x, prox.p) < before and self._lam > 0:
            pixels.balance(means - self.b, prox.p)
            prox.p *= self._lam / max(pixels.kernel.measure(means, prox.p)[2], self._lam)
        else:
            prox.x = record.x
        self._take(record, prox)
