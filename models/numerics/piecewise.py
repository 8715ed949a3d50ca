"""Piecewise Chebyshev series: the one form in which trajectories, stations and planets are tabulated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from models.errors import InputError
from models.numerics.compiled import aligned, kernel
from models.numerics.vectors import FloatArray

_RUN = 128  # times evaluated together
_PASS = 5  # terms taken together, or the time goes into starting loops and storing totals
_LANES = 8  # of the widest vector. The work arrays are filled in whole vectors.
_ZERO: Any = np.int64(0)  # a literal would have the kernels that take it compiled twice


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A vector function of time. `coefficients` is (pieces, terms, components), in C order.

    Results are (times, components), stored component by component: numpy then works along the long axis.
    """

    edges_s: FloatArray
    coefficients: FloatArray

    def value(self, t_s: FloatArray) -> FloatArray:
        return self._evaluated(t_s, 1)[0]

    def state(self, t_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The value and its rate."""
        value, rate = self._evaluated(t_s, 2)
        return value, rate

    def increment(self, t_s: FloatArray, step_s: FloatArray) -> FloatArray:
        """value(t + step) − value(t), rounded at the size of the difference and not of the values."""
        start_s, left_s = t_s + np.minimum(step_s, 0), np.abs(step_s)
        for end_s in (start_s, t_s + np.maximum(step_s, 0)):
            if not _within(self.edges_s, end_s):
                raise self._outside(end_s)
        out, stop_s = np.zeros((self.coefficients.shape[2], len(t_s))), np.empty(len(t_s))
        _increment(self.edges_s, self.coefficients, start_s, left_s, stop_s, out)
        if len(over := (left_s > stop_s - start_s).nonzero()[0]):
            out.T[over] += self.increment(stop_s[over], (left_s - (stop_s - start_s))[over])
        return (out * np.sign(step_s)).T

    def derivative(self) -> "Piecewise":
        per_second = 2 / np.diff(self.edges_s)[:, None, None]
        derived = chebyshev.chebder(self.coefficients, axis=1) * per_second
        return Piecewise(self.edges_s, np.ascontiguousarray(derived))

    def _evaluated(self, t_s: FloatArray, orders: int) -> FloatArray:
        t_s = np.array(t_s, float).ravel()
        out = np.zeros((orders, self.coefficients.shape[2], len(t_s)))
        if not _evaluate(self.edges_s, self.coefficients, t_s, out):
            raise self._outside(t_s)
        return out.swapaxes(1, 2)

    def _outside(self, t_s: FloatArray) -> InputError:
        first, last = self.edges_s[[0, -1]]
        return InputError(
            f"times from {t_s.min():.3f} to {t_s.max():.3f} s after the epoch are wanted, "
            f"but the arc spans only {first:.3f} to {last:.3f} s"
        )


def tabulate(function: Callable[[FloatArray, FloatArray], FloatArray], edges_s: FloatArray, degree: int) -> Piecewise:
    """Interpolate `function(edge_s, offset_s)` at Lobatto points, so that the pieces join without a step.

    The time comes in two parts because its rounding would otherwise be noise in the table.
    """
    nodes, to_coefficients = lobatto(degree)
    offsets_s = np.diff(edges_s)[:, None] * (nodes + 1) / 2
    values = function(np.repeat(edges_s[:-1], len(nodes)), offsets_s.ravel())
    values = values.reshape(*offsets_s.shape, -1)
    coefficients = to_coefficients @ (values - values[:, :1])
    coefficients[:, 0] += values[:, 0]
    return Piecewise(np.array(edges_s, float), coefficients)


def aligned_edges(start_s: float, stop_s: float, width_s: float, phase_s: float = 0.0) -> FloatArray:
    """Edges at k·width − phase that cover a span, so that a table does not depend on the span asked for."""
    first, last = np.floor((np.array([start_s, stop_s]) + phase_s) / width_s)
    return np.arange(first, last + 2) * width_s - phase_s


def aligned_table(
    piece: Callable[[int], FloatArray], start_s: float, stop_s: float, width_s: float, phase_s: float
) -> Piecewise:
    """On `aligned_edges`, from the coefficients of the k-th piece. Those can then be cached for every span."""
    edges_s = aligned_edges(start_s, stop_s, width_s, phase_s)
    first = round((edges_s[0] + phase_s) / width_s)
    return Piecewise(edges_s, np.array([piece(k) for k in range(first, first + len(edges_s) - 1)]))


@cache
def restriction(terms: int, part: int, parts: int) -> FloatArray:
    """From a series' coefficients to those of the same polynomial on one of so many equal parts of its interval.

    With a power of two for `parts`, the matrix is exact.
    """
    times_x = (np.eye(terms, k=1) + np.eye(terms, k=-1)) / 2
    times_x[1, 0] = 1.0
    whole_x = (times_x + (2 * part + 1 - parts) * np.eye(terms)) / parts
    columns = [np.eye(terms)[0], whole_x[:, 0]]
    while len(columns) < terms:
        columns.append(2 * whole_x @ columns[-1] - columns[-2])
    return np.column_stack(columns)


@cache
def lobatto(degree: int) -> tuple[FloatArray, FloatArray]:
    """The points on [−1, 1], and the matrix that takes values there to coefficients."""
    nodes = chebyshev.chebpts2(degree + 1)
    return nodes, np.linalg.inv(chebyshev.chebvander(nodes, degree)).astype(float)


@kernel
def _within(edges: FloatArray, times: FloatArray) -> bool:
    inside, first, last = 0, edges[0], edges[-1]
    for i in range(len(times)):
        inside += (first <= times[i]) & (times[i] <= last)
    return inside == len(times)


@kernel
def _run(edges: FloatArray, times: FloatArray, first: int, x: FloatArray) -> tuple[int, int]:
    """The piece of `times[first]`, and how many times in a row lie in it. `x` gets their places in it."""
    low, high = 0, len(edges) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if edges[middle] <= times[first] else (low, middle)
    start, stop, count = edges[low], edges[high], 1
    while count < min(_RUN, len(times) - first) and start <= times[first + count] < stop:
        count += 1
    scale, run = 2 / (stop - start), times[first:]
    for i in range(count):
        x[i] = (run[i] - start) * scale - 1
    return low, count


@kernel
def _evaluate(edges: FloatArray, series: FloatArray, times: FloatArray, out: FloatArray) -> bool:
    """Whether all the times are covered.

    They come mostly in order, so the loops run over the times of one piece, and vectorise.
    """
    if not _within(edges, times):
        return False
    terms, first, ones = series.shape[1], _ZERO, np.ones(_RUN)
    basis, slopes, weights = _work_arrays(terms)
    x, slopes[_RUN : 2 * _RUN] = basis[_RUN:], 1.0
    while first < len(times):
        piece, count = _run(edges, times, first, x)
        _chebyshev(basis, terms, count)
        _combine(series[piece], basis, 1.0, weights, out[0], first, count)
        if len(out) > 1:
            _changes(basis, x, ones, slopes, terms, count)
            _combine(series[piece], slopes, 2 / (edges[piece + 1] - edges[piece]), weights, out[1], first, count)
        first += count
    return True


@kernel
def _increment(
    edges: FloatArray, series: FloatArray, times: FloatArray, steps: FloatArray, stops: FloatArray, out: FloatArray
) -> None:
    """As far as the end of each time's piece, which goes into `stops`."""
    terms, first, ahead = series.shape[1], _ZERO, np.zeros(_RUN)
    basis, changes, weights = _work_arrays(terms)
    x, delta = basis[_RUN:], changes[_RUN:]
    while first < len(times):
        piece, count = _run(edges, times, first, x)
        stop = edges[piece + 1] if piece + 2 < len(edges) else np.inf
        for i in range(count):
            delta[i] = 2 * min(steps[first + i], stop - times[first + i]) / (edges[piece + 1] - edges[piece])
            stops[first + i], ahead[i] = stop, x[i] + delta[i]
        _chebyshev(basis, terms, count)
        _changes(basis, ahead, delta, changes, terms, count)
        _combine(series[piece], changes, 1.0, weights, out, first, count)
        first += count


@kernel
def _work_arrays(terms: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For T_k and for its changes, flat with a row of `_RUN` for each k; and for a series. All hold whole passes."""
    rows = 2 + -(-terms // _PASS) * _PASS
    basis, changes = aligned(rows * _RUN), aligned(rows * _RUN)
    basis[:], changes[:] = 0.0, 0.0
    basis[:_RUN] = 1.0
    return basis, changes, np.zeros(rows)


@kernel
def _chebyshev(basis: FloatArray, terms: int, count: int) -> None:
    """Fill in T_k(x), from the first two rows."""
    x = basis[_RUN:]
    for low in range(0, terms - 2, _PASS):
        t = basis[low * _RUN :]
        for i in range(-(-count // _LANES) * _LANES):
            twice, t0, t1 = 2 * x[i], t[i], t[_RUN + i]
            for k in range(2, 2 + _PASS):
                t0, t1 = t1, twice * t1 - t0
                t[k * _RUN + i] = t1


@kernel
def _changes(basis: FloatArray, ahead: FloatArray, delta: FloatArray, out: FloatArray, terms: int, count: int) -> None:
    """D_k = T_k(x + δ) − T_k(x) obeys D_k = 2(x + δ)·D_k−1 + 2δ·T_k−1 − D_k−2, and `ahead` is x + δ.

    With x itself there, and ones for δ, it gives the derivatives.
    """
    for low in range(0, terms - 2, _PASS):
        t, d = basis[low * _RUN :], out[low * _RUN :]
        for i in range(-(-count // _LANES) * _LANES):
            twice, step, d0, d1 = 2 * ahead[i], 2 * delta[i], d[i], d[_RUN + i]
            for k in range(2, 2 + _PASS):
                d0, d1 = d1, twice * d1 + (step * t[(k - 1) * _RUN + i] - d0)
                d[k * _RUN + i] = d1


@kernel
def _combine(
    series: FloatArray, basis: FloatArray, scale: float, weights: FloatArray, out: FloatArray, first: int, count: int
) -> None:
    """Add scale·Σ series[k, j]·basis[k, i] to out[j, first + i], from the smallest terms up."""
    for j in range(series.shape[1]):
        totals = out[j, first:]
        for k in range(len(series)):
            weights[k] = scale * series[k, j]
        for low in range((len(series) - 1) // _PASS * _PASS, -1, -_PASS):
            w, rows = weights[low:], basis[low * _RUN :]
            for i in range(count):
                total = totals[i]
                for k in range(_PASS):
                    total += w[_PASS - 1 - k] * rows[(_PASS - 1 - k) * _RUN + i]
                totals[i] = total
