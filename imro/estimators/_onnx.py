"""Converters for skl2onnx."""

from typing import Any

import numpy as np
from sklearn import linear_model

from ._base import Estimator
from ._logistic import Classifier

_LINKS = {"identity": "Identity", "log": "Exp", "logit": "Sigmoid"}
_CLASSIFIER_OPTIONS = {
    "zipmap": [True, False, "columns"],
    **{name: [True, False] for name in ("nocl", "output_class_labels", "raw_scores")},
}


def register_onnx() -> None:
    """Let skl2onnx convert every estimator of this module, alone or in a pipeline.

    The model gives what `predict` does without an offset, and a classifier's probabilities too.
    """
    try:
        from skl2onnx import update_registered_converter
        from skl2onnx._parse import _parse_sklearn_classifier
        from skl2onnx.common import shape_calculator as shapes
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("register_onnx needs skl2onnx: install it", name=error.name) from error
    from .. import estimators

    for name in estimators.__all__:
        kind = getattr(estimators, name)
        if isinstance(kind, type) and issubclass(kind, Classifier):
            parts = shapes.calculate_linear_classifier_output_shapes, _convert_classifier
            update_registered_converter(
                kind, f"Imro{name}", *parts, parser=_parse_sklearn_classifier, options=_CLASSIFIER_OPTIONS
            )
        elif isinstance(kind, type) and issubclass(kind, Estimator):
            update_registered_converter(
                kind, f"Imro{name}", _find_shape, _convert_regressor, parser=_parse_regressor
            )


def _parse_regressor(scope: Any, model: Any, inputs: list[Any], custom_parsers: Any = None) -> Any:
    operator = scope.declare_local_operator(f"Imro{type(model).__name__}", model)
    operator.inputs = inputs
    operator.outputs.append(scope.declare_local_variable("variable", _float_type(inputs[0])()))
    return operator.outputs


def _float_type(variable: Any) -> Any:
    from skl2onnx.common.data_types import DoubleTensorType, FloatTensorType

    return DoubleTensorType if isinstance(variable.type, DoubleTensorType) else FloatTensorType


def _find_shape(operator: Any) -> None:
    rows, columns = operator.inputs[0].get_first_dimension(), len(np.atleast_2d(operator.raw_operator.coef_))
    operator.outputs[0].type = _float_type(operator.inputs[0])([rows, columns])


def _convert_regressor(scope: Any, operator: Any, container: Any) -> None:
    from skl2onnx.algebra import onnx_ops
    from skl2onnx.common.data_types import guess_numpy_type, guess_proto_type

    model, version, kind = operator.raw_operator, {"op_version": container.target_opset}, operator.outputs[0].type
    dtype = guess_numpy_type(kind)
    X = onnx_ops.OnnxCast(operator.inputs[0], to=guess_proto_type(kind), **version)
    product = onnx_ops.OnnxMatMul(X, np.atleast_2d(model.coef_).T.astype(dtype), **version)
    eta = onnx_ops.OnnxAdd(product, np.atleast_1d(model.intercept_).astype(dtype), **version)
    link = getattr(onnx_ops, "Onnx" + _LINKS[model._family().link if hasattr(model, "family") else "identity"])
    link(eta, output_names=operator.outputs[:1], **version).add_to(scope, container)


def _convert_classifier(scope: Any, operator: Any, container: Any) -> None:
    """skl2onnx's own converter tells from the class of a model what to do with its scores."""
    from skl2onnx.operator_converters.linear_classifier import convert_sklearn_linear_classifier

    model = operator.raw_operator
    theirs = linear_model.LogisticRegression()
    theirs.classes_, theirs.intercept_ = model.classes_, model.intercept_
    theirs.coef_ = model.coef_.toarray() if hasattr(model.coef_, "toarray") else model.coef_
    container.add_options(id(theirs), container.get_options(model, {"raw_scores": False}))
    operator.raw_operator = theirs
    try:
        convert_sklearn_linear_classifier(scope, operator, container)
    finally:
        operator.raw_operator = model
