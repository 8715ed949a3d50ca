"""The gravitational delay of light."""

from collections.abc import Sequence

import numpy as np

from models.constants import C
from models.numerics.compiled import kernel
from models.numerics.vectors import FloatArray
from models.parameters import Values
from models.signal.corrections.correction import Correction, Delay, LineOfSight
from models.solar_system.bodies import BARYCENTER, EARTH, Body


class Shapiro(Correction):
    """Earth's in the geocentric frame, and every body's in the barycentric one, each in its own rest frame."""

    name = "Shapiro delay"

    def delays(self, sights: Sequence[LineOfSight], values: Values) -> list[Delay]:
        frame, space = sights[0].frame, sights[0].space
        from_earth_m = space.position_m - frame.position_m(EARTH, space.t_s)
        total_m = [shapiro_m(EARTH, from_earth_m, from_earth_m - sight.ground.position_m) for sight in sights]
        if frame.barycentric:
            bodies = [frame.center, *(body for body in frame.ephemeris.bodies if body != EARTH)]
            gm, bodies_m, bodies_m_s = frame.ephemeris.states(bodies, space.t_s, BARYCENTER)
            ends_m = (space.position_m + bodies_m[0]) - bodies_m[1:]
            for sight, delay_m in zip(sights, total_m, strict=True):
                chords_m = sight.chord_m - bodies_m_s[1:] * sight.ahead_s[:, None]
                delay_m += _delays_m(gm[1:], ends_m, chords_m).sum(axis=0)
        return [Delay(delay_m) for delay_m in total_m]


def shapiro_m(body: Body, end_m: FloatArray, chord_m: FloatArray) -> FloatArray:
    """The extra path of a ray with one end at `end_m` from a body at rest, and the other at end − chord."""
    return _delays_m(np.array([[body.gm_m3_s2]]), end_m[None], chord_m[None])[0]


def _delays_m(gm: FloatArray, ends_m: FloatArray, chords_m: FloatArray) -> FloatArray:
    """The same with a row for each body."""
    lengths_m = 2 * gm / C**2
    rays = (np.ascontiguousarray(each.swapaxes(1, 2)) for each in (ends_m, chords_m))
    return lengths_m * np.log(_ratios(lengths_m.ravel(), *rays))


@kernel
def _ratios(lengths: FloatArray, ends: FloatArray, chords: FloatArray) -> FloatArray:
    """(r1 + r2 + r12)/(r1 + r2 − r12), with the term for the ray's bending (Moyer, eq. 8-55)."""
    out = np.empty((len(lengths), ends.shape[2]))
    for body, length in enumerate(lengths):
        end, chord = ends[body], chords[body]
        for n in range(out.shape[1]):
            x, y, z, dx, dy, dz = end[0, n], end[1, n], end[2, n], chord[0, n], chord[1, n], chord[2, n]
            around = np.sqrt(x**2 + y**2 + z**2) + np.sqrt((x - dx) ** 2 + (y - dy) ** 2 + (z - dz) ** 2) + length
            between = np.sqrt(dx**2 + dy**2 + dz**2)
            out[body, n] = (around + between) / max(around - between, length)
    return out
