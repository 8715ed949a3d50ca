"""Steps of a bound orbit, taken along its elements.

Tracking fixes an orbit's period and shape far better than where it is along its track, or how it is turned about the
line of sight. In position and velocity those weak directions are arcs of circles, and a straight step leaves them. In
equinoctial elements with a rotation, they are straight lines. So a step is converted to those, and taken there.
"""

from collections.abc import Callable

import numpy as np

from fitting.arc import Arc
from models.flyby.geometry import COMPLEX_STEP
from models.numerics.vectors import FloatArray, cross, norm, unit

_CIRCULAR = 0.01  # under this eccentricity the orbit turns with the spacecraft's longitude, and over it with periapsis
_PARABOLIC, _KEPLER_STEPS = 0.999, 16

# From a step of the parameters, to the point that it leads to and that point's partials by the step.
Stepper = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


def stepper(arc: Arc, point: FloatArray) -> Stepper:
    """To first order a step is simply added. It is just that unless the orbit is bound, and its whole state free."""
    elements = elements_of(arc, point)

    def stepped(step: FloatArray) -> tuple[FloatArray, FloatArray]:
        there, partials = point + step, np.eye(len(point))
        if elements and step[:6].any() and (moved := elements.stepped(step[:6])):
            there[:6], partials[:6, :6] = point[:6] + moved[0], moved[1]
        return there, partials

    return stepped


def elements_of(arc: Arc, point: FloatArray) -> "Equinoctial | None":
    if sum(parameter.is_state for parameter in arc.estimated) < 6:
        return None
    (r, v), gm = point[:6].reshape(2, 3), arc.values(point)[arc.propagator.frame.gm.name]
    momentum = cross(r, v)
    if norm(vector := cross(v, momentum) / gm - unit(r)) >= _PARABOLIC:
        return None
    axes = np.array([unit(r), cross(unit(momentum), unit(r)), unit(momentum)])
    (k, h, _), axis_m = axes @ vector, 1 / (2 / norm(r) - v @ v / gm)
    e_sin, e_cos = r @ v / np.sqrt(gm * axis_m), 1 - norm(r) / axis_m  # of the eccentric anomaly
    longitude = -2 * np.arctan2(e_sin, 1 + np.sqrt(1 - k * k - h * h) - e_cos) - e_sin
    return Equinoctial(np.array([np.sqrt(gm / axis_m**3), k, h, longitude]), axes, gm)


class Equinoctial:
    """Mean motion n, eccentricity vector (k, h) and mean longitude, on axes in its own plane; and two tilts of that."""

    def __init__(self, elements: FloatArray, axes: FloatArray, gm: float) -> None:
        self._elements, self._axes, self._gm = elements, axes, gm
        self._state, by_elements = self._with_partials(np.zeros(6))
        self._to_elements = np.linalg.inv(by_elements)

    def stepped(self, step: FloatArray) -> tuple[FloatArray, FloatArray] | None:
        """The change of the state, and its partials by the step. None if the orbit would no longer be an ellipse."""
        change = self._to_elements @ step
        n, k, h, *_ = self._turned(change)
        if n <= 0 or np.hypot(k, h) >= _PARABOLIC:
            return None
        state, by_elements = self._with_partials(change)
        return state - self._state, by_elements @ self._to_elements

    def _turned(self, change: np.ndarray) -> tuple[np.ndarray, ...]:
        """The changed elements on axes that turn with the orbit, and the angle by which those have turned."""
        (n, k, h, longitude), (dn, dk, dh, ahead) = self._elements, change[:4]
        turn = (k * dh - h * dk + _CIRCULAR**2 * ahead) / (k * k + h * h + _CIRCULAR**2)
        return n + dn, k + dk + turn * h, h + dh - turn * k, longitude + ahead - turn, turn

    def _with_partials(self, change: FloatArray) -> tuple[FloatArray, FloatArray]:
        """By complex steps. The state is that of Broucke and Cefola (1972), and the rotation Cayley's."""
        changes = change[:, None] + 1j * COMPLEX_STEP * np.eye(6)
        n, k, h, longitude, turn = self._turned(changes)
        anomaly = longitude + 0.85 * np.hypot(k.real, h.real) * np.sign(
            (k * np.sin(longitude) - h * np.cos(longitude)).real
        )
        for _ in range(_KEPLER_STEPS):  # Kepler's equation, from Danby's start
            cos, sin = np.cos(anomaly), np.sin(anomaly)
            radius = 1 - k * cos - h * sin
            anomaly = anomaly - (anomaly + h * cos - k * sin - longitude) / radius
        axis_m, beta = (self._gm / n**2) ** (1 / 3), 1 / (1 + np.sqrt(1 - k * k - h * h))
        major, minor = (
            np.array([1 - beta * h * h, beta * h * k, 0 * n]),
            np.array([beta * h * k, 1 - beta * k * k, 0 * n]),
        )
        r = axis_m * (major * cos + minor * sin - [k, h, 0 * n])
        v = axis_m * n / radius * (minor * cos - major * sin)
        half = np.array([changes[4], changes[5], turn]).T / 2
        turned = [
            x.T + 2 * np.cross(half, np.cross(half, x.T) + x.T) / (1 + np.sum(half**2, 1))[:, None] for x in (r, v)
        ]
        states = np.hstack([x @ self._axes for x in turned])
        return states[0].real, states.imag.T / COMPLEX_STEP
