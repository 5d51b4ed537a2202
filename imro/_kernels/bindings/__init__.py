"""The only doors into the kernels, for Python and for C."""
