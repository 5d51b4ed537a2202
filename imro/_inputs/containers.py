"""Recognising other libraries' objects. One can exist only if its module is loaded, so none is imported here."""

import sys
from typing import Any


def _is_instance(value: Any, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_scipy_sparse(value: Any) -> bool:
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(value))


def is_pydata_sparse(value: Any) -> bool:
    return _is_instance(value, "sparse", "SparseArray")


def is_xarray(value: Any) -> bool:
    return _is_instance(value, "xarray", "DataArray") or _is_instance(value, "xarray", "Variable")


def is_dask(value: Any) -> bool:
    """An array, frame or series, with query planning or without."""
    return hasattr(type(value), "__dask_graph__") and hasattr(type(value), "ndim") and not is_xarray(value)


def is_pandas(value: Any) -> bool:
    """A frame or series in memory."""
    return hasattr(type(value), "iloc") and not is_dask(value)


def unwrapped(value: Any) -> Any:
    """The array inside an xarray object, which may be lazy or sparse."""
    return value.data if is_xarray(value) else value


def in_memory(value: Any) -> Any:
    """For arguments of the size of a vector: computed if lazy, and dense if pydata's."""
    value = unwrapped(value)
    if is_dask(value):
        value = value.compute()
    return value.todense() if is_pydata_sparse(value) else value
