"""Sparse linear models with scikit-learn's interface: for amounts, classes, counts and survival times."""

try:
    import sklearn  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "imro.estimators needs scikit-learn: install it, or the extra imro[estimators]", name=error.name
    ) from error

from ._cox import Cox, CoxCV
from ._glm import GLM, GLMCV
from ._group_lasso import GroupLasso, GroupLassoCV
from ._lasso import ElasticNet, Lasso
from ._lasso_cv import ElasticNetCV, LassoCV
from ._logistic import LogisticRegression
from ._logistic_cv import LogisticRegressionCV
from ._multi_task import MultiTaskElasticNet, MultiTaskElasticNetCV, MultiTaskLasso, MultiTaskLassoCV
from ._onnx import register_onnx
from ._paths import enet_path, lasso_path
from ._survival import StepFunction

__all__ = [
    "GLM", "GLMCV", "Cox", "CoxCV", "ElasticNet", "ElasticNetCV", "GroupLasso", "GroupLassoCV", "Lasso", "LassoCV",
    "LogisticRegression", "LogisticRegressionCV", "MultiTaskElasticNet", "MultiTaskElasticNetCV", "MultiTaskLasso",
    "MultiTaskLassoCV", "StepFunction", "enet_path", "lasso_path", "register_onnx",
]  # fmt: skip
