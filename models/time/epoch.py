"""Instants in two parts, so that a picosecond survives beside a century."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import erfa
import numpy as np
from numpy.typing import ArrayLike

from models.constants import DAY_S
from models.errors import InputError
from models.numerics.piecewise import Piecewise, aligned_table, tabulate
from models.numerics.vectors import BoolArray, FloatArray, IntArray
from models.time.leap_seconds import FIRST_MJD, early_tai_minus_utc_s, tai_minus_utc_s

SCALES = ("utc", "tai", "tt", "tdb", "gps")
J2000_JD = 2_451_545.0
J2000_MJD = 51_544.5
UNIX_MJD = 40_587
TT_MINUS_TAI_S = 32.184
_TT_MINUS_TAI_PARTS_S = (32.0, 0.184)
_TAI_MINUS_GPS_S = 19.0
_PIECE_S = 8 * DAY_S  # of the table of TDB − TT
_LEAP_SECONDS_FROM_S = (FIRST_MJD - J2000_MJD) * DAY_S + 10  # in TAI


@dataclass(frozen=True, eq=False)
class Epoch:
    """One instant or an array of them: whole seconds from J2000, and a fraction in [0, 1).

    `scale` is "tai", "tt" or "tdb". UTC and GPS are ways to write a TAI instant, and exist only in
    `from_calendar`, `calendar` and `iso`. TDB is that of the geocentre.
    """

    whole_s: FloatArray
    fraction_s: FloatArray
    scale: str

    @classmethod
    def from_seconds(cls, first_s: ArrayLike, second_s: ArrayLike, scale: str) -> "Epoch":
        """The instant that is the sum of two counts of seconds from J2000."""
        first_s, second_s = np.asarray(first_s, float), np.asarray(second_s, float)
        whole_s = np.floor(first_s) + np.floor(second_s)
        fraction_s = (first_s - np.floor(first_s)) + (second_s - np.floor(second_s))
        return cls(whole_s + np.floor(fraction_s), fraction_s - np.floor(fraction_s), scale)

    @classmethod
    def from_calendar(cls, mjd: ArrayLike, second: ArrayLike, fraction_s: ArrayLike, scale: str) -> "Epoch":
        """From a day, the whole second of that day (86,400 in a leap second) and a fraction."""
        mjd, second = np.asarray(mjd, float), np.asarray(second, float)
        offset_s: Any = {"gps": _TAI_MINUS_GPS_S}.get(scale, 0.0)
        day_s: Any = DAY_S
        if scale == "utc":
            offset_s = tai_minus_utc_s(mjd)
            day_s = DAY_S + tai_minus_utc_s(mjd + 1) - offset_s
        if np.any(second >= day_s):
            raise InputError(f"that day has no leap second in {scale.upper()}")
        whole_s = (mjd - J2000_MJD) * DAY_S + second + offset_s
        return cls.from_seconds(whole_s, fraction_s, "tai" if scale in ("utc", "gps") else scale)

    @classmethod
    def concatenate(cls, epochs: Sequence["Epoch"]) -> "Epoch":
        """One array, in the scale of the first."""
        parts = [epoch.to(epochs[0].scale) for epoch in epochs]
        whole_s = np.concatenate([np.atleast_1d(part.whole_s) for part in parts])
        return cls(whole_s, np.concatenate([np.atleast_1d(p.fraction_s) for p in parts]), parts[0].scale)

    def __len__(self) -> int:
        return len(self.whole_s)

    def __bool__(self) -> bool:
        return True

    def __getitem__(self, index: Any) -> "Epoch":
        return Epoch(self.whole_s[index], self.fraction_s[index], self.scale)

    def argsort(self) -> IntArray:
        """The indices in time order; equal instants keep theirs."""
        return np.lexsort((self.fraction_s, self.whole_s))

    def __str__(self) -> str:
        return f"{self.iso(self.scale, 3)} {self.scale.upper()}"

    @property
    def text(self) -> str:
        """One instant in full, with its scale, as a scenario takes it."""
        return f"{self.iso(self.scale)} {self.scale.upper()}"

    @property
    def j2000_s(self) -> FloatArray:
        """Seconds from J2000 in one number, good to 1e-7 s."""
        return self.whole_s + self.fraction_s

    @property
    def julian(self) -> tuple[FloatArray, FloatArray]:
        """The two-part Julian date that ERFA takes."""
        days, seconds = np.divmod(self.whole_s, DAY_S)
        return J2000_JD + days, (seconds + self.fraction_s) / DAY_S

    def shifted(self, seconds: ArrayLike) -> "Epoch":
        seconds = np.asarray(seconds, float)
        whole_s = np.floor(seconds)
        return Epoch.from_seconds(self.whole_s + whole_s, self.fraction_s + (seconds - whole_s), self.scale)

    def seconds_since(self, origin: "Epoch") -> FloatArray:
        """Elapsed time, in the scale of `origin`."""
        here = self.to(origin.scale)
        return (here.whole_s - origin.whole_s) + (here.fraction_s - origin.fraction_s)

    def to(self, scale: str) -> "Epoch":
        if scale == self.scale:
            return self
        whole_s, fraction_s = self.whole_s, self.fraction_s
        if self.scale == "tai":
            whole_s, fraction_s = whole_s + _TT_MINUS_TAI_PARTS_S[0], fraction_s + _TT_MINUS_TAI_PARTS_S[1]
        elif self.scale == "tdb":
            fraction_s = fraction_s - tdb_minus_tt_s(self.j2000_s - tdb_minus_tt_s(self.j2000_s))
        if scale == "tai":
            whole_s, fraction_s = whole_s - _TT_MINUS_TAI_PARTS_S[0], fraction_s - _TT_MINUS_TAI_PARTS_S[1]
        elif scale == "tdb":
            fraction_s = fraction_s + tdb_minus_tt_s(whole_s + fraction_s)
        return Epoch.from_seconds(whole_s, fraction_s, scale)

    def calendar(self, scale: str, digits: int = 15) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The day (MJD), its whole second, and the fraction in units of 10^−digits s."""
        here = self.to("tai" if scale in ("utc", "gps") else scale)
        if scale == "utc" and before_leap_seconds(here).any():
            return here._early_utc(digits)
        carry, ticks = np.divmod(np.round(here.fraction_s * 10.0**digits), 10.0**digits)
        since_mjd_0_s = here.whole_s + carry + J2000_MJD * DAY_S - (_TAI_MINUS_GPS_S if scale == "gps" else 0)
        mjd, second = np.divmod(since_mjd_0_s, DAY_S)
        if scale == "utc":
            mjd = mjd - (second < tai_minus_utc_s(mjd))
            second = since_mjd_0_s - mjd * DAY_S - tai_minus_utc_s(mjd)
        return mjd, second, ticks

    def _early_utc(self, digits: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """`calendar` of TAI instants, some before 1972. That UTC can label a result, but is never read back."""
        if digits >= 15:
            raise InputError("a file in UTC cannot hold times before 1972. In Python, od.fit takes od.simulate's data")
        early, mjd = before_leap_seconds(self), J2000_MJD + self.j2000_s / DAY_S
        offset_s = early_tai_minus_utc_s(np.minimum(mjd, FIRST_MJD - 1e-6))
        offset_s = early_tai_minus_utc_s(np.minimum(mjd - offset_s / DAY_S, FIRST_MJD - 1e-6))
        before = self.shifted(-offset_s).calendar("tai", digits)
        after = Epoch(np.maximum(self.whole_s, _LEAP_SECONDS_FROM_S), self.fraction_s, "tai").calendar("utc", digits)
        mjd, second, ticks = np.where(early, before, after)
        return mjd, second, ticks

    def iso(self, scale: str = "utc", digits: int = 15) -> Any:
        """ISO 8601 text without trailing zeros: a string, or a list of them for an array."""
        stamps = self.iso_array(scale, digits).tolist()
        return stamps if np.ndim(self.whole_s) else stamps[0]

    def iso_array(self, scale: str = "utc", digits: int = 15) -> np.ndarray:
        """The same as an array of text, which a million times make in a fraction of the time and memory."""
        mjd, second, ticks = (np.atleast_1d(part).astype(np.int64) for part in self.calendar(scale, digits))
        minute = np.minimum(second // 60, 1439)  # a leap second belongs to the day's last
        minutes, which = np.unique((mjd - UNIX_MJD) * 1440 + minute, return_inverse=True)
        seconds = np.empty((len(mjd), 4 + digits), np.uint8)
        seconds[:, 0], seconds[:, 3] = ord(":"), ord(".")
        number = (second - 60 * minute) * 10**digits + ticks
        for place in (*range(3 + digits, 3, -1), 2, 1):
            number, seconds[:, place] = np.divmod(number, 10)
            seconds[:, place] += ord("0")
        ending = np.strings.rstrip(np.strings.rstrip(seconds.view(f"S{4 + digits}")[:, 0], b"0"), b".")
        stamps = np.array(np.datetime_as_string(minutes.astype("M8[m]")).tolist(), bytes)[which] + ending
        width = np.strings.str_len(stamps).max(initial=1)
        return stamps.astype(f"S{width}").view(np.uint8).astype(np.uint32).view(f"U{width}")


def before_leap_seconds(time: Epoch) -> BoolArray:
    return time.to("tai").whole_s < _LEAP_SECONDS_FROM_S


def tdb_minus_tt_s(j2000_s: FloatArray) -> FloatArray:
    """At the geocentre (Fairhead and Bretagnon's series, in ERFA). Long arrays go through a table."""
    if np.size(j2000_s) < 16 or np.ptp(j2000_s) > np.size(j2000_s) * DAY_S:
        return erfa.dtdb(J2000_JD, j2000_s / DAY_S, 0.0, 0.0, 0.0, 0.0)
    return tdb_minus_tt_table(0.0, j2000_s.min(), j2000_s.max()).value(j2000_s).reshape(j2000_s.shape)


def tdb_minus_tt_table(origin_j2000_s: float, start_s: float, stop_s: float) -> Piecewise:
    """TDB − TT against seconds from an origin, within 1e-15 s of the series."""
    return aligned_table(_tdb_minus_tt_series, start_s, stop_s, _PIECE_S, origin_j2000_s)


@lru_cache(maxsize=1024)
def _tdb_minus_tt_series(piece: int) -> FloatArray:
    def series(edge_s: FloatArray, offset_s: FloatArray) -> FloatArray:
        return erfa.dtdb(J2000_JD + edge_s / DAY_S, offset_s / DAY_S, 0.0, 0.0, 0.0, 0.0)

    return tabulate(series, np.array([piece, piece + 1.0]) * _PIECE_S, degree=11).coefficients[0]
