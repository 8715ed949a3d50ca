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
        gradients = _of_center(r.copy(), v.copy(), float(gm), np.zeros(r.shape), np.zeros(len(r)))
        return Acceleration(gm / (C**2 * distance**3) * bracket + cross(precession, v), *gradients)

    return field


def _barycentric(frame: Frame, t_s: FloatArray) -> Field:
    """Einstein, Infeld and Hoffmann's terms on the spacecraft, less those on the centre.

    All the bodies take part whichever of them pull, since the frame's own scale depends on them.
    """
    bodies = [frame.center, *frame.others]
    gm, positions_m, velocities_m_s = frame.ephemeris.states(bodies, t_s, frame.center)
    center_m_s = frame.ephemeris.state(frame.center, t_s)[1].copy()
    x, u = (np.ascontiguousarray(each.swapaxes(1, 2)) for each in (positions_m, velocities_m_s + center_m_s))
    potential, pull = _mutual_field(gm.ravel(), x)
    system = (gm.ravel(), x, u, potential, pull)
    on_center = _post_newtonian(x[0], u[0], 1, *system)

    def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
        r, v = r.copy(), (v + center_m_s).copy()
        value = (_post_newtonian(r.T.copy(), v.T.copy(), 0, *system) - on_center).T
        return Acceleration(value, *_of_center(r, v, float(values[frame.gm.name]), center_m_s, potential[0]))

    return field


# In these kernels time is the last axis, so that the compiler can vectorise the loops over it.
@kernel
def _mutual_field(gm: FloatArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The Newtonian potential and acceleration at each body, from the others."""
    potential, pull, inverse = np.zeros((len(gm), x.shape[2])), np.zeros(x.shape), np.empty(x.shape[2])
    for j in range(len(gm)):
        for k in range(j):
            _inverse_distances(x[j], x[k], inverse)
            for own, other in ((j, k), (k, j)):
                for n in range(len(inverse)):
                    potential[own, n] += gm[other] * inverse[n]
                for i in range(3):
                    for n in range(len(inverse)):
                        pull[own, i, n] += gm[other] * inverse[n] ** 3 * (x[other, i, n] - x[own, i, n])
    return potential, pull


@kernel
def _inverse_distances(a: FloatArray, b: FloatArray, out: FloatArray) -> None:
    for n in range(len(out)):
        out[n] = 1 / np.sqrt((a[0, n] - b[0, n]) ** 2 + (a[1, n] - b[1, n]) ** 2 + (a[2, n] - b[2, n]) ** 2)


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
    out, inverse, count = np.zeros(r.shape), np.empty(potential.shape), r.shape[1]
    here, radial, along = np.zeros(count), np.empty(count), np.empty(count)
    for j in range(first_body, len(gm)):
        _inverse_distances(x[j], r, inverse[j])
        for n in range(count):
            here[n] += gm[j] * inverse[j, n]
    for j in range(first_body, len(gm)):
        for n in range(count):
            total, closing, moving = -4 * here[n] - potential[j, n], 0.0, 0.0
            for i in range(3):
                d = x[j, i, n] - r[i, n]
                total += v[i, n] ** 2 + 2 * u[j, i, n] ** 2 - 4 * v[i, n] * u[j, i, n] + d * pull[j, i, n] / 2
                closing += d * u[j, i, n] * inverse[j, n]
                moving -= d * (4 * v[i, n] - 3 * u[j, i, n])
            radial[n], along[n] = total - 1.5 * closing**2, moving
        for i in range(3):
            for n in range(count):
                near = radial[n] * (x[j, i, n] - r[i, n]) + along[n] * (v[i, n] - u[j, i, n])
                out[i, n] += gm[j] / C**2 * inverse[j, n] * (near * inverse[j, n] ** 2 + 3.5 * pull[j, i, n])
    return out


@kernel
def _of_center(
    r: FloatArray, v: FloatArray, gm: float, u: FloatArray, potential: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The gradients of the centre's term in that equation, without what its acceleration adds. For a centre at
    rest and alone, that term is Schwarzschild's.

    They are at most 1e-7 of the point mass's, but their effect grows as the square of the number of revolutions.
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
