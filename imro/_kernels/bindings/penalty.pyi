from ..._inputs.arrays import Array, Vector

class Penalty:
    def __init__(
        self,
        n: int,
        n_blocks: int,
        blocked: bool,
        weights: Vector | None,
        lower: Vector | None,
        upper: Vector | None,
        starts: Array | None,
        members: Array | None,
    ) -> None: ...
    def prox_step(self, x: Vector, g: Vector, sigma: float, u: Vector, lam: float, out: Vector) -> float: ...
    def certify(
        self,
        x: Vector,
        g: Vector,
        squared_residual: float,
        lam: float,
        l2: float,
        precision: float,
        norms: Vector | None,
        subgradient: Vector,
    ) -> dict[str, float]: ...

def prox(y: Array, sigma: float, u: Array, lam: float, search: int, out: Array) -> bool: ...
def shrink(y: Array, thresholds: Vector, pairs: bool, out: Array) -> bool: ...
