"""Cross-validation by imro and by its models. Each returns its mean held-out error at each alpha."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bench.harness import servers
from bench.harness.calibration import TOLERANCES, Peer
from bench.harness.peers import NO_LIMIT, OUTER_LIMIT
from bench.harness.report import cores
from bench.harness.suite import by_columns, by_rows
from bench.harness.timing import Timed
from bench.losses import peers
from bench.losses.objective import Answer, Problem
from imro import estimators

FOLDS, N_ALPHAS = 5, 30
LADDER = TOLERANCES[::2]


@dataclass(frozen=True)
class Search:
    """The folds are of one size: row i is held out in fold i % FOLDS."""

    problem: Problem
    alphas: np.ndarray
    groups: int = 0  # their size

    @property
    def splits(self) -> list[tuple[np.ndarray, np.ndarray]]:
        folds = np.arange(len(self.problem.b)) % FOLDS
        return [(np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)) for fold in range(FOLDS)]

    def classify(self, kind: type, A: Any, **options: Any) -> np.ndarray:
        Cs = 1 / (self.alphas * self.splits[0][0].size)
        options |= {"l1_ratios": [1], "scoring": "neg_log_loss", "use_legacy_attributes": False}
        return -kind(Cs=Cs, cv=self.splits, **options).fit(A, self.problem.b).scores_.mean(axis=0)[0]

    def regress(self, kind: type, **options: Any) -> np.ndarray:
        options |= {"groups": self.groups} if self.groups else {}
        model = kind(alphas=self.alphas, cv=self.splits, **options)
        return model.fit(self.problem.A, self.problem.b).mse_path_.mean(axis=1)

    def count(self, kind: type, **options: Any) -> np.ndarray:
        model = kind(family=self.problem.family, alphas=self.alphas, l1_ratio=1, cv=self.splits, **options)
        return model.fit(self.problem.A, self.problem.b, offset=self.problem.offset).deviance_path_.mean(axis=0)[0]

    def by_imro(self, **options: Any) -> np.ndarray:
        family, A, b = self.problem.family, self.problem.A, self.problem.b
        if family in ("logistic", "multinomial"):
            return self.classify(estimators.LogisticRegressionCV, A, **options)
        if family == "squared":
            return self.regress(estimators.GroupLassoCV if self.groups else estimators.MultiTaskLassoCV, **options)
        if family == "cox":
            model = estimators.CoxCV(alphas=self.alphas, l1_ratio=1, cv=self.splits, **options)
            return model.fit(A, b).deviance_path_.mean(axis=0)[0]
        return self.count(estimators.GLMCV, **options)

    def by_scikit_survival(self, tolerance: float) -> Timed:
        """It has no class for this: a path on each fold, and one on all rows. Scoring them is not timed."""
        from sksurv.linear_model import CoxnetSurvivalAnalysis
        from sksurv.util import Surv

        A, b, loss, started = self.problem.A, self.problem.b, self.problem.loss, time.perf_counter()
        outcomes = Surv.from_arrays(b[:, 1] == 1, b[:, 0])
        model = CoxnetSurvivalAnalysis(alphas=self.alphas, l1_ratio=1, tol=tolerance, max_iter=NO_LIMIT)
        paths = [model.fit(A[train], outcomes[train]).coef_ for train, _ in self.splits]
        model.fit(A, outcomes)
        seconds, curve = time.perf_counter() - started, np.zeros(N_ALPHAS)
        for (train, _), path in zip(self.splits, paths, strict=True):
            part = Problem(A[train], b[train], loss, 1)
            answers = [Answer(path[:, min(k, path.shape[1] - 1)]) for k in range(N_ALPHAS)]
            curve += [self.problem.objective(answer, 0) - part.objective(answer, 0) for answer in answers]
        return Timed(2 * curve / len(b), seconds)

    def by_celer(self, tolerance: float) -> np.ndarray:
        """Its GroupLassoCV cannot be built beside scikit-learn 1.9, so this runs the same paths and last fit."""
        from celer import GroupLasso, celer_path

        A, b, errors = self.problem.A, self.problem.b, []
        options = {"groups": self.groups, "tol": tolerance, "max_iter": OUTER_LIMIT}
        for train, test in self.splits:
            rows, level = by_columns(A[train]), b[train].mean()
            means = np.ravel(rows.mean(axis=0))
            centring = {"X_offset": means, "X_scale": np.ones(means.size)} if sparse.issparse(A) else {}
            rows = rows if centring else rows - means
            x = celer_path(rows, b[train] - level, "grouplasso", alphas=self.alphas, **options, **centring)[1]
            errors.append(np.mean((A[test] @ x + (level - means @ x) - b[test, None]) ** 2, axis=0))
        curve = np.mean(errors, axis=0)
        GroupLasso(alpha=self.alphas[curve.argmin()], **options).fit(A, b)
        return curve

    def models(self) -> Iterator[Peer]:
        if self.problem.family == "cox":
            yield Peer("scikit-survival", self.by_scikit_survival, LADDER[2:])
        elif self.groups:
            yield Peer("celer", self.by_celer, LADDER)
        else:
            for label, options in {"": {}, f", n_jobs={cores()}": {"n_jobs": cores()}}.items():
                yield from (Peer(name + label, solve, LADDER) for name, solve in self._solvers(options).items())

    def _solvers(self, options: dict[str, Any]) -> dict[str, Callable[[float], np.ndarray]]:
        import glum
        from sklearn import linear_model

        def classify(tol: float, **solver: Any) -> np.ndarray:
            kind = linear_model.LogisticRegressionCV
            return self.classify(kind, rows, tol=tol, max_iter=NO_LIMIT, random_state=0, **options, **solver)

        def regress(tol: float) -> np.ndarray:
            return self.regress(linear_model.MultiTaskLassoCV, tol=tol, max_iter=NO_LIMIT, **options)

        if self.problem.family == "squared":
            return {"scikit-learn": regress}
        if self.problem.family in ("poisson", "gamma"):
            return {"glum": lambda tol: self.count(glum.GeneralizedLinearRegressorCV, gradient_tol=tol, **options)}
        rows, solvers = by_rows(self.problem.A), {"saga": partial(classify, solver="saga")}
        if self.problem.family == "logistic":
            solvers["liblinear"] = partial(classify, solver="liblinear", intercept_scaling=peers.LARGE_INTERCEPT)
        return solvers

    def glmnet(self, rscript: str, folder: Path) -> Iterator[Peer]:
        """cv.glmnet, for classes."""

        def solve(threshold: float) -> Timed:
            curve, seconds = servers.glmnet(rscript).solve(folder, threshold)
            return Timed(curve.ravel(), seconds)

        peers.write_for_glmnet(folder, self.problem, self.alphas * len(self.problem.b))
        (folder / "folds").write_text(str(FOLDS))
        yield Peer("cv.glmnet", solve, peers.THRESHOLDS, partial(servers.glmnet, rscript))
