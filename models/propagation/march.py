"""The compiled steps of the collocation. Each is solved by Picard's iteration, on all its nodes at once."""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from models.numerics.compiled import aligned, kernel
from models.numerics.vectors import FloatArray

NODES = 16
TERMS = NODES + 2  # of a step's series
_X = legendre.leggauss(NODES)[0]
FRACTIONS = (_X + 1) / 2  # of a step, at its nodes
TO_SERIES = np.linalg.inv(chebyshev.chebvander(_X, NODES - 1))
# From accelerations at the nodes to the series of their integrals from the start, on a step of unit length.
_ONCE, _TWICE = (chebyshev.chebint(TO_SERIES, times, lbnd=-1, scl=0.5) for times in (1, 2))

_MOST_SWEEPS = 60
# The last sweep's change, as a share of the accelerations: for an orbit, for its partials, and at the very most.
_ORBIT_SETTLED, _PARTIALS_SETTLED, _UNSETTLED = 1e-15, 1e-12, 1e-11


def _integrals_at(x: FloatArray) -> FloatArray:
    """A row for each node: what its acceleration adds to y at these places in a step, and then to y′."""
    to_y, to_rate = chebyshev.chebvander(x, NODES + 1) @ _TWICE, chebyshev.chebvander(x, NODES) @ _ONCE
    return np.vstack([to_y, to_rate], dtype=float).T


# Two tables of one width. The first gives y and y′ at the nodes; the second the series of y, and both at the end.
_WIDTH = 2 * NODES
_TO_NODES = _integrals_at(_X).ravel()
_TO_END = np.pad(np.hstack([_TWICE.T, _integrals_at(np.ones(1))]), ((0, 0), (0, _WIDTH - TERMS - 2))).ravel()

# The work arrays are flat, in rows with a value for each node, because only fixed offsets let the compiler vectorise
# the loops over the nodes.
_GRADIENT = 3 * NODES  # `field` holds the forcing, and from here each component's six partials by y and y′
_A, _CHANGE, _SIZE = 6 * NODES, 9 * NODES, 10 * NODES  # `found` holds y and y′; y″; its last change; and its size


@kernel
def march(
    edges: FloatArray,
    first: int,
    last: int,
    state: FloatArray,
    gm: float,
    forcing: FloatArray,
    by_position: FloatArray,
    by_velocity: FloatArray,
    terms: FloatArray,
    nodes: FloatArray,
) -> None:
    """Carry `state` (6, columns) from the edge `first` to the edge `last`, and fill in `terms` and `nodes` between."""
    direction = 1 if last >= first else -1
    field, found, sums = aligned(_GRADIENT + 18 * NODES), aligned(_SIZE + NODES), aligned(3 * _WIDTH)
    order = np.arange(NODES)[::direction]  # in which the nodes are met
    for edge in range(first, last, direction):
        step = min(edge, edge + direction)
        h = direction * (edges[step + 1] - edges[step])
        for i, node in enumerate(order):
            for row in range(3):
                for k in range(3):
                    at = _GRADIENT + (6 * row + k) * NODES + i
                    field[at], field[at + 3 * NODES] = by_position[step, node, row, k], by_velocity[step, node, row, k]
        for column in range(state.shape[1]):
            for i, node in enumerate(order):
                for row in range(3):
                    field[row * NODES + i] = forcing[step, node, row, column]
            s = state[:, column]
            failed = 0.0 if _settled(field, found, sums, (s[0], s[1], s[2], s[3], s[4], s[5]), h, gm) else np.nan
            if column == 0:
                for i, node in enumerate(order):
                    for row in range(9):
                        nodes[row // 3, step, node, row % 3] = found[row * NODES + i] + failed
            _multiply(found, _TO_END, sums)
            for row in range(3):
                y, rate, at, scale = s[row], s[3 + row], row * _WIDTH, h * h
                for k in range(TERMS):
                    terms[step, k, row, column] = scale * sums[at + k]
                    scale *= direction  # run backwards, the odd terms change sign
                terms[step, 0, row, column] = terms[step, 0, row, column] + rate * h / 2 + y
                terms[step, 1, row, column] += rate * abs(h) / 2
                s[row] = y + h * (rate + h * sums[at + TERMS]) + failed
                s[3 + row] = rate + h * sums[at + TERMS + 1]


@kernel
def _settled(
    field: FloatArray, found: FloatArray, sums: FloatArray, start: tuple[float, ...], h: float, gm: float
) -> bool:
    """Place the nodes by the accelerations, and take the accelerations there, until those no longer change."""
    found[:], sums[:] = 0.0, 0.0
    for sweep in range(_MOST_SWEEPS):
        for i in range(NODES):
            for row in range(3):
                at = row * _WIDTH + i
                found[row * NODES + i] = start[row] + h * (FRACTIONS[i] * start[3 + row] + h * sums[at])
                found[(3 + row) * NODES + i] = start[3 + row] + h * sums[at + NODES]
            square = found[i] ** 2 + found[NODES + i] ** 2 + found[2 * NODES + i] ** 2
            central, change, size = -gm / (square * np.sqrt(square)) if gm else 0.0, 0.0, 0.0
            for row in range(3):
                total = field[row * NODES + i]
                for k in range(6):
                    total += field[_GRADIENT + (6 * row + k) * NODES + i] * found[k * NODES + i]
                total += central * found[row * NODES + i]
                change, size = change + abs(total - found[_A + row * NODES + i]), size + abs(total)
                found[_A + row * NODES + i] = total
            found[_CHANGE + i], found[_SIZE + i] = change, size
        change, size = 0.0, 0.0
        for i in range(NODES):
            change, size = change + found[_CHANGE + i], size + found[_SIZE + i]
        if sweep and change <= (_ORBIT_SETTLED if gm else _PARTIALS_SETTLED) * size:
            break
        _multiply(found, _TO_NODES, sums)
    return change <= _UNSETTLED * size


@kernel
def _multiply(found: FloatArray, table: FloatArray, sums: FloatArray) -> None:
    """The sums become the accelerations times this table."""
    for j in range(len(table) // NODES):
        x, y, z = 0.0, 0.0, 0.0
        for i in range(NODES):
            weight = table[_WIDTH * i + j]
            x += found[_A + i] * weight
            y += found[_A + NODES + i] * weight
            z += found[_A + 2 * NODES + i] * weight
        sums[j], sums[_WIDTH + j], sums[2 * _WIDTH + j] = x, y, z
