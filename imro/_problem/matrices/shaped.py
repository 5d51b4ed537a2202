"""Operators that know the shapes of their input and output: PyLops' and SigPy's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._inputs.arrays import Array, as_array

Shape = tuple[int, ...]


def own_shapes(A: Any) -> tuple[Shape, Shape] | None:
    for names in (("dims", "dimsd"), ("ishape", "oshape")):
        shapes: list[Any] = [getattr(A, name, None) for name in names]
        if all(isinstance(shape, tuple | list) for shape in shapes):
            return tuple(map(int, shapes[0])), tuple(map(int, shapes[1]))
    return None


class Applied:
    """An operator of SigPy, on vectors. It has no type of its own, and works in that of the data."""

    clinear = False  # so that its first products show which sides are complex

    def __init__(self, operator: Any, shapes: tuple[Shape, Shape], dtype: np.dtype[Any]) -> None:
        self._forward, self._adjoint, self._shapes, self.dtype = operator, operator.H, shapes, dtype
        self.shape = math.prod(shapes[1]), math.prod(shapes[0])

    def matvec(self, x: Array) -> Any:
        return self._forward(x.reshape(self._shapes[0])).ravel()

    def rmatvec(self, r: Array) -> Any:
        return self._adjoint(r.reshape(self._shapes[1])).ravel()


@dataclass(frozen=True)
class Shapes:
    """Of x and of b, where the caller uses the operator's own."""

    x: Shape
    b: Shape


def flattened(A: Any, b: Any) -> tuple[Any, Any, Shapes | None]:
    """A with matvec, and b as a vector if it has A's output shape. Shapes (m,) and (m, k) keep their meaning."""
    shapes = None if type(A) is np.ndarray else own_shapes(A)
    if shapes is None:
        return A, b, None
    if not hasattr(A, "matvec"):
        is_numeric = np.asarray(b).dtype.kind in "fc"
        A = Applied(A, shapes, as_array("b", b).dtype if is_numeric else np.dtype(np.float64))
    given, rows = np.shape(b), math.prod(shapes[1])
    if len(given) in (1, 2) and given[0] == rows:
        return A, b, None
    if given != shapes[1]:
        raise ValueError(f"b has shape {given}, but A needs {shapes[1]}, ({rows},) or ({rows}, k)")
    return A, np.ravel(b), Shapes(*shapes)


def as_vector(value: Any, shape: Shape | None) -> Any:
    return np.ravel(value) if shape is not None and value is not None and np.shape(value) == shape else value
