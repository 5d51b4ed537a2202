"""Reconstruct an undersampled multi-coil MRI slice, with a wavelet basis as a matrix-free complex operator.

Without a file, it simulates a scan of a phantom. Needs PyWavelets and Matplotlib.
"""

import argparse
from pathlib import Path

import numpy as np
import pywt
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import imro

WAVELET = {"wavelet": "db4", "mode": "periodization"}
LEVELS = 3
CALIBRATION = 24  # the width of the fully sampled centre of k-space
BACKGROUND = 0.05  # where the coils see less than this share of their peak, there is no tissue
TOL = 1e-3  # more accuracy does not show in the picture

# The simulated scan. Each ellipse has a brightness to add, a centre, two half-axes and a tilt.
SIZE, COILS, SAMPLED, NOISE = 192, 8, 0.15, 0.003
ELLIPSES = [
    (1.0, 0, 0, 0.9, 0.7, 0),
    (-0.6, 0.01, 0, 0.84, 0.65, 0),
    (-0.3, 0, 0.2, 0.33, 0.1, 0.3),
    (-0.3, 0, -0.2, 0.4, 0.14, -0.3),
    (0.3, -0.52, 0, 0.17, 0.22, 0),
    (0.5, 0.6, -0.15, 0.04, 0.06, 0),
    (0.5, 0.6, 0, 0.03, 0.03, 0),
    (0.5, 0.6, 0.12, 0.05, 0.02, 0),
]


def to_images(kspace: np.ndarray) -> np.ndarray:
    """Each coil's image, from k-space whose origin is in the middle."""
    return fft.fftshift(fft.ifft2(fft.ifftshift(kspace, (1, 2)), norm="ortho"), (1, 2))


