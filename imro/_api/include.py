"""imro.get_include."""

import os


def get_include() -> str:
    """The folder that holds ``imro.h``, for a C compiler's include path.

    Examples
    --------
    >>> import os, imro
    >>> os.path.isfile(os.path.join(imro.get_include(), "imro.h"))
    True
    """
    return os.path.join(os.path.dirname(os.path.dirname(__file__)), "include")
