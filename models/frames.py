"""The two frames in which motion and light time are solved, and the relativistic map between them."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.constants import DAY_S, L_C, C
from models.earth.orientation import EarthOrientation
from models.numerics.piecewise import Piecewise
from models.numerics.vectors import FloatArray, dot, norm
from models.parameters import Parameter
from models.solar_system.bodies import BODIES, EARTH, SUN, Body
from models.solar_system.ephemeris import Ephemeris
from models.time.epoch import Epoch, tdb_minus_tt_table

TIME_SCALES = {"barycentric": "tdb", "geocentric": "tt"}
EARTH_GM_TT_M3_S2 = 3.986_004_415e14  # EGM2008's
_MARGIN_S = DAY_S / 2  # tables of stations and clocks reach a little past the span


@dataclass(frozen=True, eq=False)
class EarthMap:
    """From barycentric differences r (TDB) to the GCRS X (TT), to order 1/c² (IAU 2000, resolution B1.3).

    The fields are Earth's, at an array of times, each divided by c or c². In the geocentric frame they are
    zero, and the map is the identity.
    """

    stretch: FloatArray  # L_C + U/c², with U the potential of the other bodies
    stretch_rate: FloatArray
    lag_rate: FloatArray  # d(TDB − TT)/dt = (U + V²/2)/c² − L_C
    beta: FloatArray  # V/c
    pull: FloatArray  # A/c²

    def offset_m(self, r: FloatArray) -> FloatArray:
        """X − r of one event: the scale, the Lorentz contraction, and Earth's acceleration."""
        along = self.stretch + dot(self.pull, r)
        return along[:, None] * r + (dot(self.beta, r)[:, None] * self.beta - dot(r, r)[:, None] * self.pull) / 2

    def lag_s(self, r: FloatArray) -> FloatArray:
        """V·r/c²: what TDB − TT gains away from the geocentre."""
        return dot(self.beta, r) / C

    def state_offset(self, r: FloatArray, v: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Geocentric minus barycentric state of a body in free fall, at one instant of the geocentre."""
        lag_s = self.lag_s(r)[:, None]
        pull_r, pull_v = dot(self.pull, r)[:, None], dot(self.pull, v)[:, None]
        beta_r, beta_v = dot(self.beta, r)[:, None], dot(self.beta, v)[:, None]
        offset_rate = (
            (self.stretch[:, None] + pull_r) * v
            + (self.stretch_rate[:, None] + pull_v) * r
            + (beta_v + C * pull_r) * self.beta / 2
            + (C * beta_r / 2 - dot(r, v)[:, None]) * self.pull
        )
        slowing = self.lag_rate[:, None] + beta_v / C + pull_r
        gravity = -EARTH_GM_TT_M3_S2 * r / norm(r)[:, None] ** 3
        return self.offset_m(r) + v * lag_s, offset_rate + slowing * v + gravity * lag_s

    def barycentric_acceleration(self, local: FloatArray, v: FloatArray) -> FloatArray:
        """d²r/dt² that a GCRS acceleration amounts to, for a body moving at v."""
        scale = 1 - self.stretch - 2 * self.lag_rate - 2 * dot(self.beta, v) / C
        return scale[:, None] * local - dot(self.beta, local)[:, None] * (self.beta / 2 + v / C)


class Frame:
    """Axes, centre and clock of one arc. Its time is seconds from `origin`, in TDB or TT."""

    def __init__(
        self,
        name: str,
        origin: Epoch,
        span_s: tuple[float, float],
        center: Body = EARTH,
        measured_orientation: bool = True,
        bodies: Mapping[str, Body] | None = None,
    ) -> None:
        bodies = bodies or {**BODIES, center.name: replace(center, central=True, plain_gm=True)}
        self.name, self.center, self.span_s = name, bodies[center.name], span_s
        self.barycentric = name == "barycentric"
        self.origin = origin.to(TIME_SCALES[name])
        self.clock_origin = origin.to("tt")  # station clocks count from here
        self._table_span_s = (span_s[0] - _MARGIN_S, span_s[1] + _MARGIN_S)
        self._measured_orientation = measured_orientation
        self._orientations: dict[bool, EarthOrientation] = {}  # shared with the copies, whichever needs one first
        self.ephemeris = self._de440 = Ephemeris(self.origin, *self._table_span_s, bodies)
        self.moving: Body | None = None  # the body whose own motion is being solved, if not the spacecraft's

    def with_ephemeris(self, ephemeris: Ephemeris, moving: Body | None = None) -> "Frame":
        new = copy(self)
        new.ephemeris, new.moving = ephemeris, moving
        return new

    @property
    def others(self) -> list[Body]:
        """The bodies besides the centre and what moves."""
        return [body for body in self.ephemeris.bodies if body not in (self.center, self.moving)]

    @property
    def screens(self) -> list[Body]:
        """The bodies that can hide the Sun or a station: the centre, its planet and their moons."""
        return [body for body in (self.center, *filter(self.center.is_kin, self.others)) if body != SUN]

    @cached_property
    def gm(self) -> Parameter:
        return replace(self.center.gm, value=self.gm_m3_s2)

    @property
    def gm_m3_s2(self) -> float:
        """The centre's, in this frame's units."""
        if self.center.tt_gm_m3_s2:
            return self.center.gm_m3_s2 if self.barycentric else self.center.tt_gm_m3_s2
        if self.center != EARTH or self.center.gm_m3_s2 != EARTH.gm_m3_s2:
            return self.center.gm_m3_s2
        return EARTH_GM_TT_M3_S2 * (1 - L_C if self.barycentric else 1)

    def position_m(self, body: Body, t_s: FloatArray) -> FloatArray:
        return self.ephemeris.position(body, t_s, self.center)

    def attitude(self, body: Body, t_s: FloatArray) -> FloatArray:
        """Matrices from the body's axes to these. Earth's are measured only where it is the centre."""
        if body.rotation:
            return body.rotation.to_icrf(self.origin, t_s)
        if body == self.center:
            return self.earth_attitude(t_s)
        return self._orientation(False).to_celestial(t_s, -self.geocenter_lag_s(t_s))

    def earth_attitude(self, t_s: FloatArray, offset_s: FloatArray | float = 0.0) -> FloatArray:
        """Matrices from the ITRS to these axes, at t + offset."""
        return self._orientation(self._measured_orientation).to_celestial(
            t_s, offset_s - self.geocenter_lag_s(t_s + offset_s)
        )

    def polar_motion_rad(self, t_s: FloatArray) -> FloatArray | None:
        """Rows of x_p and y_p, if Earth's orientation is measured."""
        return self._orientation(self._measured_orientation).polar_motion_rad(t_s)

    def geocenter_lag_s(self, t_s: FloatArray) -> FloatArray:
        """This frame's seconds from `origin`, less TT's seconds from `clock_origin`."""
        if not self.barycentric:
            return np.zeros(len(t_s))
        lag_s = self._tdb_minus_tt.value(np.append(t_s, 0.0))[:, 0]
        return lag_s[:-1] - lag_s[-1]

    def earth_map(self, t_s: FloatArray) -> EarthMap:
        if not self.barycentric:
            zero, zeros = np.zeros(len(t_s)), np.zeros((len(t_s), 3))
            return EarthMap(zero, zero, zero, zeros, zeros)
        gm, r, v = self._de440.states([body for body in BODIES.values() if body != EARTH], t_s, EARTH)
        distance = norm(r)
        potential, strength = (gm / distance).sum(0) / C**2, gm / distance**2 / distance / C**2
        beta = self.ephemeris.state(EARTH, t_s)[1] / C
        return EarthMap(
            stretch=L_C + potential,
            stretch_rate=-(strength * dot(r, v)).sum(0),
            lag_rate=potential + dot(beta, beta) / 2 - L_C,
            beta=beta,
            pull=np.einsum("bn,bni->ni", strength, r),
        )

    def _orientation(self, measured: bool) -> EarthOrientation:
        if measured not in self._orientations:
            self._orientations[measured] = EarthOrientation(self.clock_origin, *self._table_span_s, measured)
        return self._orientations[measured]

    @cached_property
    def _tdb_minus_tt(self) -> Piecewise:
        return tdb_minus_tt_table(float(self.origin.j2000_s), *self._table_span_s)


def convert_states(time: Epoch, states: FloatArray, source: str, target: str) -> FloatArray:
    """Earth-centred states (..., 6) in the other frame, at the same instants of the geocentre."""
    if source == target:
        return states
    time, rows = Epoch.concatenate([time]).to("tdb"), states.reshape(-1, 6)
    t_s = time.seconds_since(time[0])
    earth_map = Frame("barycentric", time[0], (t_s.min(), t_s.max())).earth_map(t_s)
    offset = np.hstack(earth_map.state_offset(rows[:, :3], rows[:, 3:])).reshape(states.shape)
    return states + offset if target == "geocentric" else states - offset
