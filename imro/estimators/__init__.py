"""Replacements for scikit-learn's Lasso, ElasticNet, LassoCV and ElasticNetCV."""

try:
    import sklearn  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "imro.estimators needs scikit-learn: install it, or the extra imro[estimators]", name=error.name
    ) from error

from ._lasso_cv import ElasticNetCV, LassoCV
from ._lasso import ElasticNet, Lasso

__all__ = ["ElasticNet", "ElasticNetCV", "Lasso", "LassoCV"]
