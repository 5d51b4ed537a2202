"""imro.approximate_adjoint."""

from typing import Any

import numpy as np

from .._problem.matrices.adjoint import Approximate, Mismatch
from .._problem.matrices.matrix_free import MatrixFree


def approximate_adjoint(A: Any) -> Any:
    """Let an operator be used whose ``rmatvec`` is only near to the adjoint, as a projector's often is.

    Eight products find the factor that brings it nearest. A solve that settles then has the status ``UNPROVEN``
    and a gap of NaN, and does not count as converged. The gaps in its callback and history are estimates.

    Parameters
    ----------
    A : operator
        Any object with ``shape``, ``matvec`` and ``rmatvec``.

    Returns
    -------
    operator

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.sparse.linalg import LinearOperator
    >>> import imro
    >>> rough = LinearOperator((3, 3), np.copy, lambda r: r * [2, 2.1, 2], dtype=float)
    >>> imro.solve(imro.approximate_adjoint(rough), [3, 0, 0], 1.0).status
    <Status.UNPROVEN: 6>
    """
    if not hasattr(A, "matvec"):
        raise TypeError(f"A must be an operator with shape, matvec and rmatvec, not {A!r:.60}")
    matrix = MatrixFree(A, False)
    factor = Mismatch.of(matrix.forward, matrix.adjoint, matrix.n).factor
    if not 0 < factor < np.inf:
        raise ValueError(
            f"A.rmatvec is not near to any positive multiple of the adjoint: the best factor is {factor:.3g}"
        )
    return Approximate(A, factor)
