"""Folds that leave a loss nothing to fit: those with one class, no counts or no events."""

import numpy as np

from ..._inputs.arrays import Array, Vector
from ..._problem.losses.cox import Cox
from ..._problem.losses.deviance import Tweedie
from .model import Model
from .samples import Samples
from .solutions import Solutions

UNSEEN = -36.0  # the log-odds of what never occurs: about the rounding of a probability


def present_classes(samples: Samples) -> Array:
    return np.flatnonzero(np.bincount(samples.y.astype(np.intp), samples.weights))


def constant_fit(samples: Samples, model: Model, count: int) -> Solutions | None:
    """This many solutions without coefficients, if the samples are degenerate."""
    intercepts = _intercepts(samples, model)
    if intercepts is None:
        return None
    nothing = np.empty((count, intercepts.size, 0))
    return Solutions(
        np.empty(0, np.intp), nothing, np.tile(intercepts, (count, 1)), np.zeros(count), [1] * count, []
    )


def _intercepts(samples: Samples, model: Model) -> Vector | None:
    y = samples.y if samples.weights is None else samples.y[samples.weights > 0]
    if isinstance(model.loss, Cox):
        return None if y[:, 1].any() else np.zeros(1)
    if model.is_squared or (y != y[0]).any():
        return None
    if model.classes > 2:
        return np.where(np.arange(model.classes) == y[0], 0, UNSEEN)
    if model.loss == "logistic" and y[0] in (0, 1):
        return np.array([-UNSEEN if y[0] else UNSEEN])
    has_counts = model.loss == "poisson" or isinstance(model.loss, Tweedie)
    return np.array([UNSEEN]) if has_counts and y[0] == 0 else None
