"""Test problems: random ones whose answer is known exactly, and four from the Sparco collection."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import blas
from scipy.sparse.linalg import LinearOperator

__all__ = ["Problem", "planted", "sparco"]

_Array = NDArray[np.float64]

# Off the support |A'y| is held at or below one of these. The first keeps the answer well away from a
# change of support; the others are for supports so large that no y has that much room.
_OFF_SUPPORT_LIMITS = (0.95, 0.99, 0.999)
_MAX_PINNING_ROUNDS = 100
_CERTIFICATE_ROUNDING = 1e-9

_SPARCO_LAM = 0.1
_BLOCKS_POSITIONS = (0.10, 0.13, 0.15, 0.23, 0.25, 0.40, 0.44, 0.65, 0.76, 0.78, 0.81)
_BLOCKS_HEIGHTS = (4.0, -5.0, 3.0, -4.0, 5.0, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2)


@dataclass(frozen=True, repr=False, eq=False)
class Problem:
    """The data of ``min 1/2 |Ax - b|^2 + lam |x|_1``.

    Attributes
    ----------
    A : ndarray or scipy.sparse.linalg.LinearOperator, shape (m, n)
    b : ndarray, shape (m,)
    lam : float
    x : ndarray, shape (n,)
        From `planted`, the minimiser. From `sparco`, the sparse signal with ``A @ x = b``, which is
        not the minimiser.
    """

    A: Any
    b: _Array
    lam: float
    x: _Array

    def __repr__(self) -> str:
        return f"Problem(shape={self.A.shape}, lam={self.lam:g}, nonzeros={np.count_nonzero(self.x)})"


def planted(
    m: int,
    n: int,
    nonzeros: int,
    *,
    lam: float,
    dynamic_range: float | None = None,
    cond: float | None = None,
    seed: int = 0,
) -> Problem:
    """Make a dense Gaussian problem whose minimiser is known exactly.

    A sparse x is drawn, then a y is found with ``A.T @ y`` equal to ``sign(x)`` on the support and
    strictly inside (-1, 1) off it. That makes x the only minimiser for ``b = A @ x + lam * y``, up
    to the rounding of b.

    Parameters
    ----------
    m, n : int
        The shape of A. Its columns have unit norm.
    nonzeros : int
        The size of the support of x.
    lam : float
        The weight of the penalty, above zero.
    dynamic_range : float, optional
        If given, the magnitudes in x are log-uniform between 1 and this. Otherwise x is Gaussian.
    cond : float, optional
        If given, the singular values of A fall geometrically by this factor. The columns are scaled
        afterwards, so the condition number is close to `cond`, not equal to it.
    seed : int
        Seeds a generator of the function's own.

    Returns
    -------
    Problem
        With ``A`` an array and ``x`` the minimiser.

    Raises
    ------
    ValueError
        If an argument is out of range, or no y is found: the support is too large for m rows
        at this `cond`.

    Examples
    --------
    >>> import numpy as np
    >>> from imro.problems import planted
    >>> p = planted(50, 200, 5, lam=0.1)
    >>> gradient = p.A.T @ (p.A @ p.x - p.b)
    >>> np.allclose(gradient[p.x != 0], -p.lam * np.sign(p.x[p.x != 0]))
    True
    """
    _check_planted(m, n, nonzeros, lam, dynamic_range, cond)
    rng = _generator(seed)
    A = rng.standard_normal((m, n))
    if cond is not None:
        A = _with_condition(A, cond, rng)
    A /= _column_norms(A)
    x = np.zeros(n)
    support = rng.choice(n, nonzeros, replace=False)
    if dynamic_range is None:
        x[support] = rng.standard_normal(nonzeros)
    else:
        x[support] = rng.choice([-1.0, 1.0], nonzeros) * dynamic_range ** rng.random(nonzeros)
    return Problem(A, A @ x + lam * _certificate(A, np.sign(x)), float(lam), x)


def sparco(number: int, *, seed: int = 0) -> Problem:
    """Make a problem of the Sparco collection, as a fast operator, without noise and at ``lam = 0.1``.

    Parameters
    ----------
    number : {5, 9, 10, 903}
        5 is cosines plus spikes under Gaussian measurements (300 x 2048). 9 is a blocky signal under a
        running sum (128 x 128), and 10 the same with unit columns (1024 x 1024). 903 is the
        deconvolution of a spike train (1024 x 1024).
    seed : int
        For the random parts of 5 and 903, which match Sparco's in distribution only.

    Returns
    -------
    Problem
        With ``A`` a `~scipy.sparse.linalg.LinearOperator` (``A @ np.eye(n)`` stores it) and ``x`` the
        signal behind ``b``, not the minimiser.

    Examples
    --------
    >>> from imro.problems import sparco
    >>> sparco(9)
    Problem(shape=(128, 128), lam=0.1, nonzeros=12)
    """
    if not isinstance(number, numbers.Integral) or int(number) not in _SPARCO:
        raise ValueError(f"number must be one of {', '.join(map(str, _SPARCO))}; got {number!r}")
    A, x = _SPARCO[int(number)](_generator(seed))
    return Problem(A, A @ x, _SPARCO_LAM, x)


def _generator(seed: int) -> np.random.Generator:
    _check_count("seed", seed, 0)
    return np.random.default_rng(seed)


def _check_count(name: str, count: object, least: int) -> None:
    if not isinstance(count, numbers.Integral) or int(count) < least:
        raise ValueError(f"{name} must be an integer of at least {least}; got {count!r}")


def _check_planted(
    m: int, n: int, nonzeros: int, lam: float, dynamic_range: float | None, cond: float | None
) -> None:
    for name, count, least in (("m", m, 1), ("n", n, 1), ("nonzeros", nonzeros, 0)):
        _check_count(name, count, least)
    if nonzeros > min(m, n):
        raise ValueError(f"nonzeros must be at most min(m, n) = {min(m, n)}; got {nonzeros}")
    if not isinstance(lam, numbers.Real) or not 0 < lam < math.inf:
        raise ValueError(f"lam must be a finite number above zero; got {lam!r}")
    for name, ratio in (("dynamic_range", dynamic_range), ("cond", cond)):
        if ratio is not None and (not isinstance(ratio, numbers.Real) or not 1 <= ratio < math.inf):
            raise ValueError(f"{name} must be None or a finite number of at least 1; got {ratio!r}")


def _column_norms(A: _Array) -> _Array:
    norms: _Array = np.sqrt(np.einsum("ij,ij->j", A, A))
    return norms


def _with_condition(gaussian: _Array, cond: float, rng: np.random.Generator) -> _Array:
    """Make the rows orthonormal, then scale them geometrically from 1 to 1/cond.

    This is a random matrix with those singular values, up to a rotation on the left, which changes
    neither the problem nor a solver's steps. It is several times quicker than an SVD.
    """
    m, n = gaussian.shape
    if m > n:
        # Without the rotation the columns would be orthogonal, and scaling them would undo the work.
        rotation = np.linalg.qr(rng.standard_normal((n, n)))[0]
        return np.asarray(_with_condition(gaussian.T, cond, rng).T @ rotation)
    factor = np.linalg.cholesky(gaussian @ gaussian.T)
    factor *= np.geomspace(1, cond, m)
    # Solving from the right on the transpose lets BLAS work in place.
    transposed: _Array = blas.dtrsm(1.0, factor.T, gaussian.T, side=1, overwrite_b=True)
    return transposed.T


def _certificate(A: _Array, signs: _Array) -> _Array:
    """Find y with A'y = signs on the support and strictly inside (-1, 1) off it."""
    for limit in _OFF_SUPPORT_LIMITS:
        y = _pin_violators(A, signs, limit)
        if y is not None:
            return y
    raise ValueError(
        f"found no right-hand side whose minimiser has these {np.count_nonzero(signs)} non-zeros: "
        f"the support is too large for {A.shape[0]} rows. Lower nonzeros or cond, raise m or try another seed"
    )


