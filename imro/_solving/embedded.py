"""The set-up of a loss for the C API. It runs once, with the GIL, on views of the caller's arrays."""

from copy import copy
from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector
from .._kernels.bindings import CompiledSolver
from .._problem.fit import Fit
from .._problem.matrices import Matrix
from .._problem.problem import Problem
from .._problem.settings import as_settings
from .solver import Solver


def dense(memory: memoryview, single: bool, shape: tuple[int, int], stride: int, by_columns: bool) -> Array:
    size = 4 if single else 8
    strides = (size, size * stride) if by_columns else (size * stride, size)
    return np.ndarray(shape, f"f{size}", memory, strides=strides)


def compressed(arrays: tuple[memoryview, ...], single: bool, wide: bool, shape: Any, by_columns: bool) -> Any:
    from scipy import sparse

    values, indices = (
        np.frombuffer(arrays[0], "f4" if single else "f8"),
        np.frombuffer(arrays[1], "i8" if wide else "i4"),
    )
    starts = np.frombuffer(arrays[2], np.intp)
    starts = starts.astype(indices.dtype if starts[-1] <= np.iinfo(indices.dtype).max else np.int64)
    return (sparse.csc_array if by_columns else sparse.csr_array)((values, indices, starts), shape)


class Foreign(Matrix):
    """An operator whose products are C functions. `products` is a ForeignProducts, of c_api/fit.pxi."""

    stored = False
    _roots: Vector | None = None
    _shares: Vector | None = None

    def __init__(self, products: Any, shape: tuple[int, int]) -> None:
        super().__init__(shape, np.dtype(np.float64), False)
        self._products = products

    def attach(self, solver: CompiledSolver) -> None:
        self._products.attach(solver, self._roots, self._shares, np.empty(self.m))

    def with_weights(self, weights: Vector, centred: bool) -> Matrix:
        changed = copy(self)
        changed._roots, changed._shares = np.sqrt(weights), weights / weights.sum() if centred else None
        return changed

    def means(self, solver: CompiledSolver) -> Vector | None:
        if self._shares is None:
            return None
        means = np.empty((1, self.n))
        self._products.find_means(means)
        return means


class Embedded:
    """The arguments are the fields of an imro_loss, with memory for its pointers."""

    def __init__(self, A: Any, b: memoryview, name: str, parameter: float, intercept: bool, **memory: Any) -> None:
        given = {
            key: None if held is None else np.frombuffer(held, np.int64 if key == "strata" else float).copy()
            for key, held in memory.items()
        }
        target, offset = np.frombuffer(b).copy(), given["offset"]
        offset = None if offset is None else offset.reshape(-1, target.size).T
        if name in ("efron", "breslow"):
            target = np.column_stack(
                [target, np.ones(target.size) if given["events"] is None else given["events"]]
            )
        if name == "multinomial":
            _check_classes(target, given["weights"], parameter)
        fit = Fit(_loss_of(name, parameter, given), intercept, given["weights"], offset)
        self.problem = problem = Problem(A, target, fit=fit)
        solver = Solver(problem, as_settings(problem.matrix, 0.0, workers=1), narrows=False)
        solver.take_loss(0)
        self.compiled, self.target = solver.compiled, problem.targets[0]
        self.roots, self.centre = problem.data.roots, problem.data.centres
        self.has_intercept, self.ignores_shift = intercept, any(loss.ignores_shift for loss in problem.losses)

    def means(self) -> Vector | None:
        """Once the solver has seen A."""
        means = self.problem.matrix.means(self.compiled)
        return None if means is None else np.ascontiguousarray(means)


def _loss_of(name: str, parameter: float, given: dict[str, Any]) -> Any:
    from .._problem.losses import cox, deviance, huber

    if name in ("efron", "breslow"):
        return cox.Cox(name, given["starts"], given["strata"])
    kinds = {"huber": huber.Huber, "tweedie": deviance.Tweedie}
    return kinds[name](parameter) if name in kinds else name


def _check_classes(labels: Vector, weights: Vector | None, count: float) -> None:
    """The caller has made room in x for exactly that many."""
    present = np.unique(labels if weights is None else labels[weights > 0])
    if not np.array_equal(present, np.arange(present.size)) or present.size != count:
        raise ValueError(f"b must hold each of the classes 0 to {count - 1:.0f}, and no others")
