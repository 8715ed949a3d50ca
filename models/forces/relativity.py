"""The first post-Newtonian terms of the motion, in general relativity (β = γ = 1)."""

import numpy as np

from models.constants import C
from models.forces.force import Acceleration, Field, Force
from models.frames import Frame
from models.numerics.compiled import kernel
from models.numerics.vectors import FloatArray, cross, dot, norm
from models.parameters import Values
from models.solar_system.bodies import EARTH, SUN


class Relativity(Force):
    name = "relativity"

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        return (_barycentric if frame.barycentric else _geocentric)(frame, t_s)


def _geocentric(frame: Frame, t_s: FloatArray) -> Field:
    """The Schwarzschild and de Sitter terms (IERS Conventions 2010, eq. 10.12)."""
    earth_m, earth_m_s = frame.ephemeris.state(EARTH, t_s, SUN)
    precession = 3 * cross(earth_m_s, -SUN.gm_m3_s2 * earth_m / (C**2 * norm(earth_m)[:, None] ** 3))

    def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
        gm, distance = values[frame.gm.name], norm(r)[:, None]
        bracket = (4 * gm / distance - dot(v, v)[:, None]) * r + 4 * dot(r, v)[:, None] * v
        return Acceleration(gm / (C**2 * distance**3) * bracket + cross(precession, v))

    return field


def _barycentric(frame: Frame, t_s: FloatArray) -> Field:
    """Einstein, Infeld and Hoffmann's terms on the spacecraft, less those on the centre.

    All the bodies take part whichever of them pull, since the frame's own scale depends on them.
    """
    bodies = [frame.center, *frame.others]
    gm, positions_m, velocities_m_s = frame.ephemeris.states(bodies, t_s, frame.center)
    positions_m, velocities_m_s = positions_m.copy(), velocities_m_s.copy()  # in the order that the kernels take
    velocities_m_s += frame.ephemeris.state(frame.center, t_s)[1]
    system = (gm[:, 0].copy(), positions_m, velocities_m_s, *_mutual_field(gm[:, 0].copy(), positions_m))
    on_center = _post_newtonian(positions_m[0], velocities_m_s[0], 1, *system)

    def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
        r, v = r.copy(), (v + velocities_m_s[0]).copy()
        gradients = _of_center(r, v, values[frame.gm.name], velocities_m_s[0], system[3][0])
        return Acceleration(_post_newtonian(r, v, 0, *system) - on_center, *gradients)

    return field


@kernel
def _mutual_field(gm: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The Newtonian potential and acceleration at each body, from the others."""
    potential, pull = np.zeros(x.shape[:2]), np.zeros(x.shape)
    for j in range(len(gm)):
        for k in range(j):
            for n in range(x.shape[1]):
                d = (x[k, n, 0] - x[j, n, 0], x[k, n, 1] - x[j, n, 1], x[k, n, 2] - x[j, n, 2])
                inverse = 1 / np.sqrt(d[0] ** 2 + d[1] ** 2 + d[2] ** 2)
                potential[j, n] += gm[k] * inverse
                potential[k, n] += gm[j] * inverse
                for i in range(3):
                    pull[j, n, i] += gm[k] * inverse**3 * d[i]
                    pull[k, n, i] -= gm[j] * inverse**3 * d[i]
    return potential, pull


@kernel
def _post_newtonian(
    r: FloatArray,
    v: FloatArray,
    first_body: int,
    gm: FloatArray,
    x: FloatArray,
    u: FloatArray,
    potential: FloatArray,
    pull: FloatArray,
) -> FloatArray:
    """Moyer's eq. 4-26 without its Newtonian term, for a point at r, v among bodies at x, u."""
    out = np.zeros(r.shape)
    inverse = np.empty(len(gm))
    for n in range(len(r)):
        here = 0.0
        for j in range(first_body, len(gm)):
            square = (x[j, n, 0] - r[n, 0]) ** 2 + (x[j, n, 1] - r[n, 1]) ** 2 + (x[j, n, 2] - r[n, 2]) ** 2
            inverse[j] = 1 / np.sqrt(square)
            here += gm[j] * inverse[j]
        for j in range(first_body, len(gm)):
            radial, closing, along = -4 * here - potential[j, n], 0.0, 0.0
            for i in range(3):
                d = x[j, n, i] - r[n, i]
                radial += v[n, i] ** 2 + 2 * u[j, n, i] ** 2 - 4 * v[n, i] * u[j, n, i] + d * pull[j, n, i] / 2
                closing += d * u[j, n, i] * inverse[j]
                along -= d * (4 * v[n, i] - 3 * u[j, n, i])
            for i in range(3):
                near = (radial - 1.5 * closing**2) * (x[j, n, i] - r[n, i]) + along * (v[n, i] - u[j, n, i])
                out[n, i] += gm[j] * inverse[j] * (near * inverse[j] ** 2 + 3.5 * pull[j, n, i]) / C**2
    return out


@kernel
def _of_center(
    r: FloatArray, v: FloatArray, gm: float, u: FloatArray, potential: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The gradients of the centre's term in that equation, without what its acceleration adds.

    They are only 1e-7 of the point mass's, but that adds up over many revolutions.
    """
    by_position, by_velocity = np.empty((len(r), 3, 3)), np.empty((len(r), 3, 3))
    for n in range(len(r)):
        inverse = 1 / np.sqrt(r[n, 0] ** 2 + r[n, 1] ** 2 + r[n, 2] ** 2)
        radial, receding, along = -4 * gm * inverse - 5 * potential[n], 0.0, 0.0
        for i in range(3):
            radial += v[n, i] ** 2 + 2 * u[n, i] ** 2 - 4 * v[n, i] * u[n, i]
            receding += r[n, i] * u[n, i] * inverse
            along += r[n, i] * (4 * v[n, i] - 3 * u[n, i])
        radial, strength = radial - 1.5 * receding**2, gm * inverse**3 / C**2
        for i in range(3):
            relative = v[n, i] - u[n, i]
            near = along * relative - radial * r[n, i]
            for k in range(3):
                up = r[n, k] * inverse
                of_radial = (4 * gm * inverse * up - 3 * receding * (u[n, k] - receding * up)) * inverse
                of_near = relative * (4 * v[n, k] - 3 * u[n, k]) - r[n, i] * of_radial - (radial if i == k else 0.0)
                by_position[n, i, k] = strength * (of_near - 3 * near * up * inverse)
                turning = 4 * relative * r[n, k] - r[n, i] * (2 * v[n, k] - 4 * u[n, k])
                by_velocity[n, i, k] = strength * (turning + (along if i == k else 0.0))
    return by_position, by_velocity
