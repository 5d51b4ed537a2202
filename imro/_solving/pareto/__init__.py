"""The constrained forms of the problem, solved by finding the lam at which the Lasso meets the constraint."""

from ..._api.constrained import basis_pursuit, constrained_lasso

__all__ = ["basis_pursuit", "constrained_lasso"]
