"""The spacecraft's antenna is not at its centre of mass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.attitude import SPIN_RATE, Attitude, Spinning
from models.numerics.vectors import cross, rotate_back, unit
from models.parameters import Parameter, Values
from models.signal.corrections.correction import Correction, Delay, LineOfSight

ANTENNA_OFFSET = "antenna_offset"
_NAMES = tuple(f"{ANTENNA_OFFSET}_{axis}" for axis in "xyz")


@dataclass(frozen=True)
class AntennaOffset(Correction):
    """Each leg gains the offset's part along it. That leaves d²/2ρ: 0.1 mm for 10 m at 500 km.

    The axes turn with the orbit, which gives a gradient of about d/r. It is left out.
    """

    attitude: Attitude
    offset_m: tuple[float, ...]  # on the spacecraft's axes
    name = "antenna offset"

    @property
    def parameters(self) -> tuple[Parameter, ...]:  # type: ignore[override]
        return tuple(Parameter(n, x, "m", (ANTENNA_OFFSET,)) for n, x in zip(_NAMES, self.offset_m, strict=True))

    def delays(self, sights: Sequence[LineOfSight], values: Values) -> list[Delay]:
        return [self._delay(sight, values) for sight in sights]

    def _delay(self, sight: LineOfSight, values: Values) -> Delay:
        frame, craft, offset_m = sight.frame, sight.space, np.array([values[name] for name in _NAMES])
        velocity_m_s = craft.velocity_m_s
        if frame.barycentric:
            velocity_m_s = velocity_m_s - frame.ephemeris.state(frame.center, craft.t_s)[1]
        axes = self.attitude.axes(frame, craft.t_s, craft.position_m, velocity_m_s, values)
        away = rotate_back(axes, unit(sight.chord_m))
        by_parameter = dict(zip(_NAMES, away.T, strict=True))
        if isinstance(self.attitude, Spinning):
            by_parameter[SPIN_RATE.name] = craft.t_s * (away @ cross((0, 0, 1), offset_m))
        return Delay(away @ offset_m, by_parameter=by_parameter)
