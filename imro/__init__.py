"""Fast Lasso and basis pursuit denoising by the IMRO method, with a duality gap on every answer."""

from importlib import import_module
from types import ModuleType

from ._api.approximate import approximate_adjoint
from ._api.constrained import basis_pursuit, constrained_lasso
from ._api.include import get_include
from ._api.lambda_max import lambda_max
from ._api.path import path
from ._api.prox import prox, shrink
from ._api.solve import solve
from ._api.total_variation import total_variation
from ._results.result import ConvergenceWarning, History, PathResult, Progress, Result, Status

__version__ = "0.2.0"

__all__ = [
    "ConvergenceWarning",
    "History",
    "PathResult",
    "Progress",
    "Result",
    "Status",
    "approximate_adjoint",
    "basis_pursuit",
    "constrained_lasso",
    "get_include",
    "lambda_max",
    "path",
    "prox",
    "shrink",
    "solve",
    "total_variation",
]


def __getattr__(name: str) -> ModuleType:
    # These need further packages, or slow ones, so they are imported on use.
    if name in ("estimators", "losses", "plot", "problems"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
