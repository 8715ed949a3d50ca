"""The density of the upper atmosphere, from NRLMSIS 2.1 or NRLMSISE-00, as a smooth function.

NRLMSIS works in single precision and whole seconds. Its rounding would be noise in a fit, so it is sampled on
a fixed lattice, and a cubic B-spline of the logarithm runs through the samples. That smooths it by under 1%.
"""

from dataclasses import dataclass, field

import erfa
import numpy as np

from models.earth.space_weather import SpaceWeather
from models.errors import InputError
from models.numerics.vectors import FloatArray, IntArray, cross
from models.time.epoch import Epoch

_VERSIONS = {"nrlmsis-2.1": "2.1", "nrlmsise-00": "0"}  # pymsis's names
_TIME_STEP_S = 900
_ANGLE_STEP_DEG = 3
_HEIGHT_STEP = 0.03  # in ln(1 + height/100 km)
_HEIGHT_SCALE_M = 100e3
_BASIS = np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6
_CORNERS = np.indices((4, 4, 4, 4)).reshape(4, -1).T - 1


@dataclass(frozen=True)
class Atmosphere:
    f107: float  # solar flux on the day before, in solar flux units
    f107_mean: float  # over 81 days
    ap: float  # daily geomagnetic index
    model: str = "nrlmsis-2.1"
    weather: SpaceWeather | None = None  # each day's own indices, in place of those three
    _samples: dict[int, float] = field(default_factory=dict, init=False, compare=False, repr=False)

    def density(self, time: Epoch, itrs_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """kg/m³, and the gradient of its logarithm in the ITRS."""
        longitude, latitude, height_m = erfa.gc2gd(erfa.WGS84, itrs_m)
        height_m, per_radian = np.maximum(height_m, 0), np.degrees(1) / _ANGLE_STEP_DEG
        slots, rest_s = np.divmod(time.whole_s, _TIME_STEP_S)
        level = np.log1p(height_m / _HEIGHT_SCALE_M) / _HEIGHT_STEP
        place = np.stack(
            [(rest_s + time.fraction_s) / _TIME_STEP_S, longitude * per_radian, latitude * per_radian, level], -1
        )
        cells, x = np.divmod(place, 1)
        cells[:, 0] += slots
        logs = self._sampled(cells.astype(np.int64)[:, None] + _CORNERS, time.scale).reshape(-1, 4, 4, 4, 4)
        weights = (x[..., None] ** np.arange(4) @ _BASIS.T).swapaxes(0, 1)
        slopes = (x[..., None] ** np.arange(3) * (1, 2, 3) @ _BASIS.T[1:]).swapaxes(0, 1)

        def summed(derived_axis: int | None) -> FloatArray:
            total = logs
            for axis in range(4):
                total = np.einsum("ni...,ni->n...", total, (slopes if axis == derived_axis else weights)[axis])
            return total

        up = erfa.s2c(longitude, latitude)
        east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(up))], -1)
        gradient = (
            east * (summed(1) * per_radian / np.maximum(np.hypot(*itrs_m.T[:2]), 1e3))[:, None]
            + cross(up, east) * (summed(2) * per_radian / np.linalg.norm(itrs_m, axis=1))[:, None]
            + up * (summed(3) / (_HEIGHT_STEP * (_HEIGHT_SCALE_M + height_m)))[:, None]
        )
        return np.exp(summed(None)), gradient

    def _sampled(self, points: IntArray, scale: str) -> FloatArray:
        """ln(kg/m³) at lattice points (..., 4), each computed once."""
        points = points.reshape(-1, 4)
        keys, first, inverse = np.unique(points @ 512 ** np.arange(3, -1, -1), return_index=True, return_inverse=True)
        if len(new := np.flatnonzero([key not in self._samples for key in keys.tolist()])):
            self._samples.update(zip(keys[new].tolist(), self._msis(points[first[new]], scale).tolist(), strict=True))
        return np.array([self._samples[key] for key in keys.tolist()])[inverse]

    def _msis(self, points: IntArray, scale: str) -> FloatArray:
        """The indices are always given, so pymsis never looks for them online."""
        try:
            import pymsis
        except ImportError as error:
            raise InputError("forces.drag needs the package pymsis: install it, or set forces.drag = false") from error

        mjd, second, _ = Epoch.from_seconds(points[:, 0] * _TIME_STEP_S, 0.0, scale).calendar("utc", 0)
        dates = np.datetime64("1858-11-17") + (mjd * 86_400 + second).astype("m8[s]")
        longitude_deg, latitude_deg = points[:, 1:3].T * _ANGLE_STEP_DEG
        over = np.abs(latitude_deg) > 90  # the lattice goes on across the pole
        latitude_deg = np.where(over, np.sign(latitude_deg) * 180 - latitude_deg, latitude_deg)
        height_km = np.expm1(np.maximum(points[:, 3], 0) * _HEIGHT_STEP) * _HEIGHT_SCALE_M / 1e3
        steady = np.tile([self.f107, self.f107_mean, self.ap], (len(dates), 1))
        f107, f107_mean, ap = (self.weather.on(dates) if self.weather else steady).T
        indices = (f107, f107_mean, np.tile(ap[:, None], 7))
        place = ((longitude_deg + 180 * over) % 360, latitude_deg, height_km)
        output = pymsis.calculate(dates, *place, *indices, version=_VERSIONS[self.model])
        return np.log(output.reshape(len(dates), -1)[:, 0].astype(float))
