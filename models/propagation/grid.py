"""Where the integrator's steps begin and end."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from models.constants import DAY_S
from models.errors import InputError
from models.numerics.vectors import BoolArray, FloatArray, cross, norm
from models.propagation.collocation import Collocation, node_times_s, truncation_m_s2
from models.propagation.march import NODES, TO_SERIES

_STEP_FRACTION = 0.3  # of the time r/v in which the geometry changes
_LONGEST_STEP_S = 2 * DAY_S
_SHORTEST_STEP_S = 1e-4
# The longest step, in times that a body takes to cross its own distance. Neighbouring nodes are under a tenth of a
# step apart, so between them the distance stays above four fifths of theirs, and the nodes show the whole pass.
_MOST_CROSSINGS = 4.0
_SWITCH_S = 0.05  # how near an edge must be to a shadow's: sunlight gives 1e-11 m/s in that time
# The velocity error allowed inside a step. At its end Gauss's quadrature leaves far less.
TOLERANCE_M_S = 1e-10
# A costly field may leave this many times more. It has no corners, so little of that is left at the step's end to add
# up; and in a low orbit the degrees that the field lacks are a thousand times larger still.
_FIELD_ALLOWANCE = 100
_SAMPLES = 64  # intervals of a step, even in the angle whose cosine is the series' variable
_AT_SAMPLES = np.cos(np.outer(np.arange(NODES), np.linspace(0, np.pi, _SAMPLES + 1)))
MOST_STEPS = 20_000  # a flyby takes about 60, and a year of cruise 200


def check_step_count(steps: float, most: int = MOST_STEPS) -> None:
    if steps > most:
        raise InputError(
            f"the arc needs more than {most:,} integration steps, the limit. "
            "Shorten it, or smooth the force that varies so fast"
        )


def kepler_edges(gm: float, radius_m: float, state: FloatArray, start_s: float, stop_s: float) -> Iterator[float]:
    """Edges after `start_s`, as far as `stop_s`, that suit the two-body motion from `state`.

    Only the distance matters, so a Runge–Kutta step of the radial equation is all that is needed.
    """
    r = float(np.linalg.norm(state[:3]))
    rate, momentum = float(state[:3] @ state[3:]) / r, float(np.sum(cross(state[:3], state[3:]) ** 2))

    def pull(r: float) -> float:
        return momentum / r**3 - gm / r**2

    t_s = start_s
    while t_s != stop_s:
        if r < radius_m / 2:  # no grid will carry this orbit on; the propagator finds where it lands
            yield stop_s
            return
        speed = math.sqrt(max(rate**2 + momentum / r**2, gm / r))
        h = math.copysign(min(max(_STEP_FRACTION * r / speed, 1.0), _LONGEST_STEP_S), stop_s - t_s)
        t_s = stop_s if abs(stop_s - t_s) < 1.2 * abs(h) else t_s + h
        yield t_s
        first = pull(r)
        second = pull(r + h / 2 * rate + h**2 / 8 * first)
        third = pull(r + h * rate + h**2 / 2 * second)
        r, rate = r + h * rate + h**2 / 6 * (first + 2 * second), rate + h / 6 * (first + 4 * second + third)


def outrun(solution: Collocation, paces_per_s: list[FloatArray]) -> BoolArray:
    """The steps so long that a pass of the centre, or whatever has one of these paces, could fall between nodes."""
    pace_per_s = norm(solution.nodes[1]) / norm(solution.nodes[0])
    for own_per_s in paces_per_s:
        pace_per_s = np.maximum(pace_per_s, own_per_s.reshape(pace_per_s.shape))
    return pace_per_s.max(axis=1) * np.diff(solution.edges_s) > _MOST_CROSSINGS


def dips_s(edges_s: FloatArray, values: FloatArray) -> FloatArray:
    """When a smooth quantity, given at the nodes, is least in each step where it goes below zero only between them."""
    values = values.reshape(-1, NODES)
    series = values @ TO_SERIES.T
    # Nearly everywhere the constant term outweighs all the others together.
    if not len(steps := np.flatnonzero(2 * series[:, 0] <= np.abs(series) @ np.ones(NODES))):
        return np.zeros(0)
    # Between two samples a series sags by at most an eighth of its second derivative times their spacing squared.
    sag = np.abs(series[steps]) @ np.arange(NODES) ** 2 * (np.pi / _SAMPLES) ** 2 / 8
    possible = ((series[steps] @ _AT_SAMPLES).min(axis=1) < sag) & (values[steps].min(axis=1) >= 0)
    found_s = []
    for step in steps[possible]:
        x = np.append(np.clip(chebyshev.chebroots(chebyshev.chebder(series[step])).real, -1, 1), (-1, 1))
        if (heights := chebyshev.chebval(x, series[step])).min() < 0:
            found_s.append(np.interp(x[heights.argmin()], (-1, 1), edges_s[step : step + 2]))
    return np.array(found_s)


def too_long(solution: Collocation, field_m_s2: FloatArray | None) -> BoolArray:
    """The steps that miss the tolerance, and can still be cut. `field_m_s2` is a costly field's part at the nodes."""
    step_s, whole_m_s2 = np.diff(solution.edges_s), solution.nodes[2]
    if field_m_s2 is None:
        error_m_s2 = truncation_m_s2(whole_m_s2)
    else:
        error_m_s2 = truncation_m_s2(whole_m_s2 - field_m_s2) + truncation_m_s2(field_m_s2) / _FIELD_ALLOWANCE
    return (error_m_s2 * step_s / (4 * NODES) > TOLERANCE_M_S) & (step_s > _SHORTEST_STEP_S)


def cuts_s(solution: Collocation, switches: list[FloatArray], jumps_s: FloatArray, missed: BoolArray) -> FloatArray:
    """New edges: where a force switches, and in the middle of any other step that misses the tolerance.

    `missed` marks the steps that miss it. Those that hold one of `jumps_s` are about to be cut there.
    """
    edges_s, step_s = solution.edges_s, np.diff(solution.edges_s)
    t_s, roots_s = node_times_s(edges_s).ravel(), np.empty(0)
    for switch in switches:
        node = np.flatnonzero(switch[:-1] * switch[1:] < 0)
        share = switch[node] / (switch[node] - switch[node + 1])
        roots_s = np.append(roots_s, t_s[node] + share * (t_s[node + 1] - t_s[node]))
        roots_s = np.append(roots_s, dips_s(edges_s, switch))
    step = np.searchsorted(edges_s[1:-1], roots_s)
    astray = np.minimum(roots_s - edges_s[step], edges_s[step + 1] - roots_s) > _SWITCH_S
    rough = missed & (step_s > _SHORTEST_STEP_S)
    rough[step[astray]] = rough[np.searchsorted(edges_s[1:-1], jumps_s)] = False
    return np.append(roots_s[astray], (edges_s[:-1] + step_s / 2)[rough])
