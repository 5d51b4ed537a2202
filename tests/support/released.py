"""What each release stores in tests/pickles. Run this file to add the installed release's.

Use the oldest NumPy and scikit-learn, whose pickles every later one opens.
"""

import pickle
from pathlib import Path

import numpy as np
from cases import A, B

import imro
from imro import estimators

FOLDER = Path(__file__).parents[1] / "pickles"
CLASSES = [name for name in estimators.__all__ if hasattr(getattr(estimators, name), "fit")]

X = np.sin(np.arange(80.0).reshape(20, 4) ** 2)
Y = X @ [2, -1, 0, 0] + 3 + 0.2 * np.cos(np.arange(20) ** 2)
THIRDS = np.arange(20) % 3


def target(name):
    if name.startswith("Cox"):
        return np.column_stack([Y, THIRDS > 0])
    return Y > 3 if name.startswith("Logistic") else np.column_stack([Y, -Y]) if name.startswith("Multi") else Y


def fitted(name):
    kind = getattr(estimators, name)
    options = {"Cs": 3} if name.startswith("Logistic") else {"alphas": 3, "alpha": 0.1}
    options |= {"cv": 2, "rule": "1se", "family": imro.losses.Tweedie(1.5)}
    options = {key: value for key, value in options.items() if key in kind().get_params()}
    return kind(**options, tol=1e-12, penalty_weights=[1, 2, 1, 1]).fit(X, target(name))


def results():
    """Keep each entry as it is: tests compare those of old releases with it."""
    classes = {"loss": "multinomial", "intercept": True, "tol": 1e-12}
    return {
        "one": imro.solve(A, B, 1, method="imro2d", tol=1e-12, history=True),
        "many": imro.solve(A, np.outer(B, [1, -1, 0]), 1, tol=1e-12, history=True),
        "path": imro.path(A, B, [4, 1], tol=1e-12),
        "statuses": {status.name: status for status in imro.Status},
        "counts": imro.solve(X, Y, 1, loss="poisson", intercept=True, tol=1e-12),
        "classes": imro.solve(X, THIRDS, 0.5, **classes),
        "path of classes": imro.path(X, THIRDS, [1, 0.5], joint=True, **classes),
        "pursuit": imro.basis_pursuit(A, B, 1.0, tol=1e-12),
        "image": imro.total_variation(None, X, 0.1, tol=1e-12),
        "losses": [imro.losses.Huber(2), imro.losses.Tweedie(1.5), imro.losses.Cox("breslow", Y - 1, THIRDS)],
        "curve": fitted("Cox").predict_survival_function(X)[0],
    }


def store(name, value):
    # A release's file is never written again: users hold pickles like it.
    with (FOLDER / f"{name}.pickle").open("xb") as file:
        pickle.dump(value, file, protocol=4)


if __name__ == "__main__":
    store(imro.__version__, results())
    for name in CLASSES:
        store(f"{name}-{imro.__version__}", fitted(name))
