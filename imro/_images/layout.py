"""The shape and type of an image, and the checks of the arguments that must fit them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.arrays import Array, Vector, as_array, as_coordinates, as_count, as_real_vector, check_finite

_MOST_AXES = 3


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]
    channel_axis: int | None
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, shape: tuple[int, ...], channel_axis: Any, dtype: np.dtype[Any]) -> "Layout":
        if channel_axis is not None:
            channel_axis = as_count("channel_axis", channel_axis, -len(shape))
            if channel_axis >= len(shape):
                raise ValueError(f"channel_axis is {channel_axis}, but the image has shape {shape}")
            channel_axis %= len(shape)
        layout = cls(shape, channel_axis, dtype)
        if not 1 <= len(layout.sizes) <= _MOST_AXES or 0 in shape:
            raise ValueError(
                f"an image needs pixels along one to three axes, beside any channel_axis, not {shape}"
            )
        return layout

    @property
    def sizes(self) -> list[int]:
        return [size for axis, size in enumerate(self.shape) if axis != self.channel_axis]

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c"

    @property
    def is_single(self) -> bool:
        return self.dtype.char in "fF"

    @property
    def colours(self) -> int:
        return 1 if self.channel_axis is None else self.shape[self.channel_axis]

    def to_real(self, image: Array) -> Vector:
        return as_coordinates(image, self.is_complex).ravel()

    def from_real(self, vector: Vector) -> Array:
        """In double precision."""
        return (vector.view(np.complex128) if self.is_complex else vector).reshape(self.shape)

    def start(self, x0: Any) -> Vector | None:
        if x0 is None:
            return None
        image = as_array("x0", x0)
        if image.shape not in (self.shape, (math.prod(self.shape),)):
            raise ValueError(f"x0 has shape {image.shape}, but the image has shape {self.shape}")
        if image.dtype.kind == "c" and not self.is_complex:
            raise TypeError("x0 is complex, but the image is real")
        check_finite("x0", image)
        return self.to_real(image)

    def weights(self, spacing: Any) -> list[float]:
        """Of the differences along each axis."""
        steps = as_real_vector("spacing", 1.0 if spacing is None else spacing, len(self.sizes), "axis")
        if not ((steps > 0) & (steps < np.inf)).all():
            raise ValueError(f"spacing must be finite and positive, not {steps.tolist()}")
        return [1 / step for step in steps.tolist()]

    def flat_bounds(self, bounds: Any) -> Any:
        """With each array broadcast to the image, in the order of the operator's columns."""
        if not isinstance(bounds, tuple | list | np.ndarray):
            return bounds
        return [self._broadcast(bound) for bound in bounds]

    def _broadcast(self, bound: Any) -> Any:
        if bound is None or np.shape(bound) in ((), (math.prod(self.shape),)):
            return bound
        try:
            return np.broadcast_to(bound, self.shape).ravel()
        except ValueError:
            raise ValueError(
                f"a bound has shape {np.shape(bound)}, but the image has shape {self.shape}"
            ) from None
