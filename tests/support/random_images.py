"""Random small problems of total variation, judged by ADMM on dense matrices."""

import warnings
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import imro

KINDS = ("identity", "identity", "gaussian", "mask", "blur", "no constants", "long blur")


@dataclass
class Case:
    seed: int
    kind: str
    shape: tuple
    lam: float
    options: dict
    A: np.ndarray = field(repr=False)
    b: np.ndarray = field(repr=False)
    storage: object = field(repr=False, default=np.asarray)
    tol = 1e-4
    settings = ()

    def differences(self):
        """D, and for each of its rows the norm that it belongs to."""
        channel_axis, shape = self.options.get("channel_axis"), self.shape
        axes = [axis for axis in range(len(shape)) if channel_axis is None or axis != channel_axis % len(shape)]
        pixels = np.arange(np.prod([shape[axis] for axis in axes]))
        owners = np.broadcast_to(
            pixels.reshape([n if axis in axes else 1 for axis, n in enumerate(shape)]), shape
        ).ravel()
        blocks, labels = [], []
        for axis, step in zip(axes, np.broadcast_to(self.options.get("spacing", 1), len(axes)), strict=True):
            factors = [np.eye(n) for n in shape]
            factors[axis] = np.diff(factors[axis], axis=0, append=factors[axis][-1:]) / step
            blocks.append(reduce(np.kron, factors))
            labels.append(owners + (0 if self.options.get("isotropic", True) else axis * pixels.size))
        return np.vstack(blocks), np.concatenate(labels)

    def objective(self, x):
        (D, labels), x = self.differences(), x.ravel().astype(np.result_type(x, float))
        return np.sum(np.abs(self.A @ x - self.b) ** 2) / 2 + self.lam * _norms(D @ x, labels).sum()

    def limits(self):
        given = self.options.get("bounds", (None, None))
        ends = [end if bound is None else bound for bound, end in zip(given, (-np.inf, np.inf), strict=True)]
        return [np.broadcast_to(end, self.shape).ravel() for end in ends]


def _norms(values, labels):
    return np.sqrt(np.bincount(labels, np.abs(values) ** 2))


def _matrix(kind, n, rng):
    if kind == "identity":
        return np.eye(n)
    if kind == "mask":
        return np.eye(n)[rng.permutation(n)[: 1 + n // 3]]
    if kind.endswith("blur"):
        return np.exp(-(np.subtract.outer(np.arange(n), np.arange(n)) ** 2) / (3 if kind == "blur" else 30))
    A = rng.standard_normal((rng.integers(2, 2 * n + 2), n))
    return A - A.mean(axis=1, keepdims=True) * (kind == "no constants")


def draw(seed, *_):
    rng = np.random.default_rng(seed)
    kind, axes, options = str(rng.choice(KINDS)), rng.integers(1, 4), {"isotropic": bool(rng.random() < 0.7)}
    shape = rng.integers(1, (40, 9, 5)[axes - 1], axes).tolist()
    is_large = kind == "long blur" and axes > 1  # enough for a metric in the cosine basis
    if is_large:
        shape[-1] = 1 + 256 // int(np.prod(shape[:-1]))
    if rng.random() < 0.3:
        options["spacing"] = rng.uniform(0.3, 3, axes)
    if rng.random() < 0.25 and not is_large:
        options["channel_axis"] = int(rng.choice([0, -1]))
        shape.insert(options["channel_axis"] % (axes + 1), int(rng.integers(1, 4)))
    n, (gain, size) = int(np.prod(shape)), 10.0 ** rng.integers(-5, 6, 2)
    gain = 1.0 if kind == "identity" else gain
    A, x = gain * _matrix(kind, n, rng), size * (rng.choice([0, 30]) + np.cumsum(rng.random(n) < 0.2) % 3)
    b = A @ x + 0.1 * gain * size * rng.standard_normal(len(A))
    if (chance := rng.random()) < 0.2:
        b = b * (1 + 1j * rng.random(len(b)))
        A = A * np.exp(1j * rng.random((len(A), 1))) if kind != "identity" and chance < 0.1 else A
    elif chance < 0.55:
        lower = x.min() + size * (rng.random(shape) if rng.random() < 0.3 else 0.3)
        options["bounds"] = [(lower, None), (lower, x.min() + 1.5 * size), (None, x.min() + size)][rng.integers(3)]
    storage = (np.asarray, sparse.csr_array, aslinearoperator)[rng.integers(3)]
    if rng.random() < 0.15 and storage is not aslinearoperator and kind != "no constants":
        A, b = (array.astype(np.complex64 if np.iscomplexobj(array) else np.float32) for array in (A, b))
    lam = float(gain**2 * size * 10 ** rng.uniform(-2.5, 1.5))
    return Case(seed, kind, tuple(shape), lam, options, A, b, storage)


def run(case, **settings):
    given = (None, case.b.reshape(case.shape)) if case.kind == "identity" else (case.storage(case.A), case.b)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        return imro.total_variation(*given, case.lam, case.shape, **case.options, **settings)


def reference(case, rounds=20, steps=40):
    """A feasible x that is nearly optimal."""
    (D, labels), (lower, upper) = case.differences(), case.limits()
    A, is_complex = case.A.astype(np.result_type(case.A, float)), np.iscomplexobj(case.b)
    K = np.vstack([D, np.eye(D.shape[1]) * (1 if "bounds" in case.options else 0.01)])
    gram, pull, rho = A.conj().T @ A, A.conj().T @ case.b, np.abs(A).max() ** 2 or 1
    z = u = np.zeros(len(K), pull.dtype)
    for _ in range(rounds):
        inverse = np.linalg.inv(gram + rho * K.T @ K)
        for _ in range(steps):
            x = inverse @ (pull + rho * K.T @ (z - u))
            last, z = z, K @ x + u
            norms = np.maximum(_norms(z[: len(D)], labels), case.lam / rho)
            z[: len(D)] *= (1 - case.lam / rho / norms)[labels]
            z[len(D) :] = np.clip(z[len(D) :], lower, upper) if "bounds" in case.options else z[len(D) :]
            u = u + K @ x - z
        factor = 2.0 if np.linalg.norm(K @ x - z) > np.linalg.norm(z - last) else 0.5
        rho, u = rho * factor, u / factor
    return x if is_complex else np.clip(x, lower, upper)


def check(case, result):
    (lower, upper), x = case.limits(), result.x
    precision = np.finfo(x.dtype).eps
    blur = 20 * precision * max(map(np.linalg.norm, (case.b, np.abs(case.A) @ np.abs(x).ravel())))  # of a residual
    slack = 100 * precision * result.objective + blur * (25 * blur + np.sqrt(result.objective))
    slack += np.finfo(float).eps * case.lam * (np.abs(case.differences()[0]) @ np.abs(x).ravel()).sum()  # of D x
    assert x.shape == case.shape and x.dtype == np.result_type(case.A, case.b)
    assert np.iscomplexobj(x) or ((lower <= x.ravel()) & (x.ravel() <= upper)).all()
    assert abs(case.objective(x) - result.objective) <= slack, "the objective is not that of x"
    assert result.objective - result.gap <= case.objective(reference(case)) + slack, "the gap is false"
    assert not result.converged or result.gap <= case.tol * result.objective + slack
