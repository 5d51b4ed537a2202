"""Losses with parameters, and the base class for a loss of your own. The others are given by name."""

from ._problem.losses.cox import Cox
from ._problem.losses.custom import Loss
from ._problem.losses.deviance import Tweedie
from ._problem.losses.huber import Huber

__all__ = ["Cox", "Huber", "Loss", "Tweedie"]
