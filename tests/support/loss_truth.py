"""Every loss from its definition, in extended precision, sharing nothing with imro.

eta has a column for each column of x. `mismatch` is f(eta) + f*(q) - q'eta, the loss's part of the gap.
"""

import numpy as np
from optimality import EPS, ROUNDINGS, Objective
from scipy.optimize import minimize

import imro

WIDE = np.longdouble


def _x_log_x(q):
    return np.where(q < 0, np.inf, q * np.log(np.where(q > 0, q, 1)))


def _inside(q, rounding, low=0, high=np.inf):
    """Forgives a dual point that leaves its domain only by rounding."""
    return np.where((low - rounding <= q) & (q <= high + rounding), np.clip(q, low, high), q)


class RowWise:
    """The methods of a subclass are for rows of weight 1."""

    def __init__(self, b, weights):
        self.kept = weights > 0
        self.b, self.weights = WIDE(1) * b.reshape(len(b), -1)[self.kept], weights[self.kept, None]

    def __call__(self, eta):
        return (self.weights * self.value(eta[self.kept])).sum()

    def gradient(self, eta):
        gradient = np.zeros_like(eta)
        gradient[self.kept] = self.weights * self.slope(eta[self.kept])
        return gradient

    def mismatch(self, eta, q):
        assert not q[~self.kept].any(), "the dual point uses a row of weight zero"
        eta, q = eta[self.kept], q[self.kept] / self.weights
        return (self.weights * (self.value(eta) + self.conjugate(q, eta) - q * eta)).sum()


class Squared(RowWise):
    def value(self, eta):
        return (eta - self.b) ** 2 / 2

    def slope(self, eta):
        return eta - self.b

    def mismatch(self, eta, q):
        return (self.weights * (self.slope(eta[self.kept]) - q[self.kept] / self.weights) ** 2).sum() / 2


class Root(Squared):
    def __call__(self, eta):
        return np.sqrt(2 * super().__call__(eta))

    def gradient(self, eta):
        return super().gradient(eta) / (self(eta) or 1)

    def mismatch(self, eta, q):
        is_inside = (q[self.kept] ** 2 / self.weights).sum() <= 1 + ROUNDINGS * EPS
        return self(eta) - (q[self.kept] * self.slope(eta[self.kept])).sum() if is_inside else np.inf


class Logistic(RowWise):
    def value(self, eta):
        return (1 - self.b) * np.logaddexp(0, eta) + self.b * np.logaddexp(0, -eta)

    def slope(self, eta):
        return (1 - self.b) / (1 + np.exp(-eta)) - self.b / (1 + np.exp(eta))

    def conjugate(self, q, eta):
        return sum(_x_log_x(_inside(share, 4 * EPS)) for share in (self.b + q, (1 - self.b) - q))


class Multinomial(RowWise):
    def __init__(self, b, weights):
        super().__init__(b[:, None] == np.unique(b[weights > 0]), weights)

    def value(self, eta):
        own = (eta * self.b).sum(axis=1, keepdims=True)
        return np.logaddexp.reduce(eta - own, axis=1, keepdims=True) * self.b

    def slope(self, eta):
        return np.exp(eta - np.logaddexp.reduce(eta, axis=1, keepdims=True)) - self.b

    def mismatch(self, eta, q):
        balance = np.abs(q.sum(axis=1)).max() <= ROUNDINGS * EPS * max(np.abs(q).max(), self.weights.max())
        assert balance, "a row of the dual point does not sum to zero"
        shift = np.zeros((len(eta), 1), WIDE)
        shift[self.kept] = (eta[self.kept] * self.b).sum(axis=1, keepdims=True)
        return super().mismatch(eta - shift, q)

    def conjugate(self, q, eta):
        others = _inside(q, 4 * EPS) * (1 - self.b)
        return _x_log_x(others + self.b * _inside(1 - others.sum(axis=1, keepdims=True), 8 * EPS))


class Tweedie(RowWise):
    """With powers 1 and 2 for Poisson and Gamma."""

    def __init__(self, b, weights, power):
        super().__init__(b, weights)
        self.power = WIDE(power)

    def value(self, eta):
        b, p, log_b = self.b, self.power, np.log(np.where(self.b > 0, self.b, 1))
        if p == 2:
            return np.expm1(log_b - eta) + (eta - log_b)
        rising = np.expm1((2 - p) * (eta - log_b)) / (2 - p)
        falling = eta - log_b if p == 1 else np.expm1((1 - p) * (eta - log_b)) / (1 - p)
        return np.where(b > 0, b ** (2 - p) * (rising - falling), np.exp((2 - p) * eta) / (2 - p))

    def slope(self, eta):
        return np.exp((2 - self.power) * eta) - self.b * np.exp((1 - self.power) * eta)

    def conjugate(self, q, eta):
        """By bisection for the eta whose slope is q."""
        b, p, rounding = self.b, self.power, 4 * EPS * np.abs(q)
        outside = q > 1 + rounding if p == 2 else q < -b - rounding if p == 1 else (b == 0) & (q < 0)
        low, high = np.full_like(eta, -2000), np.full_like(eta, 2000)
        for _ in range(70):
            middle = (low + high) / 2
            rises = self.slope(middle) > q
            low, high = np.where(rises, low, middle), np.where(rises, middle, high)
        return np.where(outside, np.inf, q * low - self.value(low))


