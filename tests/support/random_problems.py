"""Seeded random calls of solve and path, and a check of everything that their results claim."""

import warnings
from dataclasses import dataclass

import numpy as np
from cases import METHODS, STORAGES
from optimality import EPS, Objective
from scipy import sparse

import imro
from imro._solving import tuning

SIZES = {"tiny": (0, 6), "small": (5, 60), "large": (100, 700)}
# Rows and columns of the shapes that have strategies of their own.
SHAPES = {
    "banded": ((150, 400), (150, 400)),
    "ridge": ((3, 40), (100, 1500)),
    "tall": ((16400, 20000), (1, 60)),
    "long": ((2000, 2400), (2000, 2400)),
    "table": ((7000, 7500), (135, 160)),
    "scattered": ((1000, 1500), (400, 700)),
    "coarse": ((60, 200), (300, 1200)),
    "unsigned": ((100, 300), (100, 500)),
}
BLURS = ("banded", "long")
FINE_STEPS = 40  # of a path whose values are so close that many share a segment
MILD = ("gaussian", "correlated", "thinned")
HARSH = ("integers", "duplicated", "low rank", "scaled columns", "scaled rows", "smooth", "offset", "holes")
PAPER_STEPS = 400  # the paper's methods need very many on harsh problems, and their claims hold at any step


def _strided(array):
    return np.repeat(np.repeat(array, 2, 0), 2, 1)[::2, ::2]


def _in_pieces(array):
    """With long indices, and each entry stored several times over. Single precision could not add up many."""
    whole, count = sparse.csc_array(array), 32 if array.dtype == float and array.size < 1e5 else 2
    parts = np.repeat(whole.data / count, count), np.repeat(whole.indices, count), whole.indptr * count
    matrix = sparse.csc_array(parts, whole.shape)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


LAYOUTS = STORAGES | {
    "reversed rows": lambda array: array[::-1].copy()[::-1],
    "reversed columns": lambda array: np.asfortranarray(array[:, ::-1])[:, ::-1],
    "padded": lambda array: np.pad(array, ((0, 0), (0, 3)))[:, : array.shape[1]],
    "strided": _strided,
    "coo": sparse.coo_array,
    "in pieces": _in_pieces,
}
DENSE_LAYOUTS = [name for name, store in LAYOUTS.items() if isinstance(store(np.eye(2)), np.ndarray)]


def pick(random, choices):
    return list(choices)[random.integers(len(choices))]


