"""The comparison of the IMRO paper: run ``python -m bench.paper [--quick]``."""
