"""Drag in an atmosphere that turns with Earth."""

from dataclasses import dataclass

import numpy as np

from models.constants import EARTH_ROTATION_RAD_S
from models.earth.atmosphere import Atmosphere
from models.errors import InputError
from models.forces.force import Acceleration, Field, Force
from models.frames import Frame
from models.numerics.vectors import FloatArray, cross, norm, outer, rotate, rotate_back
from models.parameters import Parameter, Values
from models.solar_system.bodies import EARTH

FLOOR_M = 100e3  # like the ceiling, above the equatorial radius
CEILING_M = 2500e3  # above it the density, about 1e-16 kg/m³, is taken as zero


@dataclass(frozen=True)
class Drag(Force):
    area_to_mass_m2_kg: float
    coefficient: float
    atmosphere: Atmosphere
    name = "drag"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("drag", self.coefficient, ""),)

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        attitude, time = frame.earth_attitude(t_s), frame.origin.shifted(t_s)
        spin = cross(np.eye(3), EARTH_ROTATION_RAD_S * attitude[:, None, :, 2])  # spin @ r = ω × r

        def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
            headroom_m = EARTH.radius_m + CEILING_M - norm(r)
            if headroom_m.max() > CEILING_M - FLOOR_M:
                raise InputError(
                    f"forces.drag: the orbit dips below {FLOOR_M / 1e3:.0f} km, where it is entry and not drag"
                )
            density, log_slope = np.zeros(len(r)), np.zeros(r.shape)
            if (low := headroom_m > 0).any():
                density[low], log_slope[low] = self.atmosphere.density(time[low], rotate_back(attitude, r)[low])
            wind = v - rotate(spin, r)
            speed = norm(wind)[:, None]
            braking = -0.5 * self.area_to_mass_m2_kg * density[:, None] * speed
            value = values["drag"] * braking * wind
            by_velocity = values["drag"] * braking[..., None] * (np.eye(3) + outer(wind, wind / speed**2))
            by_position = outer(value, rotate(attitude, log_slope)) - by_velocity @ spin
            return Acceleration(value, by_position, by_velocity, {"drag": braking * wind}, (headroom_m,))

        return field
