"""A, b, the loss and the penalty, checked against each other and converted once."""

from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_array, check_finite, check_flag, check_memory
from .._inputs.labels import aligned, column_labels
from .._results.messages import disclaimed
from .._results.result import Status
from .._results.solves import GAP, N_PRODUCTS, OBJECTIVE, Solves
from .fit import Fit
from .matrices.shaped import Shapes, as_vector, flattened
from .penalty import Penalty
from .squares import squares_data

ALL = slice(None)
_PLAIN = Fit()
_VANISHED = 1e-6  # an objective so small shows that the penalised columns have no part in a separation


class Problem:
    def __init__(
        self, A: Any, b: Any, weights: Any = None, bounds: Any = None, groups: Any = None, fit: Fit = _PLAIN
    ) -> None:
        check_flag("intercept", fit.intercept)
        check_flag("joint", fit.joint)
        A, b, self._shapes = flattened(A, b)
        if self._shapes is not None:
            weights, bounds, groups, fit = _as_vectors(self._shapes, weights, bounds, groups, fit)
        name = fit.loss if isinstance(fit.loss, str) else None
        if name in ("squared", "sqrt"):
            self.data = data = squares_data(A, b, fit)
        else:
            from .losses import loss_data  # on use, to keep `import imro` quick

            self.data = data = loss_data(A, b, fit)
        self.matrix, self.targets, self.losses = data.matrix, data.targets, data.losses
        self.is_single, self.is_root, self._has_intercept = data.is_single, name == "sqrt", fit.intercept
        self._has_layers = data.is_single and not data.is_vector
        self._labels = column_labels(A)
        self.penalty = Penalty(self.matrix, weights, bounds, groups, self._labels, fit.joint)

    def starts(self, x0: Any) -> Vector | None:
        """x0 as one row for each solve."""
        if x0 is None:
            return None
        x0 = as_array("x0", aligned("x0", as_vector(x0, self._shapes.x if self._shapes else None), self._labels))
        n, count = self.matrix.shape[1], len(self.targets) * self.matrix.layers
        if x0.shape not in ((n,), (n, count)):
            wanted = f"({n},)" if self.data.is_vector else f"({n},) or ({n}, {count})"
            raise ValueError(f"x0 has shape {x0.shape}, but A of shape {self.matrix.shape} needs {wanted}")
        if x0.dtype.kind == "c" and not self.matrix.is_complex:
            if not self.matrix.complex_data:
                raise TypeError("x0 is complex, but A and b are real")
            x0 = x0.real  # all that an operator from real to complex vectors reads
        check_finite("x0", x0)
        starts = self.matrix.to_real(np.broadcast_to(x0.T, (count, n)))
        return self.penalty.feasible(starts.reshape(len(self.targets), self.matrix.n))

    def solves(
        self, rows: slice | None, x0: Vector | None, lams: Vector, l2s: Vector, duals: bool = True
    ) -> Solves:
        """For these rows of the targets, or for the solver's last one; with room for the answers."""
        count, matrix = len(lams), self.matrix
        check_memory(count * matrix.n)
        return Solves(
            None if rows is None else self.targets[rows],
            () if rows is None else self.losses[rows],
            x0,
            lams,
            l2s,
            np.empty((count, matrix.n)),
            np.zeros((count, matrix.layers * (1 + matrix.complex_data))) if self._has_intercept else None,
            np.empty((count, matrix.m)) if duals else None,
            np.empty((count, N_PRODUCTS + 1)),
        )

    def coefficients(self, rows: Vector) -> Array:
        """Rows of real coordinates as the caller's x: the solves come last, in the precision of A."""
        x = self.matrix.from_real(rows).astype(self.matrix.dtype, copy=False)
        x = self._in_layers(x, self.matrix.shape[1]).T
        return x if self._shapes is None else x.reshape(*self._shapes.x, *x.shape[1:])

    def duals(self, rows: Vector) -> Array:
        duals = self._in_layers(self.matrix.data_from_real(rows), self.matrix.shape[0])
        roots = self.data.roots
        if roots is not None:
            duals = duals * roots
        if self.data.centres is not None:
            # A small residual carries the rounding of a large b, and a dual point must sum to zero.
            shares = 1 / self.matrix.shape[0] if roots is None else roots**2 / (roots**2).sum()
            duals -= duals.sum(axis=-1, keepdims=True) * shares
        return duals.T if self._shapes is None else duals.T.reshape(*self._shapes.b, *duals.T.shape[1:])

    def intercepts(self, solves: Solves) -> Array:
        """One for each column of x, and the solves come last."""
        shape = (len(solves), self.matrix.layers) if self._has_layers else (len(solves),)
        if solves.intercepts is None:
            return np.zeros(shape).T
        intercepts = self.matrix.data_from_real(solves.intercepts).reshape(shape)
        if self.data.centres is not None:
            intercepts = intercepts + self.data.centres
        if self.losses and self.losses[0].ignores_shift:
            intercepts = intercepts - intercepts.mean(axis=1, keepdims=True)
        return intercepts.T

    def conclude(self, solves: Solves) -> tuple[Status, ...]:
        """The statuses of the final answers. With an approximate adjoint, their gaps are withdrawn."""
        if self.matrix.has_exact_adjoint:
            return solves.statuses()
        solves.figures[:, GAP] = np.nan
        return tuple(map(disclaimed, solves.statuses()))

    def separates(self, solves: Solves, place: int) -> bool:
        """Whether this answer shows that unpenalised columns separate the classes."""
        lam, figures = solves.lams[place], solves.figures[place]
        loss = solves.losses[place] if solves.losses else next(iter(self.losses), None)
        return bool(
            loss is not None
            and self.penalty.leaves_free(lam, solves.l2s[place])
            and figures[OBJECTIVE] < loss.separation * (1 if lam == 0 else _VANISHED)
        )

    def _in_layers(self, rows: Array, length: int) -> Array:
        return rows.reshape(*rows.shape[:-1], self.matrix.layers, length) if self._has_layers else rows


def _as_vectors(shapes: Shapes, weights: Any, bounds: Any, groups: Any, fit: Fit) -> tuple[Any, Any, Any, Fit]:
    if isinstance(bounds, tuple | list):
        bounds = [as_vector(bound, shapes.x) for bound in bounds]
    fit = fit._replace(
        sample_weight=as_vector(fit.sample_weight, shapes.b), offset=as_vector(fit.offset, shapes.b)
    )
    return as_vector(weights, shapes.x), bounds, as_vector(groups, shapes.x), fit
