"""Any object with shape, matvec and rmatvec."""

from typing import Any

import numpy as np

from .._inputs import Array, as_count, check_memory, working_dtype
from .base import Products

_NO_ADJOINT = "A has no adjoint: an operator needs rmatvec as well as matvec"


class MatrixFree(Products):
    stored = False

    def __init__(self, operator: Any, complex_data: bool) -> None:
        if np.shape(getattr(operator, "shape", ())) != (2,):
            raise TypeError("A needs a shape of two numbers, as well as matvec and rmatvec")
        if not callable(getattr(operator, "rmatvec", None)):
            raise TypeError(_NO_ADJOINT)
        m, n = (as_count("A.shape", size, 0) for size in operator.shape)
        self._operator = operator
        self._has_adjoint = False  # known once rmatvec has been called
        dtype = getattr(operator, "dtype", None)
        if dtype is None:
            check_memory(m + n)
            dtype = np.asarray(operator.matvec(np.zeros(n))).dtype
            self.setup_products += 1
        self._own_dtype = working_dtype("A", np.dtype(dtype))
        super().__init__((m, n), self._own_dtype, complex_data)

    def check_finite(self) -> None:
        raise ValueError(
            "A must be finite, but its matvec or rmatvec returned NaN or infinity; "
            "if that was an overflow, rescale the problem"
        )

    def matvec(self, x: Array) -> Array:
        return self._apply("matvec", x, self.shape[0])

    def rmatvec(self, r: Array) -> Array:
        try:
            return self._apply("rmatvec", r, self.shape[1])
        except NotImplementedError as error:  # SciPy's way to say so
            if self._has_adjoint:
                raise
            raise TypeError(_NO_ADJOINT) from error
        finally:
            self._has_adjoint = True

    def _apply(self, method: str, vector: Array, size: int) -> Array:
        if vector.dtype == self._own_dtype:
            return self._call(method, vector, size)
        # A real operator might drop an imaginary part in silence.
        product = self._call(method, vector.real.copy(), size).astype(self.dtype)
        product.imag = self._call(method, vector.imag.copy(), size)
        return product

    def _call(self, method: str, vector: Array, size: int) -> Array:
        product = np.asarray(getattr(self._operator, method)(vector))
        if product.shape not in ((size,), (size, 1), (1, size)):
            raise ValueError(
                f"A.{method} returned shape {product.shape}, but A's shape {self.shape} calls for ({size},)"
            )
        if working_dtype(f"A.{method}'s result", product.dtype).kind == "c" and self._own_dtype.kind != "c":
            raise TypeError(f"A.{method} returned complex values, but A.dtype is {self._own_dtype}")
        return product.reshape(size)
