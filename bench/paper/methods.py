"""imro's methods on the counted operator."""

import warnings
from functools import partial

import imro
from bench.paper.trial import Solver, Trial, Vector

# The trial ends a run by its error, so imro's own test of the gap should not come first.
UNREACHED_TOLERANCE = 1e-15
NEED_LIPSCHITZ = ("imro1d", "fimro")


def _solve(method: str, A: Trial, b: Vector, lam: float) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        result = imro.solve(
            A,
            b,
            lam,
            method=method,
            tol=UNREACHED_TOLERANCE,
            max_iter=A.case.budget,
            lipschitz=A.case.lipschitz if method in NEED_LIPSCHITZ else None,
            callback=lambda progress: A.report(progress.x),
        )
    A.report(result.x)


METHODS: dict[str, Solver] = {
    "auto": partial(_solve, "auto"),
    "IMRO-2D": partial(_solve, "imro2d"),
    "IMRO-1D": partial(_solve, "imro1d"),
    "FIMRO": partial(_solve, "fimro"),
}
