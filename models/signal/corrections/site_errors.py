"""Errors in where the stations are: of each one's position, and of Earth's orientation."""

from collections.abc import Sequence

import numpy as np

from models.constants import EARTH_ROTATION_RAD_S
from models.numerics.vectors import cross, rotate_back, unit
from models.parameters import Parameter, Values
from models.signal.corrections.correction import Correction, Delay, LineOfSight


class SiteErrors(Correction):
    """To first order, which leaves δ²/2ρ: under a millimetre for 30 m at 500 km."""

    name = "site errors"
    parameters = (
        Parameter("pole_x", 0.0, "rad", ("polar_motion", "earth_orientation")),
        Parameter("pole_y", 0.0, "rad", ("polar_motion", "earth_orientation")),
        Parameter("ut1", 0.0, "s", ("earth_orientation",)),
    )
    station_parameters = tuple(Parameter(f"station_{axis}", 0.0, "m", ("station_position",)) for axis in "xyz")

    def delays(self, sights: Sequence[LineOfSight], values: Values) -> list[Delay]:
        return [self._delay(sight, values) for sight in sights]

    def _delay(self, sight: LineOfSight, values: Values) -> Delay:
        attitude = sight.station.attitude.value(sight.ground.t_s).reshape(-1, 3, 3)
        away, site_m = (rotate_back(attitude, vector) for vector in (-unit(sight.chord_m), sight.ground.position_m))
        by_turn = cross(site_m, away)
        by_parameter = {sight.names[f"station_{axis}"]: along for axis, along in zip("xyz", away.T, strict=True)}
        # The pole's y turns the terrestrial frame about −x, and its x about −y (IERS Conventions 2010, eq. 5.3).
        by_parameter |= {
            "pole_x": -by_turn[:, 1],
            "pole_y": -by_turn[:, 0],
            "ut1": EARTH_ROTATION_RAD_S * by_turn[:, 2],
        }
        value_m = sum((values[name] * partial for name, partial in by_parameter.items()), np.zeros(len(away)))
        return Delay(value_m, by_parameter=by_parameter)
