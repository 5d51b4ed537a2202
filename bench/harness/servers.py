"""Peers that live in another interpreter. Each reads a request a line, and answers with its time.

Problems and answers pass through a folder of raw little-endian arrays, with matrices stored by columns.
"""

import os
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bench.harness.timing import Timed


def write_problem(
    folder: Path, A: Any, b: np.ndarray, lams: np.ndarray, offset: Any = None, loss: Sequence[str] = ()
) -> None:
    """`loss` is its name and its parameter. With one, each column of an answer begins with its intercept."""
    folder.mkdir()
    (folder / "loss").write_text(" ".join([str(len(b)), *loss]))
    doubles = {"values": A.data if sparse.issparse(A) else A.T, "b": b.T, "lams": lams}
    doubles |= {} if offset is None else {"offset": offset}
    for name, array in doubles.items():
        array.astype("<f8").tofile(folder / name)
    for name in ("indices", "indptr") if sparse.issparse(A) else ():
        getattr(A, name).astype("<i4").tofile(folder / name)


class Server:
    def __init__(self, *command: str):
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.version = self._reply()

    def _reply(self) -> str:
        line = self._process.stdout.readline()
        if not line:
            raise RuntimeError(f"{self._process.args[0]} ended; its error is above")
        return line.strip()

    def solve(self, folder: Path, *options: float) -> Timed:
        print(folder, *options, sep="\t", file=self._process.stdin, flush=True)
        seconds = float(self._reply())
        count = len(np.fromfile(folder / "lams", "<f8"))
        return Timed(np.fromfile(folder / "x", "<f8").reshape(count, -1).T, seconds)


@cache
def _server_of_process(_pid: int, *command: str) -> Server:
    """A forked trial starts a server of its own, which is killed with it at the time cap."""
    return Server(*command)


def adelie(python: str) -> Server:
    return _server_of_process(os.getpid(), python, "-m", "bench.harness.adelie_server")


def glmnet(rscript: str) -> Server:
    return _server_of_process(os.getpid(), rscript, str(Path(__file__).with_name("glmnet_server.R")))