class Huber(RowWise):
    def __init__(self, b, weights, delta):
        super().__init__(b, weights)
        self.delta = delta

    def value(self, eta):
        size = np.abs(eta - self.b)
        return np.where(size <= self.delta, size**2 / 2, self.delta * (size - self.delta / 2))

    def slope(self, eta):
        return np.clip(eta - self.b, -self.delta, self.delta)

    def conjugate(self, q, eta):
        return np.where(np.abs(q) <= self.delta * (1 + 4 * EPS), q * self.b + q**2 / 2, np.inf)


class SquaredHinge(RowWise):
    def value(self, eta):
        return np.maximum(1 - self.b * eta, 0) ** 2

    def slope(self, eta):
        return -2 * self.b * np.maximum(1 - self.b * eta, 0)

    def conjugate(self, q, eta):
        return np.where(self.b * q <= 0, self.b * q + q**2 / 4, np.inf)


class Cox:
    """A matrix of the weight that each row has in each logarithm."""

    def __init__(self, b, weights, ties="efron", start=None, strata=None):
        (time, event), rows, self.factors = b.T, [], []
        start = np.full(len(b), -np.inf) if start is None else start
        strata = np.zeros(len(b)) if strata is None else strata
        self.events = weights * event
        repeats = (self.events == np.round(self.events)).all()
        for moment, stratum in {(time[row], strata[row]) for row in np.flatnonzero(self.events)}:
            tied = self.events * (time == moment) * (strata == stratum)
            count = 1 if ties == "breslow" else int(tied.sum()) if repeats else np.count_nonzero(tied)
            at_risk = weights * (start < moment) * (moment <= time) * (strata == stratum)
            rows += [at_risk - WIDE(term) / count * tied for term in range(count)]
            self.factors += [tied.sum() / count] * count
        with np.errstate(divide="ignore"):
            self.logs, self.factors = np.log(np.array(rows)), np.array(self.factors, WIDE)

    def __call__(self, eta):
        return self.factors @ np.logaddexp.reduce(self.logs + eta.T, axis=1) - self.events @ eta[:, 0]

    def gradient(self, eta):
        logs = self.logs + eta.T
        shares = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True))
        return (self.factors @ shares - self.events)[:, None]

    def mismatch(self, eta, q):
        """From below: the conjugate has no formula, so this searches for its maximum nearby."""

        def change(step):
            moved = eta + step[:, None]
            return float(self(moved) - self(eta) - step @ q[:, 0]), (self.gradient(moved) - q)[:, 0].astype(float)

        options = {"maxiter": 15, "ftol": 0, "gtol": 0}
        return -minimize(change, np.zeros(len(eta)), jac=True, bounds=[(-5, 5)] * len(eta), options=options).fun


class UsersHinge(imro.losses.Loss):
    def value(self, eta, b):
        return np.maximum(1 - b * eta, 0) ** 2

    def slope(self, eta, b):
        return -2 * b * np.maximum(1 - b * eta, 0)

    def curvature(self, eta, b):
        return 2.0 * (b * eta < 1)

    def conjugate(self, u, b):
        return np.where(b * u <= 0, b * u + u**2 / 4, np.inf)


class UsersLogistic(imro.losses.Loss):
    def value(self, eta, b):
        return np.logaddexp(0, (1 - 2 * b) * eta)

    def slope(self, eta, b):
        return (1 - 2 * b) / (1 + np.exp((2 * b - 1) * eta))

    def curvature(self, eta, b):
        return 1 / (2 + 2 * np.cosh(eta))

    def lower_bound(self, b):
        return 0


def true_loss(loss, b, weights):
    if isinstance(loss, imro.losses.Cox):
        return Cox(b, weights, loss.ties, loss.start, loss.strata)
    if isinstance(loss, imro.losses.Huber):
        return Huber(b, weights, loss.delta)
    if isinstance(loss, imro.losses.Tweedie) or loss in ("poisson", "gamma"):
        return Tweedie(b, weights, {"poisson": 1, "gamma": 2}.get(loss) or loss.power)
    kinds = {"squared": Squared, "sqrt": Root, "logistic": Logistic, "multinomial": Multinomial, "cox": Cox}
    kinds |= {UsersHinge: SquaredHinge, UsersLogistic: Logistic}
    return kinds[loss if isinstance(loss, str) else type(loss)](b, weights)


