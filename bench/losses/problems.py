"""The problems by name. Each has an intercept, but for Cox. Dense real data is standardised."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bench.harness import suite
from bench.losses.objective import Problem
from imro.losses import Cox, Huber, Tweedie

CLASSES = 5
CENSORED = 0.3
STRENGTH = {"logistic": 3.0, "multinomial": 2.0, "poisson": 0.7, "cox": 1.0}  # the deviation of the true eta


def _read(folder: Path, name: str) -> dict[str, Any]:
    with np.load(folder / f"{name}.npz") as file:
        if "A" in file:
            return {key: file[key].astype(np.float64) for key in file if file[key].dtype.kind in "biuf"}
    return dict(zip("Ab", suite.read_real(folder, name), strict=True))


def _standardised(A: Any) -> Any:
    return A if sparse.issparse(A) else np.asfortranarray((A - A.mean(axis=0)) / A.std(axis=0))


def _table(name: str, loss: Any, fraction: float, folder: Path) -> Problem:
    data = _read(folder, name)
    return Problem(_standardised(data["A"]), data["b"], loss, fraction)


def _claims(column: str, loss: Any, fraction: float, folder: Path) -> Problem:
    data = _read(folder, "car_claims")
    if loss == "gamma":
        paid = data[column] > 0
        return Problem(_standardised(data["A"][paid]), data[column][paid], loss, fraction)
    return Problem(_standardised(data["A"]), data[column], loss, fraction, offset=np.log(data["exposure"]))


def _survival(name: str, ties: str, fraction: float, folder: Path) -> Problem:
    data = _read(folder, name)
    b = np.column_stack([data["time"], data["event"]])
    return Problem(_standardised(data["A"]), b, Cox(ties, data.get("start")), fraction)


REAL: dict[str, Callable[[Path], Problem]] = {
    "prostate, logistic": partial(_table, "prostate", "logistic", 0.02),
    "spam, logistic": partial(_table, "spam", "logistic", 0.01),
    "musk, logistic": partial(_table, "musk", "logistic", 0.001),
    "imdb, logistic": partial(_table, "imdb", "logistic", 0.02),
    "srbct, multinomial": partial(_table, "srbct", "multinomial", 0.02),
    "dna, multinomial": partial(_table, "dna", "multinomial", 0.02),
    "nmes, Poisson": partial(_table, "nmes", "poisson", 0.02),
    "car claims, Poisson": partial(_claims, "b", "poisson", 0.05),
    "car claims, Gamma": partial(_claims, "cost", "gamma", 0.1),
    "car claims, Tweedie": partial(_claims, "cost", Tweedie(1.5), 0.1),
    "dlbcl, Breslow": partial(_survival, "dlbcl", "breslow", 0.3),
    "flchain, Breslow": partial(_survival, "flchain", "breslow", 0.01),
    "flchain, Efron": partial(_survival, "flchain", "efron", 0.01),
    "heart, Efron": partial(_survival, "heart", "efron", 0.1),
    "topgear, Huber": partial(_table, "topgear", Huber(5), 0.05),
    "topgear, square root": partial(_table, "topgear", "sqrt", 0.1),
    "yeast, joint": partial(_table, "yeast", "squared", 0.05),
}


def response(A: Any, family: str, nonzeros: int, rng: np.random.Generator) -> np.ndarray:
    """A b that is drawn from the family's own model, with a sparse x."""
    count = CLASSES if family == "multinomial" else 1
    eta = A @ np.column_stack([suite.sparse_vector(A.shape[1], nonzeros, rng) for _ in range(count)]).astype(
        A.dtype
    )
    eta = STRENGTH[family] * (eta - eta.mean(axis=0)) / eta.std(axis=0)
    if family == "multinomial":
        return (eta + rng.gumbel(size=eta.shape)).argmax(axis=1).astype(np.float64)
    eta = eta[:, 0]
    if family == "cox":
        return np.column_stack([rng.exponential(np.exp(-eta)), rng.random(len(eta)) > CENSORED])
    drawn = rng.poisson(np.exp(eta)) if family == "poisson" else eta + rng.logistic(size=len(eta)) > 0
    return drawn.astype(np.float64)


# shape: what builds A, and the non-zeros of the true x
_SHAPES: dict[str, tuple[Callable[[], tuple], int]] = {
    "wide": (partial(suite.correlated, 1000, 20_000, 0.6), 30),
    "tall": (partial(suite.correlated, 100_000, 200, 0.6), 40),
    "text": (partial(suite.text_like, 20_000, 50_000, 1_500_000), 1000),
}


def _generated(shape: str, family: str, fraction: float) -> Problem:
    build, nonzeros = _SHAPES[shape]
    A, _ = suite.cached(f"losses-{shape}", build)
    b = response(A, family, nonzeros, np.random.default_rng(1))
    return Problem(A, b, Cox("breslow") if family == "cox" else family, fraction)


GENERATED: dict[str, Callable[[], Problem]] = {
    "wide, logistic": partial(_generated, "wide", "logistic", 0.05),
    "wide, multinomial": partial(_generated, "wide", "multinomial", 0.1),
    "wide, Poisson": partial(_generated, "wide", "poisson", 0.1),
    "wide, Breslow": partial(_generated, "wide", "cox", 0.1),
    "tall, logistic": partial(_generated, "tall", "logistic", 0.005),
    "tall, multinomial": partial(_generated, "tall", "multinomial", 0.02),
    "tall, Poisson": partial(_generated, "tall", "poisson", 0.005),
    "tall, Breslow": partial(_generated, "tall", "cox", 0.01),
    "text, logistic": partial(_generated, "text", "logistic", 0.02),
    "text, multinomial": partial(_generated, "text", "multinomial", 0.05),
}


def names(data: Path | None) -> list[str]:
    return [*(REAL if data else ()), *GENERATED]


def load(name: str, data: Path | None = None) -> Problem:
    return GENERATED[name]() if name in GENERATED else REAL[name](data)
