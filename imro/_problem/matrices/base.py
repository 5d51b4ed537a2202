"""The interface of a matrix. The kernels are real: they see a complex number as two adjacent coordinates."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NoReturn, Self

import numpy as np

from ..._inputs.arrays import Array, Vector, as_coordinates, check_memory, contiguous
from ..._kernels.bindings import CompiledSolver
from .adjoint import Mismatch

_VECTORS_OF_N = 14  # that a solve holds at once, at most
_VECTORS_OF_M = 8
_SLAB_ENTRIES = 1 << 18  # of a temporary copy of some rows
_DOUBLE_EPS = float(np.finfo(np.float64).eps)
_SAFE_EXPONENT = 20  # a vector further from 1 than this power of two is scaled before it becomes float32


def times(matrix: Any, vector: Array) -> Array:
    if matrix.dtype.kind == "c" or vector.dtype.kind != "c":
        return np.asarray(matrix @ vector)
    # NumPy would make a complex copy of the matrix.
    return np.asarray(matrix @ vector.real.copy() + 1j * (matrix @ vector.imag.copy()))


def row_slabs(height: int, width: int, least: int = 1) -> Iterator[slice]:
    step = max(least, _SLAB_ENTRIES // width)
    return (slice(top, top + step) for top in range(0, height, step))


class Matrix(ABC):
    """is_complex, width, dtype, to_real and from_real are about x. Names with `data` are about b and residuals."""

    stored = True  # columns cost less than a product
    native = True  # the kernels read it in place, from any number of threads
    dense = False
    has_exact_adjoint = True
    precision = _DOUBLE_EPS  # of products
    setup_products = 0
    layers = 1  # columns of x that one solve finds

    def __init__(
        self, shape: tuple[int, int], dtype: np.dtype[Any], complex_data: bool, complex_x: bool | None = None
    ) -> None:
        """x is complex if b is, unless complex_x says otherwise."""
        self.shape = shape
        self.complex_data = complex_data or dtype.kind == "c"
        self.is_complex = self.complex_data if complex_x is None else complex_x
        self.single = dtype.char in "fF"
        self.dtype = np.promote_types(dtype, np.complex64) if self.is_complex else dtype
        self.width = 2 if self.is_complex else 1
        self.m, self.n = (2 if self.complex_data else 1) * shape[0], self.width * shape[1]  # in real coordinates
        self.entries = self.m * self.n
        check_memory(_VECTORS_OF_N * self.n + _VECTORS_OF_M * self.m)

    def __copy__(self) -> Self:
        """The general way takes a twentieth of a small solve's time."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    @abstractmethod
    def attach(self, solver: CompiledSolver) -> None:
        """Make this the solver's matrix."""

    def check_finite(self) -> None:  # noqa: B027
        """Raise an error that points at a NaN or infinity in A, if one can be found."""

    def explain_not_finite(self) -> NoReturn:
        """After a kernel has met NaN or infinity."""
        try:
            self.check_finite()
        except ValueError as error:
            raise error from None
        raise ValueError("A has values so large that their squares overflow; rescale the problem") from None

    def with_weights(self, weights: Vector, centred: bool) -> "Matrix | None":
        """diag(sqrt(weights)) A, with its weighted column means taken out first if `centred`.

        None if this storage has no better way than by products.
        """
        return None

    def over_rows(self, rows: Vector, centred: bool) -> "Matrix":
        """For a loss that sees only the rows marked 1. Where that is cheap, the others leave the columns' norms.

        With `centred`, the means over those rows may be taken out too. Large ones spoil a Hessian.
        """
        return self

    def means(self, solver: CompiledSolver) -> Vector | None:
        """What has been taken from the rows: a row of real coordinates for each real part of b."""
        return None

    def as_products(self) -> "Products":
        """The same matrix with its products computed in Python, where `with_weights` may return None."""
        raise NotImplementedError

    def to_real(self, array: Array) -> Vector:
        """Vectors along the last axis, as the kernels take them."""
        return as_coordinates(array, self.is_complex)

    def data_to_real(self, array: Array) -> Vector:
        return as_coordinates(array, self.complex_data)

    def rounded(self, x: Vector) -> Vector:
        """x with the values that the caller would receive."""
        return x.astype(np.float32).astype(np.float64) if self.single else x

    def from_real(self, array: Vector) -> Array:
        """Undo to_real, in double precision."""
        return array.view(np.complex128) if self.is_complex else array

    def data_from_real(self, array: Vector) -> Array:
        return array.view(np.complex128) if self.complex_data else array


class Implicit(ABC):
    """One of imro's own stand-ins for a matrix whose entries are never all at hand."""

    @abstractmethod
    def as_matrix(self, complex_data: bool) -> Matrix: ...


class Products(Matrix):
    """A matrix whose products Python computes. matrix_free.pyx calls the public methods."""

    native = False

    def __init__(
        self, shape: tuple[int, int], dtype: np.dtype[Any], complex_data: bool, complex_x: bool | None = None
    ) -> None:
        super().__init__(shape, dtype, complex_data, complex_x)
        self.precision = float(np.finfo(dtype).eps)
        self._rounds_vectors = self.single

    def sum_in_double(self) -> None:
        """For products that take and give double precision whatever A's type, as the kernels' own do."""
        self.precision, self._rounds_vectors = _DOUBLE_EPS, False

    @abstractmethod
    def matvec(self, x: Array) -> Array:
        """A x, where x has the type of the answer."""

    @abstractmethod
    def rmatvec(self, r: Array) -> Array:
        """The conjugate transpose of A times r."""

    def attach(self, solver: CompiledSolver) -> None:
        solver.use_products(self)

    def as_products(self) -> "Products":
        return self

    def forward(self, x: Vector) -> Vector:
        argument, exponent = self._narrowed(x, self.is_complex)
        result = self.data_to_real(self.matvec(argument))
        return np.ldexp(result, exponent) if exponent else result

    def adjoint(self, r: Vector) -> Vector:
        argument, exponent = self._narrowed(r, self.complex_data)
        result = self.to_real(self.rmatvec(argument))
        return np.ldexp(result, exponent) if exponent else result

    def explain_adjoint(self) -> str:
        return Mismatch.of(self.forward, self.adjoint, self.n).explanation()

    def _narrowed(self, vector: Vector, is_complex: bool) -> tuple[Array, int]:
        """The vector as the products take it, and the power of two by which it was divided.

        A product that underflowed float32 would look like a gradient of zero, and so like an answer.
        """
        if not self._rounds_vectors:
            return vector.view(np.complex128) if is_complex else vector, 0
        exponent = math.frexp(max(vector.max(initial=0), -vector.min(initial=0)))[1]
        if abs(exponent) <= _SAFE_EXPONENT:
            exponent = 0
        narrow = (np.ldexp(vector, -exponent) if exponent else vector).astype(np.float32)
        return narrow.view(np.complex64) if is_complex else narrow, exponent


class StoredProducts(Products):
    """One that also gives inner products of its columns, so that working sets apply."""

    slowness = 1.0  # the cost of an entry in a product, against the dense kernels

    @abstractmethod
    def first_pass(self, b: Array) -> tuple[Array, Vector]:
        """rmatvec(b), and the squared norm of each column."""

    @abstractmethod
    def column_products(self, columns: Array, first: int) -> Array:
        """A[:, columns[first:]].conj().T @ A[:, columns], in double precision."""

    @abstractmethod
    def columns(self, picks: Array) -> Vector:
        """These real columns, one in each row, in double precision."""

    def survey(self, b: Vector) -> Vector:
        argument, exponent = self._narrowed(b, self.complex_data)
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
