"""Columns in very different units, which would slow the paper's methods without limit, are scaled first."""

import numpy as np

from .._inputs.arrays import Vector
from .._problem.penalty import Penalty

_EVEN = 100  # the largest norm over the least, up to which the methods run as the paper has them
_ZERO_NORM = 1e-139  # the kernels' stand-in for zero lies below this


def column_scales(penalty: Penalty, norms: Vector, l2: float) -> Vector | None:
    """Powers of two, so that scaling rounds nothing. The columns of a block share one."""
    sizes = np.zeros(penalty.n_blocks)
    np.maximum.at(sizes, penalty.block_of, np.hypot(norms, np.sqrt(l2)))
    present = sizes > _ZERO_NORM
    if not sizes.max(initial=0) > _EVEN * sizes[present].min(initial=np.inf):
        return None
    exponents = np.frexp(np.where(present, sizes, sizes.max()))[1]
    return np.ldexp(1.0, -exponents)[penalty.block_of]
