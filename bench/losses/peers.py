"""The other solvers of each loss. All take alpha = lam / m, unless stated."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bench.harness import servers
from bench.harness.calibration import TOLERANCES, Peer
from bench.harness.peers import NO_LIMIT, OUTER_LIMIT
from bench.harness.suite import by_columns, by_rows
from bench.harness.timing import Timed
from bench.losses.objective import Answer, Problem

PACKAGES = ("glmstar", "glum", "scikit-learn", "scikit-survival", "skglm")
THRESHOLDS = tuple(10.0**-power for power in range(4, 21))  # of glmnet, which bound a squared step
WAY_DOWN = {"": 1, ", path of ten": 10}  # values from lambda_max to lam
LARGEST_HESSIAN = 10_000  # columns, for glum
LARGE_INTERCEPT = 1e3  # so that liblinear hardly penalises it


def _lams(problem: Problem, count: int) -> np.ndarray:
    return np.geomspace(problem.lam, problem.lambda_max, count)[::-1]


def _last(x: np.ndarray, intercepts: np.ndarray, problem: Problem) -> Answer:
    """Of a path whose values come first. One that was given up at once has none."""
    if len(x):
        return Answer(x[-1], intercepts[-1] if problem.options["intercept"] else 0.0)
    return Answer(np.full((problem.A.shape[1], *x.shape[2:]), np.nan))


def write_for_glmnet(folder: Path, problem: Problem, lams: np.ndarray) -> None:
    """glmnet refuses times of zero, and only their order matters."""
    b, words = problem.b, [problem.family]
    if problem.family == "cox":
        b = np.column_stack([b[:, 0] + 1, b[:, 1]])
        b = b if problem.loss.start is None else np.column_stack([problem.loss.start + 1, b])
        words.append(problem.loss.ties)
    elif problem.family == "tweedie":
        words.append(str(problem.loss.power))
    servers.write_problem(folder, problem.A, b, lams, problem.offset, words)


def glmnet_path(rscript: str, folder: Path, problem: Problem, *threshold: float) -> Timed:
    """The answers at each lam, and the time inside R."""
    rows, seconds = servers.glmnet(rscript).solve(folder, *threshold)
    rows = rows.T.reshape(rows.shape[1], -1, problem.A.shape[1] + 1)
    rows = rows[:, 0] if rows.shape[1] == 1 else rows.transpose(0, 2, 1)
    return Timed([Answer(row[1:], row[0]) for row in rows], seconds)


def has_glmnet(problem: Problem) -> bool:
    return problem.family not in ("huber", "sqrt")


def r_glmnet(problem: Problem, rscript: str, scratch: Path) -> Iterator[Peer]:
    def solve(threshold: float, folder: Path) -> Timed:
        answers, seconds = glmnet_path(rscript, folder, problem, threshold)
        return Timed(answers[-1], seconds)

    for label, count in WAY_DOWN.items() if has_glmnet(problem) else ():
        folder = scratch / f"{problem.fingerprint} {count}"
        if not folder.exists():
            write_for_glmnet(folder, problem, _lams(problem, count))
        yield Peer(f"glmnet{label}", partial(solve, folder=folder), THRESHOLDS, partial(servers.glmnet, rscript))


def glmstar(problem: Problem) -> Iterator[Peer]:
    import glmnet
    import pandas as pd
    from glmnet.cox import CoxFamily
    from glmnet.paths.fastnet import FastNetControl

    kinds = {"logistic": "LogNet", "multinomial": "MultiClassNet", "poisson": "FishNet", "cox": "CoxNet"}
    kind, b, options = (kinds | {"squared": "MultiGaussNet"}).get(problem.family), problem.b, {}
    if problem.family == "cox":
        start = {} if problem.loss.start is None else {"start": problem.loss.start + 1}
        b = pd.DataFrame({"event": b[:, 0] + 1, "status": b[:, 1], **start})
        options = {"family": CoxFamily(problem.loss.ties, start_id="start" if start else None)}
    elif problem.offset is not None:
        b, options = pd.DataFrame({"b": b, "offset": problem.offset}), {"response_id": "b", "offset_id": "offset"}

    def solve(threshold: float, count: int) -> Answer:
        control = FastNetControl(thresh=threshold, fdev=0, devmax=1, maxit=NO_LIMIT)
        alphas = _lams(problem, count) / len(b)
        fit = getattr(glmnet, kind)(alphas, standardize=False, control=control, **options).fit(problem.A, b)
        return _last(fit.coefs_, fit.intercepts_, problem)

    for label, count in WAY_DOWN.items() if kind else ():
        yield Peer(f"glmstar{label}", partial(solve, count=count), THRESHOLDS)


def _skglm_parts(problem: Problem, alpha: float, tolerance: float) -> tuple[Any, Any, Any]:
    from skglm import datafits, penalties, solvers

    family = problem.family
    options = {"max_iter": OUTER_LIMIT, "tol": tolerance * alpha, "fit_intercept": family != "cox"}
    if family == "squared":
        return solvers.MultiTaskBCD(**options), datafits.QuadraticMultiTask(), penalties.L2_1(alpha)
    if family == "huber":
        return solvers.AndersonCD(**options), datafits.Huber(float(problem.loss.delta)), penalties.L1(alpha)
    datafit = getattr(datafits, family.title())(*[problem.loss.ties == "efron"] if family == "cox" else ())
    return solvers.ProxNewton(**options), datafit, penalties.L1(alpha)


def _skglm(problem: Problem, tolerance: float) -> Answer:
    from skglm.experimental import SqrtLasso

    A, b = problem.A, 2 * problem.b - 1 if problem.family == "logistic" else problem.b
    if problem.family == "sqrt":
        fit = SqrtLasso(problem.lam, max_iter=OUTER_LIMIT, tol=tolerance * problem.lam).fit(A, b)
        return Answer(fit.coef_, fit.intercept_)
    solver, *parts = _skglm_parts(problem, problem.lam / len(b), tolerance)
    w, n = solver.solve(A, b, *parts)[0], A.shape[1]
    return Answer(w[:n], w[n] if len(w) > n else 0.0)


def skglm(problem: Problem) -> Iterator[Peer]:
    has_start = getattr(problem.loss, "start", None) is not None
    if problem.family not in ("multinomial", "tweedie") and problem.offset is None and not has_start:
        # A small part compiles it in this process, so that forked trials inherit the code.
        rows = slice(None, None, 1 + len(problem.b) // 200)
        _skglm(replace(problem, A=by_columns(problem.A[rows, :50]), b=problem.b[rows].copy(), fraction=0.3), 1e-6)
        yield Peer("skglm", partial(_skglm, problem))


def scikit_learn(problem: Problem) -> Iterator[Peer]:
    from sklearn.linear_model import LogisticRegression, MultiTaskLasso

    def classify(tolerance: float, **options: Any) -> Answer:
        model = LogisticRegression(C=1 / problem.lam, l1_ratio=1, tol=tolerance, max_iter=NO_LIMIT, **options)
        model.fit(rows, problem.b)
        return Answer(model.coef_.T.squeeze(), model.intercept_.squeeze())

    def jointly(tolerance: float) -> Answer:
        model = MultiTaskLasso(problem.lam / len(problem.b), tol=tolerance, max_iter=NO_LIMIT)
        return Answer(model.fit(problem.A, problem.b).coef_.T, model.intercept_)

    if problem.family == "squared":
        yield Peer("MultiTaskLasso", jointly)
    if problem.family in ("logistic", "multinomial"):
        rows = by_rows(problem.A)
        yield Peer("saga", partial(classify, solver="saga"))
    if problem.family == "logistic":
        yield Peer("liblinear", partial(classify, solver="liblinear", intercept_scaling=LARGE_INTERCEPT))


def glum(problem: Problem) -> Iterator[Peer]:
    from glum import GeneralizedLinearRegressor, TweedieDistribution

    family: Any = {"logistic": "binomial", "poisson": "poisson", "gamma": "gamma"}.get(problem.family)
    family = TweedieDistribution(problem.loss.power) if problem.family == "tweedie" else family
    alpha = problem.lam / len(problem.b)

    def solve(tolerance: float) -> Answer:
        options = {"alpha": alpha, "l1_ratio": 1, "gradient_tol": tolerance * alpha, "max_iter": OUTER_LIMIT}
        model = GeneralizedLinearRegressor(family=family, **options)
        return Answer(model.fit(problem.A, problem.b, offset=problem.offset).coef_, model.intercept_)

    if family is not None and problem.A.shape[1] <= LARGEST_HESSIAN:
        yield Peer("glum", solve, (1, 0.3, *TOLERANCES))


def scikit_survival(problem: Problem) -> Iterator[Peer]:
    from sksurv.linear_model import CoxnetSurvivalAnalysis
    from sksurv.util import Surv

    def solve(threshold: float, count: int) -> Answer:
        alphas = _lams(problem, count) / len(problem.b)
        model = CoxnetSurvivalAnalysis(alphas=alphas, l1_ratio=1, tol=threshold, max_iter=NO_LIMIT, copy_X=False)
        return Answer(model.fit(problem.A, outcomes).coef_[:, -1])

    is_plain = problem.family == "cox" and problem.loss.ties == "breslow" and problem.loss.start is None
    for label, count in WAY_DOWN.items() if is_plain and not sparse.issparse(problem.A) else ():
        outcomes = Surv.from_arrays(problem.b[:, 1] == 1, problem.b[:, 0])
        yield Peer(f"scikit-survival{label}", partial(solve, count=count), THRESHOLDS)


IN_PYTHON: tuple[Callable[[Problem], Iterator[Peer]], ...] = (glmstar, skglm, scikit_learn, glum, scikit_survival)
