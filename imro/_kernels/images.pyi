from .._inputs.arrays import Vector

class Sweeper:
    def primal(self, v: Vector, p: Vector, scale: float, clips: bool, out: Vector) -> None: ...
    def add_differences(self, x: Vector, p: Vector) -> None: ...
    def measure(self, x: Vector, p: Vector) -> tuple[float, float, float]: ...
    def sweep(
        self,
        v: Vector,
        p: Vector,
        q: Vector,
        x: Vector,
        mean: Vector,
        scale: float,
        radius: float,
        clips: bool,
        age: float,
        count: int,
        seconds: float,
    ) -> float: ...

def new_sweeper(
    workers: int,
    sizes: list[int],
    weights: list[float],
    channels: int,
    isotropic: bool,
    lower: Vector | None,
    upper: Vector | None,
    /,
) -> Sweeper: ...
def flatten_signal(v: Vector, radius: float, x: Vector, scratch: Vector) -> None: ...
