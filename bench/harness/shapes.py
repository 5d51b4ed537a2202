"""The problems of the second race: tall tables, dense answers, large ridge terms, long signals and x >= 0."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from bench.harness.gap import lambda_max
from bench.harness.suite import Data, add_noise, cached, sparse_vector

SIGNAL_TO_NOISE = 2.0


def _measured(A: Any, share: float, rng: np.random.Generator) -> Data:
    """Noisy measurements of a vector with this share of non-zeros."""
    x = sparse_vector(A.shape[1], max(1, round(share * A.shape[1])), rng)
    return A, add_noise(A @ x, rng, SIGNAL_TO_NOISE)


def gaussian(m: int, n: int, share: float) -> Data:
    rng = np.random.default_rng(0)
    return _measured(rng.standard_normal((n, m)).T, share, rng)


def complex_gaussian(m: int, n: int, nonzeros: int) -> Data:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((n, 2 * m)).view(complex).T
    signal = A @ (sparse_vector(n, nonzeros, rng) * np.exp(2j * np.pi * rng.random(n)))
    return A, add_noise(signal.view(float), rng, SIGNAL_TO_NOISE).view(complex)


def scattered(m: int, n: int, entries: int, share: float) -> Data:
    rng = np.random.default_rng(0)
    places = rng.integers(m, size=entries), rng.integers(n, size=entries)
    return _measured(sparse.csc_matrix((rng.standard_normal(entries), places), shape=(m, n)), share, rng)


def one_hot(m: int, levels: tuple[int, ...]) -> Data:
    rng = np.random.default_rng(0)
    factors = [
        sparse.csc_matrix((np.ones(m), (np.arange(m), rng.integers(count, size=m))), shape=(m, count))
        for count in levels
    ]
    return _measured(sparse.hstack(factors, "csc"), 0.2, rng)


def tomography(side: int, angles: int) -> Data:
    """Parallel beams through overlapping discs. Each pixel shares its value between the two nearest detectors."""
    rng = np.random.default_rng(0)
    across, down = (grid.ravel() - (side - 1) / 2 for grid in np.indices((side, side)))
    detectors, views = int(np.sqrt(2) * side) + 3, []
    for angle in np.arange(angles) * np.pi / angles:
        below, share = np.divmod(across * np.cos(angle) + down * np.sin(angle) + (detectors - 1) / 2, 1)
        places = np.r_[below, below + 1].astype(int), np.tile(np.arange(side * side), 2)
        views.append(sparse.csc_matrix((np.r_[1 - share, share], places), shape=(detectors, side * side)))
    discs = side * rng.uniform([-0.3, -0.3, 0.03], [0.3, 0.3, 0.15], (8, 3))
    phantom = sum(rng.uniform(0.5, 1) * (np.hypot(across - u, down - v) < radius) for u, v, radius in discs)
    A = sparse.vstack(views, "csc")
    return A, add_noise(A @ phantom, rng, 100)


def _blur(n: int, reach: int, width: float) -> Any:
    offsets = np.arange(-reach, reach + 1)
    return sparse.diags(np.exp(-(offsets**2) / width), offsets, shape=(n, n))


def _spikes(A: Any) -> Data:
    rng = np.random.default_rng(0)
    x = np.abs(sparse_vector(A.shape[1], A.shape[1] // 20, rng))
    return A.tocsc(), A @ x + 0.01 * rng.standard_normal(A.shape[0])


def deconvolution(n: int) -> Data:
    return _spikes(_blur(n, 30, 128))


def blurred_image(side: int) -> Data:
    return _spikes(sparse.kron(_blur(side, 4, 4.5), _blur(side, 4, 4.5)))


def relaxometry(count: int | None) -> Data:
    """Sums of three decays; `count` of them as the columns of b."""
    rng = np.random.default_rng(0)
    A = np.exp(-np.linspace(0.01, 0.64, 64)[:, None] / np.geomspace(0.008, 2, 200))
    b = np.column_stack([A[:, rng.choice(200, 3)] @ rng.dirichlet(np.ones(3)) for _ in range(count or 1)])
    b += 0.005 * rng.standard_normal(b.shape)
    return A, b if count else b[:, 0]


@dataclass(frozen=True)
class Shape:
    data: Callable[[], Data]
    fraction: float  # lam over lambda_max
    ridge: float = 0.0  # l2 over lambda_max
    positive: bool = False


@dataclass(frozen=True)
class Problem:
    A: Any
    b: np.ndarray
    lam: float
    l2: float
    positive: bool

    @property
    def fingerprint(self) -> str:
        return f"{self.A.shape} {self.lam:.6e} {self.l2:.6e} {np.linalg.norm(self.b):.6e}"

    @property
    def options(self) -> dict[str, Any]:
        return {"l2": self.l2, "bounds": (0, None) if self.positive else None}


SHAPES = {
    "tall-2000000x10": Shape(partial(gaussian, 2_000_000, 10, 0.5), 0.01),
    "tall-500000x50": Shape(partial(gaussian, 500_000, 50, 0.5), 0.01),
    "tall-100000x300": Shape(partial(gaussian, 100_000, 300, 0.5), 0.01),
    "dense-6000x2000": Shape(partial(gaussian, 6000, 2000, 1), 0.001),
    "dense-2000x2000": Shape(partial(gaussian, 2000, 2000, 1), 0.01),
    "elastic-300x20000": Shape(partial(gaussian, 300, 20000, 0.02), 0.005, ridge=0.5),
    "ridge-200x10000": Shape(partial(gaussian, 200, 10000, 0.02), 0, ridge=0.5),
    "scattered": Shape(partial(scattered, 100_000, 50_000, 3_000_000, 0.2), 0.02),
    "one-hot": Shape(partial(one_hot, 300_000, (20000, 4000, 900, 90, 10)), 0.001),
    "tomography": Shape(partial(tomography, 128, 33), 0.001),
    "deconvolution-2000": Shape(partial(deconvolution, 2000), 0.001, positive=True),
    "deconvolution-20000": Shape(partial(deconvolution, 20000), 0.001, positive=True),
    "blur-128x128": Shape(partial(blurred_image, 128), 0.001, positive=True),
    "nnls-300x100": Shape(partial(gaussian, 300, 100, 0.5), 0, positive=True),
    "nnls-200x2000": Shape(partial(gaussian, 200, 2000, 0.5), 0, positive=True),
    "nnls-2000x1000": Shape(partial(gaussian, 2000, 1000, 0.5), 0, positive=True),
    "relaxometry": Shape(partial(relaxometry, None), 0, positive=True),
    "relaxometry-2000": Shape(partial(relaxometry, 2000), 0, positive=True),
    "complex-1000x4000": Shape(partial(complex_gaussian, 1000, 4000, 80), 0.02),
}


def load(name: str) -> Problem:
    """With A stored by columns."""
    shape = SHAPES[name]
    A, b = cached(name, shape.data)
    top = lambda_max(A, b)
    return Problem(A, b, shape.fraction * top, shape.ridge * top, shape.positive)
