"""Antennas: where they stand in the terrestrial frame."""

import csv
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import erfa
import numpy as np

from models.constants import YEAR_S
from models.errors import InputError
from models.numerics.vectors import FloatArray, cross
from models.time.epoch import Epoch

Triple = tuple[float, float, float]

_CATALOGUE_EPOCH = Epoch.from_calendar(52_640, 0, 0.0, "tt")  # 2003.0
# The turn from ITRF2020, with the IERS's C04 series, to ITRF93 as JPL orients it for the DSN: at 2003.0, and in a
# year. It is the straight line through NAIF's kernel earth_620120_260806.bpc from 1990 to 2024. The IERS's own turn
# between the frames is up to 1.6 mas from it. The shift of the origin, and the scale, are left out.
_ITRF93_TURN_RAD = np.array([-1.98, -1.45, 0.56]) * erfa.DMAS2R
_ITRF93_TURN_RAD_YR = np.array([-0.121, -0.173, 0.092]) * erfa.DMAS2R


@dataclass(frozen=True)
class Relocation:
    """The antenna stood at `former_itrf_m` until `time`."""

    time: Epoch
    former_itrf_m: Triple


@dataclass(frozen=True)
class Station:
    name: str
    itrf_m: Triple  # at 2003.0
    velocity_m_yr: Triple = (0.0, 0.0, 0.0)
    relocation: Relocation | None = None
    frame: str = "itrf2020"  # or "itrf93". Those from ITRF2000 on have the same axes.
    mount: str = "azimuth"  # or "equatorial", "xy_north" or "xy_east": where its fixed axis points
    axis_offset_m: float = 0.0  # from the fixed axis, on which `itrf_m` lies, to the moving one
    solid_tide_only: bool = False  # the whole of its tides, in results of formats 1 and 2

    def in_itrf2020(self) -> "Station":
        """On the axes that the Earth-orientation tables turn."""
        if self.frame == "itrf2020":
            return self
        moved = self.relocation
        if moved:
            moved = replace(moved, former_itrf_m=_turned_back(moved.former_itrf_m, _ITRF93_TURN_RAD, self.itrf_m))
        return replace(
            self,
            itrf_m=_turned_back(self.itrf_m, _ITRF93_TURN_RAD, self.itrf_m),
            velocity_m_yr=_turned_back(self.velocity_m_yr, _ITRF93_TURN_RAD_YR, self.itrf_m),
            relocation=moved,
            frame="itrf2020",
        )

    def position_m(self, time: Epoch, site_time: Epoch) -> FloatArray:
        """With plate motion up to `time`, on the site that the antenna had at `site_time`."""
        site_m = self.itrf_m
        if self.relocation and site_time.seconds_since(self.relocation.time) < 0:
            site_m = self.relocation.former_itrf_m
        years = time.seconds_since(_CATALOGUE_EPOCH) / YEAR_S
        return np.array(site_m) + np.multiply.outer(years, self.velocity_m_yr)


def canonical_name(name: str) -> str:
    """`DSS-34` for any of `dss34`, `DSS 34` and `DSS_34`; other names only lose their outer spaces."""
    name = name.strip()
    if number := re.fullmatch(r"dss[\s_\-‐‑–]*0*(\d{1,3})", name, re.IGNORECASE):
        return f"DSS-{int(number[1]):02d}"
    return "NNO" if name.upper() in ("NNO", "NEW NORCIA") else name


@lru_cache(maxsize=1024)
def catalogue_key(name: str) -> str:
    """The same for every name of an antenna: its key in `STATIONS` if it is built in, else the name in lower case."""
    return _BY_SPELLING.get(_bare(canonical_name(name)), name.casefold())


def builtin_name(name: str) -> str:
    """The key in `STATIONS` of an antenna that is built in; any other name stays as it is."""
    return _BY_SPELLING.get(_bare(canonical_name(name)), canonical_name(name))


