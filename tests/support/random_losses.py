"""Seeded random calls with every loss, and a check of everything that their results claim."""

import warnings
from dataclasses import dataclass

import numpy as np
from cases import METHODS
from loss_truth import Truth, UsersHinge, UsersLogistic
from optimality import EPS
from random_problems import HARSH, LAYOUTS, MILD, PAPER_STEPS, pick, random_matrix, random_terms, signs

import imro
from imro import losses

NAMES = (
    "squared", "sqrt", "logistic", "shares", "multinomial", "poisson", "gamma", "tweedie", "huber", "cox",
    "cox with start", "user's hinge", "user's logistic",
)  # fmt: skip
SIZES = {"tiny": (3, 8), "small": (12, 50), "large": (80, 250)}


def response(random, name, eta, harsh=False):
    """The loss, and a b that follows the predictions eta. The first two rows hold both of any two classes."""
    m, size = len(eta), 10.0 ** random.integers(-6, 9) if harsh and random.random() < 0.4 else 1.0
    chance, mean = 1 / (1 + np.exp(-2 * eta)), np.exp(np.clip(eta, -4, 4))
    classes = (random.random(eta.shape) < chance).astype(float)
    classes[0], classes[1] = 0, 1
    if name in ("squared", "sqrt", "huber"):
        noise = random.standard_t(2, eta.shape) * (pick(random, (0, 1e-6, 1)) if harsh else 0.5)
        loss = losses.Huber(size * 10 ** random.uniform(-2 if harsh else -0.5, 1)) if name == "huber" else name
        return loss, size * (eta + noise + 3)
    if name in ("logistic", "user's logistic", "user's hinge"):
        loss = {"user's logistic": UsersLogistic(), "user's hinge": UsersHinge()}.get(name, name)
        return loss, 2 * classes - 1 if name == "user's hinge" else classes
    if name == "shares":
        return "logistic", np.where(random.random(eta.shape) < 0.3, classes, 0.01 + 0.98 * chance)
    if name == "multinomial":
        scores = np.outer(eta, random.standard_normal(random.integers(2, 6)))
        return name, 3 * np.r_[0, 1, (scores + random.gumbel(size=scores.shape)).argmax(axis=1)[2:]] - 2
    if name in ("poisson", "gamma", "tweedie"):
        amounts = random.gamma(2, size * mean) if name == "gamma" else random.poisson(max(size, 1) * mean)
        amounts = amounts * (random.gamma(2, size, eta.shape) if name == "tweedie" else 1.0)
        amounts[0] += size
        return losses.Tweedie(random.uniform(1.01, 1.99)) if name == "tweedie" else name, amounts
    time = np.round(random.exponential(1 / mean), pick(random, (0, 1, 8)))
    start = time - random.exponential(size=m) - 1e-3 if name == "cox with start" else None
    strata = random.integers(3, size=m) if random.random() < 0.4 else None
    events = np.r_[1, random.random(m - 1) < 0.7]
    return losses.Cox(pick(random, ("efron", "breslow")), start, strata), np.column_stack([time, events])


@dataclass
class Case:
    seed: int
    name: str
    kind: str
    layout: str
    A: np.ndarray
    b: np.ndarray
    fractions: np.ndarray  # of lambda_max; several make a path
    terms: dict
    settings: dict

    def __str__(self):
        settings = {name: value for name, value in self.settings.items() if name != "x0"}
        return (
            f"seed {self.seed}: {self.name} {self.kind} {self.layout} {self.A.dtype} {self.A.shape}, "
            f"b {self.b.shape}, {self.fractions.size} lams to {self.fractions.min():.0e}, "
            f"{[name for name, value in self.terms.items() if value is not False]}, {settings}"
            + ", x0"
            * ("x0" in self.settings)
        )

    @property
    def precision(self):
        return float(np.finfo(self.A.dtype).eps) if self.layout == "operator" else EPS

    @property
    def tol(self):
        return self.settings.get("tol", 1e-4 if self.A.dtype == np.float32 else 1e-6)


def _fit(random, name, m, count, harsh):
    fit = {"intercept": "cox" not in name and random.random() < 0.7, "joint": count > 1 and random.random() < 0.7}
    fit["joint"] |= name == "multinomial" and random.random() < 0.4
    if random.random() < 0.4:
        spread = 10 ** random.uniform(-3, 3, m) if harsh else random.uniform(0.2, 3, m)
        fit["sample_weight"] = pick(random, (spread, np.r_[1.0, 2, random.integers(4, size=m - 2)]))
    if random.random() < 0.3:
        fit["offset"] = random.standard_normal(m) * (pick(random, (1, 1, 8)) if harsh else 0.5)
    return fit


