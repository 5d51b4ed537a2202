from ..._inputs.arrays import Array, Vector
from ..._problem.matrices import Products
from ..._results.solves import Observer
from .penalty import Penalty

class NotFiniteError(ValueError): ...

class CompiledSolver:
    @property
    def n_products(self) -> int: ...
    def __init__(self, workers: int) -> None: ...
    def use_dense(self, array: Array, row_scale: Vector | None) -> None: ...
    def use_sparse(
        self,
        values: Array,
        indices: Array,
        starts: Array,
        m: int,
        n: int,
        by_columns: bool,
        row_scale: Vector | None,
    ) -> None: ...
    def use_products(self, products: Products) -> None: ...
    def set_penalty(self, penalty: Penalty, single: bool, disabled: int) -> None: ...
    def cancel(self) -> None: ...
    def set_target(self, b: Vector, correlation: Vector) -> None: ...
    def multiply(self, vector: Vector, adjoint: bool, out: Vector) -> None: ...
    def expect_passes(self, passes: float, leader: CompiledSolver | None) -> None: ...
    @property
    def precision(self) -> float: ...
    def find_norms(self, estimates: bool, out: Vector) -> None: ...
    def review(
        self,
        lam: float,
        l2: float,
        tol: float,
        outcome: int | None,
        n_iter: int,
        max_time: float,
        x: Vector,
        dual: Vector | None,
        figures: Vector,
    ) -> bool: ...
    def solve(
        self,
        targets: Vector | None,
        starts: Vector | None,
        lams: Vector,
        l2s: Vector,
        tol: float,
        max_iter: int,
        max_time: float,
        observer: Observer | None,
        x: Vector,
        duals: Vector | None,
        figures: Vector,
    ) -> None: ...
