"""Seeded random calls of every entry point on tables, with each status judged by independent truth."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from cases import METHODS, STORAGES
from optimality import EPS, Objective
from reference import least_penalty, minimiser
from tables import table

import imro
from imro import Status

CALLS = ("solve", "solve", "solve", "path", "noise", "tau", "exact", "estimator")
SHAPES = (((2, 8), (1, 8)), ((20, 300), (2, 25)), ((20, 300), (2, 12)), ((5, 25), (10, 45)))
RIDGES = (1e-12, 1e-13)  # two references that differ in the rank they see agree only if the problem is well posed
COARSE_RIDGES = (1e-5, 1e-6)  # for products in single precision
SLACK = 1.05


@dataclass(frozen=True)
class Case:
    seed: int
    call: str
    storage: str
    A: np.ndarray
    b: np.ndarray
    lam: float
    weights: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    l2: float
    method: str
    notes: dict = field(default_factory=dict)

    def __str__(self):
        call = f"{self.call} {self.method} {self.storage}"
        return f"table {self.seed}: {call} {self.A.dtype} {self.A.shape} {self.notes}"

    @property
    def tol(self):
        return 1e-4 if self.A.dtype == np.float32 else 1e-6

    @property
    def precision(self):
        return float(np.finfo(self.A.dtype).eps) if self.storage == "operator" else EPS

    @property
    def options(self):
        return {"weights": self.weights, "bounds": (self.lower, self.upper), "method": self.method}

    def objective(self, lam):
        return Objective(self.A, self.b, lam, self.weights, self.l2, (self.lower, self.upper))

    def references(self, lam):
        levels = np.where(self.weights == np.inf, np.inf, lam * np.nan_to_num(self.weights, posinf=0))
        ridges = RIDGES if self.precision == EPS else COARSE_RIDGES
        return [minimiser(self.A, self.b, levels, self.l2, self.lower, self.upper, ridge) for ridge in ridges]

    def penalty(self, x):
        return float(np.abs(x[x != 0]).astype(float) @ self.weights[x != 0])

    def residual(self, x):
        return float(np.sqrt((self.objective(0).residual(x) ** 2).sum()))

    def rounded(self, x):
        return x.astype(self.A.dtype)

    def in_other_units(self):
        """The same problem. Powers of two change no digit of it."""
        norms = np.linalg.norm(self.A.astype(float), axis=0)
        wanted = np.random.default_rng(self.seed).integers(-26, 60, norms.size)
        scales = np.ldexp(1.0, wanted - np.frexp(norms)[1])
        A = (self.A * scales).astype(self.A.dtype)
        return replace(
            self, A=A, weights=self.weights * scales, lower=self.lower / scales, upper=self.upper / scales
        )


def _pick(random, choices):
    return list(choices)[random.integers(len(choices))]


def _bounds(random, kind, units):
    n = units.size
    if kind != "box":
        return np.full(n, 0 if kind == "positive" else -np.inf), np.full(n, np.inf)
    size = 2.0 ** np.round(np.log2(units))  # so that float32 holds every bound exactly
    lower = size * random.choice([-np.inf, -1, -0.25, 0, 0], n)
    return lower, size * random.choice([np.inf, np.inf, 1, 0.5], n)


def draw(seed):
    random = np.random.default_rng([seed, 1])
    call, (rows, columns) = _pick(random, CALLS), _pick(random, SHAPES)
    A = table(random, random.integers(*rows), random.integers(*columns))
    A = A.astype(np.float32 if random.random() < 0.25 else np.float64)
    (m, n), wide = A.shape, A.astype(float)
    norms = np.linalg.norm(wide, axis=0)
    spreads = np.maximum(np.sqrt(m) * wide.std(axis=0), 1e-3 * norms) if random.random() < 0.5 else norms
    size, norms = 10 ** random.uniform(-3, 6), np.where(norms > 0, norms, 1)
    units = size / np.where(spreads > 0, spreads, 1)
    notes = {
        "weights": _pick(random, ("ones", "ones", "norms")),
        "free": _pick(random, (0, 0, 0.2)),
        "bounds": _pick(random, ("none", "none", "positive", "none" if call == "estimator" else "box")),
        "noise": 0 if call == "exact" else _pick(random, (0, 1e-4, 0.03, 0.3, 1)),
        "depth": _pick(random, (0, 0, 0.5, 0.05, 1e-3, 1e-6, 1e-10, 1e-15)),
    }
    weights = (norms if notes["weights"] == "norms" else np.ones(n)) * (random.random(n) >= notes["free"])
    lower, upper = _bounds(random, notes["bounds"], units)
    x = np.clip(units * random.standard_normal(n) * (random.random(n) < 0.6), lower, upper)
    b = wide @ x + notes["noise"] * size * random.standard_normal(m) / np.sqrt(m)
    # A lam that matters to a column picked at random, which may be the smallest or the largest.
    column = random.integers(n)
    lam = notes["depth"] * size * norms[column] / (weights[column] or 1)
    l2 = 0.0
    if call in ("solve", "path", "estimator") and random.random() < 0.15:
        l2 = notes["l2"] = float(10 ** random.uniform(-8, 0) * norms[random.integers(n)] ** 2)
    storage = _pick(random, [name for name in STORAGES if name != "operator" or call != "estimator"])
    method = _pick(random, ("auto",) * 60 + METHODS) if call in ("solve", "path") else "auto"
    return Case(seed, call, storage, A, b, float(lam), weights, lower, upper, l2, method, notes)


def _judge_lasso(case, lam, x, objective, gap, status, dual):
    """Assert what the answer claims. Returns whether the references solve this problem to the tolerance."""
    truth, rivals = case.objective(lam), case.references(lam)
    assert np.isfinite(x).all() and truth.allows(x), "x is not feasible"
    found, values = truth(x), [truth(rival) for rival in rivals]
    least = min(truth.robust(rival, case.precision) for rival in rivals)
    rounding = truth.residual_rounding(x, case.precision) ** 2 + 50 * case.precision * found
    exact_fit = found <= (truth.residual_rounding(x, np.finfo(x.dtype).eps) / 4) ** 2 and (
        found <= case.tol**2 * (case.b @ case.b)
    )
    if status is Status.CONVERGED:
        assert found - least <= SLACK * case.tol * found or exact_fit, f"converged at {found}, not {least}"
        assert gap <= case.tol * objective * SLACK or exact_fit, f"converged with a gap of {gap}"
    assert found - least <= SLACK * gap + rounding, f"gap {gap}, but another x is better by {found - least}"
    assert abs(objective - found) <= truth.rounding(x, case.precision) + 0.05 * gap, f"objective is {found}"
    if dual is not None:
        proven = truth.gap(x, dual, case.precision, 0.05 * min(gap / (objective or 1), 1e-4))
        assert proven <= SLACK * gap + truth.rounding(x, case.precision), f"gap {gap}, but dual proves {proven}"
    values += [truth(case.rounded(rival)) for rival in rivals]
    zero = (truth.levels == 0).all() * (3 * np.finfo(x.dtype).eps) ** 2 * (case.b @ case.b)
    return max(values) <= max(min(values) * (1 + case.tol / 2), zero)


def _solve(case):
    verdicts = []
    for twin in (case,) if case.l2 else (case, case.in_other_units()):
        found = imro.solve(STORAGES[case.storage](twin.A), case.b, case.lam, l2=case.l2, **twin.options)
        posed = _judge_lasso(twin, case.lam, found.x, found.objective, found.gap, found.status, found.dual)
        verdicts.append((found.status, posed))
    return verdicts


def _path(case):
    lams = (case.lam or 1e-6 * np.abs(case.b @ case.A).max()) * np.array([1e4, 100, 10, case.lam > 0])
    found = imro.path(STORAGES[case.storage](case.A), case.b, lams, l2=case.l2, **case.options)
    figures = zip(lams, found.x.T, found.objective, found.gap, found.status, strict=True)
    return [(answer[-1], _judge_lasso(case, *answer, None)) for answer in list(figures)[1::2]]


def _estimator(case):
    """The reference works on columns that are centred in extended precision."""
    from imro.estimators import ElasticNet

    m, alpha = len(case.b), (case.lam + case.l2) / len(case.b)
    model = ElasticNet(alpha, l1_ratio=case.lam / (m * alpha) if case.l2 else 1, tol=case.tol / 2)
    model.set_params(l1_ratio=min(model.l1_ratio, 1), positive=case.lower[0] == 0, penalty_weights=case.weights)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(STORAGES[case.storage](case.A), case.b)
    A, b = (array - array[0] for array in (case.A.astype(np.longdouble), case.b.astype(np.longdouble)))
    levels = {"lam": m * alpha * model.l1_ratio, "l2": m * alpha * (1 - model.l1_ratio)}
    centred = replace(case, A=(A - A.mean(axis=0)).astype(float), b=(b - b.mean()).astype(float), **levels)
    truth = centred.objective(centred.lam)
    rivals = centred.references(centred.lam)
    values = [truth(rival) for rival in (*rivals, *map(case.rounded, rivals))]
    excess, allowed = truth(model.coef_) - min(map(truth.robust, rivals)), model.tol * (centred.b @ centred.b)
    assert excess <= SLACK * m * model.dual_gap_ + truth.rounding(model.coef_), f"the gap hides {excess}"
    assert caught or m * model.dual_gap_ <= SLACK * allowed, f"no warning at a gap of {model.dual_gap_}"
    return [(Status.STALLED if caught else Status.CONVERGED, max(values) - min(values) <= allowed / 2)]


def _judge_infeasible(case, noise, y):
    """Every x within the bounds must have y'(b - Ax) > noise |y|, given the benefit of rounding in A'y."""
    truth, size = case.objective(0), np.linalg.norm(y)
    pull = truth.pull(y)
    pull[np.abs(pull) <= 200 * case.precision * size * truth.column_norms] = 0
    ends = np.where(pull > 0, case.upper, np.where(pull < 0, case.lower, 0))
    assert truth.b @ y - pull @ ends > noise * size, "the dual point does not prove infeasibility"


def _pursue(case, noise, rival):
    """Basis pursuit, where the rival, if there is one, is an x that meets the constraint."""
    found = imro.basis_pursuit(STORAGES[case.storage](case.A), case.b, noise, **case.options)
    allowed = max((1 + case.tol) * noise, case.tol * np.linalg.norm(case.b))
    if found.status is Status.INFEASIBLE:
        assert rival is None or case.residual(rival) > noise, "a feasible problem is called infeasible"
        _judge_infeasible(case, noise, found.dual)
    if found.converged:
        rounding = case.objective(0).residual_rounding(found.x, case.precision)
        assert case.residual(found.x) <= allowed + rounding, "the constraint does not hold"
        least = np.inf if rival is None else case.penalty(rival)
        assert case.penalty(found.x) * (1 - 2 * case.tol) <= least, f"converged at {found.objective}, not {least}"
    return found.status


def _well_posed(case, rivals, measure):
    values = [measure(x) for x in (*rivals, *map(case.rounded, rivals))]
    return max(values) <= min(values) * (1 + case.tol / 2)


def _noise(case):
    """The noise is the residual of a reference, which is then the answer; at lam = 0 it is out of reach."""
    rivals = case.references(case.lam)
    noise = case.residual(rivals[0])
    posed = _well_posed(case, rivals, case.residual) and _well_posed(case, rivals, case.penalty)
    if case.lam == 0:
        return [(_pursue(case, 0.9 * noise, None), posed)]
    # Where the residual hardly changes with lam, its last digits decide the answer.
    posed &= case.lam * case.penalty(rivals[0]) * case.tol >= 1e3 * case.precision * noise * np.linalg.norm(case.b)
    margin = case.objective(0).residual_rounding(rivals[0], case.precision) / 50
    return [(_pursue(case, noise + margin, rivals[0]), posed)]


def _exact(case):
    rival = least_penalty(case.A, case.b, case.weights, case.lower, case.upper)
    size = np.linalg.norm(case.b)
    if rival is not None and case.residual(rival) > 1e-14 * size:
        rival = None  # its tolerance on the constraint has bought it a lower objective
    posed = rival is not None and case.residual(case.rounded(rival)) <= case.tol * size / 2
    status = _pursue(case, 0.0, None)
    assert status is not Status.INFEASIBLE, "a feasible problem is called infeasible"
    if rival is not None:
        _pursue(case, 2 * case.residual(rival), rival)
    return [(status, posed)]


def _tau(case):
    rivals = case.references(case.lam)
    tau = case.penalty(rivals[0]) * (1 if case.lam else 10)
    found = imro.constrained_lasso(STORAGES[case.storage](case.A), case.b, tau, **case.options)
    assert found.status is not Status.INFEASIBLE, "a feasible problem is called infeasible"
    if found.converged:
        left, least = case.residual(found.x), np.sqrt(2 * case.objective(0).robust(rivals[0], case.precision))
        assert case.penalty(found.x) <= tau * (1 + SLACK * case.tol), "the constraint does not hold"
        assert left * (1 - 2 * case.tol) <= least or left <= SLACK * case.tol * np.linalg.norm(case.b), (
            f"converged at {left}, not {least}"
        )
        assert np.isfinite(found.gap), "converged without a gap"
    noise = case.objective(0).residual_rounding(rivals[0], case.precision) / 50
    posed = _well_posed(case, rivals, case.residual) and noise <= case.tol * case.residual(rivals[0])
    return [(found.status, posed)]


def judge(case):
    """Assert all that the answers claim. Returns each one's status, and whether the references solve it."""
    calls = {
        "solve": _solve,
        "path": _path,
        "estimator": _estimator,
        "noise": _noise,
        "exact": _exact,
        "tau": _tau,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        return calls[case.call](case)
