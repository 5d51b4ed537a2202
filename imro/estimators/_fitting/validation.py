"""scikit-learn's checks of X and y, without its conversions of what is lazy or sparse into a dense array."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_array, check_X_y, validate_data

from ..._inputs.arrays import Array, as_array, check_unmasked
from ..._inputs.containers import in_memory, is_dask, is_pandas, is_xarray
from ..._problem.matrices import Implicit, as_storage
from ..._problem.matrices.dask.grid import Grid
from ..._problem.matrices.offset import Offset

_FORMATS: dict[str, Any] = {"accept_sparse": ("csc", "csr", "coo"), "dtype": (np.float64, np.float32)}


def checked_samples(estimator: Any, X: Any, y: Any, y_numeric: bool = True, **options: bool) -> tuple[Any, Array]:
    """For fit, which also records the number and the names of the features. The solver finds NaN in X."""
    if _are_plain(X, y):
        # scikit-learn would return them as they are, after longer than a small fit takes.
        estimator.n_features_in_ = X.shape[1]
        vars(estimator).pop("feature_names_in_", None)
        return X, y
    storage = _storage(X)
    y = y if type(y) is np.ndarray else in_memory(y)
    options.setdefault("multi_output", estimator.__sklearn_tags__().target_tags.multi_output)
    options.update(y_numeric=y_numeric, ensure_all_finite=False)
    check_unmasked("X", storage)
    check_unmasked("y", y)
    if storage is X or y is None:
        X, y = validate_data(estimator, X, y, **options, **_FORMATS)
        return X, as_array("y", y) if y_numeric else y
    checked, y = check_X_y(_checkable(storage), y, estimator=estimator, **options, **_FORMATS)
    validate_data(estimator, _named(X, checked), skip_check_array=True)
    return storage if isinstance(storage, Implicit) else checked, as_array("y", y) if y_numeric else y


def checked_features(estimator: Any, X: Any) -> Any:
    """For predict, where the features must be those of the fit."""
    storage = _storage(X)
    check_unmasked("X", storage)
    if storage is X:
        return validate_data(estimator, X, reset=False, **_FORMATS)
    checked = check_array(_checkable(storage), estimator=estimator, input_name="X", **_FORMATS)
    validate_data(estimator, _named(X, checked), reset=False, skip_check_array=True)
    return storage if isinstance(storage, Implicit) else checked


def _are_plain(X: Any, y: Any) -> bool:
    return (
        type(X) is type(y) is np.ndarray
        and X.dtype in _FORMATS["dtype"]
        and y.dtype in _FORMATS["dtype"]
        and X.ndim == 2
        and X.size > 0
        and y.shape == X.shape[:1]
        and np.count_nonzero(np.isfinite(y)) == y.size  # quicker than all() on a short array
    )


def _storage(X: Any) -> Any:
    if type(X) is np.ndarray:
        return X
    storage = as_storage("X", X)
    if is_pandas(storage) and storage.ndim == 2 and any(dtype.kind == "O" for dtype in storage.dtypes.tolist()):
        # scikit-learn would make an object of every entry. It still judges what is not plainly numbers.
        with suppress(TypeError, ValueError):
            return as_array("X", storage)
    return storage


def _checkable(storage: Any) -> Any:
    """What scikit-learn cannot read gives way to a sparse matrix of the same shape."""
    if isinstance(storage, Grid):
        return sparse.coo_array(storage.shape, dtype=storage.dtype)
    return storage.stored if isinstance(storage, Offset) else storage


def _named(X: Any, checked: Any) -> Any:
    """What scikit-learn can take the names and the number of the features from."""
    if is_xarray(X) or not hasattr(X, "columns"):
        return checked
    return X._meta if is_dask(X) else X
