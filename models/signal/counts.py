"""The mean light-time rate over a Doppler count.

Subtracting two round trips would leave their rounding: 4e-7 m/s in a flyby, 2e-3 m/s at 10 au. The exact rate
is integrated instead, by Gauss–Lobatto rules of odd order, so that a count shares its ends with its
neighbours and its middle with a range.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import eval_legendre, roots_jacobi

from models.constants import C
from models.numerics.compiled import kernel
from models.numerics.vectors import FloatArray, IntArray, norm
from models.signal.light_time import Link

_TOLERANCE_M_S = 3e-10
_SLOWEST_S = 5e4  # Earth's turning, as a time of change like the others
_MOST_NODES = 41
_ROUGH = 16  # times the rounding


@dataclass(frozen=True, eq=False)
class CountNodes:
    """Where to solve the link for a set of observations. A range is a count of no length."""

    clock_s: FloatArray  # the distinct nodes
    length_s: FloatArray  # by observation, like the next three; 1 for a range
    first: IntArray  # index into `clock_s`
    last: IntArray
    offsets: IntArray  # where each observation starts in `members` and `weights`
    members: IntArray
    weights: FloatArray

    @classmethod
    def plan(cls, tag_s: FloatArray, length_s: FloatArray, nodes: IntArray) -> "CountNodes":
        offsets = np.cumsum(nodes) - nodes
        rules = np.zeros((2, _MOST_NODES + 1, _MOST_NODES))  # places and weights, by the number of nodes
        for count in np.flatnonzero(np.bincount(nodes)).tolist():
            rules[:, count, :count] = _lobatto(count)
        times_s, weights = _spread(tag_s, length_s, nodes, rules)
        # On times that are nearly in order, a stable sort beats np.unique tenfold.
        clock_s, members = _distinct(times_s, np.argsort(times_s, kind="stable"))
        first, last = members[offsets], members[offsets + nodes - 1]
        return cls(clock_s, np.where(length_s > 0, length_s, 1.0), first, last, offsets, members, weights)

    def change(self, at_nodes: FloatArray) -> FloatArray:
        """Last less first, per second of count."""
        return (at_nodes.take(self.last) - at_nodes.take(self.first)) / self.length_s

    def mean_rate(
        self, flight_s: FloatArray, rate: FloatArray, rounding_s: FloatArray, lag_s: FloatArray
    ) -> FloatArray:
        """The change of the flight time over each count, per second of a clock that lags the frame by `lag_s`.

        Where the rate is not smooth (an impulse, a count of hours at periapsis) the quadrature strays from the
        plain difference by more than rounding can, and the difference is the better of the two.
        """
        mean = _sums(rate.copy(), self.members, self.weights, self.offsets) * (1 + self.change(lag_s))
        difference = self.change(flight_s)
        rough = np.abs(mean - difference) * self.length_s > _ROUGH * rounding_s.take(self.last)
        return np.where(rough, difference, mean)


@kernel
def _spread(tag: FloatArray, length: FloatArray, nodes: IntArray, rules: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The times and the weights of all the nodes, count after count."""
    times, weights, at = np.empty(nodes.sum()), np.empty(nodes.sum()), 0
    for row, count in enumerate(nodes):
        for k in range(count):
            times[at], weights[at] = tag[row] + length[row] / 2 * rules[0, count, k], rules[1, count, k]
            at += 1
    return times, weights


@kernel
def _distinct(times: FloatArray, order: IntArray) -> tuple[FloatArray, IntArray]:
    """Each time once, and where each of the times is among those."""
    distinct, members, count = np.empty(len(times)), np.empty(len(times), np.int32), 0
    for at in order:
        if not count or times[at] > distinct[count - 1]:
            distinct[count], count = times[at], count + 1
        members[at] = count - 1
    return distinct[:count].copy(), members


@kernel
def _sums(values: FloatArray, members: IntArray, weights: FloatArray, offsets: IntArray) -> FloatArray:
    sums, stop = np.zeros(len(offsets)), len(members)
    for row in range(len(offsets) - 1, -1, -1):
        for at in range(offsets[row], stop):
            sums[row] += weights[at] * values[members[at]]
        stop = offsets[row]
    return sums


def flight_rounding_s(link: Link, clock_s: FloatArray) -> FloatArray:
    """From the last bits of the flight time, of the time itself, and of the station's place."""
    return np.finfo(float).eps * (link.flight_s + (np.abs(clock_s) * relative_speed_m_s(link) + 1e7) / C)


def scales(link: Link) -> FloatArray:
    """What sets how fast the rate changes: a speed, and the distances to the stations and to the centre."""
    distances_m = C * link.uplink.light_time_s, C * link.downlink.light_time_s, norm(link.downlink.sender.position_m)
    return np.array([relative_speed_m_s(link), *distances_m])


def nodes_needed(scales: FloatArray, length_s: FloatArray) -> IntArray:
    """For counts centred on signals with these `scales`.

    The rate has poles at about ±i·T, where T is the distance to the station or to the centre over the speed.
    A rule with n nodes then errs by v·R^(2 − 2n), with R the size of the Bernstein ellipse through them.
    """
    speed_m_s, nearest_m = scales[0], scales[1:].min(axis=0)
    change_s = np.minimum(nearest_m / speed_m_s, _SLOWEST_S)
    log_size = np.arcsinh(1.4 * change_s / np.maximum(length_s, 1e-9))
    half = np.ceil(np.log(speed_m_s / _TOLERANCE_M_S) / (4 * log_size))
    return np.where(length_s > 0, np.minimum(2 * half + 1, _MOST_NODES), 1).astype(int)


def relative_speed_m_s(link: Link) -> FloatArray:
    """Of the spacecraft and the receiver; never less than the turning of Earth gives."""
    return norm(link.downlink.sender.velocity_m_s - link.downlink.receiver.velocity_m_s) + 500.0


@cache
def _lobatto(count: int) -> tuple[FloatArray, FloatArray]:
    """Nodes on [−1, 1], and weights that sum to one."""
    if count == 1:
        return np.zeros(1), np.ones(1)
    x = np.concatenate([[-1.0], roots_jacobi(count - 2, 1, 1)[0], [1.0]])
    x = (x - x[::-1]) / 2
    weights = 1 / eval_legendre(count - 1, x) ** 2
    return x, weights / weights.sum()
