"""A matrix on disk, several times the memory of two Dask workers, beside dask-glm. Linux only."""

import argparse
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import psutil
from distributed import Client, LocalCluster
from scipy.sparse.linalg import LinearOperator

import imro
from bench.harness import gap, report, suite
from bench.harness.timing import time_once
from bench.resources.memory import MEGABYTE, added_peak, in_new_process

CHUNKS, CHUNK_ROWS, COLUMNS = 100, 500, 5000
ROWS = CHUNKS * CHUNK_ROWS
MATRIX_BYTES = 8 * ROWS * COLUMNS
WORKERS, WORKER_BYTES = 2, 330 * MEGABYTE
CORRELATION = 0.6
NONZEROS = 100
LAM_FRACTION = 0.01
TARGET_PASSES = 25
PEER_ITERATIONS = {"proximal_grad": 10, "admm": 2}  # what keeps the run to a few minutes


class Measured(NamedTuple):
    x: np.ndarray
    seconds: float
    passes: float
    moved: int
    worker_peak: int
    client_added: int


def chunk_file(folder: Path, number: int) -> Path:
    return folder / f"{number}.npy"


def write_matrix(folder: Path) -> None:
    """Gaussian columns of about unit norm, with correlation CORRELATION^|i - j|."""
    rng = np.random.default_rng(0)
    for number in range(CHUNKS):
        columns = rng.standard_normal((COLUMNS, CHUNK_ROWS)) / np.sqrt(ROWS)
        for j in range(1, COLUMNS):
            columns[j] = CORRELATION * columns[j - 1] + np.sqrt(1 - CORRELATION**2) * columns[j]
        with chunk_file(folder, number).open("wb") as file:
            np.save(file, np.ascontiguousarray(columns.T))
            file.flush()
            os.fsync(file.fileno())


def as_operator(folder: Path) -> LinearOperator:
    """The matrix without Dask, to make b and to judge answers."""
    chunks = [partial(np.load, chunk_file(folder, number), mmap_mode="r") for number in range(CHUNKS)]
    return LinearOperator(
        (ROWS, COLUMNS),
        matvec=lambda x: np.concatenate([chunk() @ x for chunk in chunks]),
        rmatvec=lambda r: sum(part @ chunk() for chunk, part in zip(chunks, np.split(r, CHUNKS), strict=True)),
        dtype=float,
    )


def read_chunk(folder: Path, tally: Path, block_id: tuple[int, int]) -> np.ndarray:
    """Read from the disk itself, not the system's cache, and add a byte to the tally."""
    with tally.open("ab") as marks, chunk_file(folder, block_id[0]).open("rb") as file:
        marks.write(b".")
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return np.load(file)


def solver_called(name: str, iterations: int | None) -> Callable[[Any, np.ndarray, float], np.ndarray]:
    if name == "imro":
        return lambda A, b, lam: imro.solve(A, b, lam).x
    from dask_glm import algorithms, families

    # Its loss has no factor of a half.
    return lambda A, b, lam: getattr(algorithms, name)(
        A,
        da.from_array(b, CHUNK_ROWS),
        regularizer="l1",
        lamduh=2 * lam,
        family=families.Normal,
        max_iter=iterations,
        normalize=False,
    )


def loopback_bytes() -> int:
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def measure(name: str, iterations: int | None, folder: Path, b: np.ndarray, lam: float) -> Measured:
    solver, tally = solver_called(name, iterations), folder / f"{name}.tally"
    chunks = ((CHUNK_ROWS,) * CHUNKS, (COLUMNS,))
    A = da.map_blocks(read_chunk, folder, tally, chunks=chunks, meta=np.empty((0, 0)))
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        memory_limit=WORKER_BYTES,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=folder,
        silence_logs="ERROR",
    )
    with cluster, Client(cluster) as client:
        processes, sent = client.run(os.getpid), loopback_bytes()
        (x, seconds), added = added_peak(partial(time_once, partial(solver, A, b, lam)))
        moved = loopback_bytes() - sent
        if client.run(os.getpid) != processes:
            sys.exit(f"{name} lost a worker, which voids its figures.")
        statuses = "".join(client.run(Path("/proc/self/status").read_text).values())
    peak = 1024 * max(map(int, re.findall(r"VmHWM:\s*(\d+) kB", statuses)))
    return Measured(x, seconds, tally.stat().st_size / CHUNKS, moved, peak, added)


def compare(folder: Path, peer_iterations: dict[str, int]) -> None:
    write_matrix(folder)
    A, rng = as_operator(folder), np.random.default_rng(1)
    b = suite.add_noise(A @ suite.sparse_vector(COLUMNS, NONZEROS, rng), rng)
    lam = LAM_FRACTION * gap.lambda_max(A, b)
    header = [
        "Solver",
        "Gap",
        "Non-zeros",
        "Passes",
        "Time",
        "Moved",
        "Peak of a worker",
        "Added to the client",
    ]
    print(report.table(header))
    for name, iterations in {"imro": None, **peer_iterations}.items():
        run = in_new_process(measure, name, iterations, folder, b, lam)
        reached = gap.relative_gap(A, b, lam, run.x)
        if name == "imro":
            passes = run.passes
            if reached > gap.TARGET_GAP:
                sys.exit(f"imro stopped at a gap of {reached:.1e}.")
        label = name if name == "imro" else f"dask-glm `{name}`, at most {iterations} iterations"
        cells = [
            label,
            f"{reached:.0e}",
            np.count_nonzero(run.x),
            f"{run.passes:g}",
            report.duration(run.seconds),
        ]
        sizes = (f"{size / MEGABYTE:.0f} MB" for size in (run.moved, run.worker_peak, run.client_added))
        print(report.table_row([*cells, *sizes]), flush=True)
    print(f"\nimro's passes over A: {report.verdict(passes, at_most=TARGET_PASSES)}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="where to write the matrix; default the temporary folder")
    parser.add_argument("--patience", type=int, default=1, help="multiplies dask-glm's iterations")
    options = parser.parse_args()
    print(report.environment("dask", "distributed", "dask-glm"), end="\n\n")
    print(
        f"A is {ROWS} × {COLUMNS}, {MATRIX_BYTES / 1e9:.1f} GB in {CHUNKS} files of rows. {WORKERS} workers have "
        f"{WORKER_BYTES // MEGABYTE} MB each, so A is {MATRIX_BYTES / (WORKERS * WORKER_BYTES):.1f} times their "
        f"joint limit. λ = {LAM_FRACTION} λ_max.\n"
    )
    iterations = {name: options.patience * count for name, count in PEER_ITERATIONS.items()}
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        compare(Path(folder), iterations)


if __name__ == "__main__":
    main()
