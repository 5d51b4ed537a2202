"""The losses other than least squares: one file each, behind the interface Family."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._inputs.arrays import Vector, check_choice, check_memory, contiguous
from ..._kernels.losses import find_excesses
from ..fit import Data, Fit, stacked
from ..matrices import as_matrix
from .base import Family
from .cox import Cox
from .deviance import Gamma, Poisson
from .logistic import Logistic
from .multinomial import Multinomial

_BY_NAME: dict[str, Family] = {
    "logistic": Logistic(),
    "multinomial": Multinomial(),
    "poisson": Poisson(),
    "gamma": Gamma(),
    "cox": Cox(),
}
_WITH_PARAMETER = {"huber": "Huber(delta)", "tweedie": "Tweedie(power)"}
_VECTORS_OF_M = 12  # for each column of x


def as_family(loss: Any) -> Family:
    if isinstance(loss, Family):
        return loss
    if not isinstance(loss, str):
        hint = ": call the class to make one" if isinstance(loss, type) and issubclass(loss, Family) else ""
        raise TypeError(f"loss must be a name or an instance of a class of imro.losses, not {loss!r:.60}{hint}")
    if loss in _WITH_PARAMETER:
        raise ValueError(f"the loss {loss!r} has a parameter: pass imro.losses.{_WITH_PARAMETER[loss]}")
    check_choice("loss", loss, ("squared", "sqrt", *_BY_NAME))
    return _BY_NAME[loss]


def loss_data(A: Any, b: Any, fit: Fit) -> Data:
    family, matrix = as_family(fit.loss), as_matrix(A, False)
    if matrix.complex_data or matrix.is_complex:
        raise ValueError(f"{family._title} has no meaning for complex data, and A is complex")
    weights = fit.weights(matrix.shape[0])
    losses, layers, is_vector = family._prepare(b, matrix, weights, fit)
    check_memory(_VECTORS_OF_M * layers * matrix.m)
    matrix = matrix.over_rows((weights > 0).astype(np.float64), fit.intercept or family._ignores_means)
    targets = np.zeros((len(losses), layers * matrix.m))
    return Data(stacked(matrix, layers), targets, is_vector, is_vector or fit.joint or layers > 1, losses)


def excess_of(loss: Any, b: Any, weights: Vector) -> Callable[[Vector], Vector]:
    """A loss of one layer, above its lower bound, at each row of predictions. That is half the deviance."""
    shape = as_matrix(weights[:, None], False)
    (compiled,), *_ = as_family(loss)._prepare(b, shape, weights, Fit(loss, is_scored=True))

    def excesses(etas: Vector) -> Vector:
        values = np.empty(len(etas))
        find_excesses(compiled.kind, compiled.arguments, contiguous(etas, np.float64), np.zeros(1), values)
        return values

    return excesses
