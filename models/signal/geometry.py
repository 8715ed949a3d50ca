"""Where the spacecraft is for each observation, as its station sees it."""

from typing import NamedTuple

import numpy as np

from models.constants import C
from models.numerics.vectors import FloatArray, cross, dot, norm, unit
from models.signal.corrections.correction import LineOfSight
from models.signal.light_time import Link
from models.solar_system.bodies import EARTH, SUN


class Geometry(NamedTuple):
    """Of the signal that arrives at each tag. It holds no correction, and no refraction."""

    t1_s: FloatArray  # the transmission, in the frame's seconds from its origin
    t2_s: FloatArray  # the arrival at the spacecraft
    t3_s: FloatArray  # the departure from it
    t4_s: FloatArray  # the reception
    elevation_rad: FloatArray  # at the receiver, like the azimuth
    azimuth_rad: FloatArray  # from north through east
    uplink_elevation_rad: FloatArray
    range_m: FloatArray  # half the flight time, times c
    range_rate_m_s: FloatArray
    sun_angle_rad: FloatArray  # between the Sun and the spacecraft, from the receiver


def geometry_of(link: Link, up: LineOfSight, down: LineOfSight) -> Geometry:
    t4_s, zenith = down.ground.t_s, down.station.zenith.value(down.ground.t_s)
    pole = down.station.attitude.value(t4_s).reshape(-1, 3, 3)[:, :, 2]
    east = unit(cross(pole, zenith))
    north, line_m = cross(zenith, east), down.chord_m
    if down.frame.barycentric:  # as for the elevation: in the frame that moves with Earth
        line_m = line_m - down.frame.ephemeris.state(EARTH, t4_s)[1] * down.ahead_s[:, None]
    to_sun_m = down.frame.ephemeris.position(SUN, t4_s, EARTH) - down.ground.position_m
    return Geometry(
        t1_s=up.ground.t_s,
        t2_s=up.space.t_s,
        t3_s=down.space.t_s,
        t4_s=t4_s,
        elevation_rad=np.arcsin(np.clip(down.elevation[0], -1, 1)),
        azimuth_rad=np.arctan2(dot(line_m, east), dot(line_m, north)) % (2 * np.pi),
        uplink_elevation_rad=np.arcsin(np.clip(up.elevation[0], -1, 1)),
        range_m=C * link.flight_s / 2,
        range_rate_m_s=C * link.rate / 2,
        sun_angle_rad=np.arctan2(norm(cross(to_sun_m, down.chord_m)), dot(to_sun_m, down.chord_m)),
    )
