"""Looking between the nodes for what a user's force does there.

A step can last two days, and a function does not say when it switches. So it is sampled densely along the orbit, and
set against the polynomial through each step's nodes. Where they differ, bisection finds the jumps.

The same is done for the displaced copies that give its partials. A parameter that is zero then hides nothing, and
where a switch moves with the state or a parameter, the narrow pulse in the partial gets steps of its own.
"""

from collections.abc import Callable

import numpy as np

from models.constants import DAY_S
from models.errors import InputError, notices
from models.forces.user import Sampler, UserForce
from models.frames import Frame
from models.numerics.piecewise import Piecewise
from models.numerics.vectors import BoolArray, FloatArray, norm
from models.parameters import Values
from models.propagation.collocation import node_times_s, through_nodes
from models.propagation.grid import TOLERANCE_M_S
from models.propagation.march import NODES

SHORTEST_S = 30.0  # what lasts this long is found,
_DENSE_SPAN_S = 60 * DAY_S  # on an arc up to this long; beyond it the samples spread out
_SAMPLES_IN_SHORTEST = 1.2
_MOST_SAMPLES = 3_000_000
ON_EDGE_S = 5e-7  # a jump this near to an edge is on it
_JUMP_S = 1e-10  # where bisection stops
_PARTIAL_TOLERANCE = 1e-7  # of a displaced copy's whole effect


def distance_s(t_s: FloatArray, to_s: FloatArray) -> FloatArray:
    """From each time to the nearest of `to_s`, which is sorted."""
    padded_s = np.concatenate([[-np.inf], to_s, [np.inf]])
    after = np.searchsorted(padded_s, t_s)
    return np.minimum(t_s - padded_s[after - 1], padded_s[after] - t_s)


class SwitchDetector:
    """Of one force, over the span of a frame."""

    def __init__(self, force: UserForce, frame: Frame) -> None:
        self._force, self._frame = force, frame
        start_s, stop_s = frame.span_s
        shortest_s = force.shortest_s or SHORTEST_S * max(1.0, (stop_s - start_s) / _DENSE_SPAN_S)
        spacing_s = shortest_s / _SAMPLES_IN_SHORTEST
        if (stop_s - start_s) / spacing_s > _MOST_SAMPLES:
            raise InputError(
                f"finding {shortest_s:g} s of the force {force.name!r} on this arc takes more than "
                f"{_MOST_SAMPLES:,} samples, the limit. Give with_switches the times, or shorten the arc"
            )
        if not force.shortest_s and shortest_s > SHORTEST_S:
            notices.warning(
                f"On an arc of {(stop_s - start_s) / DAY_S:.0f} days, what the force {force.name!r} does for less "
                f"than {np.ceil(shortest_s):.0f} s can be missed. Say how short that can be: with_switches(shortest=…)."
            )
        # On the force's own clock, so that the samples depend neither on the span nor on the epoch.
        zero_s = force.zero_s(frame)
        first, last = np.floor((np.array(frame.span_s) - zero_s) / spacing_s)
        self._lattice_s = zero_s + np.arange(first, last + 1) * spacing_s

    def along(self, orbit: Piecewise, values: Values) -> tuple[FloatArray, BoolArray]:
        """When the force jumps, and which of the orbit's steps do not follow it."""
        samples = _Samples(orbit, self._lattice_s)
        force, frame = self._force, self._frame
        found = [samples.examined(force.sampler(frame, values), displaced=False)]
        found += [samples.examined(copy, displaced=True) for copy in force.displaced_parameters(frame, values)]
        if any(len(jumps_s) for jumps_s, _ in found):
            found += [samples.examined(copy, displaced=True) for copy in force.displaced_states(frame, values)]
        return np.concatenate([jumps_s for jumps_s, _ in found]), np.any([missed for _, missed in found], axis=0)


class _Samples:
    """The orbit at the lattice, at the nodes, and just to each side of every edge."""

    def __init__(self, orbit: Piecewise, lattice_s: FloatArray) -> None:
        self._orbit, edges_s = orbit, orbit.edges_s
        nodes_s = node_times_s(edges_s).ravel()
        lattice_s = lattice_s[slice(*np.searchsorted(lattice_s, edges_s[[0, -1]]))]
        t_s = np.sort(np.concatenate([lattice_s, nodes_s, edges_s - 2 * ON_EDGE_S, edges_s + 2 * ON_EDGE_S]))
        self._t_s = t_s[(edges_s[0] < t_s) & (t_s < edges_s[-1]) & (distance_s(t_s, edges_s) > 1.5 * ON_EDGE_S)]
        self._step = np.searchsorted(edges_s, self._t_s) - 1
        self._with_nodes_s = np.append(self._t_s, nodes_s)
        self._states = orbit.state(self._with_nodes_s)

    def examined(self, sampler: Sampler, displaced: bool) -> tuple[FloatArray, BoolArray]:
        t_s, step, edges_s = self._t_s, self._step, self._orbit.edges_s
        sampled, at_nodes = np.split(sampler(self._with_nodes_s, *self._states), [len(t_s)])
        tolerance_m_s = TOLERANCE_M_S
        if displaced:  # its size is arbitrary
            tolerance_m_s = _PARTIAL_TOLERANCE * float(norm(sampled[1:]) @ np.diff(t_s))
        allowed_m_s2 = tolerance_m_s * 4 * NODES / np.diff(edges_s)
        missed = np.zeros(len(edges_s) - 1, bool)
        missed[step[norm(sampled - through_nodes(edges_s, at_nodes).value(t_s)) > allowed_m_s2[step]]] = True
        left = np.flatnonzero(missed[step[:-1]] | (step[:-1] != step[1:]))
        ends = np.stack([left, left + 1])
        least_m_s2 = tolerance_m_s * NODES / DAY_S
        return _jumps_s(lambda t: sampler(t, *self._orbit.state(t)), t_s[ends], sampled[ends], least_m_s2), missed


def _jumps_s(function: Callable[[FloatArray], FloatArray], t_s: FloatArray, a: FloatArray, least: float) -> FloatArray:
    """Bisect brackets `t_s` (2, N) with values `a` (2, N, 3). A smooth change halves with its bracket; a jump stays."""
    found_s, kept = [np.empty(0)], norm(a[1] - a[0]) > least
    while kept.any():
        t_s, a = t_s[:, kept], a[:, kept]
        middle_s = t_s.mean(axis=0)
        middle, whole = function(middle_s), norm(a[1] - a[0])
        moved = (norm(middle - a[0]) > norm(a[1] - middle)).astype(int), np.arange(len(middle_s))
        t_s[moved], a[moved] = middle_s, middle
        abrupt = norm(a[1] - a[0]) > np.maximum(0.6 * whole, least)
        narrow = t_s[1] - t_s[0] <= np.maximum(_JUMP_S, 2 * np.spacing(np.abs(middle_s)))
        found_s.append(t_s[1, abrupt & narrow])
        kept = abrupt & ~narrow
    return np.concatenate(found_s)
