"""A and b, for images as planes; and the constant images, which have no penalty."""

import numpy as np

from .._inputs.arrays import Vector, norm
from .._solving.solver import Solver
from .layout import Layout
from .pixels import Pixels

_ROUNDINGS = 100  # in the image of a constant that counts as zero


class Measurements:
    def __init__(self, solver: Solver, layout: Layout, pixels: Pixels) -> None:
        self._solver, self._layout, self._pixels, self._matrix = solver, layout, pixels, solver.problem.matrix
        self.b = solver.problem.targets[0]
        pull = solver.set_target()
        self.gain = norm(pull) / (norm(self.b) or 1)  # at most the norm of A
        self.is_exact = self._matrix.has_exact_adjoint
        images = np.array([self.forward(np.repeat(unit, pixels.count)) for unit in np.eye(pixels.channels)])
        left, sizes, right = np.linalg.svd(images, full_matrices=False)
        seen = sizes > _ROUNDINGS * self.precision * max(self.gain * np.sqrt(pixels.count), sizes.max(initial=0))
        # The orthonormal images of these mixtures of the channels' constants.
        self.basis, self.mixtures = right[seen], left.T[seen] / sizes[seen, None]

    @property
    def precision(self) -> float:
        return self._solver.compiled.precision

    @property
    def n_products(self) -> int:
        return self._solver.n_products

    def forward(self, x: Vector) -> Vector:
        return self._solver.forward(self._matrix.to_real(self._layout.image(x).ravel()))

    def adjoint(self, r: Vector) -> Vector:
        return self._layout.planes(self._matrix.from_real(self._solver.adjoint(r)))

    def fit_constant(self, x: Vector, r: Vector) -> None:
        """Add the best constant to x, and its image to the residual r."""
        amounts = np.einsum("ij,j->i", self.basis, r)
        r -= np.einsum("i,ij->j", amounts, self.basis)
        x.reshape(self._pixels.channels, -1)[:] -= (amounts @ self.mixtures)[:, None]
