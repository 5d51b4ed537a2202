"""The other Lasso solvers, each called in the way that suits it best. All take alpha = lam / m."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from bench.harness.calibration import Peer
from bench.harness.suite import Problem, by_columns, correlated

WIDEST_GRAM = 25_000  # columns, whose Gram matrix takes 5 GB
PACKAGES = ("scikit-learn", "celer", "skglm")
NO_LIMIT = 10**7  # iterations: the time cap is the only limit
OUTER_LIMIT = 1000  # working sets: celer and skglm allocate a history this long
DIRECT = (0.0,)


def lars_steps(A: np.ndarray) -> int:
    """More steps than a path takes. LARS sizes its work arrays by this, so it cannot be NO_LIMIT."""
    return 20 * min(A.shape)


def estimator_peer(name: str, problem: Problem, build: Callable[..., Any], **options: Any) -> Peer:
    """A peer from `build(tolerance, alpha=..., fit_intercept=False)`, which makes an estimator."""
    alpha = problem.lam / problem.A.shape[0]

    def solve(tolerance: float) -> np.ndarray:
        return build(tolerance, alpha=alpha, fit_intercept=False).fit(problem.A, problem.b).coef_.ravel()

    return Peer(name, solve, **options)


def sklearn_lasso(problem: Problem, *, precompute: bool = False) -> Peer:
    from sklearn.linear_model import Lasso

    def build(tolerance: float, **shared: Any) -> Lasso:
        return Lasso(tol=tolerance, max_iter=NO_LIMIT, precompute=precompute, copy_X=False, **shared)

    return estimator_peer("Lasso, Gram" if precompute else "Lasso", problem, build)


def sklearn_lars(problem: Problem) -> Peer:
    from sklearn.linear_model import LassoLars

    def build(_: float, **shared: Any) -> LassoLars:
        return LassoLars(max_iter=lars_steps(problem.A), fit_path=False, **shared)

    return estimator_peer("LassoLars", problem, build, tolerances=DIRECT)


def celer_lasso(problem: Problem) -> Peer:
    from celer import Lasso

    def build(tolerance: float, **shared: Any) -> Lasso:
        return Lasso(tol=tolerance, max_iter=OUTER_LIMIT, **shared)

    return estimator_peer("celer", problem, build)


def skglm_lasso(problem: Problem) -> Peer:
    from skglm import Lasso

    def build(tolerance: float, **shared: Any) -> Lasso:
        # skglm's tolerance is absolute, in the units of alpha.
        return Lasso(tol=tolerance * shared["alpha"], max_iter=OUTER_LIMIT, **shared)

    return estimator_peer("skglm", problem, build)


@cache
def compile_peer(make_peer: Callable[[Problem], Peer], is_sparse: bool) -> None:
    """Solve a small problem in this process, so that forked trials inherit the compiled code."""
    A, b = correlated(40, 200, 0.5)
    make_peer(Problem.at_fraction(by_columns(sparse.csc_matrix(A) if is_sparse else A), b, 0.05)).solve(1e-8)


def lasso_peers(problem: Problem) -> list[Peer]:
    """Every peer that takes this A, which should be stored by columns, as they all prefer."""
    is_sparse = sparse.issparse(problem.A)
    compile_peer(skglm_lasso, is_sparse)
    peers = [skglm_lasso(problem), celer_lasso(problem), sklearn_lasso(problem)]
    with_gram = [sklearn_lasso(problem, precompute=True)] if problem.A.shape[1] <= WIDEST_GRAM else []
    return peers if is_sparse else [sklearn_lars(problem), *peers, *with_gram]
