"""Each loss from its definition, by which every solver's answer is judged."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, xlogy

import imro

ACCURACY = 1e-6  # of the objective
OPTIMUM_TOLERANCE = 1e-9


class Answer(NamedTuple):
    x: np.ndarray
    intercept: Any = 0.0


@dataclass(frozen=True)
class Problem:
    """lam is a fraction of lambda_max. `loss` is imro's argument, and `family` its name."""

    A: Any
    b: np.ndarray
    loss: Any
    fraction: float
    offset: np.ndarray | None = field(default=None, kw_only=True)

    @property
    def family(self) -> str:
        return self.loss if isinstance(self.loss, str) else type(self.loss).__name__.lower()

    @property
    def options(self) -> dict[str, Any]:
        joint = self.family == "squared"
        return {"loss": self.loss, "intercept": self.family != "cox", "offset": self.offset, "joint": joint}

    @cached_property
    def lambda_max(self) -> float:
        return imro.lambda_max(self.A, self.b, **self.options)

    @property
    def lam(self) -> float:
        return self.fraction * self.lambda_max

    @property
    def fingerprint(self) -> str:
        return f"{self.A.shape} {self.family} {self.lam:.6e}"

    def solve(self, **options: Any) -> Answer:
        result = imro.solve(self.A, self.b, self.lam, **self.options, **options)
        return Answer(result.x, result.intercept)

    def objective(self, answer: Answer, lam: float) -> float:
        eta = self.A @ answer.x + answer.intercept + (0 if self.offset is None else self.offset)
        sizes = np.linalg.norm(answer.x, axis=1) if self.options["joint"] else np.abs(answer.x)
        with np.errstate(all="ignore"):
            return float(np.sum(_TERMS[self.family](eta, self.b, self.loss)) + lam * sizes.sum())

    @cached_property
    def optimum(self) -> float:
        return self.objective(self.solve(tol=OPTIMUM_TOLERANCE), self.lam)

    def error(self, answer: Answer) -> float:
        return excess(self.objective(answer, self.lam), self.optimum)


def excess(objective: float, optimum: float) -> float:
    """The optimum is imro's own, so a peer that beats it has found a false proof."""
    error = (objective - optimum) / abs(optimum)
    if -np.inf < error < -10 * OPTIMUM_TOLERANCE:  # an answer that has diverged can underflow
        raise RuntimeError(f"an answer's objective {objective} is below imro's optimum {optimum}")
    return error if np.isfinite(error) else np.inf


def _tweedie(eta: np.ndarray, b: np.ndarray, loss: Any) -> np.ndarray:
    up, down = 2 - loss.power, 1 - loss.power
    return b**up / (up * down) - b * np.exp(down * eta) / down + np.exp(up * eta) / up


def _huber(eta: np.ndarray, b: np.ndarray, loss: Any) -> np.ndarray:
    size = np.abs(eta - b)
    return np.where(size <= loss.delta, size**2 / 2, loss.delta * (size - loss.delta / 2))


def _cox(eta: np.ndarray, b: np.ndarray, loss: Any) -> np.ndarray:
    time, died, eta = b[:, 0], b[:, 1] == 1, eta - eta.max()
    risks = np.exp(eta)

    def from_then_on(times: np.ndarray) -> np.ndarray:
        order = np.argsort(times)
        return np.append(np.cumsum(risks[order][::-1])[::-1], 0)[np.searchsorted(times[order], moments)]

    moments, sets, counts = np.unique(time[died], return_inverse=True, return_counts=True)
    at_risk = np.repeat(from_then_on(time) - (0 if loss.start is None else from_then_on(loss.start)), counts)
    if loss.ties == "efron":
        ranks = np.arange(died.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        at_risk -= ranks * np.repeat(np.bincount(sets, risks[died]) / counts, counts)
    return np.log(at_risk) - eta[died]


_TERMS = {
    "squared": lambda eta, b, _: (eta - b) ** 2 / 2,
    "sqrt": lambda eta, b, _: np.linalg.norm(eta - b),
    "logistic": lambda eta, b, _: np.logaddexp(0, (1 - 2 * b) * eta),
    "multinomial": lambda eta, b, _: logsumexp(eta, axis=1) - eta[np.arange(len(b)), b.astype(int)],
    "poisson": lambda eta, b, _: np.exp(eta) - b * eta + xlogy(b, b) - b,
    "gamma": lambda eta, b, _: b * np.exp(-eta) + eta - np.log(b) - 1,
    "tweedie": _tweedie,
    "huber": _huber,
    "cox": _cox,
}