def sensitivities(kspace: np.ndarray) -> np.ndarray:
    """Each coil's share of a blurred image, made from the centre of k-space."""
    rows, columns = (np.clip((np.arange(n) - n // 2) / CALIBRATION, -0.5, 0.5) for n in kspace.shape[1:])
    blurred = to_images(kspace * np.outer(np.cos(np.pi * rows), np.cos(np.pi * columns)))
    total = np.linalg.norm(blurred, axis=0)
    return blurred / np.where(total > BACKGROUND * total.max(), total, np.inf)


class Scan(LinearOperator):
    """Wavelet coefficients -> image -> each coil's view -> the measured points of its spectrum."""

    def __init__(self, kspace: np.ndarray) -> None:
        # With both origins moved to the corner once, no product needs to shift all the coils.
        self.coils = fft.ifftshift(sensitivities(kspace), (1, 2))
        spectra = fft.ifftshift(kspace, (1, 2))
        self.points = np.flatnonzero(spectra.any(axis=0))
        self.samples = spectra.reshape(len(kspace), -1)[:, self.points].ravel()
        self.rows, self.columns = kspace.shape[1:]
        # The transform is orthonormal only on sides that halve evenly at every level.
        self.padding = [(0, -side % 2**LEVELS) for side in kspace.shape[1:]]
        layout, self.bands = self._analyse(np.zeros(kspace.shape[1:]))
        self.layout = layout.shape
        super().__init__(np.complex128, (self.samples.size, layout.size))

    def _analyse(self, image: np.ndarray) -> tuple[np.ndarray, list]:
        return pywt.coeffs_to_array(pywt.wavedec2(np.pad(image, self.padding), level=LEVELS, **WAVELET))

    def image(self, x: np.ndarray) -> np.ndarray:
        """The image that has these wavelet coefficients."""
        bands = pywt.array_to_coeffs(x.reshape(self.layout), self.bands, "wavedec2")
        return pywt.waverec2(bands, **WAVELET)[: self.rows, : self.columns]

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        spectra = fft.fft2(self.coils * fft.ifftshift(self.image(x)), norm="ortho", overwrite_x=True)
        return spectra.reshape(len(spectra), -1)[:, self.points].ravel()

    def _rmatvec(self, samples: np.ndarray) -> np.ndarray:
        spectra = np.zeros_like(self.coils)
        spectra.reshape(len(spectra), -1)[:, self.points] = samples.reshape(len(spectra), -1)
        views = fft.ifft2(spectra, norm="ortho", overwrite_x=True)
        return self._analyse(fft.fftshift((self.coils.conj() * views).sum(axis=0)))[0].ravel()


def simulate() -> np.ndarray:
    """Noisy k-space of a phantom inside a ring of coils, sampled more densely towards the middle."""
    rng = np.random.default_rng(0)
    down, across = np.mgrid[-1 : 1 : SIZE * 1j, -1 : 1 : SIZE * 1j]
    place = down + 1j * across
    phantom = np.zeros((SIZE, SIZE))
    for brightness, row, column, height, width, tilt in ELLIPSES:
        turned = (place - complex(row, column)) * np.exp(1j * tilt)
        phantom += brightness * (np.hypot(turned.real / height, turned.imag / width) < 1)
    ring = 1.5 * np.exp(2j * np.pi * np.arange(COILS) / COILS)
    views = phantom / (place - ring[:, None, None])
    kspace = fft.fftshift(fft.fft2(fft.ifftshift(views, (1, 2)), norm="ortho"), (1, 2))
    kspace += NOISE * (rng.standard_normal(kspace.shape) + 1j * rng.standard_normal(kspace.shape))
    density = 1 / (0.2 + np.abs(place))
    centre = np.maximum(np.abs(down), np.abs(across)) <= CALIBRATION / SIZE
    return kspace * (centre | (rng.random(place.shape) < SAMPLED * density / density.mean()))


def load(path: Path | str | None = None) -> tuple[Scan, np.ndarray]:
    """The operator and the measured samples of a k-space file, or of a simulated scan."""
    if path is None:
        kspace = simulate()
    elif Path(path).suffix == ".npz":
        with np.load(path) as arrays:
            if "kspace" not in arrays:
                raise ValueError(f"{path} has no array named 'kspace', only {arrays.files}")
            kspace = arrays["kspace"]
    else:
        kspace = np.load(path)
    if kspace.ndim != 3:
        raise ValueError(f"k-space must have shape (coils, rows, columns), not {kspace.shape}")
    if not kspace[:, kspace.shape[1] // 2, kspace.shape[2] // 2].any():
        raise ValueError("k-space must have its origin in the middle, and be fully sampled around it")
    scan = Scan(kspace.astype(np.complex128))
    return scan, scan.samples


def save_picture(panels: dict[str, np.ndarray], path: Path) -> None:
    from matplotlib.figure import Figure  # here, so that `load` works without Matplotlib

    figure = Figure(figsize=(9, 5.6), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        axes.imshow(np.abs(image), cmap="gray", vmin=0, vmax=np.quantile(np.abs(image), 0.995))
        axes.set_title(title)
        axes.set_axis_off()
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "kspace",
        nargs="?",
        type=Path,
        help="a .npy file, or a .npz file with an array 'kspace', of shape (coils, rows, columns): "
        "the origin in the middle, and zero where nothing was measured",
    )
    parser.add_argument("--fraction", type=float, default=0.002, help="lam over lambda_max (%(default)s)")
    parser.add_argument("--output", type=Path, default=Path("mri.png"), help="the picture (%(default)s)")
    options = parser.parse_args()
    try:
        A, b = load(options.kspace)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    share = A.points.size / (A.rows * A.columns)
    print(f"{len(A.coils)} coils, {A.rows} x {A.columns} pixels, {share:.0%} of k-space measured")

    result = imro.solve(A, b, options.fraction * imro.lambda_max(A, b), tol=TOL)

    print(result)
    panels = {f"{share:.0%} of k-space, the rest zero": A.image(A.rmatvec(b)), "imro": A.image(result.x)}
    save_picture(panels, options.output)
    print(f"Saved {options.output}")


if __name__ == "__main__":
    main()
