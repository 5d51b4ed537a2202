"""The race's problems by name. Each is built on demand; ``name@0.01`` has lam = 0.01 lambda_max."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, optimize, sparse

from bench.harness.gap import lambda_max

CACHE = Path(__file__).resolve().parents[2] / ".cache"
SIGNAL_TO_NOISE = 3.0
SUPPORT_SHARE = 0.02

Data = tuple[Any, np.ndarray]


@dataclass(frozen=True)
class Problem:
    """min 1/2 |Ax - b|^2 + lam |x|_1."""

    A: Any
    b: np.ndarray
    lam: float

    @classmethod
    def at_fraction(cls, A: Any, b: np.ndarray, fraction: float) -> "Problem":
        return cls(A, b, fraction * lambda_max(A, b))

    @property
    def fingerprint(self) -> str:
        """Tells problems apart, to within the rounding that differs between runs."""
        return f"{self.A.shape} {self.lam:.6e} {np.linalg.norm(self.b):.6e}"


def by_columns(A: Any) -> Any:
    return A.tocsc() if sparse.issparse(A) else np.asfortranarray(A)


def by_rows(A: Any) -> Any:
    return A.tocsr() if sparse.issparse(A) else np.ascontiguousarray(A)


def stored_entries(A: Any) -> int:
    return A.nnz if sparse.issparse(A) else A.size


def sparse_vector(n: int, nonzeros: int, rng: np.random.Generator) -> np.ndarray:
    x = np.zeros(n)
    x[rng.choice(n, nonzeros, replace=False)] = rng.standard_normal(nonzeros)
    return x


def add_noise(signal: np.ndarray, rng: np.random.Generator, ratio: float = SIGNAL_TO_NOISE) -> np.ndarray:
    """Add Gaussian noise whose norm is that of the signal over `ratio`."""
    noise = rng.standard_normal(signal.shape)
    return signal + noise * (np.linalg.norm(signal) / (ratio * np.linalg.norm(noise)))


def correlated(m: int, n: int, rho: float, nonzeros: int | None = None) -> Data:
    """Gaussian columns with correlation rho^|i - j|, and noisy measurements of a sparse vector."""
    rng = np.random.default_rng(0)
    columns = rng.standard_normal((n, m))
    for j in range(1, n):
        columns[j] = rho * columns[j - 1] + np.sqrt(1 - rho**2) * columns[j]
    x = sparse_vector(n, nonzeros or round(SUPPORT_SHARE * n), rng)
    return columns.T, add_noise(columns.T @ x, rng)


def text_like(m: int, n: int, entries: int) -> Data:
    """Documents by words: Zipf word counts, tf-idf, unit rows, and labels of ±1 from a sparse rule."""
    rng = np.random.default_rng(0)
    frequency = rng.permutation(1 / np.arange(1, n + 1))
    frequency /= frequency.sum()

    def excess_entries(tokens: float) -> float:
        # A word that repeats in a document makes one entry.
        return -m * np.expm1(-tokens * frequency / m).sum() - entries

    tokens = round(optimize.brentq(excess_entries, entries, 100 * entries))
    positions = rng.integers(m, size=tokens), rng.choice(n, tokens, p=frequency)
    A = sparse.csc_matrix((np.ones(tokens), positions), shape=(m, n))
    documents = np.diff(A.indptr)
    A.data = (1 + np.log(A.data)) * np.repeat(1 + np.log((1 + m) / (1 + documents)), documents)
    A.data /= np.sqrt(np.bincount(A.indices, weights=A.data**2))[A.indices]
    score = add_noise(A @ sparse_vector(n, round(SUPPORT_SHARE * n), rng), rng)
    return A, np.where(score > np.median(score), 1.0, -1.0)


def read_real(folder: Path, name: str) -> Data:
    """A real data set as it is stored, in double precision."""
    if name == "PCMAC":
        contents = io.loadmat(_real_file(folder, name))
        return sparse.csc_matrix(contents["X"], dtype=np.float64), 2.0 * contents["Y"].ravel() - 3.0
    with np.load(_real_file(folder, name)) as file:
        if "A" in file:
            A = file["A"]
        else:
            A = sparse.csc_matrix((file["data"], file["indices"], file["indptr"]), shape=tuple(file["shape"]))
        return A.astype(np.float64), file["b"].astype(np.float64)


def _real_file(folder: Path, name: str) -> Path:
    return folder / "raw" / "PCMAC.mat" if name == "PCMAC" else folder / f"{name}.npz"


def _standardised(folder: Path, name: str) -> Data:
    A, b = read_real(folder, name)
    A = A - A.mean(axis=0)
    return A / np.linalg.norm(A, axis=0), b - b.mean()


def _instance(number: int) -> tuple[np.ndarray, np.ndarray, float]:
    from bench.paper.instances import instance

    problem = instance(number)
    return problem.A, problem.b, problem.lam


def _sparco(number: int) -> tuple[np.ndarray, np.ndarray, float]:
    from imro.problems import sparco

    problem = sparco(number)
    return problem.A @ np.eye(problem.A.shape[1]), problem.b, problem.lam


# Each source gives A and b, and has these fractions of lambda_max; one without any gives its own lam too.
_GENERATED: dict[str, tuple[Callable[[], tuple], tuple[float, ...]]] = {
    **{f"instance{number}": (partial(_instance, number), ()) for number in (1, 4, 6)},
    **{f"sparco{number}": (partial(_sparco, number), ()) for number in (5, 10, 903)},
    "gauss-500x5000": (partial(correlated, 500, 5000, 0.6), (0.1, 0.01)),
    "gauss-1000x10000": (partial(correlated, 1000, 10000, 0.9), (0.01,)),
    "gauss-20000x500": (partial(correlated, 20000, 500, 0.9), (0.001,)),
    "text": (partial(text_like, 20000, 50000, 1_500_000), (0.05, 0.01)),
}
_STANDARDISED = ("leukemia", "riboflavin", "gasoline", "tecator", "diabetes64")
_REAL: dict[str, tuple[float, ...]] = {
    **dict.fromkeys(_STANDARDISED, (0.01, 0.001)),
    **dict.fromkeys(("leukemia-raw", "riboflavin-raw"), (0.0001,)),
    **dict.fromkeys(("we8there", "illc1850", "PCMAC"), (0.01, 0.001)),
}


def available(name: str, data: Path | None) -> bool:
    """Whether a problem can be loaded: the real sets need their folder."""
    return data is not None or name.partition("@")[0] in _GENERATED


def names(data: Path | None = None) -> list[str]:
    """The race's problems, the real sets included if `data` names their folder."""
    sources = {source: fractions for source, (_, fractions) in _GENERATED.items()} | _REAL
    every = [[f"{source}@{f:g}" for f in fractions] or [source] for source, fractions in sources.items()]
    return [name for group in every for name in group if available(name, data)]


