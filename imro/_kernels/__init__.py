"""Compiled kernels. They check nothing that their callers can, and never print or warn."""

from importlib.util import find_spec

if find_spec(f"{__name__}.loops_baseline") is None:
    raise ImportError(
        f"imro's compiled kernels are missing from {__path__[0]}. If that is a source checkout, it hides the "
        "installed package: run Python from another folder, run the tests as plain `pytest`, or make an "
        "editable install."
    )
