"""Recover a photograph from a fraction of its pixels, and save a before-and-after picture.

Photographs are mostly smooth between their edges, so imro looks for the image of least total variation that
explains the noisy pixels. Needs PyWavelets, for its photograph, and Matplotlib.
"""

import argparse
from pathlib import Path

import numpy as np
import pywt.data
from matplotlib.figure import Figure
from scipy import sparse

import imro

NOISE, LAM = 0.02, 0.01  # on a scale where white is 1
TOL = 1e-2  # more accuracy does not show in the picture


def psnr(image: np.ndarray, original: np.ndarray) -> float:
    """The peak signal-to-noise ratio, in decibels."""
    return float(-10 * np.log10(np.mean((image.clip(0, 1) - original) ** 2)))


def save_picture(panels: dict[str, np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(15, 5.4), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.imshow(image, cmap="gray", vmin=0, vmax=1)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=0.25, help="of the pixels (%(default)s)")
    parser.add_argument("--output", type=Path, default=Path("photo.png"), help="the picture (%(default)s)")
    options = parser.parse_args()
    if not 0.01 <= options.share <= 1:
        parser.error(f"--share must be between 0.01 and 1, not {options.share}")
    original, rng = pywt.data.camera() / 255, np.random.default_rng(0)
    A = sparse.eye(original.size, format="csr")[rng.random(original.size) < options.share]
    b = A @ original.ravel() + NOISE * rng.standard_normal(A.shape[0])
    print(f"{A.shape[1]:,} pixels from {A.shape[0]:,} measurements")

    result = imro.total_variation(A, b, LAM, original.shape, tol=TOL)

    print(result)
    before = (A.T @ b).reshape(original.shape)
    print(f"PSNR: {psnr(before, original):.1f} dB as measured, {psnr(result.x, original):.1f} dB by imro")
    panels = {"Original": original, f"{options.share:.0%} of the pixels, with noise": before, "imro": result.x}
    save_picture(panels, options.output)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()
