"""Any object with shape, matvec and rmatvec."""

from typing import Any

import numpy as np

from .._inputs import Array, as_count, check_memory, working_dtype
from .base import Products

_ADJOINT_TOLERANCE = {False: 1e-6, True: 1e-3}  # for double and single precision
# Products of vectors near 1 must lie between these, or later ones could underflow or overflow.
_RANGE = {False: (1e-140, 1e140), True: (1e-28, 1e28)}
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
        dtype = getattr(operator, "dtype", None)
        if dtype is None:
            check_memory(m + n)
            dtype = np.asarray(operator.matvec(np.zeros(n))).dtype
            self.setup_products += 1
        self._own_dtype = working_dtype("A", np.dtype(dtype))
        super().__init__((m, n), self._own_dtype, complex_data)
        self._test_adjoint()

    def check_finite(self) -> None:
        raise ValueError("A must be finite, but its matvec or rmatvec returned NaN or infinity")

    def matvec(self, x: Array) -> Array:
        return self._apply("matvec", x, self.shape[0])

    def rmatvec(self, r: Array) -> Array:
        return self._apply("rmatvec", r, self.shape[1])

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

    def _test_adjoint(self) -> None:
        random = np.random.default_rng(0)
        x, y = random.random(self.n) - 0.5, random.random(self.m) - 0.5
        try:
            pulled = self.adjoint(y.copy()).copy()
        except NotImplementedError as error:
            raise TypeError(_NO_ADJOINT) from error
        pushed = self.forward(x.copy())
        self.setup_products += 2
        largest = np.max([np.abs(pushed).max(initial=0), np.abs(pulled).max(initial=0)])
        if not np.isfinite(largest):
            self.check_finite()
        least, most = _RANGE[self.single]
        if largest and not least <= largest <= most:
            raise ValueError(f"A's entries, of about {largest:.0e}, are too far from 1; rescale the problem")
        pushed, pulled = pushed / (largest or 1), pulled / (largest or 1)
        left, right = (pushed * y).sum(), (x * pulled).sum()
        # With random entries in x and y, either product is about as large as the other vector's norm.
        typical = np.sqrt((pushed * pushed).sum() + (pulled * pulled).sum()) / 4
        if abs(left - right) > _ADJOINT_TOLERANCE[self.single] * typical:
            raise ValueError(
                "A.rmatvec is not the adjoint of A.matvec: for random x and y, "
                f"<Ax, y> = {left * largest:.8g} but <x, A'y> = {right * largest:.8g}"
            )
