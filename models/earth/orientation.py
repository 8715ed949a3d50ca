"""The rotation from the terrestrial frame to the celestial one: IAU 2006/2000A, CIO based."""

from functools import lru_cache

import erfa
import numpy as np

from models.constants import DAY_S
from models.earth.eop import orientation_parameters
from models.numerics.compiled import kernel
from models.numerics.piecewise import aligned_table, tabulate
from models.numerics.vectors import FloatArray
from models.time.epoch import J2000_JD, TT_MINUS_TAI_S, Epoch, before_leap_seconds
from models.time.leap_seconds import early_tai_minus_utc_s, tai_minus_utc_s

_EXTRA_TURNS_PER_DAY = 0.002_737_811_911_354_48  # IERS Conventions (2010), eq. 5.15
_PIECE_S = 4 * DAY_S


class EarthOrientation:
    """Earth's attitude over a span, against TT seconds from `origin`.

    Without `measured`, the pole is the model's and UT1 is the UTC of the origin.
    """

    def __init__(self, origin: Epoch, start_s: float, stop_s: float, measured: bool = True) -> None:
        self._origin = origin = origin.to("tt")
        self._parameters = orientation_parameters(origin, start_s, stop_s) if measured else None
        self._pole = aligned_table(_pole_series, start_s, stop_s, _PIECE_S, float(origin.j2000_s))

    def to_celestial(self, t_s: FloatArray, offset_s: FloatArray | float = 0.0) -> FloatArray:
        """Matrices that take ITRS vectors to the GCRS at t + offset (IERS Conventions, eq. 5.1)."""
        x_p, y_p, ut1_minus_tt_s, d_x, d_y = self._measured(t_s + offset_s).T
        x, y, s = self._pole.value(t_s + offset_s).T
        days, rest_s = np.divmod(t_s, DAY_S)  # whole turns would only add rounding
        rest_days = (rest_s + (offset_s + ut1_minus_tt_s)) / DAY_S
        locators = (erfa.sp00(*self._origin.julian) - s) / (2 * np.pi)  # s′ and s turn about the same axis
        turns = rest_days + (_EXTRA_TURNS_PER_DAY * (days + rest_days) + locators)
        angle_rad = erfa.era00(*self._origin.julian) + 2 * np.pi * turns
        return _to_celestial(x + d_x, y + d_y, angle_rad, x_p.copy(), y_p.copy())

    def polar_motion_rad(self, t_s: FloatArray) -> FloatArray | None:
        """Rows of x_p and y_p, if they are measured."""
        return self._parameters(t_s)[:, :2] if self._parameters else None

    def _measured(self, t_s: FloatArray) -> FloatArray:
        if self._parameters:
            return self._parameters(t_s)
        offset_s = early_tai_minus_utc_s if before_leap_seconds(self._origin) else tai_minus_utc_s
        utc_minus_tt_s = -TT_MINUS_TAI_S - offset_s(self._origin.calendar("utc", 9)[0])
        return np.tile([0.0, 0.0, utc_minus_tt_s, 0.0, 0.0], (len(t_s), 1))


@lru_cache(maxsize=1024)
def _pole_series(piece: int) -> FloatArray:
    """X, Y and s over one piece, counted from J2000. Each value takes thousands of terms, and a job asks many times."""

    def pole(edge_s: FloatArray, offset_s: FloatArray) -> FloatArray:
        return np.stack(erfa.xys06a(J2000_JD + edge_s / DAY_S, offset_s / DAY_S), -1)

    return tabulate(pole, np.array([piece, piece + 1.0]) * _PIECE_S, degree=11).coefficients[0]


@kernel
def _to_celestial(x: FloatArray, y: FloatArray, angle: FloatArray, x_p: FloatArray, y_p: FloatArray) -> FloatArray:
    """Q(x, y)·R3(−angle)·R2(x_p)·R1(y_p): eq. 5.3, 5.5 and 5.10. ERFA's general rotations take ten times as long.

    Polar motion is under 3e-6 rad, so its second order is the last that a float holds.
    """
    out = np.empty((len(x), 3, 3))
    for n in range(len(x)):
        cos, sin, p, q = np.cos(angle[n]), np.sin(angle[n]), x_p[n], y_p[n]
        z = np.sqrt(1 - x[n] ** 2 - y[n] ** 2)
        wobble = ((1 - p * p / 2, 0.0, p), (p * q, 1 - q * q / 2, -q), (-p, q, 1 - (p * p + q * q) / 2))  # by columns
        for column, (u, v, w) in enumerate(wobble):
            u, v = cos * u - sin * v, sin * u + cos * v
            along = x[n] * u + y[n] * v
            tilt = w - along / (1 + z)
            out[n, 0, column], out[n, 1, column], out[n, 2, column] = u + x[n] * tilt, v + y[n] * tilt, z * w - along
    return out
