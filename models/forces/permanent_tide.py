"""The part of a body's tide that never changes on its own axes, and which a zero-tide field already holds.

A tide is the matrix Σ GM/d³ · ûûᵀ, in s⁻², over the bodies that raise it from a distance d in the direction û.
"""

import erfa
import numpy as np

from models.frames import Frame
from models.numerics.vectors import FloatArray, cross, norm, unit
from models.solar_system.bodies import EARTH, MOON, Body
from models.solar_system.fields import EARTH_PERMANENT_C20

# The Moon's orbit is too far from an ellipse to average over one. Its matrix is DE440's mean over 37.2 years.
_KNOWN = {
    EARTH: np.diag([0, 0, 5**0.5 * EARTH_PERMANENT_C20 * EARTH.gm_m3_s2 / EARTH.radius_m**3]),
    MOON: np.array([[6_978.9, -2.7, 3.5], [-2.7, 64.3, -1.1], [3.5, -1.1, 47.9]]) * 1e-15,
}
_RESONANCES = (1.0, 1.5)  # turns in an orbit: the major moons', and Mercury's
_SAMPLES = 128


def permanent_tide(frame: Frame, body: Body) -> FloatArray:
    """On the body's axes: that of what it orbits, and of what orbits it."""
    if body in _KNOWN:
        return _KNOWN[body]
    others = (other for other in frame.ephemeris.bodies if other != body)
    raisers = [other for other in others if other.name == (body.primary or "sun") or other.primary == body.name]
    return sum((_mean_over_orbit(frame, body, raiser) for raiser in raisers), np.zeros((3, 3)))


def _mean_over_orbit(frame: Frame, body: Body, raiser: Body) -> FloatArray:
    """Over two turns of the ellipse that osculates at the frame's origin, while the body spins steadily."""
    now, next_second = frame.attitude(body, np.array([0.0, 1.0]))
    r, v = (now.T @ vector[0] for vector in frame.ephemeris.state(raiser, np.zeros(1), body))
    gm, momentum = body.gm_m3_s2 + raiser.gm_m3_s2, cross(r, v)
    axis_m = 1 / (2 / norm(r) - v @ v / gm)
    if axis_m <= 0:
        return np.zeros((3, 3))
    motion_rad_s = np.sqrt(gm / axis_m**3)

    # Lagrange's f and g, at even steps of the eccentric anomaly from its value now.
    step = np.linspace(0, 4 * np.pi, _SAMPLES, endpoint=False)
    e_cos, e_sin = 1 - norm(r) / axis_m, r @ v / np.sqrt(gm * axis_m)
    mean_step = step - e_cos * np.sin(step) + e_sin * (1 - np.cos(step))
    f, g_s = 1 - (1 - np.cos(step)) * axis_m / norm(r), (mean_step - step + np.sin(step)) / motion_rad_s
    positions_m = np.outer(f, r) + np.outer(g_s, v)

    turns = (now.T @ next_second)[1, 0] / motion_rad_s * np.sign(momentum[2])
    locked = next((ratio for ratio in _RESONANCES if abs(turns / ratio - 1) < 0.05), None)
    if locked:
        positions_m = erfa.rxp(erfa.rz(locked * np.sign(momentum[2]) * mean_step, np.eye(3)), positions_m)
    distance_m, toward = norm(positions_m), unit(positions_m)
    shares = distance_m / distance_m.sum()  # of the time
    tide = np.einsum("n,ni,nj->ij", shares * raiser.gm_m3_s2 / distance_m**3, toward, toward)
    if locked:
        return tide
    across = (tide[0, 0] + tide[1, 1]) / 2  # a free spin smears it round the equator
    return np.diag([across, across, tide[2, 2]])