def cached(name: str, build: Callable[[], tuple]) -> tuple:
    """What `build` returns, with its first item stored by columns. It is built once, and kept on disk."""
    file = CACHE / "problems" / f"{name}.pickle"
    if not file.exists():
        A, *rest = build()
        file.parent.mkdir(parents=True, exist_ok=True)
        # Renamed when whole, so that an interrupted run leaves no broken file.
        unfinished = file.with_suffix(".part")
        unfinished.write_bytes(pickle.dumps((by_columns(A), *rest), protocol=pickle.HIGHEST_PROTOCOL))
        unfinished.replace(file)
    with file.open("rb") as stream:
        return pickle.load(stream)


@lru_cache(maxsize=1)
def _source(source: str, data: Path | None) -> tuple:
    if source in _GENERATED:
        return cached(source, _GENERATED[source][0])
    if data is None:
        raise ValueError(f"{source} is not a generated problem, and no data folder was given")
    A, b = _standardised(data, source) if source in _STANDARDISED else read_real(data, source.removesuffix("-raw"))
    return by_columns(A), b


def load(name: str, data: Path | None = None) -> Problem:
    """The named problem, with A stored by columns. Any fraction may follow the @."""
    source, _, fraction = name.partition("@")
    A, b, *own_lam = _source(source, data)
    return Problem.at_fraction(A, b, float(fraction)) if fraction else Problem(A, b, *own_lam)
