"""How predictions are compared with b: what the caller asks for, and what the kernels get."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._inputs.arrays import Array, Vector, as_array, as_real_vector, check_finite, check_non_negative
from .._results.solves import CompiledLoss
from .matrices import Matrix, Stacked


class Fit(NamedTuple):
    """The arguments of `solve`, as they came."""

    loss: Any = "squared"
    intercept: bool = False
    sample_weight: Any = None
    offset: Any = None
    joint: bool = False
    is_scored: bool = False  # the loss is only evaluated, and so need have no minimum

    def weights(self, m: int) -> Vector:
        if self.sample_weight is None and m:
            return np.ones(m)
        if not m:
            raise ValueError("A has no rows, which only plain least squares allows")
        weights = as_real_vector("sample_weight", self.sample_weight, m, "row of A")
        check_finite("sample_weight", weights)
        check_non_negative("sample_weight", weights)
        if not weights.any():
            raise ValueError("sample_weight is zero for all rows")
        if not weights.max() < np.finfo(float).max / m:
            raise ValueError("sample_weight is so large that its sum overflows; rescale it, and lam with it")
        return weights

    def offsets(self, m: int, count: int, may_be_complex: bool = False) -> Array | None:
        """A row for each column of x."""
        if self.offset is None:
            return None
        offset = as_array("offset", self.offset)
        if offset.shape not in ((), (m,), (m, 1), (m, count)):
            wanted = f"({m},)" if count == 1 else f"({m},) or ({m}, {count})"
            raise ValueError(f"offset must have shape {wanted}, one entry for each row of A, not {offset.shape}")
        if offset.dtype.kind == "c" and not may_be_complex:
            raise TypeError("offset is complex, but A and b are real")
        check_finite("offset", offset)
        return np.broadcast_to(offset.T.astype(np.promote_types(offset.dtype, np.float64)), (count, m))


@dataclass(slots=True)
class Data:
    """A and b as the kernels take them."""

    matrix: Matrix
    targets: Vector  # one b in each row; not read by a loss
    is_vector: bool  # x is
    is_single: bool  # there is one solve, and its figures are numbers
    losses: Sequence[CompiledLoss] = ()  # one for each solve; none for least squares
    roots: Vector | None = None  # by which the rows have been scaled
    centres: Array | None = None  # that have been taken from the columns of b


def stacked(matrix: Matrix, layers: int) -> Matrix:
    if layers == 0:
        raise ValueError("joint=True needs a b with at least one column")
    return matrix if layers == 1 else Stacked(matrix, layers)


def check_rows(shape: tuple[int, ...], matrix: Matrix) -> None:
    m = matrix.shape[0]
    if len(shape) not in (1, 2) or shape[0] != m:
        raise ValueError(f"b has shape {shape}, but A of shape {matrix.shape} needs ({m},) or ({m}, k)")
