"""Any object with shape, matvec and rmatvec.

The kernels use the real inner product, so an operator need only be linear over the reals. Such a one, like a real
FFT, may join real vectors to complex ones. Its dtype does not tell on which side, but the types of its results do.
"""

from typing import Any

import numpy as np

from ..._inputs.arrays import Array, as_count, check_memory, working_dtype
from .adjoint import Approximate
from .base import Products, times

_NO_ADJOINT = "A has no adjoint: an operator needs rmatvec as well as matvec"


class StoredOperator:
    """A dense or sparse matrix as an operator."""

    def __init__(self, matrix: Any, dtype: np.dtype[Any]) -> None:
        self._matrix, self.shape, self.dtype = matrix, matrix.shape, dtype

    def matvec(self, x: Array) -> Array:
        return times(self._matrix, x)

    def rmatvec(self, r: Array) -> Array:
        return times(self._matrix.T, r.conj()).conj()


class MatrixFree(Products):
    stored = False

    def __init__(self, operator: Any, complex_data: bool) -> None:
        if np.shape(getattr(operator, "shape", ())) != (2,):
            raise TypeError("A needs a shape of two numbers, as well as matvec and rmatvec")
        if not callable(getattr(operator, "rmatvec", None)):
            raise TypeError(_NO_ADJOINT)
        m, n = (as_count("A.shape", size, 0) for size in operator.shape)
        self._operator, self.shape = operator, (m, n)
        check_memory(m + n)
        self.has_exact_adjoint = not isinstance(operator, Approximate)
        self._has_adjoint = False  # known once rmatvec has returned
        dtype = getattr(operator, "dtype", None)
        if dtype is None:
            dtype = np.asarray(operator.matvec(np.zeros(n))).dtype
            self.setup_products += 1
        self._own_dtype = working_dtype("A", np.dtype(dtype))
        self._real_dtype = np.finfo(self._own_dtype).dtype
        complex_x, complex_b = self._complex_sides(complex_data)
        self._is_real = not (complex_x or complex_b)  # it then takes the two parts of complex data in turn
        complex_x = complex_data if self._is_real else complex_x
        super().__init__((m, n), self._real_dtype, complex_b or complex_data, complex_x)

    def check_finite(self) -> None:
        raise ValueError(
            "A must be finite, but its matvec or rmatvec returned NaN or infinity; "
            "if that was an overflow, rescale the problem"
        )

    def matvec(self, x: Array) -> Array:
        return self._apply("matvec", x, self.complex_data)

    def rmatvec(self, r: Array) -> Array:
        return self._apply("rmatvec", r, self.is_complex)

    def _complex_sides(self, complex_data: bool) -> tuple[bool, bool]:
        """Whether the operator calls for a complex x, and for a complex b.

        A side stays real until a product gives it a complex vector, as a real side may refuse one. If none does,
        the gradient is real there, and complex values could not lower the objective.
        """
        declared_complex = self._own_dtype.kind == "c"
        if getattr(self._operator, "clinear", True):
            if not declared_complex:
                return False, False
            # The flag is lost in SciPy's wrappers, and missing from most operators.
            complex_b = complex_data or self._keeps_complex()
        else:
            complex_b = complex_data and declared_complex
        complex_x = self._gives_complex("rmatvec", complex_b)
        if not complex_b and self._gives_complex("matvec", complex_x):
            return complex_x or self._gives_complex("rmatvec", True), True
        return complex_x, complex_b

    def _keeps_complex(self) -> bool:
        try:
            return self._gives_complex("matvec", True)
        except TypeError:  # how NumPy refuses a complex vector; any other cause returns with the next product
            return False

    def _gives_complex(self, method: str, from_complex: bool) -> bool:
        vector = np.ones(self.shape[1 if method == "matvec" else 0], self._real_dtype)
        self.setup_products += 1
        try:
            return self._call(method, vector * (1 + 1j) if from_complex else vector).dtype.kind == "c"
        except TypeError as error:
            if from_complex and method == "rmatvec" and error.__cause__ is None:
                error.add_note("A.rmatvec was given a complex vector. If A's results are real, b must be real.")
            raise

    def _apply(self, method: str, vector: Array, may_be_complex: bool) -> Array:
        if self._is_real and vector.dtype.kind == "c":
            # A real operator might drop an imaginary part in silence.
            product = self._apply(method, vector.real.copy(), False).astype(self.dtype)
            product.imag = self._apply(method, vector.imag.copy(), False)
            return product
        product = self._call(method, vector)
        if product.dtype.kind == "c" and not may_be_complex:
            cause = "its first result was real" if self._own_dtype.kind == "c" else f"A.dtype is {self._own_dtype}"
            raise TypeError(f"A.{method} returned complex values, but {cause}")
        return product

    def _call(self, method: str, vector: Array) -> Array:
        is_adjoint = method == "rmatvec"
        try:
            product = np.asarray(getattr(self._operator, method)(vector))
        except NotImplementedError as error:  # SciPy's way to say so
            if is_adjoint and not self._has_adjoint:
                raise TypeError(_NO_ADJOINT) from error
            raise
        self._has_adjoint |= is_adjoint
        size = self.shape[1 if is_adjoint else 0]
        if product.shape not in ((size,), (size, 1), (1, size)):
            raise ValueError(
                f"A.{method} returned shape {product.shape}, but A's shape {self.shape} calls for ({size},)"
            )
        working_dtype(f"A.{method}'s result", product.dtype)
        return product.reshape(size)
