"""The paper's six planted instances."""

from imro.problems import Problem, planted

ROWS, COLUMNS = 2500, 10000

# number: (non-zeros, lam, dynamic range, condition)
INSTANCES = {
    1: (200, 0.5, None, None),
    2: (200, 0.5, 1e3, None),
    3: (200, 0.1, None, None),
    4: (200, 0.1, 1e3, None),
    5: (100, 0.1, None, 1e3),
    6: (100, 0.1, 1e3, 1e3),
}


def instance(number: int, scale: float = 1.0) -> Problem:
    """Make instance 1 to 6, with its rows, columns and non-zeros multiplied by `scale`."""
    nonzeros, lam, dynamic_range, cond = INSTANCES[number]
    m, n, nonzeros = (max(1, round(size * scale)) for size in (ROWS, COLUMNS, nonzeros))
    return planted(m, n, nonzeros, lam=lam, dynamic_range=dynamic_range, cond=cond, seed=number)
