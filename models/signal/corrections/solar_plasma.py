"""The solar wind's electrons, whose density falls with the square of the distance from the Sun."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.constants import AU_M
from models.numerics.vectors import FloatArray, cross, dot, norm
from models.parameters import Parameter, Values
from models.signal.corrections.correction import Correction, Delay, LineOfSight
from models.signal.corrections.ionosphere import REFRACTION_M3_S2
from models.solar_system.bodies import SUN

FACTOR = Parameter("solar_plasma", 1.0, "")


@dataclass(frozen=True)
class SolarPlasma(Correction):
    """40.308·∫nₑ dl/f² along each leg. Its gradient is under 1e-6 in any band, beyond 4 radii from the Sun."""

    electrons_m3: float  # at 1 au
    name = "solar plasma"
    dispersive = True
    parameters = (FACTOR,)

    def delays(self, sights: Sequence[LineOfSight], values: Values) -> list[Delay]:
        return [self._delay(sight, values[FACTOR.name]) for sight in sights]

    def _delay(self, sight: LineOfSight, factor: float) -> Delay:
        from_sun_m = sight.space.position_m - sight.frame.position_m(SUN, sight.space.t_s)
        electrons_m2 = self.electrons_m3 * column_m(from_sun_m, sight.chord_m)
        path_m = REFRACTION_M3_S2 * electrons_m2 / sight.frequency_hz**2
        return Delay(factor * path_m, by_parameter={FACTOR.name: path_m})


def column_m(end_m: FloatArray, chord_m: FloatArray) -> FloatArray:
    """∫(au/r)² dl along a ray with one end at `end_m` from the Sun, and the other at end − chord.

    It is au²·θ/b, where the ray subtends θ at the Sun and its line misses the Sun by b. Written with
    b = r1·r2·sin θ/length, it holds for a ray that points at the Sun too.
    """
    other_m = end_m - chord_m
    angle_rad = np.arctan2(norm(cross(end_m, chord_m)), dot(end_m, other_m))
    return AU_M**2 * norm(chord_m) / (norm(end_m) * norm(other_m) * np.sinc(angle_rad / np.pi))
