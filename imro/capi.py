"""Where compiled code finds the C API: see ``imro.h`` under `imro.get_include`, or ``cimport imro.capi``."""

from ._kernels import c_api as _c_api
from ._solving import embedded as _embedded

__all__: list[str] = []

_c_api.connect(_embedded)
# Compiled callers have the name imro.capi._table built in, so it can never change.
_table = _c_api.table