def _pin_violators(A: _Array, signs: _Array, limit: float) -> _Array | None:
    """Solve for the shortest y, pin the entries of A'y that exceed `limit` to it, and solve again."""
    support = signs != 0
    target = signs.copy()
    for _ in range(_MAX_PINNING_ROUNDS):
        pinned = np.flatnonzero(target)
        columns = A[:, pinned]
        try:
            multipliers = np.linalg.solve(columns.T @ columns, target[pinned])
        except np.linalg.LinAlgError:
            return None
        y = columns @ multipliers
        correlation = A.T @ y
        if np.abs(correlation - target)[pinned].max(initial=0) > _CERTIFICATE_ROUNDING:
            return None
        excess = np.where(target == 0, np.abs(correlation) - limit, 0)
        if excess.max() <= 0:
            return y
        # A pin that holds its entry out, not in, is let go: only m equations can be met.
        target[pinned[~support[pinned] & (multipliers * target[pinned] > 0)]] = 0
        room = A.shape[0] - np.count_nonzero(target)
        if room == 0:
            return None
        worst = np.argsort(-excess)[: min(np.count_nonzero(excess > 0), max(1, room // 4))]
        target[worst] = limit * np.sign(correlation[worst])
    return None


def _operator(
    shape: tuple[int, int], forward: Callable[[_Array], _Array], adjoint: Callable[[_Array], _Array]
) -> LinearOperator:
    """Make an operator of two maps that act along the last axis."""

    def on_columns(apply: Callable[[_Array], _Array]) -> Callable[[_Array], _Array]:
        return lambda block: apply(np.asarray(block).T).T

    matmat, rmatmat = on_columns(forward), on_columns(adjoint)
    return LinearOperator(shape, matmat, rmatmat, matmat=matmat, rmatmat=rmatmat, dtype=np.float64)


def _cosines_and_spikes(rng: np.random.Generator) -> tuple[LinearOperator, _Array]:
    m, n, spikes = 300, 1024, 60
    measure = rng.standard_normal((m, n))
    measure /= _column_norms(measure)

    def forward(x: _Array) -> _Array:
        return (fft.idct(x[..., :n], norm="ortho") + x[..., n:]) @ measure.T

    def adjoint(r: _Array) -> _Array:
        signal = r @ measure
        return np.concatenate([fft.dct(signal, norm="ortho"), signal], axis=-1)

    x = np.zeros(2 * n)
    x[[3, 9, 20]] = math.sqrt(n / 2) * np.array([2, 3, -1])
    x[n + rng.choice(n, spikes, replace=False)] = rng.standard_normal(spikes)
    return _operator((m, 2 * n), forward, adjoint), x


def _blocks(column_norms: _Array) -> tuple[LinearOperator, _Array]:
    """Give the running sum with its columns divided by `column_norms`, and the x that makes Blocks."""
    n = len(column_norms)
    steps = (1 + np.sign(np.arange(1, n + 1)[:, None] / n - np.array(_BLOCKS_POSITIONS))) / 2
    jumps = np.diff(steps, axis=0, prepend=0) @ np.array(_BLOCKS_HEIGHTS)
    A = _operator(
        (n, n),
        lambda x: np.cumsum(x / column_norms, axis=-1),
        lambda r: np.cumsum(r[..., ::-1], axis=-1)[..., ::-1] / column_norms,
    )
    return A, jumps * column_norms


def _spike_train(rng: np.random.Generator) -> tuple[LinearOperator, _Array]:
    n, spikes, width, first_tap = 1024, 12, 0.05, 467
    z = np.linspace(-1, 1, n) / width
    wavelet = (z**2 - 1) * np.exp(-(z**2) / 2)
    # Padding to 2n keeps the convolution from wrapping round.
    spectrum = fft.fft(wavelet[first_tap:] / wavelet[first_tap], 2 * n)

    def convolve(signal: NDArray[Any], response: NDArray[np.complex128]) -> NDArray[Any]:
        if np.iscomplexobj(signal):
            return fft.ifft(fft.fft(signal, 2 * n) * response)[..., :n]
        return fft.irfft(fft.rfft(signal, 2 * n) * response[: n + 1])[..., :n]

    x = np.zeros(n)
    magnitudes = 0.1 + np.abs(rng.standard_normal(spikes))
    x[rng.choice(n, spikes, replace=False)] = rng.choice([-1.0, 1.0], spikes) * magnitudes
    reversed_spectrum = spectrum.conj()
    return _operator((n, n), lambda x: convolve(x, spectrum), lambda r: convolve(r, reversed_spectrum)), x


_SPARCO: dict[int, Callable[[np.random.Generator], tuple[LinearOperator, _Array]]] = {
    5: _cosines_and_spikes,
    9: lambda rng: _blocks(np.ones(128)),
    10: lambda rng: _blocks(np.sqrt(np.arange(1024.0, 0, -1))),
    903: _spike_train,
}
