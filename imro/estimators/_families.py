"""The families of a generalised linear model, by glum's names."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from .._inputs.arrays import Array, Vector
from .._problem.losses import excess_of
from .._problem.losses.base import RowFamily
from .._problem.losses.deviance import Tweedie
from ._fitting.samples import Samples

_MEANS: dict[str, Callable[[Array], Array]] = {"identity": np.asarray, "log": np.exp, "logit": expit}
_DEFAULT_POWER = 1.5


class Family(NamedTuple):
    loss: Any
    link: str

    def mean(self, eta: Array) -> Array:
        return _MEANS[self.link](eta)

    def deviances(self, samples: Samples, etas: Vector) -> Vector:
        """The mean over the samples, for each row of predictions."""
        if self.loss == "squared":
            return samples.mean((etas - samples.y) ** 2)
        return 2 * excess_of(self.loss, samples.y, samples.normalised().all_weights())(etas) / len(samples)

    def check(self, y: Vector) -> None:
        """The solver would take any two values as classes, and its own messages speak of b."""
        ranges = {
            "logit": (y.min() >= 0 and y.max() <= 1, "between 0 and 1"),
            "log": (y.min() >= 0, "non-negative"),
        }
        is_valid, wanted = (y.min() > 0, "positive") if self.loss == "gamma" else ranges.get(self.link, (True, ""))
        if not is_valid:
            raise ValueError(f"y must be {wanted} for this family, but runs from {y.min()} to {y.max()}")


_NORMAL, _BINOMIAL = Family("squared", "identity"), Family("logistic", "logit")
_POISSON, _GAMMA = Family("poisson", "log"), Family("gamma", "log")
_BY_NAME = {
    **dict.fromkeys(("normal", "gaussian", "squared"), _NORMAL),
    **dict.fromkeys(("binomial", "logistic"), _BINOMIAL),
    "poisson": _POISSON,
    "gamma": _GAMMA,
}


def as_family(family: Any, link: Any = "auto") -> Family:
    found = _family(family)
    if link not in ("auto", found.link):
        raise ValueError(f"the family {family!r} has the link {found.link!r} here, not {link!r}")
    return found


def _family(family: Any) -> Family:
    if isinstance(family, RowFamily):
        return Family(family, "log" if isinstance(family, Tweedie) else "identity")
    # glum's objects have names such as PoissonDistribution.
    name = family if isinstance(family, str) else type(family).__name__.removesuffix("Distribution").lower()
    if match := re.fullmatch(r"tweedie\s*(?:\(\s*(\d+\.?\d*)\s*\))?", name):
        power = float(match[1] or getattr(family, "power", _DEFAULT_POWER))
        return {0.0: _NORMAL, 1.0: _POISSON, 2.0: _GAMMA}.get(power) or Family(Tweedie(power), "log")
    if name not in _BY_NAME:
        raise ValueError(
            f"family must be one of {', '.join(map(repr, _BY_NAME))}, 'tweedie (power)', or a Huber, Tweedie or "
            f"Loss of imro.losses, not {family!r:.60}"
        )
    return _BY_NAME[name]
