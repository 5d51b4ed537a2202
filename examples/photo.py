"""Recover a photograph from a fraction of its measurements, and save a before-and-after picture.

Each measurement is the photograph's inner product with one cosine pattern, as in a single-pixel camera.
Photographs are sparse in wavelets, so the Lasso looks for the few wavelets that explain the measurements.
Needs PyWavelets and Matplotlib.
"""

import argparse
from pathlib import Path

import numpy as np
import pywt
import pywt.data
from matplotlib.figure import Figure
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import imro

WAVELET = {"wavelet": "sym4", "mode": "periodization"}
LEVELS = 4
COARSE = 0.03  # the share of the frequencies, along each side, that are all measured
LAM = 0.005  # on a scale where white is 1
TOL = 1e-3  # more accuracy does not show in the picture


class Camera(LinearOperator):
    """Wavelet coefficients -> photograph -> the measured entries of its cosine transform."""

    def __init__(self, shape: tuple[int, int], patterns: np.ndarray) -> None:
        self.layout, self.patterns = shape, patterns
        self.bands = pywt.coeffs_to_array(pywt.wavedec2(np.zeros(shape), level=LEVELS, **WAVELET))[1]
        super().__init__(np.float32, (patterns.size, shape[0] * shape[1]))

    def image(self, x: np.ndarray) -> np.ndarray:
        """The photograph that has these wavelet coefficients."""
        return pywt.waverec2(pywt.array_to_coeffs(x.reshape(self.layout), self.bands, "wavedec2"), **WAVELET)

    def measure(self, image: np.ndarray) -> np.ndarray:
        return fft.dctn(image, norm="ortho").ravel()[self.patterns]

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        return self.measure(self.image(x))

    def _rmatvec(self, measurements: np.ndarray) -> np.ndarray:
        spectrum = np.zeros(self.layout, self.dtype)
        spectrum.ravel()[self.patterns] = measurements.ravel()
        image = fft.idctn(spectrum, norm="ortho", overwrite_x=True)
        return pywt.coeffs_to_array(pywt.wavedec2(image, level=LEVELS, **WAVELET))[0].ravel()


def choose_patterns(shape: tuple[int, int], share: float) -> np.ndarray:
    """All of the coarsest patterns, and a random choice of the others that thins out as they get finer."""
    frequency = np.hypot(*np.meshgrid(*(np.arange(side) / side for side in shape), indexing="ij")).ravel()
    rank = np.random.default_rng(0).random(frequency.size) * np.maximum(frequency - COARSE, 0) ** 0.8
    return np.sort(np.argsort(rank)[: round(share * rank.size)])


def psnr(image: np.ndarray, original: np.ndarray) -> float:
    """The peak signal-to-noise ratio, in decibels."""
    return float(-10 * np.log10(np.mean((image.clip(0, 1) - original) ** 2)))


def save_picture(panels: dict[str, np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(15, 5.4), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.imshow(image, cmap="gray", vmin=0, vmax=1)
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(path, dpi=105)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=0.25, help="measurements per pixel (%(default)s)")
    parser.add_argument("--output", type=Path, default=Path("photo.png"), help="the picture (%(default)s)")
    options = parser.parse_args()
    if not 0.01 <= options.share <= 1:
        parser.error(f"--share must be between 0.01 and 1, not {options.share}")
    original = pywt.data.camera() / np.float32(255)
    A = Camera(original.shape, choose_patterns(original.shape, options.share))
    b = A.measure(original)
    print(f"{A.shape[1]:,} pixels from {A.shape[0]:,} measurements")

    result = imro.solve(A, b, LAM, tol=TOL)

    print(result)
    before, after = A.image(A.rmatvec(b)), A.image(result.x)
    print(f"PSNR: {psnr(before, original):.1f} dB by least squares, {psnr(after, original):.1f} dB by imro")
    panels = {
        "Original": original,
        f"Before: least squares on {options.share:.0%} of the measurements": before,
        "After: imro on the same measurements": after,
    }
    save_picture(panels, options.output)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()
