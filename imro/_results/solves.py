"""A sequence of solves on one matrix: what goes in and what comes out, one row each, in real coordinates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .._inputs.arrays import Vector
from .._kernels.losses import Loss
from .result import Status

# The columns of Solves.figures, as solver.pyx writes them.
STATUS, OBJECTIVE, GAP, SUBGRADIENT, N_ITER, N_PRODUCTS = range(6)

# Takes a copy of x, objective, gap, subgradient norm, n_iter and n_products; returns True to stop.
Observer = Callable[[bytearray, float, float, float, int, int], bool]

_STATUSES = tuple(Status)


@dataclass(frozen=True, eq=False, slots=True)
class CompiledLoss:
    """A loss with its data, as CompiledSolver.set_loss takes it."""

    kind: type[Loss]
    arguments: tuple[object, ...]
    intercept: Vector | None  # a first guess
    offset: Vector | None
    least: float = 0.0  # a lower bound on its value
    separation: float = -math.inf  # a lower value shows that every row is classified correctly
    ignores_shift: bool = False  # of all intercepts together


@dataclass(slots=True)
class Solves:
    targets: Vector | None  # None keeps the last b
    losses: Sequence[CompiledLoss]  # that go with them, unless they are for least squares
    starts: Vector | None  # None is zero for a new b, and the last x otherwise
    lams: Vector
    l2s: Vector
    x: Vector
    intercepts: Vector | None  # for the b that the solver has
    duals: Vector | None
    figures: Vector

    def __len__(self) -> int:
        return len(self.lams)

    def __getitem__(self, rows: slice) -> "Solves":
        """A view of some rows."""
        return Solves(
            None if self.targets is None else self.targets[rows],
            self.losses[rows],
            None if self.starts is None else self.starts[rows],
            self.lams[rows],
            self.l2s[rows],
            self.x[rows],
            None if self.intercepts is None else self.intercepts[rows],
            None if self.duals is None else self.duals[rows],
            self.figures[rows],
        )

    def statuses(self) -> tuple[Status, ...]:
        return tuple([_STATUSES[int(code)] for code in self.figures[:, STATUS].tolist()])
