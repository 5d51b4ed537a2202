"""Denoising against scikit-image, and the time and memory of large images. Linux only."""

import argparse
import itertools
import warnings
from functools import partial

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator

import imro
from bench.harness import report
from bench.harness.timing import alternate
from bench.images.problems import picture, variation
from bench.images.race import ACCURACY, EXACT
from bench.resources.memory import added_peak, in_new_process

SIDE = 256
CASES = (("camera", 0.1, 0.08), ("ascent", 0.05, 0.03), ("aero", 0.1, 0.15))  # the picture, the noise, and lam
GROWTH = 1.25  # of Chambolle's iterations, in the search for enough
BREGMAN_FACTORS = (0.35, 0.5, 0.7, 1)  # of 1 / lam: no weight gives the minimum, so it gets its best
TARGET = 10
SHAPES = ((512, 512), (2048, 2048), (64, 64, 64), (256, 256, 256))
ITERATIONS, SWEEPS = 2, 20


def race(name: str, noise: float, lam: float) -> tuple[float, float]:
    from skimage.restoration import denoise_tv_bregman, denoise_tv_chambolle

    b = picture(name, SIDE) + noise * np.random.default_rng(0).standard_normal((SIDE, SIDE))
    least = imro.total_variation(None, b, lam, tol=EXACT).objective

    def error(x: np.ndarray) -> float:
        return (np.sum((x - b) ** 2) / 2 + lam * variation(x)) / least - 1

    chambolle = partial(denoise_tv_chambolle, b, lam, eps=0)
    counts = (int(40 * GROWTH**power) for power in itertools.count())
    # The last count that fails is the one that is timed.
    *_, count = itertools.takewhile(lambda count: error(chambolle(max_num_iter=count)) > ACCURACY, counts)
    choices = [partial(denoise_tv_bregman, b, factor / lam) for factor in BREGMAN_FACTORS]
    bregman = min(choices, key=lambda run: error(run()))
    reached = error(bregman())
    calls = {
        "imro": partial(imro.total_variation, None, b, lam),
        "chambolle": partial(chambolle, max_num_iter=count),
        "rough": partial(imro.total_variation, None, b, lam, tol=reached / (1 + reached)),
        "bregman": bregman,
    }
    ours, theirs, rough, other = (timing.seconds for timing in alternate(calls, rounds=3, patience=0.5).values())
    first = [*map(report.duration, (ours, theirs)), report.figure(theirs / ours)]
    second = [f"{reached:.1e}", *map(report.duration, (rough, other)), report.figure(other / rough)]
    print(report.table_row([f"{name}, lam {lam}", *first, *second]), flush=True)
    return theirs / ours, other / rough


def measure(shape: tuple[int, ...], is_blurred: bool) -> tuple[float, float]:
    """The seconds for a pixel in a sweep of denoising, checks included; and the added memory in images."""
    b = np.random.default_rng(0).random(shape)
    smooth = partial(ndimage.uniform_filter, size=5, mode="wrap")
    A = (
        LinearOperator((b.size,) * 2, *[lambda x: smooth(x.reshape(shape))] * 2, dtype=float)
        if is_blurred
        else None
    )
    with warnings.catch_warnings(action="ignore", category=imro.ConvergenceWarning):
        result, added = added_peak(
            partial(imro.total_variation, A, b, 0.2, shape, max_iter=ITERATIONS, history=True)
        )
    return (result.history.time[-1] - result.history.time[0]) / SWEEPS / b.size, added / b.nbytes


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(report.environment("scikit-image"), end="\n\n")
    print(
        report.table(
            ["Picture", "imro", "Chambolle", "Ratio", "Bregman's error", "imro to that", "Bregman", "Ratio"]
        )
    )
    first, second = zip(*itertools.starmap(race, CASES), strict=True)
    verdicts = report.verdict(min(first), at_least=TARGET), report.verdict(min(second), at_least=1)
    print(f"\nLeast ratios: {' and '.join(verdicts)}.")
    print(
        "", report.table(["Shape", "A sweep, for each pixel", "Added memory, in images", "With a blur"]), sep="\n"
    )
    for shape in SHAPES:
        (seconds, copies), (_, more) = (in_new_process(measure, shape, is_blurred) for is_blurred in (False, True))
        cells = [" × ".join(map(str, shape)), f"{seconds * 1e9:.1f} ns", *map(report.figure, (copies, more))]
        print(report.table_row(cells))


if __name__ == "__main__":
    main()