class Truth:
    """One solve, with the arguments of imro.solve and a dense A. x has a column for each layer."""

    def __init__(self, A, b, lam, layers=1, loss="squared", intercept=False, sample_weight=None, offset=None,
                 joint=False, weights=None, l2=0.0, bounds=None, groups=None):  # fmt: skip
        m, n = A.shape
        self.A, self.layers, self.has_intercept = A.astype(WIDE), layers, intercept
        self.loss = true_loss(loss, np.asarray(b), np.ones(m) if sample_weight is None else sample_weight)
        self.offset = 0 if offset is None else np.reshape(offset, (m, -1))
        if groups is not None or (joint and layers > 1):
            numbers = np.arange(n) if groups is None else np.unique(groups, return_inverse=True)[1]
            groups = np.concatenate([numbers + (0 if joint else layer * n) for layer in range(layers)])
        weights = None if weights is None else np.tile(weights, 1 if joint else layers)
        bounds = bounds and tuple(end if np.ndim(end) == 0 else np.tile(end, layers) for end in bounds)
        self.penalty = Objective(np.kron(np.eye(layers), A), 0, lam, weights, l2, bounds, groups)

    def _flat(self, x):
        return np.ravel(x, "F")

    def eta(self, x, intercept):
        return self.A @ np.reshape(x, (-1, self.layers)).astype(WIDE) + intercept + self.offset

    def allows(self, x):
        return self.penalty.allows(self._flat(x))

    @np.errstate(all="ignore")
    def __call__(self, x, intercept=0.0):
        return float(self.loss(self.eta(x, intercept)) + self.penalty.penalty(self._flat(x)))

    @np.errstate(all="ignore")
    def rounding(self, x, intercept, precision=EPS):
        """How far a computed objective may be from the true one."""
        eta = self.eta(x, intercept)
        sizes = np.abs(self.A) @ np.abs(np.reshape(x, (-1, self.layers)))
        error = ROUNDINGS * (precision * sizes + EPS * (np.abs(intercept) + np.abs(self.offset) + np.abs(eta)))
        slopes = np.abs([self.loss.gradient(eta + side * error) for side in (-1, 1)]).max(axis=0)
        size = abs(self(x, intercept)) + np.sum(getattr(self.loss, "events", 0))
        return float((slopes * error).sum() + ROUNDINGS * EPS * size)

    @np.errstate(all="ignore")
    def gap(self, x, intercept, y, precision=EPS, slack=0.0):
        y = np.reshape(y, (-1, self.layers)).astype(WIDE)
        if self.has_intercept:
            assert np.abs(y.sum(axis=0)).max() <= 1e-9 * np.abs(y).sum() + 1e-12 * np.abs(
                self.loss.gradient(self.eta(0 * x, 0))).sum(), "the dual point does not sum to zero"  # fmt: skip
        if isinstance(self.loss, Cox) and y.any():  # its slope is a difference of terms as large as the weights
            precision = max(precision, EPS * self.loss.events.max() / np.abs(y).max())
        of_penalty = self.penalty.penalty_gap(self._flat(x), self._flat(y), precision, slack)
        return float(self.loss.mismatch(self.eta(x, intercept), -y) + of_penalty)

    @np.errstate(all="ignore")
    def improved(self, x, intercept, steps=40):
        """The objective after L-BFGS-B has gone on from here, on the blocks that are in use and their signs."""
        penalty, flat = self.penalty, self._flat(x).astype(float)
        used = (penalty.block_norms(flat) > 0)[penalty.block_of]
        scales = 1 / np.where(penalty.column_norms > 0, penalty.column_norms, 1)
        lower, upper = np.where(used, penalty.lower, 0), np.where(used, penalty.upper, 0)

        def parts(point):
            moved = np.clip(point[: flat.size] * scales, lower, upper)
            return moved, np.reshape(moved, (-1, self.layers), order="F"), point[flat.size :]

        def objective(point):
            moved, columns, shift = parts(point)
            slope = self.loss.gradient(self.eta(columns, shift))
            norms = penalty.block_norms(moved)[penalty.block_of]
            bend = penalty.l2 + penalty.levels[penalty.block_of] / np.where(norms > 0, norms, np.inf)
            gradient = [(self._flat(self.A.T @ slope) + bend * moved) * scales, slope.sum(axis=0)]
            return self(columns, shift), np.concatenate(gradient).astype(float)

        free = (-np.inf, np.inf) if self.has_intercept else (0, 0)
        limits = [*zip(lower / scales, upper / scales, strict=True), *[free] * self.layers]
        start = np.concatenate([flat / scales, np.broadcast_to(intercept, self.layers)])
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 0, "gtol": 0}
        _, columns, shift = parts(minimize(objective, start, jac=True, bounds=limits, options=options).x)
        return np.nan_to_num(self(columns, shift) + self.rounding(columns, shift), nan=np.inf)
