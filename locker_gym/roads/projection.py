"""Longitude and latitude as metres on a flat map of one city."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from locker_gym.arrays import Array

METRES_PER_DEGREE = 6_371_008.8 * np.pi / 180


@dataclass(frozen=True)
class Projection:
    """An equirectangular map about the point ``lon``, ``lat``."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> "Projection":
        """The map centred on these points, even if they straddle the 180th meridian."""
        direction = np.exp(1j * np.radians(lon)).mean()
        return cls(float(np.degrees(np.angle(direction))), float(np.mean(np.asarray(lat))))

    def to_metres(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        east = _wrapped(np.asarray(lon, float) - self.lon) * np.cos(np.radians(self.lat))
        return east * METRES_PER_DEGREE, (np.asarray(lat, float) - self.lat) * METRES_PER_DEGREE

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        east = np.asarray(x, float) / METRES_PER_DEGREE / np.cos(np.radians(self.lat))
        return _wrapped(self.lon + east), self.lat + np.asarray(y, float) / METRES_PER_DEGREE


def _wrapped(degrees: Array) -> Array:
    return degrees - 360 * np.round(degrees / 360)
