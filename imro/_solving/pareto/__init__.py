"""The constrained forms of the problem, solved by finding the lam at which the Lasso meets the constraint."""
