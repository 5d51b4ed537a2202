"""The interface of a matrix. The kernels are real: they see a complex number as two adjacent coordinates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._inputs import Array, Vector, check_memory, contiguous
from .._kernels.solver import Solver

_VECTORS_OF_N = 14  # that a solve holds at once, at most
_VECTORS_OF_M = 8
_DOUBLE_EPS = float(np.finfo(np.float64).eps)
_SAFE_EXPONENT = 20  # a vector further from 1 than this power of two is scaled before it becomes float32


def times(matrix: Any, vector: Array) -> Array:
    if matrix.dtype.kind == "c" or vector.dtype.kind != "c":
        return np.asarray(matrix @ vector)
    # NumPy would make a complex copy of the matrix.
    return np.asarray(matrix @ vector.real.copy() + 1j * (matrix @ vector.imag.copy()))


class Matrix(ABC):
    stored = True  # columns cost less than a product
    native = True  # the kernels read it in place, from any number of threads
    dense = False
    precision = _DOUBLE_EPS  # of products
    setup_products = 0

    def __init__(self, shape: tuple[int, int], dtype: np.dtype[Any], complex_data: bool) -> None:
        self.shape = shape
        self.is_complex = complex_data or dtype.kind == "c"
        self.single = dtype.char in "fF"
        self.dtype = np.promote_types(dtype, np.complex64) if self.is_complex else dtype  # of x
        self.width = 2 if self.is_complex else 1
        self.m, self.n = self.width * shape[0], self.width * shape[1]  # in real coordinates
        self.entries = self.m * self.n
        check_memory(_VECTORS_OF_N * self.n + _VECTORS_OF_M * self.m)

    @abstractmethod
    def attach(self, solver: Solver) -> None:
        """Make this the solver's matrix."""

    def check_finite(self) -> None:  # noqa: B027
        """Raise an error that points at a NaN or infinity in A, if one can be found."""

    def to_real(self, array: Array) -> Vector:
        """Vectors along the last axis, as the kernels take them."""
        if self.is_complex:
            return contiguous(array, np.complex128).view(np.float64)
        return contiguous(array, np.float64)

    def rounded(self, x: Vector) -> Vector:
        """x with the values that the caller would receive."""
        return x.astype(np.float32).astype(np.float64) if self.single else x

    def from_real(self, array: Vector) -> Array:
        """Undo to_real, in double precision."""
        return array.view(np.complex128) if self.is_complex else array


class Products(Matrix):
    """A matrix whose products Python computes. matrix_free.pyx calls the public methods."""

    native = False

    def __init__(self, shape: tuple[int, int], dtype: np.dtype[Any], complex_data: bool) -> None:
        super().__init__(shape, dtype, complex_data)
        self.precision = float(np.finfo(dtype).eps)

    @abstractmethod
    def matvec(self, x: Array) -> Array:
        """A x, where x has the type of the answer."""

    @abstractmethod
    def rmatvec(self, r: Array) -> Array:
        """The conjugate transpose of A times r."""

    def attach(self, solver: Solver) -> None:
        solver.use_products(self)

    def forward(self, x: Vector) -> Vector:
        return self._in_own_precision(self.matvec, x)

    def adjoint(self, r: Vector) -> Vector:
        return self._in_own_precision(self.rmatvec, r)

    def _in_own_precision(self, product: Callable[[Array], Array], vector: Vector) -> Vector:
        argument, exponent = self._narrowed(vector)
        result = self.to_real(product(argument))
        return np.ldexp(result, exponent) if exponent else result

    def _narrowed(self, vector: Vector) -> tuple[Array, int]:
        """The vector in the type of x, and the power of two by which it was divided.

        A product that underflowed float32 would look like a gradient of zero, and so like an answer.
        """
        exponent = math.frexp(max(vector.max(initial=0), -vector.min(initial=0)))[1] if self.single else 0
        if abs(exponent) <= _SAFE_EXPONENT:
            return self.from_real(vector).astype(self.dtype, copy=False), 0
        return self.from_real(np.ldexp(vector, -exponent)).astype(self.dtype), exponent


class StoredProducts(Products):
    """One that also gives inner products of its columns, so that working sets apply."""

    slowness = 1.0  # the cost of an entry in a product, against the dense kernels

    @abstractmethod
    def first_pass(self, b: Array) -> tuple[Array, Vector]:
        """rmatvec(b), and the squared norm of each column."""

    @abstractmethod
    def column_products(self, columns: Array, first: int) -> Array:
        """A[:, columns[first:]].conj().T @ A[:, columns], in double precision."""

    def survey(self, b: Vector) -> Vector:
        argument, exponent = self._narrowed(b)
        correlation, squares = self.first_pass(argument)
        parts = np.ldexp(self.to_real(correlation), exponent), np.repeat(squares, self.width)
        return np.concatenate(parts, dtype=np.float64)

    def gram(self, picks: Array, first: int) -> Vector:
        """The rows from `first` on of the Gram matrix of these real coordinates."""
        if self.width == 1:
            return contiguous(self.column_products(picks, first), np.float64)
        columns, parts = np.divmod(picks, 2)
        # The two coordinates of a column mostly come together, and it is then asked for once.
        begins = np.diff(columns, prepend=-1) != 0
        places = np.cumsum(begins) - 1
        block = self.column_products(columns[begins], places[first])[places[first:] - places[first]][:, places]
        # The second coordinate of a pair multiplies the column by i.
        return contiguous((block * np.outer(1j ** -parts[first:], 1j**parts)).real, np.float64)
