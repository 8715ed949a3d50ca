"""The gravity of the bulges that the Sun, and a body's planet or moons, raise on it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from models.forces.force import Acceleration, Field, Force
from models.forces.permanent_tide import permanent_tide
from models.frames import Frame
from models.numerics.compiled import kernel
from models.numerics.vectors import FloatArray, norm
from models.parameters import Parameter, Values
from models.solar_system.bodies import EARTH, SUN, Body

_REACH_RADII = 1_000  # of a third body. There its tide is under 1e-17 m/s².


@dataclass(frozen=True)
class SolidTides(Force):
    """The gradient of k2·GM·R⁵/(d³r³)·P2(cos θ), less its permanent part where the body's field holds that."""

    body: Body = EARTH
    name = "solid tides"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("k2", self.body.tide.love_number, "", body=self.body.name),)

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        body_m, k2 = frame.position_m(self.body, t_s), self.parameters[0].name
        radius_m = self.body.tide.radius_m or self.body.radius_m

        @cache
        def strength() -> FloatArray:
            return np.ascontiguousarray(1.5 * radius_m**5 * self._raised(frame, t_s))

        def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
            r = r - body_m
            if self.body != frame.center and np.all(norm(r) > _REACH_RADII * radius_m):
                return Acceleration(np.zeros(r.shape))
            by_k2, gradient = _pull(strength(), np.ascontiguousarray(r))
            return Acceleration(values[k2] * by_k2, values[k2] * gradient, by_parameter={k2: by_k2})

        return field

    def _raised(self, frame: Frame, t_s: FloatArray) -> FloatArray:
        """Σ GM/d³ · ûûᵀ on the frame's axes: (N, 3, 3)."""
        raisers = (SUN, *filter(self.body.is_kin, frame.ephemeris.bodies))
        gm, raisers_m, _ = frame.ephemeris.states(raisers, t_s, self.body)
        raised = np.einsum("bni,bnj->nij", (gm / norm(raisers_m) ** 5)[..., None] * raisers_m, raisers_m)
        if self.body.tide.in_field:
            attitude = frame.attitude(self.body, t_s)
            raised -= attitude @ permanent_tide(frame, self.body) @ attitude.swapaxes(1, 2)
        return raised


@kernel
def _pull(strength: FloatArray, r: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of the potential (û·Sû − tr S/3)/r³. The gradient is 1e-6 of the point mass's, which tells over many orbits."""
    value, gradient, up, along = np.empty(r.shape), np.empty(strength.shape), np.empty(3), np.empty(3)
    for n in range(len(r)):
        s, inverse = strength[n], 1 / np.sqrt(r[n, 0] ** 2 + r[n, 1] ** 2 + r[n, 2] ** 2)
        for i in range(3):
            up[i], along[i] = r[n, i] * inverse, (s[i, 0] * r[n, 0] + s[i, 1] * r[n, 1] + s[i, 2] * r[n, 2]) * inverse
        trace = s[0, 0] + s[1, 1] + s[2, 2]
        radial = trace - 5 * (up[0] * along[0] + up[1] * along[1] + up[2] * along[2])
        for i in range(3):
            value[n, i] = (radial * up[i] + 2 * along[i]) * inverse**4
            for k in range(3):
                mixed = (2 * trace - 7 * radial) * up[i] * up[k] - 10 * (up[i] * along[k] + along[i] * up[k])
                gradient[n, i, k] = ((radial if i == k else 0.0) + 2 * s[i, k] + mixed) * inverse**5
    return value, gradient
