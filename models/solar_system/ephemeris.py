"""Positions of the Sun, Moon and planets, from JPL's DE440, and of the bodies that are hung on them."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.errors import InputError
from models.numerics.piecewise import Piecewise
from models.numerics.vectors import FloatArray
from models.parameters import Values
from models.solar_system.bodies import BARYCENTER, BODIES, Body
from models.solar_system.de440 import SEGMENTS, de440_table
from models.time.epoch import Epoch

Link = tuple[int, int] | str  # a segment of DE440, or the name of a body with an orbit of its own
# From a centre to some bodies: DE440's part, with three components for each; and the orbits, with a weight for each.
Chain = tuple[Piecewise, list[tuple[Piecewise, FloatArray]]]


@dataclass(frozen=True, eq=False)
class Orbit:
    """Of a body that DE440 lacks: about its primary's centre, or about the point that DE440 has for `anchor`."""

    series: Piecewise
    anchor: Body | None = None
    names: tuple[str, ...] = ()  # the parameters that `variations` holds the partials by
    variations: Piecewise | None = None


class Ephemeris:
    """The bodies over a span, against TDB seconds from `origin`. ICRF axes, metres."""

    def __init__(self, origin: Epoch, start_s: float, stop_s: float, bodies: Mapping[str, Body] = BODIES) -> None:
        self._origin = origin.to("tdb")
        self._span_s = (start_s, stop_s)
        self._chains: dict[tuple[tuple[Body, ...], Body], Chain] = {}
        self._bodies = bodies
        self._orbits: Mapping[str, Orbit] = {}
        self._values: Values = {}
        self.names: tuple[str, ...] = ()  # the parameters that `partials` are by

    def with_orbits(self, orbits: Mapping[str, Orbit], values: Values, names: Sequence[str] = ()) -> "Ephemeris":
        new = copy(self)
        new._orbits, new._values, new.names, new._chains = orbits, values, tuple(names), {}
        return new

    def without_partials(self) -> "Ephemeris":
        return self.with_orbits(self._orbits, self._values)

    def holds(self, values: Values, names: Sequence[str]) -> bool:
        """Whether its orbits are those of these values, with partials by at least these names."""
        return bool(self._orbits) and self._values == values and set(names) <= set(self.names)

    @property
    def edges_s(self) -> FloatArray:
        """Between which each of its own orbits is one polynomial."""
        return np.unique(np.concatenate([orbit.series.edges_s for orbit in self._orbits.values()]))

    @property
    def bodies(self) -> list[Body]:
        """Those that it can place."""
        return [body for body in self._bodies.values() if body.segments or body.name in self._orbits]

    def state(self, body: Body, t_s: FloatArray, center: Body = BARYCENTER) -> tuple[FloatArray, FloatArray]:
        de440, orbits = self._chain((body,), center)
        position_m, velocity_m_s = de440.state(t_s)
        for series, (weight,) in orbits:
            own_m, own_m_s = series.state(t_s)
            position_m += weight * own_m
            velocity_m_s += weight * own_m_s
        return position_m, velocity_m_s

    def position(self, body: Body, t_s: FloatArray, center: Body = BARYCENTER) -> FloatArray:
        de440, orbits = self._chain((body,), center)
        return sum((weight * series.value(t_s) for series, (weight,) in orbits), de440.value(t_s))

    def states(
        self, bodies: Sequence[Body], t_s: FloatArray, center: Body
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """GM (bodies, 1), and positions and velocities (bodies, times, 3)."""
        de440, orbits = self._chain(tuple(bodies), center)
        found = [part.T.reshape(len(bodies), 3, len(t_s)).swapaxes(1, 2) for part in de440.state(t_s)]
        for series, weights in orbits:
            for total, own in zip(found, series.state(t_s), strict=True):
                for row in np.flatnonzero(weights):
                    total[row] += weights[row] * own
        return np.array([[body.gm_m3_s2] for body in bodies]), found[0], found[1]

    def displacement(self, body: Body, t_s: FloatArray, step_s: FloatArray) -> FloatArray:
        """How far the body moves from t to t + step, free of the rounding of its barycentric position."""
        de440, orbits = self._chain((body,), BARYCENTER)
        return sum(
            (weight * series.increment(t_s, step_s) for series, (weight,) in orbits), de440.increment(t_s, step_s)
        )

    def partials(self, body: Body, t_s: FloatArray) -> FloatArray:
        """Of the body's barycentric position: (times, 3, names)."""
        if orbit := self._orbits.get(body.name):
            own = self._variations(orbit, t_s)
            return own if orbit.anchor else own + self.partials(self._primary(body), t_s)
        found = np.zeros((len(t_s), 3, len(self.names)))
        moons, inner = self._moons(body)
        inner_gm = sum(map(self._gm, inner))
        for moon in moons:
            orbit, share = self._orbits[moon.name], self._gm(moon) / inner_gm
            found -= share * self._variations(orbit, t_s)
            for each, factor in ((moon, -1.0), *((each, share) for each in inner)):
                if each.gm.name in self.names:
                    found[..., self.names.index(each.gm.name)] += factor / inner_gm * orbit.series.value(t_s)
        return found

    def _variations(self, orbit: Orbit, t_s: FloatArray) -> FloatArray:
        found = np.zeros((len(t_s), 3, len(self.names)))
        if orbit.variations and orbit.names:
            columns = [self.names.index(name) for name in orbit.names]
            found[..., columns] = orbit.variations.value(t_s).reshape(len(t_s), 3, -1)
        return found

    def _chain(self, bodies: tuple[Body, ...], center: Body) -> Chain:
        """The links that a body shares with the centre cancel, and leave no rounding."""
        if (bodies, center) not in self._chains:
            of_center, of_bodies = self._weights(center), [self._weights(body) for body in bodies]

            def weights(link: Link) -> FloatArray:
                return np.array([own.get(link, 0.0) - of_center.get(link, 0.0) for own in of_bodies])

            segments = self._segments
            terms = np.array([weights(segment) for segment in SEGMENTS]).T @ segments.coefficients.reshape(
                -1, len(SEGMENTS), 3
            )
            self._chains[bodies, center] = (
                Piecewise(segments.edges_s, terms.reshape(*segments.coefficients.shape[:2], -1)),
                [(orbit.series, own) for name, orbit in self._orbits.items() if (own := weights(name)).any()],
            )
        return self._chains[bodies, center]

    def _weights(self, body: Body) -> dict[Link, float]:
        """From the barycentre. A planet lies opposite its moons, about the point that DE440 has for them all."""
        weights: dict[Link, float]
        if orbit := self._orbits.get(body.name):
            weights = dict.fromkeys(orbit.anchor.segments, 1.0) if orbit.anchor else self._weights(self._primary(body))
            return weights | {body.name: weights.get(body.name, 0.0) + 1.0}
        if body.primary and not body.segments:
            raise InputError(f"{body.title} has no orbit: give it one under [bodies.{body.name}.orbit]")
        weights = dict.fromkeys(body.segments, 1.0)
        moons, inner = self._moons(body)
        return weights | {moon.name: -self._gm(moon) / sum(map(self._gm, inner)) for moon in moons}

    def _moons(self, planet: Body) -> tuple[list[Body], list[Body]]:
        """Those that move it off its barycentre; and the bodies that move with it, itself among them."""
        if not (self._orbits and planet.shares_barycenter):
            return [], []
        moons = [self._bodies[name] for name in self._orbits if self._bodies[name].primary == planet.name]
        return moons, [self._bodies[planet.name], *(moon for moon in moons if not self._orbits[moon.name].anchor)]

    def _gm(self, body: Body) -> float:
        return self._values.get(body.gm.name, body.gm_m3_s2)

    def _primary(self, body: Body) -> Body:
        return self._bodies[str(self._bodies[body.name].primary)]

    @cached_property
    def _segments(self) -> Piecewise:
        return de440_table(self._origin, *self._span_s)


def body_state(body: Body, time: Epoch, center: Body = BARYCENTER) -> tuple[FloatArray, FloatArray]:
    """The state of `body` relative to `center` at an array of instants."""
    origin = time[0].to("tdb")
    t_s = time.seconds_since(origin)
    return Ephemeris(origin, t_s.min(), t_s.max()).state(body, t_s, center)
