"""The penalty, lam times the norms of the differences D x, with the bounds. A field p is dual to D x."""

import math
from functools import cached_property
from time import perf_counter

import numpy as np
from scipy import fft

from .._inputs.arrays import Vector, dot
from .._kernels.images import flatten_signal, new_sweeper
from .layout import Layout


class Pixels:
    def __init__(
        self,
        layout: Layout,
        weights: list[float],
        isotropic: bool,
        bounds: tuple[Vector, Vector] | None,
        workers: int,
    ) -> None:
        # A single pixel keeps one axis, whose difference is zero.
        axes = [axis for axis, size in enumerate(layout.sizes) if size > 1] or [0]
        self.sizes, self.weights = [layout.sizes[axis] for axis in axes], [weights[axis] for axis in axes]
        self.channels, self.count, self.bounds, self._workers = (
            layout.channels,
            math.prod(self.sizes),
            bounds,
            workers,
        )
        self.size = self.channels * self.count
        self.kernel = new_sweeper(
            workers, self.sizes, self.weights, self.channels, isotropic, *bounds or (None, None)
        )
        self.is_signal = len(axes) == self.channels == 1 and all(
            bound.min() == bound.max() for bound in bounds or ()
        )

    def field(self) -> Vector:
        return np.zeros(self.count // self.sizes[0] + len(self.sizes) * self.size)

    def feasible(self, x: Vector) -> Vector:
        return x if self.bounds is None else np.clip(x, *self.bounds)

    def sums(self, x: Vector) -> Vector:
        return np.asarray(x.reshape(self.channels, -1).sum(axis=1))

    def primal(self, v: Vector, p: Vector, scale: float, clips: bool = False) -> Vector:
        """v - scale D'p"""
        x = np.empty(self.size)
        self.kernel.primal(v, p, scale, clips, x)
        return x

    def balance(self, g: Vector, p: Vector) -> None:
        """Change p by the least that makes D'p = -g, where each channel of g sums to zero."""
        axes = range(1, 1 + len(self.sizes))
        excess = self.primal(g, p, -1).reshape(self.channels, *self.sizes)
        spectrum = fft.dctn(excess, axes=axes, overwrite_x=True, workers=self._workers)
        spectrum *= self._negative_inverses
        potential = fft.idctn(spectrum, axes=axes, overwrite_x=True, workers=self._workers)
        self.kernel.add_differences(np.ascontiguousarray(potential), p)

    @cached_property
    def _negative_inverses(self) -> Vector:
        """Of the eigenvalues of D'D, whose eigenvectors are the cosine transform's."""
        waves = [
            (2 * w * np.sin(np.pi / 2 * np.arange(n) / n)) ** 2
            for w, n in zip(self.weights, self.sizes, strict=True)
        ]
        eigenvalues = np.asarray(sum(np.ix_(*waves)))
        eigenvalues.flat[0] = np.inf
        return np.asarray(np.divide(-1, eigenvalues, out=eigenvalues))


class Prox:
    """Minimises |x - v|^2 / (2 scale) + lam TV(x), each time from the last field."""

    def __init__(self, pixels: Pixels, deadline: float) -> None:
        self._pixels, self._deadline = pixels, deadline
        self.p, self._q, self._last = pixels.field(), pixels.field(), np.empty(pixels.size)

    def begin(self, v: Vector, scale: float, lam: float, clips: bool = True) -> None:
        self.v, self._scale, self._lam, self._clips, self._age = v, scale, lam, clips, 1.0
        self.x, self._q[:] = np.empty(v.size), self.p

    def improve(self, sweeps: int) -> None:
        pixels = self._pixels
        if pixels.is_signal:
            self._solve_exactly()
            return
        arrays, seconds = (self.v, self.p, self._q, self._last, self.x), self._deadline - perf_counter()
        self._age = pixels.kernel.sweep(*arrays, self._scale, self._lam, self._clips, self._age, sweeps, seconds)

    def _solve_exactly(self) -> None:
        """Bounds that are the same everywhere only clip the answer."""
        factor, middle = self._scale * self._pixels.weights[0], self.v.mean()
        centred = self.v - middle
        flatten_signal(centred, factor * self._lam, self.x, self._last)
        self.p[1:-1] = np.clip(np.cumsum(self.x - centred)[:-1] / factor, -self._lam, self._lam)
        self.x = self._pixels.feasible(self.x + middle)

    def assess(self) -> tuple[float, float]:
        """TV(x), and the gap."""
        pixels, free = self._pixels, self._last
        variation, paired, _ = pixels.kernel.measure(self.x, self.p)
        pixels.kernel.primal(self.v, self.p, self._scale, False, free)
        if pixels.bounds is None:
            free -= self.x
            excess = dot(free, free)
        else:
            nearest = pixels.feasible(free)
            excess = dot(self.x - nearest, (self.x - free) + (nearest - free))
        return variation, abs(self._lam * variation - paired) + excess / (2 * self._scale)

    def pressure(self) -> Vector | None:
        """The multiplier of the bounds: positive at a lower one, and negative at an upper one."""
        if self._pixels.bounds is None:
            return None
        free = self._pixels.primal(self.v, self.p, self._scale)
        return (self._pixels.feasible(free) - free) / self._scale
