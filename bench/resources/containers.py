"""The time of a call on another library's container, over that of a conversion by hand and the same call."""

import argparse
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import sparse
import xarray

import imro
from bench.harness import report
from bench.harness.timing import alternate
from imro.estimators import Lasso

ROWS, COLUMNS, NONZEROS, CHUNKS = 100_000, 100, 10, 4
SAMPLES, CATEGORIES = 20_000, 3000
LAM_FRACTION = 0.1
AGREEMENT = 1e-3  # of the two answers, as a share of the largest coefficient
TARGET = 2


class Case(NamedTuple):
    name: str
    container: Any
    by_hand: Callable[[Any], Any]


def to_numpy(frame: pd.DataFrame) -> np.ndarray:
    return frame.to_numpy(float)


def to_scipy(frame: pd.DataFrame) -> Any:
    return frame.sparse.to_coo()


def dense_cases(rng: np.random.Generator) -> Iterator[Case]:
    array = rng.standard_normal((ROWS, COLUMNS))
    floats = pd.DataFrame(array)
    mixed = pd.concat([floats.iloc[:, :-1], floats.iloc[:, -1] > 0], axis=1)
    yield Case("Frame of floats", floats, to_numpy)
    yield Case("Frame with a boolean column", mixed, to_numpy)
    yield Case("Frame with a column of objects", mixed.astype({COLUMNS - 1: object}), to_numpy)
    yield Case("Nullable frame", floats.astype("Float64"), to_numpy)
    yield Case("Arrow frame", floats.astype("double[pyarrow]"), to_numpy)
    yield Case("Array of objects", array.astype(object), lambda objects: objects.astype(float))
    yield Case("xarray", xarray.DataArray(array), lambda labelled: labelled.data)
    yield Case(
        "xarray over Dask", xarray.DataArray(da.from_array(array, (ROWS // CHUNKS, -1))), lambda lazy: lazy.data
    )
    yield Case("Dask frame", dd.from_pandas(mixed, CHUNKS), lambda lazy: lazy.astype(float).to_dask_array(True))


def sparse_cases(rng: np.random.Generator) -> Iterator[Case]:
    labels = pd.Series(rng.integers(CATEGORIES, size=SAMPLES))
    dummies = pd.get_dummies(labels, sparse=True)
    floats = pd.get_dummies(labels, sparse=True, dtype=float)
    dense = pd.DataFrame(0.01 * rng.standard_normal((SAMPLES, 3)), columns=[-1, -2, -3])
    all_sparse = dict.fromkeys(dense, pd.SparseDtype(float, 0))
    yield Case("Sparse frame of booleans", dummies, to_scipy)
    yield Case("Sparse frame of floats", floats, to_scipy)
    yield Case(
        "Sparse frame beside dense columns",
        pd.concat([floats, dense], axis=1),
        lambda frame: to_scipy(pd.concat([frame.iloc[:, :-3], frame.iloc[:, -3:].astype(all_sparse)], axis=1)),
    )
    coo = sparse.COO.from_scipy_sparse(to_scipy(floats))
    yield Case("pydata COO", coo, sparse.COO.to_scipy_sparse)
    yield Case("pydata GCXS", coo.asformat("gcxs"), sparse.GCXS.to_scipy_sparse)


def calls_on(matrix: Any, rng: np.random.Generator) -> dict[str, Callable[[Any], np.ndarray]]:
    """Each takes the matrix in any container, and returns the coefficients."""
    x = np.zeros(matrix.shape[1])
    x[:NONZEROS] = rng.uniform(1, 2, NONZEROS)
    b = np.asarray(matrix @ x) + 0.1 * rng.standard_normal(matrix.shape[0])
    lam = LAM_FRACTION * imro.lambda_max(matrix, b)
    return {"solve": lambda A: imro.solve(A, b, lam).x, "fit": lambda A: Lasso(lam / len(b)).fit(A, b).coef_}


def compare(case: Case, call: Callable[[Any], np.ndarray]) -> tuple[str, float]:
    """The time of the call on the container, and the ratio."""
    direct, by_hand = alternate(
        {"direct": partial(call, case.container), "by hand": lambda: call(case.by_hand(case.container))}
    ).values()
    if np.abs(direct.answer - by_hand.answer).max() > AGREEMENT * np.abs(by_hand.answer).max():
        raise SystemExit(f"{case.name}: the two answers differ.")
    return report.duration_with_spread(direct), direct.seconds / by_hand.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="PATTERN", help="the containers whose names match")
    only, rng, ratios = parser.parse_args().only, np.random.default_rng(0), []
    print(report.environment("pandas", "pyarrow", "sparse", "xarray", "dask", "scikit-learn"), end="\n\n")
    print(report.table(["Container", "Shape", "`solve`", "Ratio", "`Lasso.fit`", "Ratio"]))
    for case in (
        case for cases in (dense_cases, sparse_cases) for case in cases(rng) if re.search(only, case.name)
    ):
        matrix = case.by_hand(case.container)
        cells = [case.name, "{} × {}".format(*matrix.shape)]
        for call in calls_on(matrix, rng).values():
            time, ratio = compare(case, call)
            ratios.append(ratio)
            cells += [time, report.figure(ratio)]
        print(report.table_row(cells), flush=True)
    print(f"\nLargest ratio: {report.verdict(max(ratios, default=0), at_most=TARGET)}.")


if __name__ == "__main__":
    main()
