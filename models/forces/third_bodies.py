"""The Newtonian pull of other bodies, less their pull on the centre."""

from dataclasses import dataclass

import numpy as np

from models.forces.force import Acceleration, CollisionError, Field, Force, contact_m, point_mass_gradient
from models.frames import Frame
from models.numerics.compiled import kernel
from models.numerics.vectors import FloatArray
from models.parameters import Parameter, Values
from models.solar_system.bodies import Body


@dataclass(frozen=True)
class ThirdBodies(Force):
    bodies: tuple[Body, ...]
    name = "third bodies"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(body.gm for body in self.bodies)

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        _, bodies_m, bodies_m_s = map(np.ascontiguousarray, frame.ephemeris.states(self.bodies, t_s, frame.center))
        names = [parameter.name for parameter in self.parameters]
        # A body can pass the centre too.
        on_center, _, _, center_pace_per_s = _pulls(
            np.zeros(len(names)), bodies_m, bodies_m_s, *np.zeros((2, len(t_s), 3))
        )
        radii_m = np.array([[contact_m(body, frame)] for body in self.bodies])

        def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
            gm = np.array([[values[name]] for name in names])
            pulls, gradient, distance, pace_per_s = _pulls(gm.ravel(), bodies_m, bodies_m_s, r.copy(), v.copy())
            if (distance < radii_m).any():
                body, node = np.argwhere(distance < radii_m)[0]
                raise CollisionError(self.bodies[body], frame, t_s[node])
            pulls -= on_center
            by_body = []
            if frame.ephemeris.names:
                by_body = list(point_mass_gradient(gm, bodies_m) - point_mass_gradient(gm, bodies_m - r))
            return Acceleration(
                np.einsum("b,bni->ni", gm[:, 0], pulls),
                gradient,
                by_parameter=dict(zip(names, pulls, strict=True)),
                by_body=dict(zip(self.bodies, by_body, strict=False)),
                distances_m=dict(zip(self.bodies, distance, strict=True)),
                pace_per_s=np.maximum(pace_per_s, center_pace_per_s),
            )

        return field


@kernel
def _pulls(
    gm: FloatArray, x: FloatArray, u: FloatArray, r: FloatArray, v: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Of bodies at x, u on a point at r, v: each one's pull per unit GM, the gradient of them all, each one's
    distance, and the greatest speed over distance.
    """
    pulls, gradient = np.empty(x.shape), np.zeros((len(r), 3, 3))
    distances, paces = np.empty(x.shape[:2]), np.zeros(len(r))
    for j in range(len(gm)):
        for n in range(len(r)):
            toward = (x[j, n, 0] - r[n, 0], x[j, n, 1] - r[n, 1], x[j, n, 2] - r[n, 2])
            square = toward[0] ** 2 + toward[1] ** 2 + toward[2] ** 2
            distances[j, n], inverse = np.sqrt(square), 1 / square
            speed_squared = (u[j, n, 0] - v[n, 0]) ** 2 + (u[j, n, 1] - v[n, 1]) ** 2 + (u[j, n, 2] - v[n, 2]) ** 2
            paces[n], cube = max(paces[n], speed_squared * inverse), inverse / distances[j, n]
            for i in range(3):
                pulls[j, n, i] = toward[i] * cube
                for k in range(3):
                    gradient[n, i, k] += gm[j] * cube * (3 * inverse * toward[i] * toward[k] - (1.0 if i == k else 0.0))
    return pulls, gradient, distances, np.sqrt(paces)
