"""The interface of a matrix. The kernels are real: they see a complex number as two adjacent coordinates."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._inputs import Array, Vector, check_memory
from .._kernels.solver import Solver

_VECTORS_OF_N = 14  # that a solve holds at once, at most
_VECTORS_OF_M = 8
_SINGLE = (np.dtype(np.float32), np.dtype(np.complex64))
_DOUBLE_EPS = float(np.finfo(np.float64).eps)


class Matrix(ABC):
    stored = True  # columns cost less than a product
    native = True  # the kernels read it in place, from any number of threads
    dense = False
    precision = _DOUBLE_EPS  # of products
    setup_products = 0

    def __init__(self, shape: tuple[int, int], dtype: np.dtype[Any], complex_data: bool) -> None:
        self.shape = shape
        self.is_complex = complex_data or dtype.kind == "c"
        self.single = dtype in _SINGLE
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
        wide = np.require(array, np.complex128 if self.is_complex else np.float64, "CA")
        return wide.view(np.float64)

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
        return self.to_real(self.matvec(self.from_real(x).astype(self.dtype, copy=False)))

    def adjoint(self, r: Vector) -> Vector:
        return self.to_real(self.rmatvec(self.from_real(r).astype(self.dtype, copy=False)))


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
        correlation, squares = self.first_pass(self.from_real(b).astype(self.dtype, copy=False))
        return np.concatenate([self.to_real(correlation), np.repeat(squares, self.width)], dtype=np.float64)

    def gram(self, picks: Array, first: int) -> Vector:
        block = self.column_products(picks[:: self.width] // self.width, first // self.width)
        if not self.is_complex:
            return self.to_real(block)
        # An entry p + iq acts on a pair as [[p, -q], [q, p]].
        return self.to_real(np.stack([block.conj(), 1j * block.conj()], axis=1))
