"""Chooses the instruction set of the vectorised loops, once, at import."""

from importlib import import_module
from importlib.util import find_spec

from cpython.pycapsule cimport PyCapsule_GetPointer

from .system cimport vector_level


def available():
    """The instruction sets that this build has and this processor runs, the fastest last."""
    supported = ("baseline", "avx2", "avx512")[:vector_level() + 1]
    return [name for name in supported if find_spec(f"imro._kernels.loops_{name}")]


def use(name):
    """Switch every kernel to one instruction set. For tests and benchmarks, between solves."""
    global simd
    if name not in available():
        raise ValueError(f"instruction set {name!r} is not one of {available()}")
    simd = <Loops*>PyCapsule_GetPointer(import_module(f"imro._kernels.loops_{name}").table, NULL)


use(available().pop())
