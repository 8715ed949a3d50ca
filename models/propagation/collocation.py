"""Gauss–Legendre collocation for y″ = f, on a given grid. It serves the orbit and its partials alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from models.numerics.piecewise import Piecewise
from models.numerics.vectors import FloatArray
from models.propagation.march import FRACTIONS, NODES, TERMS, TO_SERIES, march


@dataclass(frozen=True, eq=False)
class Equation:
    """y″ = −gm·y/|y|³ + forcing + by_position·y + by_velocity·y′, with y of shape (3, columns).

    The arrays hold each node of each step. `gm` is zero unless there is a single column.
    """

    gm: float
    forcing: FloatArray  # (steps, NODES, 3, columns)
    by_position: FloatArray  # (steps, NODES, 3, 3)
    by_velocity: FloatArray


@dataclass(frozen=True, eq=False)
class Collocation:
    series: Piecewise  # the collocation polynomial itself: there is no second interpolation
    nodes: FloatArray  # y, y′ and y″ of the first column: (3, steps, NODES, 3)

    @property
    def edges_s(self) -> FloatArray:
        return self.series.edges_s


class Jump(Protocol):
    def change_m_s(self, state: FloatArray, forwards: bool) -> FloatArray:
        """y′ after less y′ before (3, columns), from y and y′ (6, columns) on the side that the march comes from."""


def node_times_s(edges_s: FloatArray) -> FloatArray:
    return edges_s[:-1, None] + np.diff(edges_s)[:, None] * FRACTIONS


def truncation_m_s2(accelerations: FloatArray) -> FloatArray:
    """The size of the last two terms of each step's series, from accelerations (steps, NODES, 3)."""
    last_two = np.abs(TO_SERIES[-2:] @ accelerations.transpose(2, 1, 0))
    return (last_two[:, 0] + last_two[:, 1]).max(axis=0)


def through_nodes(edges_s: FloatArray, values: FloatArray) -> Piecewise:
    """In each step, the polynomial through values given at all the nodes."""
    return Piecewise(edges_s, TO_SERIES @ values.reshape(len(edges_s) - 1, NODES, -1))


def integrate(
    edges_s: FloatArray, start_s: float, initial: FloatArray, jumps: Mapping[float, Jump], equation: Equation
) -> Collocation:
    """Both ways from the edge at `start_s`, where y and y′ are `initial` (6, columns), before any jump there.

    The `jumps` are by time. Those inside the grid must be on its edges. A step too long for the equation gives NaN.
    """
    steps = len(edges_s) - 1
    terms, nodes = np.empty((steps, TERMS, 3, initial.shape[1])), np.empty((3, steps, NODES, 3))
    forcing, by_y, by_rate = map(np.ascontiguousarray, (equation.forcing, equation.by_position, equation.by_velocity))

    def carry(state: FloatArray, from_s: float, to_s: float) -> None:
        first, last = edges_s.searchsorted((from_s, to_s)).tolist()
        march(edges_s, first, last, state, float(equation.gm), forcing, by_y, by_rate, terms, nodes)

    later_s = sorted(t_s for t_s in jumps if start_s <= t_s < edges_s[-1])
    earlier_s = sorted((t_s for t_s in jumps if edges_s[0] < t_s < start_s), reverse=True)
    for direction, jumps_s, end_s in ((1, later_s, edges_s[-1]), (-1, earlier_s, edges_s[0])):
        state, now_s = np.array(initial, float, order="C"), start_s
        for t_s in jumps_s:
            carry(state, now_s, t_s)
            state[3:] += direction * jumps[t_s].change_m_s(state, direction > 0)
            now_s = t_s
        carry(state, now_s, end_s)
    return Collocation(Piecewise(edges_s, terms.reshape(steps, TERMS, -1)), nodes)
