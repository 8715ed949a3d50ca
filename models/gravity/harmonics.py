"""A harmonic field's acceleration and its gradient, in the body's own axes.

Cunningham's solid harmonics Y_nm = V_nm + iW_nm (Montenbruck and Gill, section 3.2.4), normalised. A Cartesian
derivative of such a series is another such series, so each output is one set of coefficients, and nothing is singular
at the poles. Y_nm is Y_mm times a real polynomial, so the recurrence over the degree is real, and Y_mm enters once for
each order.

A derivative by longitude only multiplies each order's sum by i·m. With that and Laplace's equation, three more series
give the whole gradient.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.gravity.field import ComplexArray, HarmonicField
from models.numerics.compiled import aligned, kernel
from models.numerics.threads import on_all_cores
from models.numerics.vectors import FloatArray, IntArray

# A degree is left out where its bound is under this many units of GM/R²: 1e-16 m/s² for Earth.
NEGLIGIBLE = 1e-17
_NEGLIGIBLE_GRADIENT = 1e-8  # as a share of the point mass's, at that distance
_BLOCK = 64  # points that are summed together; their work arrays fill 7 kB
_SUMS = 5  # for each point
_PASS = 4  # degrees that are summed together, or the time goes into loading and storing the sums
_OFF_AXIS = 1e-30  # in radii; on the axis itself there is no longitude
_TERMS_PER_TASK = 10_000_000  # some milliseconds: less would not pay for a thread


@dataclass(frozen=True, eq=False)
class Harmonics:
    """Evaluates a field, without its point mass and per unit GM. Keep it: its tables are built on first use.

    Positions are body-fixed, (N, 3). The results are the same, bit for bit, on any number of threads. For a gradient
    that stops at a lower degree, use the `Harmonics` of a truncated field.
    """

    field: HarmonicField

    @classmethod
    def of_term(cls, name: str, radius_m: float) -> "Harmonics":
        """Of one unnormalised coefficient, such as "c22", set to one: a field's partial by that coefficient."""
        return cls(HarmonicField.from_terms(1.0, radius_m, {name: 1.0}))

    def acceleration(self, position_m: FloatArray) -> FloatArray:
        """(N, 3), in 1/m²."""
        points = np.ascontiguousarray(position_m, float) / self.field.radius_m
        return self._summed(points, self._first)[0][:, :3] / self.field.radius_m**2

    def gradient(self, position_m: FloatArray) -> FloatArray:
        """(N, 3, 3), in 1/m³. It serves partials, so it stops at a lower degree than the acceleration."""
        return self.with_gradient(position_m)[1]

    def with_gradient(self, position_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The acceleration and its gradient, for the cost of the gradient alone."""
        radius_m = float(self.field.radius_m)
        points = np.ascontiguousarray(position_m, float) / radius_m
        points[np.abs(points[:, 0]) < _OFF_AXIS, 0] = _OFF_AXIS
        first, second = self._summed(points, self._first, self._second)
        return first[:, :3] / radius_m**2, _gradient(points, first, second, radius_m**-3)

    def _summed(self, points: FloatArray, *triples: FloatArray) -> FloatArray:
        """For each triple, (N, 5): its series, and the first two's derivatives by longitude. Points are in radii."""
        factors = self._recurrence[0]
        order, degrees, cuts = _sorted(points, self._reaches, len(factors))
        sums = np.empty((len(triples), len(order), _SUMS))

        def task(own: slice) -> None:
            for series, needed, found in zip(triples, degrees, sums, strict=False):
                _sum_series(points, order[own], needed[own], series, factors, found)

        on_all_cores(task, list(map(slice, cuts[:-1].tolist(), cuts[1:].tolist())))
        return sums

    @cached_property
    def _potential(self) -> ComplexArray:
        """Up to the last order in use, with room for two derivatives: each raises degree and order by one."""
        orders = 1 + np.flatnonzero(self.field.coefficients.any(axis=0)).max(initial=0)
        potential = np.pad(self.field.coefficients[:, :orders], ((0, 2 + -(self.field.degree + 3) % _PASS), (0, 2)))
        potential[:, 1:] *= np.sqrt(2)
        return potential

    @cached_property
    def _reaches(self) -> FloatArray:
        """How far out, in radii, each degree of the differentiated series is needed: once, and twice."""
        n = np.arange(self.field.degree + 1)
        bound = (2 * n + 1) * np.sqrt(n + 1) * np.linalg.norm(self.field.coefficients, axis=1)
        once = (bound / NEGLIGIBLE) ** (1 / (n + 2))
        twice = np.minimum(once, (bound * (n + 2) / _NEGLIGIBLE_GRADIENT) ** (1 / np.maximum(n, 1)))
        reaches = np.maximum.accumulate(np.array([once, twice])[:, ::-1], axis=1)[:, ::-1]
        return np.hstack([reaches[:, [0, 0]], reaches])

    @cached_property
    def _recurrence(self) -> tuple[FloatArray, FloatArray]:
        """The factors f by (m, n), and the scales g by (n, m), of Y_nm = g·q_n·Y_mm.

        The scales take up the second factor of the usual recurrence, which leaves q_n = (f·z·q_n−1 − q_n−2)/r².
        """
        n, m = np.indices(self._potential.shape)
        below = np.where(n > m, n**2 - m**2, np.inf)
        first = np.sqrt(np.abs(4 * n**2 - 1) / below)
        second = np.sqrt(np.abs((2 * n + 1) * ((n - 1) ** 2 - m**2) / (2 * n - 3)) / below)
        scales = np.where(n > m + 1, second, 1.0)
        for parity in (0, 1):
            scales[parity::2] = np.cumprod(scales[parity::2], axis=0)
        first[1:] *= scales[:-1] / scales[1:]
        return np.ascontiguousarray(first.T), scales

    @cached_property
    def _first(self) -> FloatArray:
        return self._packed(_derivatives(self._potential))

    @cached_property
    def _second(self) -> FloatArray:
        """xz, yz, zz."""
        return self._packed(_derivatives(_derivatives(self._potential)[2]))

    def _packed(self, triple: tuple[ComplexArray, ...]) -> FloatArray:
        """By (m, n), the real and imaginary parts of three series."""
        scaled = np.stack([(series * self._recurrence[1]).T for series in triple], axis=-1)
        return np.array(scaled, order="C").view(float)


def _derivatives(series: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
    """The series for ∂/∂x, ∂/∂y and ∂/∂z of Re Σ K_nm·Y_nm, through the ladder operators ∂x ± i∂y."""
    n, m = np.arange(series.shape[0])[:, None], np.arange(series.shape[1])
    scaled = np.where(m == 0, series.real, series) * np.sqrt((2 * n + 1) / (2 * n + 3))
    raised, lowered, z = np.zeros((3, *series.shape), complex)
    raised[1:, 1:] = -(scaled * np.sqrt((n + m + 1) * (n + m + 2)))[:-1, :-1]
    lowered[1:, :-1] = (scaled * np.sqrt(np.abs((n - m + 1) * (n - m + 2))))[:-1, 1:]
    z[1:] = -(scaled * np.sqrt(np.abs((n - m + 1) * (n + m + 1))))[:-1]
    raised[:, 1] *= 2  # order 0 is real, so lowering it gives the conjugate of raising it
    return (raised + lowered) / 2, (raised - lowered) / 2j, z


@kernel
def _sorted(points: FloatArray, reaches: FloatArray, orders: int) -> tuple[IntArray, IntArray, IntArray]:
    """The rows in the order of the degrees that they need, so that those of a block need much the same; those
    degrees, for each of the `reaches`; and where to cut the rows into tasks.
    """
    passes, places = np.zeros((len(reaches), len(points)), np.int64), np.zeros(reaches.shape[1] // _PASS + 3, np.int64)
    for n in range(len(points)):
        radius = np.sqrt(points[n, 0] ** 2 + points[n, 1] ** 2 + points[n, 2] ** 2)
        for k in range(len(reaches)):
            while _PASS * passes[k, n] < reaches.shape[1] and reaches[k, _PASS * passes[k, n]] > radius:
                passes[k, n] += 1
        places[passes[0, n] + 1] += 1
    places = np.cumsum(places)
    order, degrees = np.empty(len(points), np.int64), np.empty(passes.shape, np.int64)
    for n in range(len(points)):
        place = places[passes[0, n]]
        order[place], places[passes[0, n]] = n, place + 1
        for k in range(len(reaches)):
            degrees[k, place] = _PASS * passes[k, n]
    cuts, count, terms = np.zeros(len(points) // _BLOCK + 2, np.int64), 1, 0
    for n in range(len(points)):
        if terms > _TERMS_PER_TASK and not n % _BLOCK:
            cuts[count], count, terms = n, count + 1, 0
        terms += degrees[0, n] * min(degrees[0, n], orders)
    cuts[count] = len(points)
    return order, degrees, cuts[: count + 1]


@kernel
def _gradient(points: FloatArray, first: FloatArray, second: FloatArray, scale: float) -> FloatArray:
    """With w = x + iy, the horizontal acceleration's derivative by longitude is −i·(w·zz/2 + w̄·shear), where
    shear = (xx − yy)/2 + i·xy.
    """
    gradient = np.empty((len(points), 3, 3))
    for n in range(len(points)):
        w, xz, yz, zz = complex(points[n, 0], points[n, 1]), second[n, 0], second[n, 1], second[n, 2]
        shear = (complex(-first[n, 4], first[n, 3]) - w * (zz / 2)) * w * (1 / (w.real**2 + w.imag**2))
        xx, xy, yy = shear.real - zz / 2, shear.imag, -shear.real - zz / 2
        for k, part in enumerate((xx, xy, xz, xy, yy, yz, xz, yz, zz)):
            gradient[n, k // 3, k % 3] = scale * part
    return gradient


# The rows of a block's work array. They are fixed offsets into one array, so that the compiler can see that none
# overlap, and vectorises the loops over points. Six rows from _ORDER hold the sums of the present order.
_X, _Y, _Z, _SQUARE, _V, _W, _Q, _Q_LAST, _ORDER = range(0, 9 * _BLOCK, _BLOCK)


@kernel
def _sum_series(
    points: FloatArray, rows: IntArray, degrees: IntArray, series: FloatArray, factors: FloatArray, sums: FloatArray
) -> None:
    """Fill `sums[rows[i]]` with the sums, over the degrees below `degrees[i]`."""
    work, totals, stops = aligned(_ORDER + 6 * _BLOCK), aligned(_SUMS * _BLOCK), np.empty(_BLOCK, np.int64)
    for first in range(0, len(rows), _BLOCK):
        count = min(_BLOCK, len(rows) - first)
        for i in range(_BLOCK):
            at = first + min(i, count - 1)  # the last block is filled with its last point
            x, y, z = points[rows[at], 0], points[rows[at], 1], points[rows[at], 2]
            square = 1 / (x * x + y * y + z * z)
            work[_X + i], work[_Y + i], work[_Z + i], work[_SQUARE + i] = x * square, y * square, z * square, square
            stops[i] = degrees[at]
        _sum_block(work, stops, series, factors, totals)
        for i in range(count):
            for k in range(_SUMS):
                sums[rows[first + i], k] = totals[k * _BLOCK + i]


@kernel
def _sum_block(work: FloatArray, stops: IntArray, series: FloatArray, factors: FloatArray, totals: FloatArray) -> None:
    """Re Σ_m Y_mm · (the sums of order m), and then the same with a factor i·m for the first two."""
    shared, most = stops.min(), stops.max()
    totals[:] = 0.0
    for i in range(_BLOCK):
        work[_V + i], work[_W + i] = np.sqrt(work[_SQUARE + i]), 0.0
    for m in range(min(most, len(series))):
        _sum_order(work, stops, m, shared, most, series[m], factors[m])
        step = np.sqrt((2 * m + 3) / (2 * m + 2))
        for i in range(_BLOCK):
            x, y, v, w = work[_X + i], work[_Y + i], work[_V + i], work[_W + i]
            for k in range(3):
                at = _ORDER + 2 * k * _BLOCK + i
                totals[k * _BLOCK + i] += work[at] * v - work[at + _BLOCK] * w
            for k in range(2):
                at = _ORDER + 2 * k * _BLOCK + i
                totals[(3 + k) * _BLOCK + i] -= m * (work[at] * w + work[at + _BLOCK] * v)
            work[_V + i], work[_W + i] = step * (x * v - y * w), step * (x * w + y * v)


@kernel
def _sum_order(
    work: FloatArray, stops: IntArray, m: int, shared: int, most: int, series: FloatArray, factors: FloatArray
) -> None:
    """Σ_n series[n]·q_n of order m. The stops are multiples of `_PASS`, from `shared` to `most`."""
    terms = _six(series, m)
    for i in range(_BLOCK):
        q = 1.0 if m < stops[i] else 0.0
        work[_Q + i], work[_Q_LAST + i] = q, 0.0
        for k in range(6):
            work[_ORDER + k * _BLOCK + i] = terms[k] * q
    n = m + 1
    while n % _PASS:
        f1, t1 = factors[n], _six(series, n)
        for i in range(_BLOCK):
            q = work[_Q + i]
            q1 = f1 * work[_Z + i] * q - work[_SQUARE + i] * work[_Q_LAST + i]
            work[_Q + i], work[_Q_LAST + i] = q1, q
            for k in range(6):
                work[_ORDER + k * _BLOCK + i] += t1[k] * q1
        n += 1
    while n < most:
        if n >= shared:
            for i in range(_BLOCK):
                going = 1.0 if n < stops[i] else 0.0
                work[_Q + i], work[_Q_LAST + i] = going * work[_Q + i], going * work[_Q_LAST + i]
        f1, f2, f3, f4 = factors[n], factors[n + 1], factors[n + 2], factors[n + 3]
        t1, t2, t3, t4 = _six(series, n), _six(series, n + 1), _six(series, n + 2), _six(series, n + 3)
        for i in range(_BLOCK):
            z, square, q = work[_Z + i], work[_SQUARE + i], work[_Q + i]
            q1 = f1 * z * q - square * work[_Q_LAST + i]
            q2 = f2 * z * q1 - square * q
            q3 = f3 * z * q2 - square * q1
            q4 = f4 * z * q3 - square * q2
            work[_Q + i], work[_Q_LAST + i] = q4, q3
            for k in range(6):
                at = _ORDER + k * _BLOCK + i
                work[at] = work[at] + t1[k] * q1 + t2[k] * q2 + t3[k] * q3 + t4[k] * q4
        n += _PASS


@kernel
def _six(series: FloatArray, n: int) -> tuple[float, ...]:
    """A row as values, which can stay in registers."""
    return series[n, 0], series[n, 1], series[n, 2], series[n, 3], series[n, 4], series[n, 5]
