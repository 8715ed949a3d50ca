"""Numerical propagation, outwards from the epoch in legs.

A flyby is one leg. A long arc has many, so that its time grows evenly with its length and can be told in advance.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Protocol

import numpy as np

from models.errors import notices
from models.forces.burn import Burn
from models.forces.force import Force
from models.forces.impulse import SAME_INSTANT_S, Impulse
from models.forces.user import UserForce
from models.frames import Frame
from models.numerics.piecewise import Piecewise
from models.numerics.vectors import FloatArray
from models.parameters import ALWAYS, STATE, Parameter, Values, state_parameters
from models.propagation.grid import MOST_STEPS, check_step_count, kepler_edges
from models.propagation.leg import Dynamics, OrbitLeg, state_at
from models.propagation.spans import Spans, columns_for
from models.propagation.switches import SwitchDetector
from models.propagation.trajectory import Trajectory

_LEAST_REACH_S = 1e-3
_LEG_STEPS = 300  # of two-body motion, on each side: 14 revolutions
_MOST_STEPS_ONCE = 10 * MOST_STEPS  # of states alone, which take 0.4 kB for a step
_FORECAST_MARGIN = 1.25


class MovingBodies(Protocol):
    """Those whose places depend on parameters."""

    parameters: tuple[Parameter, ...]

    def placed(self, frame: Frame, values: Values, partials: Sequence[str]) -> Frame: ...


class Propagator:
    """Propagates over the frame's span, from a state at its origin."""

    def __init__(
        self,
        frame: Frame,
        state: FloatArray,
        forces: Sequence[Force] = (),
        impulses: Sequence[Impulse] = (),
        bodies: MovingBodies | None = None,
    ) -> None:
        self.state, self.forces, self._bodies = state, tuple(forces), bodies
        self.parameters = (
            *state_parameters(state),
            *(bodies.parameters if bodies else ()),
            frame.gm,
            *(parameter for force in forces for parameter in force.parameters_in(frame)),
            *(parameter for impulse in impulses for parameter in impulse.parameters),
        )
        times_s = {impulse: float(impulse.time.seconds_since(frame.origin)) for impulse in impulses}
        self.impulses = {impulse: t_s if abs(t_s) > SAME_INSTANT_S else 0.0 for impulse, t_s in times_s.items()}
        self._span_s = [min(frame.span_s[0], 0.0), max(frame.span_s[1], _LEAST_REACH_S)]
        for t_s in sorted(self.impulses.values(), reverse=True):
            if abs(t_s - self._span_s[0]) < _LEAST_REACH_S:  # the arc must hold the state before it
                self._span_s[0] = t_s - _LEAST_REACH_S
        detectors = [SwitchDetector(force, frame) for force in forces if isinstance(force, UserForce)]
        breaks_s = [*self.impulses.values(), *(t_s for force in forces for t_s in force.breaks_s(frame))]
        burns_s = [t_s for force in forces if isinstance(force, Burn) for t_s in force.breaks_s(frame)]
        self._manoeuvres_s = [*self.impulses.values(), *burns_s]
        distinct = list({parameter.name: parameter for parameter in self.parameters}.values())
        self._dynamics = Dynamics(frame, self.forces, self.impulses, breaks_s, detectors, distinct)
        self._legs: dict[float, OrbitLeg] = {}  # by their starts
        self.frugal = False  # whether to spare memory and not time, as one of many arcs must

    def __copy__(self) -> "Propagator":
        """It starts from the same grids and orbit, and leaves no trace in them."""
        new = self.afresh()
        new._legs = {start_s: leg.copied_for(new._dynamics) for start_s, leg in self._legs.items()}
        return new

    def afresh(self) -> "Propagator":
        """Without the grids, which suit only orbits near those that it has flown."""
        new = Propagator(self.frame, self.state, self.forces, list(self.impulses), self._bodies)
        new.frugal = self.frugal
        return new

    @property
    def frame(self) -> Frame:
        return self._dynamics.frame

    def propagate(self, values: Values | None = None, partials: Sequence[str] = ()) -> Trajectory:
        """The orbit for these parameter values, with its partials by those of `partials` that move it."""
        asked = set(partials)
        wanted = [parameter for parameter in self._dynamics.parameters if parameter.name in asked]
        names = tuple(parameter.name for parameter in wanted)
        spanned = any(parameter.span_s != ALWAYS for parameter in wanted)
        columns = columns_for(wanted) if spanned else names
        values, orbits, varied = self._placed(values, names), [], []
        starts = {0.0: np.array([[name == component for name in columns] for component in STATE], float)}
        for leg, orbit in self._flown(values, MOST_STEPS):
            self._legs[leg.start_s] = leg
            orbits.append(orbit)
            if wanted:
                varied.append(leg.variations(starts[leg.start_s], values, columns))
                starts |= {end_s: state_at(varied[-1], end_s).reshape(6, -1) for end_s in leg.span_s}
            if self.frugal:
                leg.rest()
        variations = _joined(varied) if wanted else None
        spans = Spans(wanted, variations) if variations and spanned else None
        return Trajectory(
            self.frame, values[self.frame.gm.name], _joined(orbits), names, variations, self._inner_s, spans
        )

    def propagate_once(self, values: Values | None = None) -> Trajectory:
        """The orbit alone. Nothing is kept for another call, so the arc may be far longer."""
        values = self._placed(values, ())
        series = _joined([orbit for _, orbit in self._flown(values, _MOST_STEPS_ONCE)])
        return Trajectory(self.frame, values[self.frame.gm.name], series, (), None, self._inner_s)

    @property
    def _inner_s(self) -> tuple[float, ...]:
        """The impulses that the arc holds the state before."""
        return tuple(t_s for t_s in self.impulses.values() if t_s > self._span_s[0])

    def _placed(self, values: Values | None, names: Sequence[str]) -> Values:
        """Put the bodies where these values have them, and give the values of all the parameters."""
        values = {parameter.name: parameter.value for parameter in self.parameters} | dict(values or {})
        if self._bodies:
            self._dynamics.frame = self._bodies.placed(self.frame, values, names)
        return values

    def _flown(self, values: Values, most_steps: int) -> Iterator[tuple[OrbitLeg, Piecewise]]:
        """Each leg with its orbit: the one around the epoch, and then each after the one that it starts from."""
        waiting, steps = [(0.0, np.array([values[name] for name in STATE]))], 0
        done_s, total_s = 0.0, self._span_s[1] - self._span_s[0]
        while waiting:
            notices.advance(done_s, total_s, "the propagation")
            start_s, state = waiting.pop()
            leg = self._legs.get(start_s) or self._new_leg(start_s, state, values)
            orbit = leg.orbit(state, values)
            ends_s = [end_s for end_s in leg.span_s if end_s != start_s and end_s not in self._span_s]
            waiting += [(end_s, state_at(orbit, end_s)) for end_s in ends_s]
            own_steps, own_s = len(orbit.coefficients), leg.span_s[1] - leg.span_s[0]
            steps, done_s = steps + own_steps, done_s + own_s
            forecast = own_steps / own_s * sum(map(self._coast_s, ends_s))
            check_step_count(steps + forecast / _FORECAST_MARGIN, most_steps)
            yield leg, orbit
        notices.advance(total_s, total_s, "the propagation")

    def _new_leg(self, start_s: float, state: FloatArray, values: Values) -> OrbitLeg:
        def end_s(stop_s: float) -> float:
            edges_s = kepler_edges(values[self.frame.gm.name], self.frame.center.radius_m, state, start_s, stop_s)
            # The state at a leg's start must have one side only, so no leg ends on an impulse.
            later_s = (t_s for t_s in islice(edges_s, _LEG_STEPS, None) if t_s not in self.impulses.values())
            return next(later_s, stop_s)

        first_s, last_s = self._span_s
        span_s = (end_s(first_s) if start_s <= 0 else start_s, end_s(last_s) if start_s >= 0 else start_s)
        return OrbitLeg(self._dynamics, start_s, span_s)

    def _coast_s(self, t_s: float) -> float:
        """How long the orbit goes on, away from the epoch, before a manoeuvre can change its pace."""
        ahead_s = (np.array([*self._manoeuvres_s, *self._span_s]) - t_s) * np.sign(t_s)
        return float(ahead_s[ahead_s >= 0].min())


def _joined(parts: list[Piecewise]) -> Piecewise:
    parts = sorted(parts, key=lambda part: part.edges_s[0])
    edges_s = np.concatenate([parts[0].edges_s[:1], *(part.edges_s[1:] for part in parts)])
    return Piecewise(edges_s, np.concatenate([part.coefficients for part in parts]))
