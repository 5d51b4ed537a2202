"""1000 right-hand sides on a 256 x 1024 dictionary: imro.solve against sparse_encode, with SPAMS beside it.

Every one of the answers reaches a duality gap of 1e-6 of its objective. The ratio is against sparse_encode
with its fastest algorithm and number of jobs.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import imro
from bench.harness import contest, peers, report, suite
from bench.harness.calibration import Peer
from bench.harness.contest import Contest, Outcome
from bench.harness.gap import relative_gap
from bench.harness.suite import Problem

ROWS, ATOMS, SIGNALS = 256, 1024, 1000
PATCH_SIDE = 16
SPAMS = "SPAMS"
TARGET_MEAN = 5


def planted_codes(rho: float, nonzeros: int) -> suite.Data:
    """A Gaussian dictionary with correlation rho^|i - j|, and noisy sums of a few of its atoms."""
    rng = np.random.default_rng(1)
    A, _ = suite.correlated(ROWS, ATOMS, rho)
    codes = np.column_stack([suite.sparse_vector(ATOMS, nonzeros, rng) for _ in range(SIGNALS)])
    return A, suite.add_noise(A @ codes, rng, ratio=10)


def photograph_patches() -> suite.Data:
    """An overcomplete two-dimensional cosine dictionary, and centred patches of a photograph."""
    from pywt.data import camera
    from sklearn.feature_extraction.image import extract_patches_2d

    frequencies = np.arange(2 * PATCH_SIDE) * np.pi / (2 * PATCH_SIDE)
    cosines = np.cos(np.outer(np.arange(PATCH_SIDE) + 0.5, frequencies))
    patches = extract_patches_2d(camera() / 255, (PATCH_SIDE, PATCH_SIDE), max_patches=SIGNALS, random_state=0)
    signals = patches.reshape(SIGNALS, ROWS).T
    return np.kron(cosines, cosines), signals - signals.mean(axis=0)


# name: (source, lam for unit atoms and unit signals)
PROBLEMS: dict[str, tuple[Callable[[], suite.Data], float]] = {
    "gauss, 5 atoms": (partial(planted_codes, 0.0, 5), 0.05),
    "gauss, 30 atoms": (partial(planted_codes, 0.0, 30), 0.05),
    "correlated, 5 atoms": (partial(planted_codes, 0.5, 5), 0.1),
    "correlated, 15 atoms": (partial(planted_codes, 0.8, 15), 0.05),
    "photograph patches": (photograph_patches, 0.075),
}


def coding_peers(problem: Problem) -> list[Peer]:
    import spams
    from sklearn.decomposition import sparse_encode

    A, b, lam = problem.A, problem.b, problem.lam

    def encoder(algorithm: str, jobs: int) -> Peer:
        steps = peers.lars_steps(A) if algorithm == "lasso_lars" else peers.NO_LIMIT
        encode = partial(
            sparse_encode, dictionary=A.T, algorithm=algorithm, alpha=lam, max_iter=steps, n_jobs=jobs
        )
        name = f"sparse_encode, {algorithm}, n_jobs={jobs}"
        return Peer(name, lambda _: encode(b.T).T, peers.DIRECT, warm_up=lambda: encode(b.T[: 4 * jobs]))

    def spams_lasso(_: float) -> np.ndarray:
        return spams.lasso(b, D=A, lambda1=lam, mode=2, numThreads=report.cores())

    encoders = [
        encoder(algorithm, jobs) for algorithm in ("lasso_cd", "lasso_lars") for jobs in {1, report.cores()}
    ]
    return [*encoders, Peer(SPAMS, spams_lasso, peers.DIRECT, ranked=False)]


def build(name: str) -> Contest:
    source, lam = PROBLEMS[name]
    A, b = (np.asfortranarray(array / np.linalg.norm(array, axis=0)) for array in source())
    problem = Problem(A, b, lam)

    def ours() -> np.ndarray:
        return imro.solve(A, b, lam).x

    def error(x: np.ndarray) -> float:
        return relative_gap(A, b, lam, x if isinstance(x, np.ndarray) else x.toarray())

    return Contest(name, problem.fingerprint, {"imro": ours}, partial(coding_peers, problem), error)


def spams_ratio(outcome: Outcome) -> str:
    seconds = outcome.settings[SPAMS].seconds
    return report.figure(seconds and seconds / outcome.ours.seconds)


def main() -> None:
    options = contest.parser(__doc__).parse_args()
    referee = contest.Referee("many", ("scikit-learn", "spams-bin"), options, rounds=3, patience=1.5)
    contests = [build(name) for name in referee.select(PROBLEMS)]
    if not options.reuse_peers:
        # Calibration forks, which neither SPAMS's OpenMP threads nor joblib's workers survive: do it first.
        for each in contests:
            referee.calibrate(each, each.peers())
    columns = {SPAMS: lambda outcome: outcome.time_of(SPAMS), "SPAMS over imro": spams_ratio}
    contest.print_summary(referee.run_all(contests, columns), mean=TARGET_MEAN)


if __name__ == "__main__":
    main()
