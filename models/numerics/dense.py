"""A costly function of time, at times that lie far closer together than it changes.

Tracking once a second asks for the same smooth curve over and over. So each run of times gets a Chebyshev series
through a few of the function's values, which is used if its last terms show that it is good to a tolerance. Where they
do not, as at periapsis or a manoeuvre, the function is evaluated at every time.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from models.numerics.piecewise import Piecewise, lobatto
from models.numerics.vectors import FloatArray, IntArray

_DEGREE, _TAIL = 19, 3
_FEWEST, _MOST = 60, 256  # times in a run
_LONGEST_S = 3 * 3600.0  # Earth's turning defeats a longer run
_GAP = 8  # of the usual spacing; a run ends there
_WORTH_IT = 1000  # times in all the runs

# Of times: values (rows, times), and how large the last terms of their series may be, which is above their rounding.
Function = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


def at_dense_times(function: Function, t_s: FloatArray) -> FloatArray:
    """The function's values at these times, which are in order. Each is within about its tolerance."""
    first, stop = _runs(t_s) if len(t_s) >= _WORTH_IT else np.zeros((2, 0), int)
    if np.sum(stop - first) < _WORTH_IT:
        return function(t_s)[0]
    start_s, stop_s = t_s[first], np.nextafter(t_s[stop - 1], np.inf)
    x, to_coefficients = lobatto(_DEGREE)
    nodes_s = start_s[:, None] + (stop_s - start_s)[:, None] * (x + 1) / 2
    values, tolerance = (part.reshape(-1, *nodes_s.shape).T for part in function(nodes_s.ravel()))
    series = np.tensordot(to_coefficients, values - values[0], 1)  # (terms, runs, rows)
    good = (np.abs(series[-_TAIL:]).max(axis=0) <= tolerance.max(axis=0)).all(axis=1)
    series[0] += values[0]

    covered = np.zeros(len(t_s), bool)
    for own in map(slice, first[good], stop[good]):
        covered[own] = True
    with_gaps = np.zeros((2 * len(first) - 1, _DEGREE + 1, series.shape[2]))
    with_gaps[::2] = series.swapaxes(0, 1)
    table = Piecewise(np.column_stack([start_s, stop_s]).ravel(), with_gaps)
    found = table.value(np.clip(t_s, start_s[0], stop_s[-1])).T
    if len(rest := np.flatnonzero(~covered)):
        found[:, rest] = function(t_s[rest])[0]
    return found


def _runs(t_s: FloatArray) -> tuple[IntArray, IntArray]:
    """Where those that are worth a series begin and end. Equal times stay together."""
    spacing_s = np.diff(t_s)
    usual_s = np.sort(spacing_s)[len(spacing_s) * 9 // 10]
    ends = [0, *(np.flatnonzero(spacing_s > _GAP * usual_s) + 1).tolist(), len(t_s)]
    edges = [np.array(ends)]
    for first, stop in pairwise(ends):
        if stop - first > _FEWEST:
            count = math.ceil(max((stop - first) / _MOST, (t_s[stop - 1] - t_s[first]) / _LONGEST_S))
            edges.append(np.searchsorted(t_s, t_s[first + np.arange(count) * (stop - first) // count]))
    bounds = np.unique(np.concatenate(edges))
    long = np.diff(bounds) >= _FEWEST
    return bounds[:-1][long], bounds[1:][long]
