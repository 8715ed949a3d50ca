"""One leg of an orbit, by Newton's method on the whole of it.

The forces are evaluated on all the nodes at once, along a guess of the orbit, and linearised there. Collocation
then solves the exact point mass plus that linear field, which gives a better guess. The grid is kept from one
call to the next and only ever refined, so the result is smooth in the parameters. The edges at the jumps of a
user's force move with those jumps.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from models.errors import InputError, SolutionError
from models.forces.force import Acceleration, CollisionError, Field, Force, contact_m, point_mass_gradient
from models.forces.impulse import Impulse
from models.frames import Frame
from models.numerics.piecewise import Piecewise
from models.numerics.vectors import BoolArray, FloatArray, norm, rotate
from models.parameters import Parameter, Values
from models.propagation.anchors import Anchor, anchored
from models.propagation.collocation import Collocation, Equation, integrate, node_times_s
from models.propagation.grid import check_step_count, cuts_s, dips_s, kepler_edges, outrun, too_long
from models.propagation.kicks import Kick
from models.propagation.march import NODES
from models.propagation.spans import column_of
from models.propagation.switches import ON_EDGE_S, SwitchDetector, distance_s

# The nodes' move in a sweep, against their distance from the centre and from the nearest other body. The error left
# is of the order of its square.
_SETTLED, _SETTLED_IN_PASS = 3e-9, 1e-5
_ROUGHLY = 1e-3  # a move that leaves the orbit good enough to judge the grid by
_MOST_SWEEPS = 12
_MOST_REFINEMENTS = 100  # halving two days to the shortest step takes 31
_GRAZING_M = 1e-3  # so that rounding does not bury an orbit that touches the surface


@dataclass(eq=False)
class Dynamics:
    """What all the legs of an orbit share. The frame is replaced when its bodies move."""

    frame: Frame
    forces: Sequence[Force]
    impulses: Mapping[Impulse, float]  # with their times
    breaks_s: Sequence[float]
    detectors: Sequence[SwitchDetector]
    parameters: Sequence[Parameter]

    def kicks(self, values: Values) -> dict[float, Kick]:
        return {
            t_s: Kick([impulse for impulse, own_s in self.impulses.items() if own_s == t_s], values)
            for t_s in self.impulses.values()
        }


@dataclass(frozen=True, eq=False)
class _Converged:
    """A solution, and the linear field that it solves."""

    solution: Collocation
    equation: Equation
    accelerations: list[Acceleration]
    values: Values
    jumps_s: FloatArray = field(default_factory=lambda: np.empty(0))  # the edges that are there only for a jump

    def equation_for(self, parameters: Sequence[Parameter], values: Values) -> Equation:
        """With the forces carried to other values by their partials, so that the first sweep starts near its end."""
        t_s, forcing = node_times_s(self.solution.edges_s).ravel(), self.equation.forcing.reshape(-1, 3).copy()
        for parameter in parameters:
            if change := values[parameter.name] - self.values[parameter.name]:
                rows, column = slice(*t_s.searchsorted(parameter.span_s)), column_of(parameter)
                for acceleration in (each for each in self.accelerations if column in each.by_parameter):
                    forcing[rows] += change * acceleration.by_parameter[column][rows]
        return replace(self.equation, forcing=forcing.reshape(self.equation.forcing.shape))


class OrbitLeg:
    """Over `span_s`, from a state at `start_s`, which is within it or at one end."""

    def __init__(self, dynamics: Dynamics, start_s: float, span_s: tuple[float, float]) -> None:
        self._dynamics, self.start_s, self.span_s = dynamics, start_s, span_s
        self._state = np.zeros(6)
        self._last: _Converged | None = None
        self._rested: tuple[Piecewise, FloatArray] | None = None  # the last orbit and its jumps, in place of that
        self._bound: tuple[Frame | None, FloatArray, dict[int, Field]] = (None, np.empty(0), {})
        self._anchors: Mapping[int, Anchor] = {}  # of the costly forces. It is replaced, since copies share it.

    def copied_for(self, dynamics: Dynamics) -> "OrbitLeg":
        new = copy(self)
        new._dynamics = dynamics
        return new

    def rest(self) -> None:
        """Keep only the last orbit and its grid, which take a fiftieth of the memory. The next call takes longer."""
        if self._last:
            self._rested = self._last.solution.series, self._last.jumps_s
        self._last, self._bound, self._anchors = None, (None, np.empty(0), {}), {}

    def orbit(self, state: FloatArray, values: Values) -> Piecewise:
        self._state = state
        self._last = self._from_last(values) or self._from_scratch(values)
        return self._last.solution.series

    def variations(self, initial: FloatArray, values: Values, names: tuple[str, ...]) -> Piecewise:
        """The partials of the last orbit, on its grid, from those (6, names) at the start."""
        assert self._last, "the orbit comes first"
        last, frame = self._last, self._dynamics.frame
        edges_s, r = last.solution.edges_s, last.solution.nodes[0]
        forcing = np.zeros((*r.shape, len(names)))
        by_parameter = [{frame.gm.name: -r / norm(r)[..., None] ** 3}, *(a.by_parameter for a in last.accelerations)]
        for column, name in enumerate(names):
            forcing[..., column] = sum(part[name].reshape(r.shape) for part in by_parameter if name in part)
        if moving := frame.ephemeris.names:
            by_moving = self._through_bodies(last).reshape(*r.shape, -1)
            for name in set(moving) & set(names):
                forcing[..., names.index(name)] += by_moving[..., moving.index(name)]
        by_position = last.equation.by_position + point_mass_gradient(self._gm(values), r)
        kicks = {
            t_s: kick.varied(state_at(last.solution.series, np.nextafter(t_s, -np.inf)), names)
            for t_s, kick in self._dynamics.kicks(values).items()
            if self.span_s[0] < t_s < self.span_s[1]
        }
        equation = Equation(0.0, forcing, by_position, last.equation.by_velocity)
        return integrate(edges_s, self.start_s, initial, kicks, equation).series

    def _gm(self, values: Values) -> float:
        return values[self._dynamics.frame.gm.name]

    def _from_last(self, values: Values) -> _Converged | None:
        with suppress(SolutionError, CollisionError):
            if self._last:
                guess = self._last.equation_for(self._dynamics.parameters, values)
                return self._settle(self._last.solution.edges_s, guess, values, self._last.jumps_s)
            if self._rested:
                orbit, jumps_s = self._rested
                return self._refined(orbit.edges_s, *orbit.state(node_times_s(orbit.edges_s)), values, jumps_s)
        return None

    def _from_scratch(self, values: Values) -> _Converged:
        """Take the whole span at once; where Newton's method fails on that, grow it in stages."""
        done, reach_s = None, max(self.start_s - self.span_s[0], self.span_s[1] - self.start_s)
        while done is None or any(done.solution.edges_s[[0, -1]] != self.span_s):
            try:
                jumps_s = done.jumps_s if done else np.empty(0)
                done = self._settle(*self._extended(done, values, reach_s), values, jumps_s)
                reach_s *= 2
            except (SolutionError, CollisionError):
                reach_s /= 4
                if reach_s < 1:
                    raise
        return done

    def _extended(self, done: _Converged | None, values: Values, reach_s: float) -> tuple[FloatArray, Equation]:
        """A grid that reaches further on both sides, with two-body motion as the guess on the new steps."""
        old_s = done.solution.edges_s if done else np.array([self.start_s])
        ends = list(np.hstack(done.solution.series.state(old_s[[0, -1]]))) if done else [self._state] * 2
        targets_s = np.clip(old_s[[0, -1]] + (-reach_s, reach_s), *self.span_s)
        # A sum that rounds to just short of the span's end would leave a sliver of a step.
        targets_s = np.where(np.abs(targets_s - self.span_s) < ON_EDGE_S, self.span_s, targets_s)
        new_s = [t_s for t_s in self._dynamics.breaks_s if targets_s[0] < t_s < targets_s[1]]
        for state, start_s, stop_s in zip(ends, old_s[[0, -1]].tolist(), targets_s.tolist(), strict=True):
            for edge_s in kepler_edges(self._gm(values), self._dynamics.frame.center.radius_m, state, start_s, stop_s):
                new_s.append(edge_s)
                check_step_count(len(new_s))
        edges_s = np.union1d(old_s, new_s)
        fields = [np.zeros((len(edges_s) - 1, NODES, 3, columns)) for columns in (1, 3, 3)]
        if done:
            kept = slice(*np.searchsorted(edges_s, old_s[[0, -1]]))
            known = done.equation
            fields[0][kept], fields[1][kept], fields[2][kept] = (known.forcing, known.by_position, known.by_velocity)
        return edges_s, Equation(self._gm(values), *fields)

    def _settle(self, edges_s: FloatArray, guess: Equation, values: Values, jumps_s: FloatArray) -> _Converged:
        r, v = self._solve(edges_s, replace(guess, gm=self._gm(values)), values).nodes[:2].reshape(2, -1, 3)
        return self._refined(edges_s, r, v, values, jumps_s)

    def _refined(
        self, edges_s: FloatArray, r: FloatArray, v: FloatArray, values: Values, jumps_s: FloatArray
    ) -> _Converged:
        """Converge on this grid from these nodes, and refine it until every step meets the tolerance."""
        for _ in range(_MOST_REFINEMENTS):
            done = self._converge(edges_s, r, v, values)
            found_s, missed = self._switches(done.solution, values)
            new_s = found_s[distance_s(found_s, edges_s) > ON_EDGE_S]
            missed |= self._too_long(done.solution)
            missed |= outrun(done.solution, [a.pace_per_s for a in done.accelerations if a.pace_per_s is not None])
            cuts = cuts_s(done.solution, [switch for a in done.accelerations for switch in a.switches], new_s, missed)
            if not len(cuts) and not len(new_s):
                self._check_above_ground(done)
                return replace(done, jumps_s=jumps_s)
            left = distance_s(jumps_s, found_s) > ON_EDGE_S
            edges_s = np.union1d(np.setdiff1d(edges_s, jumps_s[left]), np.append(cuts, new_s))
            jumps_s = np.append(jumps_s[~left], new_s)
            r, v = done.solution.series.state(node_times_s(edges_s))
        raise InputError("a force keeps switching, as when it drives the orbit back across its own switch. Smooth it")

    def _too_long(self, solution: Collocation) -> BoolArray:
        """Of the last sweep's solution."""
        r = solution.nodes[0]
        fields = [anchor.carried_to(r.reshape(-1, 3)).value_m_s2.reshape(r.shape) for anchor in self._anchors.values()]
        return too_long(solution, np.sum(fields, axis=0) if fields else None)

    def _switches(self, solution: Collocation, values: Values) -> tuple[FloatArray, BoolArray]:
        """The distinct jumps of the user's forces, in order, and the steps that do not follow those forces."""
        jumps_s, missed = np.empty(0), np.zeros(len(solution.edges_s) - 1, bool)
        for detector in self._dynamics.detectors:
            own_s, own_missed = detector.along(solution.series, values)
            jumps_s, missed = np.union1d(jumps_s, own_s), missed | own_missed
        return jumps_s[jumps_s - np.append(-np.inf, jumps_s[:-1]) > ON_EDGE_S / 10], missed

    def _check_above_ground(self, done: _Converged) -> None:
        """Between the nodes. The square of a distance is smooth through a pass, where the distance has a corner."""
        frame = self._dynamics.frame
        distances_m = {body: own_m for a in done.accelerations for body, own_m in a.distances_m.items()}
        distances_m[frame.center] = norm(done.solution.nodes[0])
        for body, distance_m in distances_m.items():
            clearance_m2 = distance_m**2 - (contact_m(body, frame) - _GRAZING_M) ** 2
            if len(below_s := dips_s(done.solution.edges_s, clearance_m2)):
                raise CollisionError(body, frame, below_s[0])

    def _converge(self, edges_s: FloatArray, r: FloatArray, v: FloatArray, values: Values) -> _Converged:
        """Sweep until the nodes have settled, or until it is plain that most of the steps must be cut."""
        check_step_count(len(edges_s))
        frame, t_s, last_move = self._dynamics.frame, node_times_s(edges_s).ravel(), np.inf
        for _ in range(_MOST_SWEEPS):
            accelerations = self._accelerations(edges_s, t_s, r, v, values)
            equation = _linearised(self._gm(values), accelerations, r, v)
            solution = self._solve(edges_s, equation, values)
            moved_m = norm(solution.nodes[0].reshape(-1, 3) - r)
            r, v = solution.nodes[:2].reshape(2, -1, 3)
            if (share := (moved_m / norm(r)).max()) >= _SETTLED:
                if share < _ROUGHLY and self._too_long(solution).mean() > 0.5:  # the next sweep is for a finer grid
                    return _Converged(solution, equation, accelerations, values)
                continue
            move = max(((moved_m / d_m).max() for a in accelerations for d_m in a.distances_m.values()), default=0.0)
            # Close to a small body that is far from the centre, the move stops shrinking at the positions' rounding.
            if move < _SETTLED_IN_PASS or move > last_move / 2:
                if len(inside := np.flatnonzero(norm(r) < contact_m(frame.center, frame))):
                    raise CollisionError(frame.center, frame, t_s[inside[0]])
                return _Converged(solution, equation, accelerations, values)
            last_move = move
        raise SolutionError("the propagation did not converge: a force changes too abruptly along this orbit")

    def _accelerations(
        self, edges_s: FloatArray, t_s: FloatArray, r: FloatArray, v: FloatArray, values: Values
    ) -> list[Acceleration]:
        frame, forces = self._dynamics.frame, list(enumerate(self._dynamics.forces))
        if self._bound[0] is not frame or self._bound[1] is not edges_s:
            self._bound = (frame, edges_s, {i: force.at(frame, t_s) for i, force in forces if not force.linear_share})
        fields = self._bound[2]
        self._anchors = anchors = {
            i: anchored(force, self._anchors.get(i), frame, t_s, r, v, values) for i, force in forces if i not in fields
        }
        return [fields[i](r, v, values) if i in fields else anchors[i].carried_to(r) for i, _ in forces]

    def _solve(self, edges_s: FloatArray, equation: Equation, values: Values) -> Collocation:
        solution = integrate(edges_s, self.start_s, self._state[:, None], self._dynamics.kicks(values), equation)
        if not np.isfinite(solution.nodes).all():
            raise SolutionError("the propagation diverged: a force is too strong along this orbit")
        return solution

    def _through_bodies(self, done: _Converged) -> FloatArray:
        """The acceleration's partials at the nodes by way of the bodies' places."""
        frame, t_s = self._dynamics.frame, node_times_s(done.solution.edges_s).ravel()
        center = frame.ephemeris.partials(frame.center, t_s)
        gradients = (item for acceleration in done.accelerations for item in acceleration.by_body.items())
        parts = (by @ (frame.ephemeris.partials(body, t_s) - center) for body, by in gradients)
        return sum(parts, np.zeros(center.shape))


def state_at(series: Piecewise, t_s: float) -> FloatArray:
    """The value and then its rate, in one row."""
    return np.hstack(series.state(np.array([t_s])))[0]


def _linearised(gm: float, accelerations: list[Acceleration], r: FloatArray, v: FloatArray) -> Equation:
    forcing = sum((a.value_m_s2 for a in accelerations), np.zeros(r.shape))
    by_position, by_velocity = np.zeros((2, len(r), 3, 3))
    for total, parts, x in (
        (by_position, [a.by_position for a in accelerations if a.by_position is not None], r),
        (by_velocity, [a.by_velocity for a in accelerations if a.by_velocity is not None], v),
    ):
        if parts:
            total += sum(parts[1:], parts[0])
            forcing -= rotate(total, x)
    return Equation(gm, *(part.reshape(len(r) // NODES, NODES, 3, -1) for part in (forcing, by_position, by_velocity)))