def random_matrix(random, m, n, kind):
    A = random.standard_normal((m, n))
    if kind == "correlated":
        A += random.standard_normal((m, 1))
    elif kind == "thinned":
        A *= random.random((m, n)) < max(0.05, 4 / max(min(m, n), 1))
    elif kind == "integers":
        A = np.round(A)
    elif kind == "duplicated":
        A = A[:, random.integers(max(1, n // 2), size=n)] * random.choice([-1, 1], n)
    elif kind == "low rank":
        rank = max(1, min(m, n) // 3)
        A = random.standard_normal((m, rank)) @ random.standard_normal((rank, n))
    elif kind == "scaled columns":
        A *= 10 ** random.uniform(-4, 4, n)
    elif kind == "scaled rows":
        A *= 10 ** random.uniform(-2, 2, (m, 1))
    elif kind == "smooth":
        A = A.cumsum(axis=1).cumsum(axis=1)
    elif kind == "offset":
        A += 100
    elif kind == "holes":
        A *= (random.random(n) < 0.7) * (random.random((m, 1)) < 0.8)
    return A


def _banded(random, A):
    """A blur in one dimension, perhaps with shuffled columns and a dense one."""
    m, n = A.shape
    distance = np.abs(np.arange(m)[:, None] - np.linspace(0, m - 1, n)) / random.uniform(1, 4)
    blurred = np.exp(-(distance**2) / 2) * (distance < 4) * np.abs(A).max(axis=0)
    blurred[:, 0] = A[:, 0] if random.random() < 0.3 else blurred[:, 0]
    return blurred[:, random.permutation(n)] if random.random() < 0.5 else blurred


def _weights(random, count, m):
    weights = random.uniform(0.2, 3, count)
    share = pick(random, (0, 0, 0.1)) * min(1, m / max(count, 1))
    weights[random.random(count) < share] = 0
    weights[random.random(count) < pick(random, (0, 0.2))] = np.inf
    return weights


def _bounds(random, n, size, weights):
    size = 2.0 ** np.round(np.log2(size))  # so that float32 holds every bound exactly
    if random.random() < 0.5:
        return pick(random, [(0, None), (None, 0), (-size / 4, size / 2)])
    ends = size * random.choice([-np.inf, -1, -0.25, 0, 0, 0.125, 0.5, np.inf], (2, n))
    lower, upper = np.minimum(ends.min(axis=0), size), np.maximum(ends.max(axis=0), -size)
    held = np.zeros(n, bool) if weights is None else weights == np.inf
    return np.where(held, np.minimum(lower, 0), lower), np.where(held, np.maximum(upper, 0), upper)


def signs(seed, n):
    """The bounds that groups allow."""
    random = np.random.default_rng(seed)
    mixed = random.choice([-np.inf, 0], n), random.choice([np.inf, np.inf, 0], n)
    return pick(random, [(0, None), (None, 0), mixed])


def random_terms(random, A, is_complex, size):
    m, n = A.shape
    terms, count = {}, n
    if random.random() < 0.25:
        terms["groups"] = 7 * random.integers(max(1, n // pick(random, (1, 3, 8))), size=n)
        count = np.unique(terms["groups"]).size
    if random.random() < 0.4:
        terms["weights"] = _weights(random, count, m * count / max(n, 1))
    if random.random() < 0.25:
        terms["l2"] = float(10 ** random.uniform(-5, 0) * np.linalg.norm(A) ** 2 / max(n, 1))
    if not is_complex and "groups" not in terms and random.random() < 0.35:
        terms["bounds"] = _bounds(random, n, size, terms.get("weights"))
    elif not is_complex and "groups" in terms and n and terms["groups"].sum() % 3 == 0:
        terms["bounds"] = signs(terms["groups"].sum(), n)
    return terms


@dataclass
class Case:
    seed: int
    kind: str
    layout: str
    A: np.ndarray
    b: np.ndarray  # with a column for each right-hand side, if there are several
    lams: np.ndarray  # several make a path
    depth: float  # the least lam, as a fraction of |A'b|
    terms: dict
    settings: dict
    without: tuple = ()  # strategies that are switched off, so that a small case reaches the others

    def __str__(self):
        settings = {name: value for name, value in self.settings.items() if name != "x0"}
        return (
            f"seed {self.seed}: {self.kind} {self.layout} {self.A.dtype} {self.A.shape}, b {self.b.dtype} "
            f"{self.b.shape}, {self.lams.size} lams to {self.depth:.0e}, {list(self.terms)}, {settings}"
            + ", x0"
            * ("x0" in self.settings)
        )

    @property
    def single(self):
        return np.finfo(self.A.dtype).bits == 32

    @property
    def precision(self):
        """Of products: the kernels add in double precision, and NumPy in that of A."""
        return float(np.finfo(self.A.dtype).eps) if self.layout == "operator" else EPS

    @property
    def tol(self):
        return self.settings.get("tol", 1e-4 if self.single else 1e-6)


def draw(seed, size="small", harsh=False, call="solve"):
    """A Case. `call` is "solve", "many", "path" or "fine path". Only a harsh one may fail to converge."""
    random = np.random.default_rng(seed)
    m, n = random.integers(*np.transpose(SHAPES[size])) if size in SHAPES else random.integers(*SIZES[size], 2)
    if size == "large":
        m, n = pick(random, [(m, n), (m // 3, 4 * n), (4 * m, n // 3)])
    kind = "gaussian" if size == "long" else pick(random, MILD + HARSH if harsh else MILD)
    A, is_complex = random_matrix(random, m, n, kind), random.random() < 0.2
    if size in BLURS:
        A, is_complex = _banded(random, A), False
    if size == "scattered":
        A, is_complex = A * (random.random((m, n)) < 12 / m), False
    if size in ("coarse", "unsigned"):
        A, is_complex = np.abs(A) if size == "unsigned" else A, False
    if is_complex and random.random() < 0.7:
        A = A + 1j * random_matrix(random, m, n, kind)
    count = pick(random, (2, 9, 24)) if call == "many" else 1
    x = random.standard_normal((n, count)) * (random.random((n, count)) < 0.2 * min(1, (m + 5) / (n + 1)))
    b = A @ x + pick(random, (0, 1e-6, 1) if harsh else (0.3, 1)) * random.standard_normal((m, count))
    b = np.round(b) if kind == "integers" else b
    b = b * np.exp(1j * random.random((m, 1))) if is_complex else b
    of_A, of_b = 10.0 ** random.integers(-9, 10, 2) if random.random() < 0.3 else (1, 1)
    A, b = of_A * A, of_b * (b if call == "many" else b[:, 0])
    terms = random_terms(random, A, is_complex, of_b / of_A)
    if size == "ridge":
        terms["l2"] = float(10 ** random.uniform(-3, 2) * np.linalg.norm(A) ** 2 / n)
    if random.random() < 0.25:
        A = A.astype(np.complex64 if np.iscomplexobj(A) else np.float32)
    depth = pick(random, (2, 0.5, 0.1, 1e-2, 1e-3, 1e-5, 1e-8, 0) if harsh else (0.5, 0.1, 0.02))
    fractions = [depth] if call != "path" else random.permutation([*np.geomspace(1, depth or 1e-4, 7), depth])
    if call == "fine path":
        fractions = np.geomspace(1, depth or 1e-4, FINE_STEPS)
    lams = np.abs(A.conj().T @ b).max(initial=0) * np.array(fractions)
    settings = {"method": pick(random, ("auto",) * 6 + METHODS), "workers": pick(random, (1, 2, 3))}
    if random.random() < 0.25:
        settings["x0"] = random.standard_normal(n) * pick(random, (1e-3, 1, 1e3)) * of_b / of_A
    if harsh and random.random() < 0.3:
        settings["tol"] = pick(random, (1e-2, 1e-10, 1e-14, 0))
    if harsh and (settings["method"] != "auto" or random.random() < 0.1):
        settings["max_iter"] = pick(random, (0, 1, 7, PAPER_STEPS, PAPER_STEPS))
    layout = pick(random, ("csr", "csc") if size in (*BLURS, "scattered") else LAYOUTS)
    without = ("interior_steps" if size == "long" else "face_steps",)
    without = without if size in SHAPES and random.random() < 0.6 else ()
    if size in SHAPES:
        settings["method"] = "auto"
    if size == "coarse":
        layout, without = pick(random, DENSE_LAYOUTS), ("plain_when_small",)
    return Case(seed, kind, layout, A, b, lams, depth, terms, settings, without)


def run(case, **extra):
    A, options = LAYOUTS[case.layout](case.A), case.terms | case.settings | extra
    with warnings.catch_warnings(), tuning.without(*case.without):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        if case.lams.size > 1:
            return imro.path(A, case.b, case.lams, **options)
        return imro.solve(A, case.b, case.lams[0], **options)


def _rival(case, b, lam):
    """Any x bounds the minimum from above, however it was found, so this one can expose a false gap."""
    A = case.A.astype(np.promote_types(case.A.dtype, np.float64))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", imro.ConvergenceWarning)
        return imro.solve(A, b, lam, tol=1e-10, max_iter=1000, workers=1, **case.terms).x


def _check_answer(case, b, lam, x, objective, gap, status, dual):
    truth = Objective(case.A, b, lam, **case.terms)
    assert np.isfinite(x).all() and truth.allows(x), "x is not feasible"
    rounding = truth.rounding(x, case.precision) + 0.05 * gap
    assert abs(objective - truth(x)) <= rounding, f"objective {objective} is really {truth(x)}"
    excess = truth(x) - truth.robust(_rival(case, b, lam), case.precision)
    assert gap >= 0 and excess <= gap + rounding, f"gap {gap}, but another x is better by {excess}"
    if dual is not None:
        proven = truth.gap(x, dual, case.precision, 0.05 * min(gap / (objective or 1), 1e-4))
        assert proven <= gap + rounding, f"gap {gap}, but the dual point proves only {proven}"
    if status is imro.Status.CONVERGED:
        exact_fit = objective <= truth.residual_rounding(x, np.finfo(x.dtype).eps) ** 2
        assert gap <= case.tol * objective * (1 + 4 * EPS) or exact_fit, f"converged with a gap of {gap}"


def check(case, result):
    """Assert that the objective, gap, dual point and status are true, converged or not."""
    assert result.x.dtype == (np.result_type(case.A, np.complex64) if np.iscomplexobj(case.b) else case.A.dtype)
    if not isinstance(result.status, tuple):
        figures = result.objective, result.gap, result.status, result.dual
        _check_answer(case, case.b, case.lams[0], result.x, *figures)
        return
    count = len(result.status)
    for k in sorted({0, count // 2, count - 1, *range(3, count if count == FINE_STEPS else 0, 7)}):
        figures = result.x[:, k], result.objective[k], result.gap[k], result.status[k]
        if case.b.ndim == 1:
            _check_answer(case, case.b, case.lams[k], *figures, None)
        else:
            _check_answer(case, case.b[:, k], case.lams[0], *figures, result.dual[:, k])