def from_geodetic(name: str, *, latitude_deg: float, longitude_deg: float, height_m: float) -> Station:
    """A station from its geodetic latitude, its longitude to the east, and its height above the WGS84 ellipsoid.

    The height is not that above sea level, which differs by up to 100 m.
    """
    for what, value, lowest, highest, unit in (
        ("latitude", latitude_deg, -90, 90, "°"),
        ("longitude", longitude_deg, -180, 360, "°"),
        ("height", height_m, -1_000, 10_000, " m"),
    ):
        if not lowest <= value <= highest:
            raise InputError(f"the {what} of {name} is {value:g}{unit}: it must be from {lowest} to {highest}{unit}")
    x, y, z = erfa.gd2gc(erfa.WGS84, np.radians(longitude_deg), np.radians(latitude_deg), height_m).tolist()
    return Station(name, (x, y, z))


def _turned_back(vector: Triple, turn_rad: FloatArray, place_m: Triple) -> Triple:
    x, y, z = (vector - cross(turn_rad, place_m)).tolist()
    return x, y, z


def _dsn(name: str, itrf_m: Triple, velocity_m_yr: Triple, relocation: Relocation | None = None) -> Station:
    return Station(name, itrf_m, velocity_m_yr, relocation, "itrf93")


def _equatorial(station: Station) -> Station:
    """The DSN's three old 34 m antennas were of one build. The offset is DSS-61's in the IVS's antenna information."""
    return replace(station, mount="equatorial", axis_offset_m=6.706)


