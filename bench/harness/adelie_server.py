"""Runs adelie's paths for bench.paths in another interpreter, because adelie needs NumPy 1.

Each line of input is a request in JSON, and each line of output the seconds that it took. Arrays pass through
files, since pickles do not cross between NumPy versions.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import adelie
import numpy as np
from scipy import sparse


def _read_matrix(folder: Path) -> np.ndarray | sparse.csc_matrix:
    return sparse.load_npz(folder / "A.npz") if (folder / "A.npz").exists() else np.load(folder / "A.npy")


def _solve(folder: Path, tolerance: float, threads: int) -> float:
    A, b, lams = _read_matrix(folder), np.load(folder / "b.npy"), np.load(folder / "lams.npy")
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
    x = np.zeros((A.shape[1], len(lams)))
    x[:, : state.betas.shape[0]] = state.betas.T.toarray()
    np.save(folder / "x.npy", x)
    return seconds


def main() -> None:
    warnings.simplefilter("ignore")
    print(json.dumps(f"adelie {adelie.__version__}, on numpy {np.__version__}"), flush=True)
    for line in sys.stdin:
        folder, tolerance, threads = json.loads(line)
        print(json.dumps(_solve(Path(folder), tolerance, threads)), flush=True)


if __name__ == "__main__":
    main()
