"""Pictures, and the operators that measure them."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

SIDE = 128


class Problem(NamedTuple):
    A: LinearOperator
    b: np.ndarray
    lam: float
    shape: tuple[int, ...]

    def objective(self, x: np.ndarray) -> float:
        return float(
            np.sum(np.abs(self.A.matvec(x.ravel()) - self.b) ** 2) / 2
            + self.lam * variation(x.reshape(self.shape))
        )


def differences(x: np.ndarray) -> np.ndarray:
    return np.array([np.diff(x, axis=axis, append=x.take([-1], axis)) for axis in range(x.ndim)])


def variation(x: np.ndarray) -> float:
    return float(np.linalg.norm(differences(x), axis=0).sum())


def picture(name: str, side: int = SIDE) -> np.ndarray:
    """One of PyWavelets' photographs, from 0 to 1."""
    import pywt.data

    photo = getattr(pywt.data, name)() / 255
    return photo.reshape(side, len(photo) // side, side, -1).mean(axis=(1, 3))


def _operator(forward: Callable, adjoint: Callable, rows: int, side: int, dtype: type = float) -> LinearOperator:
    return LinearOperator(
        (rows, side**2),
        lambda x: forward(x.reshape(side, side)).ravel(),
        lambda r: adjoint(r).ravel(),
        dtype=dtype,
    )


def blur(side: int, rng: Any, width: float = 1.5) -> LinearOperator:
    smooth = partial(ndimage.gaussian_filter, sigma=width, mode="wrap")
    return _operator(smooth, lambda r: smooth(r.reshape(side, side)), side**2, side)


def mask(side: int, rng: Any, share: float = 0.3) -> LinearOperator:
    return aslinearoperator(sparse.eye(side**2, format="csr")[rng.random(side**2) < share])


def fourier(side: int, rng: Any) -> LinearOperator:
    """About a quarter of the frequencies, most of them low."""
    radius = np.hypot(*np.meshgrid(*[fft.fftfreq(side)] * 2))
    kept = rng.random((side, side)) < 1 / (1 + (radius / 0.17) ** 2)

    def adjoint(r: np.ndarray) -> np.ndarray:
        spectrum = np.zeros((side, side), complex)
        spectrum[kept] = r.ravel()
        return fft.ifft2(spectrum, norm="ortho")

    return _operator(lambda x: fft.fft2(x, norm="ortho")[kept], adjoint, int(kept.sum()), side, complex)


def projector(side: int, rng: Any, angles: int = 30) -> LinearOperator:
    """Parallel beams. Each pixel is shared between the two nearest detectors."""
    across, down = (grid.ravel() for grid in np.meshgrid(*[np.arange(side) - (side - 1) / 2] * 2))
    width, turns = int(1.5 * side) + 2, np.pi * np.arange(angles)[:, None] / angles
    places = across * np.cos(turns) + down * np.sin(turns) + width * (np.arange(angles)[:, None] + 0.5)
    rows, shares = np.divmod(places.ravel(), 1)
    entries = (
        np.r_[1 - shares, shares],
        (np.r_[rows, rows + 1].astype(int), np.tile(np.arange(side**2), 2 * angles)),
    )
    return aslinearoperator(sparse.csr_array(entries, shape=(angles * width, side**2)))


# the operator, the noise, and lam
_KINDS = {
    "deblurring": (blur, 0.01, 0.002),
    "inpainting": (mask, 0.02, 0.01),
    "Fourier samples": (fourier, 0.02, 0.005),
    "tomography": (projector, 0.3, 0.5),
}


def _measured(kind: str, name: str) -> Problem:
    (build, noise, lam), rng = _KINDS[kind], np.random.default_rng(0)
    A = build(SIDE, rng)
    b = A.matvec(picture(name).ravel())
    errors = (
        rng.standard_normal(b.size) if b.dtype.kind != "c" else rng.standard_normal((b.size, 2)) @ [1, 1j] / 2**0.5
    )
    return Problem(A, b + noise * errors, lam, (SIDE, SIDE))


PROBLEMS = {f"{kind}, {name}": partial(_measured, kind, name) for kind in _KINDS for name in ("camera", "ascent")}