def draw(seed, size="small", harsh=False, call="solve", name=None):
    """A Case. `call` is "solve", "many" or "path". Only a harsh one may fail to converge."""
    random = np.random.default_rng(seed)
    name, kind = name or pick(random, NAMES), pick(random, MILD + HARSH if harsh else MILD)
    m, n = random.integers(*SIZES[size], 2)
    m, n = pick(random, [(m, n), (m, 3 * n), (3 * m, n // 3 + 1)])
    A = random_matrix(random, m, n, kind)
    count = 3 if call == "many" and "cox" not in name and name != "multinomial" else 1
    eta = (A - A.mean(axis=0)) @ (random.standard_normal((n, count)) * (random.random((n, 1)) < 0.3))
    eta *= (pick(random, (1, 1, 10)) if harsh else 1) / (eta.std() or 1)
    loss, b = response(random, name, eta if count > 1 else eta[:, 0], harsh)
    unit = 10.0 ** random.integers(-9, 10) if random.random() < 0.3 else 1
    A = (unit * A).astype(np.float32 if random.random() < 0.25 else np.float64)
    terms = random_terms(random, A.astype(float), False, 0.3 / (np.abs(A).max() or 1))
    terms |= {"loss": loss} | _fit(random, name, m, count, harsh)
    if terms["joint"] and "bounds" in terms:
        terms["bounds"] = signs(seed, n)
    if "weights" in terms and not harsh:
        terms["weights"][terms["weights"] == 0] = 1
    depth = pick(random, (2, 0.5, 0.1, 1e-2, 1e-3, 1e-5, 1e-8, 0) if harsh else (0.5, 0.1, 0.02))
    fractions = [depth] if call != "path" else random.permutation([*np.geomspace(1, depth or 1e-4, 12), depth])
    settings = {"method": pick(random, ("auto",) * 6 + METHODS), "workers": pick(random, (1, 2, 3))}
    if random.random() < 0.25:
        settings["x0"] = random.standard_normal(n) * pick(random, (1e-3, 1, 1e3)) / unit
    if harsh and random.random() < 0.3:
        settings["tol"] = pick(random, (1e-2, 1e-10, 1e-14, 0))
    if harsh and (settings["method"] != "auto" or random.random() < 0.1):
        settings["max_iter"] = pick(random, (0, 1, 7, PAPER_STEPS, PAPER_STEPS))
    return Case(seed, name, kind, pick(random, LAYOUTS), A, b, np.array(fractions), terms, settings)


def run(case, **extra):
    A, options = LAYOUTS[case.layout](case.A), case.terms | case.settings | extra
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        plain = {name: value for name, value in case.terms.items() if name not in ("weights", "bounds", "l2")}
        lams = case.fractions * np.max(imro.lambda_max(A, case.b, **plain))
        if lams.size > 1:
            return imro.path(A, case.b, lams, **options)
        return imro.solve(A, case.b, lams[0], **options)


def _rival(case, b, lam):
    """Any x bounds the minimum from above, however it was found, so this one can expose a false gap."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        return imro.solve(case.A.astype(float), b, lam, tol=1e-10, max_iter=1000, workers=1, **case.terms)


def check_answer(case, b, lam, x, intercept, objective, gap, status, dual):
    truth = Truth(case.A, b, lam, np.size(intercept), **case.terms)
    assert np.isfinite(x).all() and np.isfinite(intercept).all() and truth.allows(x), "x is not feasible"
    assert 0 <= gap < np.inf or (case.name == "squared" and np.isnan(gap)), f"the gap is {gap}"
    reached, rounding = truth(x, intercept), truth.rounding(x, intercept, case.precision) + 0.05 * gap
    rounding += 1e-300  # the kernels take an exponential near the end of the range for zero
    assert not abs(objective - reached) > rounding, f"objective {objective} is really {reached}"
    rival = _rival(case, b, lam)
    least = truth(rival.x, rival.intercept) + truth.rounding(rival.x, rival.intercept, case.precision)
    excess = reached - min(least, truth.improved(x, intercept, 10))
    assert not excess > gap + rounding, f"gap {gap}, but another x is better by {excess}"
    if dual is not None:
        proven = truth.gap(x, intercept, dual, case.precision, 0.05 * min(gap / (abs(objective) or 1), 1e-4))
        assert not proven > gap + rounding, f"gap {gap}, but the dual point proves only {proven}"
    if status is imro.Status.CONVERGED:
        is_exact = abs(objective) <= truth.rounding(x, intercept, np.finfo(x.dtype).eps)
        may_be_negative = "cox" in case.name and "sample_weight" in case.terms
        scale = max(abs(objective), 1e-2 * case.terms["sample_weight"].sum() if may_be_negative else 0)
        assert not gap > case.tol * scale * (1 + 1e-9) or is_exact, f"converged with a gap of {gap}"


def check(case, result):
    """Assert that the objective, gap, dual point and status are true, converged or not."""
    assert result.x.dtype == case.A.dtype
    if not isinstance(result.status, tuple):
        figures = result.x, result.intercept, result.objective, result.gap, result.status, result.dual
        check_answer(case, case.b, result.lam, *figures)
        return
    count = len(result.status)
    for k in sorted({0, count // 2, count - 1}):
        figures = result.x[..., k], result.intercept[..., k], result.objective[k], result.gap[k], result.status[k]
        if isinstance(result, imro.PathResult):
            check_answer(case, case.b, result.lams[k], *figures, None)
        else:
            check_answer(case, case.b[:, k], result.lam, *figures, result.dual[:, k])