def _bare(name: str) -> str:
    """In lower case, without accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def _from_2000(name: str, itrf_m: Triple, velocity_m_yr: Triple) -> Station:
    x, y, z = (place + 3 * rate for place, rate in zip(itrf_m, velocity_m_yr, strict=True))
    return Station(name, (x, y, z), velocity_m_yr)


def _telescope(row: dict[str, str]) -> Station:
    x, y, z, vx, vy, vz = (float(row[key]) for key in ("x_m", "y_m", "z_m", "vx_mm_yr", "vy_mm_yr", "vz_mm_yr"))
    station = _from_2000(row["name"], (x, y, z), (vx / 1e3, vy / 1e3, vz / 1e3))
    return replace(station, mount=row["mount"], axis_offset_m=float(row["axis_offset_m"]))


with (Path(__file__).parent / "data" / "telescopes.csv").open(encoding="utf-8") as _lines:
    _TELESCOPES = list(csv.DictReader(line for line in _lines if not line.startswith("#")))

# The DSN's antennas: ITRF93 at 2003.0, from its handbook 810-005, module 301, as NAIF quotes it.
_GOLDSTONE = (-0.0180, 0.0065, -0.0038)
_CANBERRA = (-0.0335, -0.0041, 0.0392)
_MADRID = (-0.0100, 0.0242, 0.0156)
_DSS_65_MOVE = Relocation(  # 2005-07-03
    Epoch.from_calendar(53_554, 0, 0.0, "tt"), (4849336.6176, -360488.6349, 4114748.9218)
)
STATIONS = {
    station.name: station
    for station in (
        _equatorial(_dsn("DSS-12", (-2350444.0057, -4651980.7620, 3665630.9322), _GOLDSTONE)),
        _dsn("DSS-13", (-2351112.6586, -4655530.6359, 3660912.7276), _GOLDSTONE),
        _dsn("DSS-14", (-2353621.4197, -4641341.4717, 3677052.3178), _GOLDSTONE),
        _dsn("DSS-15", (-2353538.9575, -4641649.4287, 3676669.9837), _GOLDSTONE),
        _dsn("DSS-16", (-2354763.3257, -4646787.3837, 3669387.0099), _GOLDSTONE),
        _dsn("DSS-23", (-2354702.027, -4646969.709, 3669213.211), _GOLDSTONE),
        _dsn("DSS-24", (-2354906.7087, -4646840.0834, 3669242.3207), _GOLDSTONE),
        _dsn("DSS-25", (-2355022.0140, -4646953.2040, 3669040.5666), _GOLDSTONE),
        _dsn("DSS-26", (-2354890.7996, -4647166.3182, 3668871.7546), _GOLDSTONE),
        _dsn("DSS-27", (-2349915.4275, -4656756.4059, 3660096.4693), _GOLDSTONE),
        _dsn("DSS-33", (-4461103.0, 2682649.0, -3674286.0), _CANBERRA),  # good to a few metres
        _dsn("DSS-34", (-4461147.0925, 2682439.2385, -3674393.1332), _CANBERRA),
        _dsn("DSS-35", (-4461273.090, 2682568.925, -3674152.093), _CANBERRA),
        _dsn("DSS-36", (-4461168.415, 2682814.657, -3674083.901), _CANBERRA),
        _equatorial(_dsn("DSS-42", (-4460981.3463, 2682413.4680, -3674581.6534), _CANBERRA)),
        _dsn("DSS-43", (-4460894.9170, 2682361.5070, -3674748.1517), _CANBERRA),
        _dsn("DSS-45", (-4460935.5783, 2682765.6611, -3674380.9824), _CANBERRA),
        _dsn("DSS-46", (-4460828.9473, 2682129.5071, -3674975.0884), _CANBERRA),
        _dsn("DSS-53", (4849338.209, -360657.812, 4114746.173), _MADRID),
        _dsn("DSS-54", (4849434.4877, -360723.8999, 4114618.8354), _MADRID),
        _dsn("DSS-55", (4849525.2561, -360606.0932, 4114495.0843), _MADRID),
        _dsn("DSS-56", (4849421.679, -360549.659, 4114646.987), _MADRID),
        _equatorial(_dsn("DSS-61", (4849245.0787, -360277.9478, 4114884.5772), _MADRID)),
        _dsn("DSS-63", (4849092.5175, -360180.3480, 4115109.2506), _MADRID),
        _dsn("DSS-65", (4849339.6448, -360427.6560, 4114750.7428), _MADRID, _DSS_65_MOVE),
        _dsn("DSS-66", (4849148.4311, -360474.6175, 4114995.1679), _MADRID),
        # ESA's 35 m antennas, in the ITRF at 2000.0. Malargüe has no motion here, and is good to a few metres.
        _from_2000("NNO", (-2414066.959, 4907869.392, -3270605.378), (-0.045, 0.010, 0.047)),
        _from_2000("CEB", (4846733.919, -370174.723, 4116878.862), (-0.0099, 0.0200, 0.0111)),
        Station("MLG", (1823343.285, -4850457.838, -3708971.913)),
        # Its 15 m antennas, of no stated epoch, and so good to about a metre. The angles are those of ESA's frame
        # kernel estrack_v04.tf, and the heights second-hand. Some lists drop the sign of Kourou's: the GNSS
        # marker beside it, KOUR, is 26 m below the ellipsoid.
        from_geodetic("KRU", latitude_deg=5.2514391, longitude_deg=-52.8046646, height_m=-14.67),
        from_geodetic("MSP", latitude_deg=27.762889, longitude_deg=-15.633800, height_m=205.12),
        *map(_telescope, _TELESCOPES),
    )
}
# New Norcia's other antennas, NNO2 and NNO3, stand elsewhere.
_ALIASES = {
    "NNO": ("New Norcia", "New Norcia 1", "NNorcia", "NwNorcia", "NNO1", "DSA-1", "DSS-74"),
    "CEB": ("Cebreros", "Cebreros 1", "CEB1", "DSA-2", "DSS-83"),
    "MLG": ("Malargüe", "Malarguee", "Malargüe 1", "MLG1", "DSA-3", "DSS-84"),
    "KRU": ("Kourou", "Kourou 1", "KRU1"),
    "MSP": ("Maspalomas", "Maspalomas 1", "MSP1"),
    **{row["name"]: tuple(row["other_names"].split(";")) for row in _TELESCOPES},
}
_BY_SPELLING = {_bare(spelling): name for name in STATIONS for spelling in (name, *_ALIASES.get(name, ()))}
