"""Where compiled code finds the C API: see ``imro.h`` under `imro.get_include`, or ``cimport imro.capi``."""

# Compiled callers have the name imro.capi._table built in, so it can never change.
from ._kernels.c_api import table as _table  # noqa: F401

__all__: list[str] = []
