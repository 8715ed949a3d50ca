"""The axes on which a manoeuvre is given. They follow the state relative to the centre, unless they are the ICRF's."""

from dataclasses import dataclass

import numpy as np

from models.errors import InputError
from models.forces.force import Acceleration
from models.numerics.vectors import BoolArray, FloatArray, cross, dot, norm, outer, rotate, unit
from models.parameters import Parameter

_LEAST_SINE = 1e-9  # between position and velocity; below it rounding turns the normal by over 1e-7 rad


@dataclass(frozen=True)
class Axes:
    """With N along r × v, "rtn" is (r̂, N × r̂, N) and "vnc" is (v̂, N, v̂ × N)."""

    name: str = "icrf"

    def kinds(self, group: str) -> list[tuple[str, tuple[str, ...]]]:
        """The `kind` and `groups` of a parameter for each axis. Whatever its letter, it answers to x, y or z too."""
        if self.name == "icrf":
            return [(f"{group}_{letter}", (group,)) for letter in "xyz"]
        return [(f"{group}_{own}", (f"{group}_{plain}", group)) for own, plain in zip(self.name, "xyz", strict=True)]

    def delta_v(self, group: str, components_m_s: tuple[float, ...], number: int | None) -> tuple[Parameter, ...]:
        return tuple(
            Parameter(kind, value, "m / s", groups, number=number)
            for (kind, groups), value in zip(self.kinds(group), components_m_s, strict=True)
        )

    def directions(self, r: FloatArray, v: FloatArray) -> FloatArray:
        """(N, 3, 3), with an axis in each column."""
        if self.name == "icrf":
            return np.broadcast_to(np.eye(3), (len(r), 3, 3))
        momentum = cross(r, v)
        if np.any(norm(momentum) <= _LEAST_SINE * norm(r) * norm(v)):
            raise InputError(
                f"the {self.name.upper()} axes have no direction where the spacecraft is at rest, or moves straight "
                'towards or away from the centre. Give the impulse, burn or empirical force on axes = "icrf"'
            )
        first, normal = unit(r if self.name == "rtn" else v), unit(momentum)
        across = cross(normal, first)
        return np.stack((first, across, normal) if self.name == "rtn" else (first, normal, -across), axis=-1)

    def gradient(self, r: FloatArray, v: FloatArray, components: FloatArray) -> FloatArray:
        """(N, 3, 6): by position and velocity, of the vectors that have these components."""
        if self.name == "icrf":
            return np.zeros((len(r), 3, 6))
        # The axes turn as one body: with the first of them, and about that as the normal tilts.
        leading, own = (r, slice(0, 3)) if self.name == "rtn" else (v, slice(3, 6))
        vector, first, momentum = rotate(self.directions(r, v), components), unit(leading), cross(r, v)
        across = cross(momentum, first) / dot(momentum, momentum)[:, None]  # over the momentum's size
        gradient = outer(cross(vector, first), np.hstack([cross(v, across), cross(across, r)]))
        turned = dot(first, vector)[:, None, None] * np.eye(3) - outer(first, vector)
        gradient[..., own] += turned / norm(leading)[:, None, None]
        return gradient

    def thrust(
        self, r: FloatArray, v: FloatArray, acting: BoolArray, components_m_s2: FloatArray, scales: dict[str, float]
    ) -> Acceleration:
        """With one row of components, or one for each point that is `acting`. It is zero at the others.

        `scales` names a parameter for each axis, and gives the partial of that component by it.
        """
        directions, gradient, value = np.zeros((len(r), 3, 3)), np.zeros((len(r), 3, 6)), np.zeros((len(r), 3))
        directions[acting] = self.directions(r[acting], v[acting])
        if components_m_s2.any():
            value[acting] = rotate(directions[acting], components_m_s2)
            gradient[acting] = self.gradient(r[acting], v[acting], components_m_s2)
        by_parameter = {name: scale * directions[..., axis] for axis, (name, scale) in enumerate(scales.items())}
        return Acceleration(value, gradient[..., :3], gradient[..., 3:], by_parameter)


ICRF = Axes()
