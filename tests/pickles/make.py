"""Pickles results of the installed release. Use the oldest NumPy, whose pickles every later one opens."""

import pickle
from pathlib import Path

import numpy as np

import imro

A, b = [[1, 1, 0], [0, 1, 1], [1, 0, 1]], [1, -2, 3]
saved = {
    "one": imro.solve(A, b, 1, method="imro2d", tol=1e-12, history=True),
    "many": imro.solve(A, np.outer(b, [1, -1, 0]), 1, tol=1e-12, history=True),
    "path": imro.path(A, b, [4, 1], tol=1e-12),
    "statuses": {status.name: status for status in imro.Status},
}
# A release's file is never written again: users hold pickles like it.
with Path(__file__).with_name(f"{imro.__version__}.pickle").open("xb") as file:
    pickle.dump(saved, file, protocol=4)
