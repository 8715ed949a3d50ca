"""The neutral atmosphere: Saastamoinen's zenith delays in a standard atmosphere, and Niell's mapping."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from models.constants import DAY_S
from models.numerics.compiled import kernel
from models.numerics.vectors import FloatArray
from models.parameters import Parameter, Values
from models.signal.corrections.correction import Correction, Delay, LineOfSight
from models.signal.corrections.media_cards import Media, Medium, by_data_type

_LOWEST_SINE = np.sin(np.radians(1.0))  # a poor first guess may put the spacecraft below the horizon

# Niell (1996), tables 3 and 4: a, b and c at each latitude.
_LATITUDES_DEG = (15, 30, 45, 60, 75)
_DRY_MEAN = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_DRY_AMPLITUDE = (
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_PER_KILOMETRE = (2.53e-5, 5.49e-3, 1.14e-3)


@dataclass(frozen=True)
class Troposphere(Correction):
    """Its parameter `zenith_delay` is what a station's wet zenith delay has beyond the standard or calibrated one."""

    media: Media | None = None
    name = "troposphere"
    station_parameters = (Parameter("zenith_delay", 0.0, "m"),)

    @property
    def tells_phase_from_code(self) -> bool:
        return self.media is not None and len(self.media.cards.by_data_type) > 1

    def delays(self, sights: Sequence[LineOfSight], values: Values) -> list[Delay]:
        return [self._delay(sight, values) for sight in sights]

    def _delay(self, sight: LineOfSight, values: Values) -> Delay:
        site, (sine, sine_gradient) = sight.station, sight.elevation
        name = sight.names["zenith_delay"]
        day = 1.5 + (sight.frame.origin.j2000_s + sight.ground.t_s) / DAY_S  # of the year, give or take years
        dry, wet = niell_mapping(np.maximum(sine, _LOWEST_SINE), site.latitude_rad, site.height_m, day)
        dry_m, wet_m = self._zenith_m(sight)
        value_m, slope_m = (dry_m * d + (wet_m + values[name]) * w for d, w in zip(dry, wet, strict=True))
        return Delay(value_m, np.where(sine > _LOWEST_SINE, slope_m, 0.0)[..., None] * sine_gradient, {name: wet[0]})

    def _zenith_m(self, sight: LineOfSight) -> Sequence[FloatArray | float]:
        site = sight.station
        standard_m = zenith_delays_m(site.latitude_rad, site.height_m)
        if not self.media:
            return standard_m
        name, each = site.station.name, self.media.cards.by_data_type
        return [
            by_data_type([cards.zenith(medium, name, sight.time, own_m).value_m for cards in each])
            for medium, own_m in zip((Medium.DRY, Medium.WET), standard_m, strict=True)
        ]


def zenith_delays_m(latitude_rad: float, height_m: float) -> tuple[float, float]:
    """Hydrostatic (IERS Conventions 2010, eq. 9.11) and wet, at 15 °C and 1013.25 hPa at sea level, 50% humid."""
    temperature_k = 288.15 - 0.0065 * height_m
    pressure_hpa = 1013.25 * (temperature_k / 288.15) ** 5.25588
    vapour_hpa = 0.5 * 6.108 * np.exp((17.15 * temperature_k - 4684) / (temperature_k - 38.45))
    gravity = 1 - 0.00266 * np.cos(2 * latitude_rad) - 0.28e-6 * height_m
    return 0.0022768 * pressure_hpa / gravity, 0.002277 * (1255 / temperature_k + 0.05) * vapour_hpa


def niell_mapping(
    sine: FloatArray, latitude_rad: float, height_m: float, day_of_year: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The dry and the wet function, each stacked on its derivative by the sine of the elevation."""
    winter = np.cos(2 * np.pi * (day_of_year - 28) / 365.25) * (1 if latitude_rad > 0 else -1)
    dry, wet = _mapping(np.array(sine, float), winter, _coefficients(float(latitude_rad)), height_m / 1e3)
    return dry, wet


@lru_cache(maxsize=256)
def _coefficients(latitude_rad: float) -> FloatArray:
    """Rows of a, b and c: the dry function's mean and its amplitude, and the wet one's."""
    latitude_deg, tables = abs(np.degrees(latitude_rad)), (_DRY_MEAN, _DRY_AMPLITUDE, _WET)
    return np.array([[np.interp(latitude_deg, _LATITUDES_DEG, row) for row in table] for table in tables])


@kernel
def _mapping(sine: FloatArray, winter: FloatArray, coefficients: FloatArray, height_km: float) -> FloatArray:
    out = np.empty((2, 2, len(sine)))
    (a, b, c), (swing_a, swing_b, swing_c), (wet_a, wet_b, wet_c) = coefficients
    for n in range(len(sine)):
        x, cold = sine[n], winter[n]
        dry, dry_slope = _continued_fraction(x, a - swing_a * cold, b - swing_b * cold, c - swing_c * cold)
        high, high_slope = _continued_fraction(x, *_PER_KILOMETRE)
        out[0, 0, n] = dry + (1 / x - high) * height_km
        out[0, 1, n] = dry_slope + (-1 / x**2 - high_slope) * height_km
        out[1, 0, n], out[1, 1, n] = _continued_fraction(x, wet_a, wet_b, wet_c)
    return out


@kernel
def _continued_fraction(sine: float, a: float, b: float, c: float) -> tuple[float, float]:
    """With its derivative."""
    third = sine + c
    second = sine + b / third
    first = sine + a / second
    value = (1 + a / (1 + b / (1 + c))) / first
    return value, -value / first * (1 - a / second**2 * (1 - b / third**2))
