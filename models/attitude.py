"""Which way the spacecraft's axes point. The forces and the corrections share one such law."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from models.errors import InputError
from models.frames import Frame
from models.numerics.vectors import FloatArray, cross, norm, unit
from models.parameters import Parameter, Values
from models.solar_system.bodies import EARTH, SUN, Body

SPIN_RATE = Parameter("spin_rate", 0.0, "rad / s")
_LEAST_SINE = 1e-9  # between two directions; below it rounding turns their normal by over 1e-7 rad


class Attitude(ABC):
    """Positions and velocities are relative to the frame's centre."""

    @abstractmethod
    def axes(self, frame: Frame, t_s: FloatArray, r: FloatArray, v: FloatArray, values: Values) -> FloatArray:
        """(N, 3, 3), with the spacecraft's x, y and z in the columns."""

    def mean_axes(self, frame: Frame, t_s: FloatArray, r: FloatArray, v: FloatArray) -> FloatArray:
        """As the orbit feels them: over a turn, if the spacecraft spins."""
        return self.axes(frame, t_s, r, v, {})


@dataclass(frozen=True)
class EarthPointing(Attitude):
    """z points at Earth's centre, and x to the Sun's side of it."""

    def axes(self, frame: Frame, t_s: FloatArray, r: FloatArray, v: FloatArray, values: Values) -> FloatArray:
        return _triad(frame.position_m(EARTH, t_s) - r, frame.position_m(SUN, t_s) - r)


@dataclass(frozen=True)
class Nadir(Attitude):
    """z points at the centre, and x ahead along the track."""

    def axes(self, frame: Frame, t_s: FloatArray, r: FloatArray, v: FloatArray, values: Values) -> FloatArray:
        return _triad(-r, v)


@dataclass(frozen=True)
class Spinning(Attitude):
    """A right-handed turn about z. At the frame's origin x lies in the ICRF's equator, 90° east of z."""

    axis: Body | tuple[float, ...] = EARTH  # what z points at, or its direction in the ICRF

    def pole(self, frame: Frame, t_s: FloatArray, r: FloatArray) -> FloatArray:
        if isinstance(self.axis, Body):
            return unit(frame.position_m(self.axis, t_s) - r)
        return np.broadcast_to(unit(np.array(self.axis)), r.shape)

    def axes(self, frame: Frame, t_s: FloatArray, r: FloatArray, v: FloatArray, values: Values) -> FloatArray:
        z, angle_rad = self.pole(frame, t_s, r), values[SPIN_RATE.name] * t_s[:, None]
        ascension_rad = np.arctan2(z[:, 1], z[:, 0])
        node = np.column_stack([-np.sin(ascension_rad), np.cos(ascension_rad), np.zeros(len(z))])
        return _triad(z, np.cos(angle_rad) * node + np.sin(angle_rad) * cross(z, node))

    def mean_axes(self, frame: Frame, t_s: FloatArray, r: FloatArray, v: FloatArray) -> FloatArray:
        return self.pole(frame, t_s, r)[:, :, None] * (0.0, 0.0, 1.0)


def _triad(along_z: FloatArray, towards_x: FloatArray) -> FloatArray:
    z = unit(along_z)
    across = cross(z, towards_x)
    if np.any(norm(across) <= _LEAST_SINE * norm(towards_x)):
        raise InputError(
            "spacecraft.attitude: this law gives x no direction where the velocity, or the Sun, lies along z. "
            "Choose another"
        )
    y = unit(across)
    return np.stack([cross(y, z), y, z], axis=-1)
