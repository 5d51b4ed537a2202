"""Times adelie's paths for bench/harness/servers.py, in another interpreter, because adelie needs NumPy 1."""

import sys
import time
import warnings
from pathlib import Path

import adelie
import numpy as np
from scipy import sparse


def _read_matrix(folder: Path, m: int) -> np.ndarray | sparse.csc_matrix:
    values = np.fromfile(folder / "values", "<f8")
    if not (folder / "indptr").exists():
        return values.reshape(-1, m).T
    indices, indptr = (np.fromfile(folder / name, "<i4") for name in ("indices", "indptr"))
    return sparse.csc_matrix((values, indices, indptr), (m, len(indptr) - 1))


def _solve(folder: Path, tolerance: float, threads: int) -> float:
    b, lams = (np.fromfile(folder / name, "<f8") for name in ("b", "lams"))
    A = _read_matrix(folder, len(b))
    start = time.perf_counter()
    state = adelie.grpnet(
        adelie.matrix.sparse(A, n_threads=threads) if sparse.issparse(A) else A,
        adelie.glm.gaussian(b),
        lmda_path=lams / len(b),
        tol=tolerance,
        max_iters=10**9,
        n_threads=threads,
        early_exit=False,
        intercept=False,
        progress_bar=False,
    )
    seconds = time.perf_counter() - start
    # Values of lam that adelie gave up on stay zero, and so miss the gap.
    x = np.zeros((len(lams), A.shape[1]), "<f8")
    x[: state.betas.shape[0]] = state.betas.toarray()
    x.tofile(folder / "x")
    return seconds


def main() -> None:
    warnings.simplefilter("ignore")
    print(f"adelie {adelie.__version__}, on numpy {np.__version__}", flush=True)
    for line in sys.stdin:
        folder, tolerance, threads = line.split("\t")
        print(_solve(Path(folder), float(tolerance), int(threads)), flush=True)


if __name__ == "__main__":
    main()
