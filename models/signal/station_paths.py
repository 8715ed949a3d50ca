"""A station's motion, vertical and clock in the frame of an arc, tabulated once."""

from collections.abc import Sequence
from dataclasses import dataclass

import erfa
import numpy as np

from models.constants import DAY_S, EARTH_ROTATION_RAD_S
from models.earth.ocean_loading import loading_displacement_m, site_loading_m
from models.earth.stations import Station
from models.earth.subdaily import subdaily_displacement_m
from models.earth.tidal_arguments import tidal_arguments_rad
from models.earth.tides import pole_tide_m, tidal_displacement_m
from models.errors import InputError
from models.frames import Frame
from models.numerics.piecewise import Piecewise, aligned_edges, tabulate
from models.numerics.vectors import FloatArray, cross, rotate, rotate_back
from models.solar_system.bodies import EARTH, MOON, SUN

# The first term that this leaves out of Earth's turning is 1e-12 m.
_PIECE_S, _DEGREE = DAY_S / 4, 14


@dataclass(frozen=True, eq=False)
class StationPath:
    """Relative to Earth's centre, against the frame's time."""

    station: Station
    latitude_rad: float  # geodetic, like the height
    height_m: float
    series: Piecewise
    zenith: Piecewise
    lag: Piecewise | None  # the frame's time less the station's clock; None where they are the same
    attitude: Piecewise  # Earth's, as rows of nine
    body = EARTH

    def state(self, t_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        return self.series.state(t_s)

    def lag_s(self, t_s: FloatArray) -> FloatArray:
        return self.lag.value(t_s)[:, 0] if self.lag else np.zeros(len(t_s))

    def lag_rate(self, t_s: FloatArray) -> FloatArray:
        return self.lag.state(t_s)[1][:, 0] if self.lag else np.zeros(len(t_s))

    def frame_time_s(self, clock_s: FloatArray) -> FloatArray:
        return clock_s + self.lag_s(clock_s + self.lag_s(clock_s))


def station_paths(frame: Frame, stations: Sequence[Station], tides: bool) -> dict[str, StationPath]:
    """All at once, since Earth's attitude and the Sun and Moon are the same for each."""
    middle = frame.origin.shifted(np.mean(frame.span_s))
    for station in stations:
        moved = station.relocation
        if moved and frame.span_s[0] < moved.time.seconds_since(frame.origin) < frame.span_s[1]:
            raise InputError(
                f"{station.name} was moved on {moved.time.iso('tt')[:10]}, inside this arc. "
                "Give its two sites as two stations under [stations]"
            )
    geodetic = [erfa.gc2gd(erfa.WGS84, station.position_m(middle, middle)) for station in stations]

    def sample(edge_s: FloatArray, offset_s: FloatArray) -> FloatArray:
        t_s = edge_s + offset_s
        time, attitude = frame.origin.shifted(t_s), frame.earth_attitude(edge_s, offset_s)
        itrs_m = np.array([station.position_m(time, middle) for station in stations])
        if tides:
            sun_m, moon_m = rotate_back(attitude, frame.ephemeris.states((SUN, MOON), t_s, EARTH)[1])
            angle_rad = np.arctan2(attitude[:, 1, 0], attitude[:, 0, 0])
            itrs_m += tidal_displacement_m(itrs_m, sun_m, moon_m, angle_rad)
            if rows := [row for row, station in enumerate(stations) if not station.solid_tide_only]:
                itrs_m[rows] += _lesser_tides_m(frame, t_s, angle_rad, itrs_m[rows])
        earth_map, geocenter_lag_s = frame.earth_map(t_s), frame.geocenter_lag_s(t_s)
        columns = []
        for x, (longitude, latitude, _) in zip(rotate(attitude, itrs_m), geodetic, strict=True):
            lag_s = earth_map.lag_s(x)[:, None]
            spun_m = cross(attitude[:, :, 2], x) * EARTH_ROTATION_RAD_S * lag_s  # its TT is not the geocentre's
            zenith = attitude @ erfa.s2c(longitude, latitude)
            columns += [x - earth_map.offset_m(x) - spun_m, zenith, geocenter_lag_s[:, None] + lag_s]
        return np.hstack([*columns, attitude.reshape(-1, 9)])

    table = tabulate(sample, aligned_edges(frame.span_s[0] - 1, frame.span_s[1] + 1, _PIECE_S), _DEGREE)
    paths, attitudes = {}, Piecewise(table.edges_s, table.coefficients[..., -9:].copy())
    for index, (station, (_, latitude, height_m)) in enumerate(zip(stations, geodetic, strict=True)):
        own = np.split(table.coefficients[..., 7 * index : 7 * index + 7], [3, 6], axis=-1)
        series, zenith, lag = (Piecewise(table.edges_s, part.copy()) for part in own)
        paths[station.name] = StationPath(
            station, latitude, height_m, series, zenith, lag if frame.barycentric else None, attitudes
        )
    return paths


def _lesser_tides_m(frame: Frame, t_s: FloatArray, rotation_angle_rad: FloatArray, itrs_m: FloatArray) -> FloatArray:
    """Ocean loading, sub-daily Earth orientation and the pole tide, for each station at each time."""
    time = frame.origin.shifted(t_s)
    arguments_rad = tidal_arguments_rad(time, rotation_angle_rad)
    longitude, latitude, _ = erfa.gc2gd(erfa.WGS84, itrs_m[:, 0])
    up, west = erfa.s2c(longitude, latitude), erfa.s2c(longitude - np.pi / 2, 0.0)
    loading_m = np.array([site_loading_m(*place) for place in zip(longitude, latitude, strict=True)])
    total_m = loading_displacement_m(loading_m, arguments_rad) @ np.stack([up, west, cross(up, west)], axis=1)
    total_m += subdaily_displacement_m(itrs_m, arguments_rad)
    if (polar_motion_rad := frame.polar_motion_rad(t_s)) is not None:
        total_m += pole_tide_m(itrs_m, time, polar_motion_rad)
    return total_m
