"""What a loss does in Python: it checks b, and lays it out for its kernel.

The methods' names begin with an underscore because the classes are public and this interface is not.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._inputs.arrays import Array, Vector, as_array, check_finite, contiguous
from ..._inputs.containers import in_memory
from ..._kernels.losses import RowLoss
from ..._results.solves import CompiledLoss
from ..fit import Fit, check_rows
from ..matrices import Matrix

LOGISTIC, POISSON, GAMMA, TWEEDIE, HUBER = range(5)  # as Family has them, in common.pxd


class Prepared(NamedTuple):
    losses: list[CompiledLoss]  # one for each solve
    layers: int
    is_vector: bool  # x is


@dataclass(frozen=True, slots=True)
class Rows:
    """The data of one solve. b and the offset have a row for each column of x."""

    b: Array
    weights: Vector
    offset: Vector | None
    has_intercept: bool
    is_scored: bool = False

    def mean(self, values: Array) -> Vector:
        return np.asarray(np.einsum("ij,j->i", values, self.weights / self.weights.sum()))

    def less_offset(self, intercept: Vector) -> Vector:
        return intercept if self.offset is None else intercept - self.mean(self.offset)

    def compiled(self, kind: type, arguments: tuple[Any, ...], guess: Vector | None, **facts: Any) -> CompiledLoss:
        offset = None if self.offset is None else contiguous(self.offset, np.float64)
        return CompiledLoss(kind, (self.weights.size, *arguments), guess, offset, **facts)

    def row_loss(
        self, family: int, parameter: float, targets: Array, factors: Any, guess: Vector | None, **facts: Any
    ) -> CompiledLoss:
        """The factors multiply the weights."""
        weights = contiguous(np.broadcast_to(self.weights * factors, self.b.shape), np.float64)
        arguments = (
            len(self.b),
            facts.get("least", 0.0),
            family,
            parameter,
            contiguous(targets, np.float64),
            weights,
        )
        return self.compiled(RowLoss, arguments, guess, **facts)


class Family(ABC):
    _title = "this loss"  # in messages
    _ignores_means = False  # a constant added to every prediction changes nothing

    @abstractmethod
    def _prepare(self, b: Any, matrix: Matrix, weights: Vector, fit: Fit) -> Prepared: ...

    def _as_numbers(self, b: Any) -> Vector:
        array = as_array("b", b)
        if array.dtype.kind == "c":
            raise ValueError(f"{self._title} has no meaning for complex data, and b is complex")
        check_finite("b", array)
        return array.astype(np.float64, copy=False)


class RowFamily(Family):
    """A sum over the rows, and over the columns of b."""

    @abstractmethod
    def _compile(self, rows: Rows) -> CompiledLoss: ...

    def _read(self, b: Any) -> Array:
        return self._as_numbers(b)

    def _prepare(self, b: Any, matrix: Matrix, weights: Vector, fit: Fit) -> Prepared:
        b = self._read(b)
        check_rows(b.shape, matrix)
        columns = without_dropped(b, weights).reshape(len(b), -1 if b.size else 0).T
        offsets = fit.offsets(len(b), len(columns))
        if fit.joint and not len(columns):
            return Prepared([], 0, False)
        parts = [slice(None)] if fit.joint else [slice(k, k + 1) for k in range(len(columns))]
        rows = (
            Rows(columns[k], weights, None if offsets is None else offsets[k], fit.intercept, fit.is_scored)
            for k in parts
        )
        return Prepared([self._compile(part) for part in rows], len(columns) if fit.joint else 1, b.ndim == 1)


def without_dropped(b: Array, weights: Vector) -> Array:
    """A row of weight zero counts as absent, so it takes the value of another."""
    return b if weights.all() else b[np.where(weights > 0, np.arange(len(b)), weights.argmax())]


def as_labels(name: str, value: Any) -> Array:
    """An array of any type whose entries can be sorted. A Categorical is in the order of its categories."""
    value = in_memory(value)
    if getattr(getattr(value, "dtype", None), "categories", None) is not None:
        codes = np.asarray(getattr(value, "array", value).codes)
        value = np.ma.masked_less(codes, 0)
    try:
        labels = np.asarray(value.toarray() if hasattr(type(value), "toarray") else value)
        is_missing = np.ma.is_masked(value) or bool((labels != labels).any())
        if labels.dtype == object and not is_missing:
            np.unique(labels)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of labels, all numbers or all text, with none missing") from None
    if is_missing:
        raise ValueError(f"{name} has a missing label (NaN or masked)")
    if labels.dtype.kind == "c":
        raise ValueError(f"{name} is complex, which has no meaning for labels")
    if labels.dtype.kind == "f":
        check_finite(name, labels)
    return labels
