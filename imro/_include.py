"""imro.get_include."""

from pathlib import Path


def get_include() -> str:
    """The folder that holds ``imro.h``, for a C compiler's include path.

    Examples
    --------
    >>> import os, imro
    >>> os.path.isfile(os.path.join(imro.get_include(), "imro.h"))
    True
    """
    return str(Path(__file__).parent / "include")
