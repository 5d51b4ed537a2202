"""The objective, subgradient and duality gap in extended precision, sharing nothing with imro."""

import numpy as np

EPS = np.finfo(np.float64).eps
ROUNDINGS = 200  # allowed in one product
SUM_ROUNDINGS = 8  # times 8 + √m, in a correlation: the limit that docs/api.md gives
RANK_ROUNDINGS = 30  # by which columns may differ and count as dependent


def _wide(array):
    return np.asarray(array, np.clongdouble if np.iscomplexobj(array) else np.longdouble)


def _norm(vector):
    return np.sqrt((np.abs(vector) ** 2).sum())


class Objective:
    """One problem, with the arguments of imro.solve and a dense A."""

    def __init__(self, A, b, lam, weights=None, l2=0.0, bounds=None, groups=None):
        self.A, self.b, self.l2 = _wide(A), _wide(b), l2
        n = self.A.shape[1]
        self.block_of = np.arange(n) if groups is None else np.unique(groups, return_inverse=True)[1]
        self.n_blocks = self.block_of.max(initial=-1) + 1
        weights = np.broadcast_to(1.0 if weights is None else weights, self.n_blocks)
        self.held = weights == np.inf
        self.levels = lam * np.where(self.held, 0, weights)
        lower, upper = bounds or (None, None)
        self.lower = np.broadcast_to(-np.inf if lower is None else lower, n)
        self.upper = np.broadcast_to(np.inf if upper is None else upper, n)
        self.bounded = bool(np.isfinite([self.lower, self.upper]).any())
        self.boxed = self.bounded and groups is None  # the bounds of groups only fix signs
        self.column_norms = np.sqrt((np.abs(self.A) ** 2).sum(axis=0)).astype(float)

    def _block_sums(self, vector):
        sums = np.zeros(self.n_blocks, np.longdouble)
        np.add.at(sums, self.block_of, vector)
        return sums

    def block_norms(self, vector):
        return np.sqrt(self._block_sums(np.abs(_wide(vector)) ** 2))

    def residual(self, x):
        used = np.flatnonzero(x)
        return self.b - self.A[:, used] @ _wide(x)[used]

    def pull(self, y):
        return (_wide(y).conj() @ self.A).conj()

    def allows(self, x):
        inside = not self.bounded or ((self.lower <= x) & (x <= self.upper)).all()
        return inside and not self.block_norms(x)[self.held].any()

    def __call__(self, x):
        return float(_norm(self.residual(x)) ** 2 / 2 + self.penalty(x))

    def penalty(self, x):
        sizes = self.block_norms(x)
        return self.levels @ sizes + self.l2 * sizes @ sizes / 2

    def residual_rounding(self, x, precision=EPS):
        return float(ROUNDINGS * precision * (_norm(self.b) + _norm(self.column_norms * np.abs(x))))

    def rounding(self, x, precision=EPS):
        """How far a computed objective may be from the true one."""
        error = self.residual_rounding(x, precision)
        return float(error * (_norm(self.residual(x)) + error) + ROUNDINGS * precision * self(x))

    def robust(self, x, precision=EPS):
        """The objective, less any gain that a change of A in its last digits could take away."""
        error = RANK_ROUNDINGS * precision * _norm(self.column_norms * np.abs(x))
        return float(self(x) + error * (_norm(self.residual(x)) + error))

    def subgradient(self, x):
        """The smallest one."""
        g = self.l2 * x - self.pull(self.residual(x))
        if self.bounded and not self.boxed:
            g = np.where(x == 0, -np.clip(-g, self.lower, self.upper), g)
        size, level = self.block_norms(x)[self.block_of], self.levels[self.block_of]
        pull = self.block_norms(g)[self.block_of]
        at_zero = g * np.maximum(pull - level, 0) / np.where(pull > 0, pull, 1)
        least = np.where(size > 0, g + level * x / np.where(size > 0, size, 1), at_zero)
        if self.boxed:
            # At a bound the subdifferential is open to one side, so only its other end matters.
            rising, falling = g + np.where(x >= 0, level, -level), g + np.where(x > 0, level, -level)
            least = np.where(x <= self.lower, np.minimum(rising, 0), least)
            least = np.where(x >= self.upper, np.where(x <= self.lower, 0, np.maximum(falling, 0)), least)
        return np.where(self.held[self.block_of], 0, least)

    def gap(self, x, y, precision=EPS, slack=0.0):
        """The objective at x less the dual objective at y, which is infinite if y is not feasible.

        A'y may be off by its rounding and by `slack` times the penalty. Each block gets the benefit of that.
        """
        return float(_norm(self.residual(x) - y) ** 2 / 2 + self.penalty_gap(x, y, precision, slack))

    def penalty_gap(self, x, y, precision=EPS, slack=0.0):
        pull = self.pull(y)
        rounding = max(ROUNDINGS * precision, SUM_ROUNDINGS * (8 + np.sqrt(len(y))) * EPS)
        error = rounding * _norm(y) * self.block_norms(self.column_norms) + slack * self.levels
        sizes = self.block_norms(x)
        if self.boxed:
            point, along, lower, upper = _wide(x), pull * x, self.lower, self.upper
        else:
            point, along = sizes, self._block_sums((pull.conj() * x).real)
            pull = np.clip(pull, self.lower, self.upper) if self.bounded else pull
            pull, lower, upper = self.block_norms(pull), -np.inf, np.inf
        # The pull within reach that is nearest to a subgradient of the penalty at x.
        least = self.l2 * point + np.where(point > 0, self.levels, -self.levels)
        most = self.l2 * point + np.where(point < 0, -self.levels, self.levels)
        nearest = np.clip(pull, np.where(point <= lower, -np.inf, least), np.where(point >= upper, np.inf, most))
        forgiven = np.where(np.abs(nearest - pull) <= error, nearest, pull + np.sign(nearest - pull) * error)
        terms = self.levels * sizes + self.l2 * sizes**2 / 2 + self._conjugate(forgiven, lower, upper)
        terms -= np.where(pull != 0, along * forgiven / np.where(pull != 0, pull, 1), along + forgiven * point)
        return terms[~self.held].sum()

    def _conjugate(self, pull, lower, upper):
        excess = pull - np.clip(pull, -self.levels, self.levels)
        best = excess / self.l2 if self.l2 else np.where(excess == 0, 0, np.copysign(np.inf, excess))
        best = np.clip(best, lower, upper)
        finite = np.where(np.isinf(best), 0, best)
        value = pull * finite - self.levels * np.abs(finite) - self.l2 * finite**2 / 2
        return np.where(np.isinf(best), np.inf, value)

    def gap_from_x(self, x):
        """With the scaled residual as the dual point. Every column must have a penalty."""
        r = self.residual(x)
        pulls = [self.pull(r), self.pull(r) - self.l2 * x]
        if self.boxed:
            pulls = [pull * np.where(pull > 0, self.upper > 0, self.lower < 0) for pull in pulls]
            is_free = (self.lower < x) & (x < self.upper) | (x == 0)  # a bound withstands any pull
            pulls += [pull * is_free for pull in pulls]
        scales = [(self.block_norms(pull)[~self.held] / self.levels[~self.held]).max(initial=1) for pull in pulls]
        return min(self.gap(x, r / scale) for scale in {1, *scales})
