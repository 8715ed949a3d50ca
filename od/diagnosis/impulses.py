"""The search of a linear fit for changes of velocity.

The orbit after an impulse Δv at τ is that of another state at the epoch, larger by Φ(τ)⁻¹·(0, Δv). So the partials
by the state show any impulse, and running sums of them test every τ at once: a generalised likelihood ratio.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.linalg import qr
from scipy.optimize import minimize_scalar

from fitting.estimator import Estimate
from models.constants import C
from models.errors import SolutionError
from models.numerics.compiled import kernel
from models.numerics.vectors import BoolArray, FloatArray, norm
from models.parameters import STATE
from models.solar_system.bodies import EARTH
from od.diagnosis.refit import LinearFit, chi_square
from od.diagnosis.stretches import is_lost_lock, rejected_stretches

# Noise gives a χ² of 3 degrees of freedom over this once in 700,000 trials, and an arc holds a few hundred.
SIGNIFICANT = 30
# A force that the model lacks gives a row of impulses of like χ². Real ones stand this many times above the next;
# by the second figure, if that next is itself more than white noise gives.
_STANDS_OUT, _STANDS_CLEAR = 4, 30
_GROSS = 0.1  # of the cost. A smaller gain changes neither the outliers nor the sigmas much.
_MOSTLY = 3  # times the cost that is left
_MOSTLY_SMOOTH = 0.75  # of the cost
_WORTHWHILE = 0.25  # of the smooth part of the cost, for one more to be sought
_FAR_BETTER = 0.1
_MOST_IMPULSES = 6
_FEWEST = 8  # observations on each side
_HUGE, _NEARLY_ALL = 1e8, 0.99
_FIRST = 30  # observations after a large one
_TIMES, _FINE_TIMES, _PEAKS = 300, 17, (8, 2)
_COUNTS = 3  # by which the scan may miss the time
_ROUNDING = 1e-10  # of a signature's square: what is left of it by less is not known
_EXPLAINED = 0.9  # of the cost that rejected rows would add
_JAGGED_SIGMAS, _CURVED = 8, 0.05  # a smooth row's second difference: from noise, and as a share of the row
_LEVELS = 50 * 100.0 ** np.arange(5)  # sigmas


class Impulses(NamedTuple):
    fit: LinearFit  # whose last parameters are their components
    times_s: tuple[float, ...]

    def estimate(self, index: int) -> tuple[FloatArray, FloatArray]:
        first = len(self.fit.near.point) - 3 * (len(self.times_s) - index)
        return self.fit.estimate(slice(first, first + 3))

    @property
    def weakest(self) -> float:
        return min(chi_square(*self.estimate(index)) for index in range(len(self.times_s)))

    def stand_out(self, next_best: float) -> bool:
        """From the χ² of the next impulse; and from all that is left, if that is far from noise."""
        cost, smooth = self.fit.cost, self.fit.smooth_cost
        is_white = next_best <= SIGNIFICANT * min(cost / self.fit.near.used.sum(), 1.0)
        least = len(self.times_s) * _STANDS_OUT * next_best if is_white else _STANDS_CLEAR * next_best
        return self.weakest > max(SIGNIFICANT, least, _STANDS_CLEAR * smooth if smooth > _MOSTLY_SMOOTH * cost else 0)


class ImpulseSearch:
    def __init__(self, fit: Estimate) -> None:
        arc = fit.arc
        if set(STATE) <= set(arc.names):
            self._orbit = fit.trajectory
            self._by_state = fit.near.partials.by(np.isin(arc.names, STATE)).matrix()
        else:
            self._orbit = arc.propagator.propagate(fit.values, STATE)
            self._by_state = arc.observables.evaluate(self._orbit, fit.values, STATE)[1]
        frame, edges_s = self._orbit.frame, self._orbit.series.edges_s
        # The integrator's steps are short wherever the orbit turns fast.
        self._nodes_s = np.interp(np.arange(3 * len(edges_s) - 2) / 3, np.arange(len(edges_s)), edges_s)
        earth_m = frame.position_m(EARTH, self._nodes_s)
        received_s = self._nodes_s + norm(self._orbit.state(self._nodes_s)[0] - earth_m) / C
        tags_s = arc.tracking.time.seconds_since(frame.origin)
        self._sent_s = tags_s - CubicSpline(received_s, received_s - self._nodes_s)(tags_s)
        self._count_s = np.where(arc.tracking.is_doppler, arc.tracking.count_time_s, 1e-9)

    def found_in(self, fit: LinearFit, enough: int) -> tuple[Impulses, bool]:
        """The most that all stand out from what they leave, and True. Each is fitted beside those before it.

        The search ends once `enough` stand out. If none do, it gives the first, provided that it mends most
        of the misfit: the rest may be the bend of the model.
        """
        best = found = first = Impulses(fit, ())
        while len(found.times_s) <= _MOST_IMPULSES:
            (more, next_best), count = self._one_more(fit, found), len(found.times_s)
            if count and found.stand_out(next_best):
                best = found
            worthwhile = max(1.5 * SIGNIFICANT, _WORTHWHILE * found.fit.smooth_cost) if count else SIGNIFICANT
            if not more or next_best < worthwhile or len(best.times_s) >= enough:
                break
            if self._left_by_steady_push(fit, more) < (1.0 if count else _FAR_BETTER) * more.fit.cost:
                break
            found, first = more, first if count else more
        if best.times_s and self._left_by_steady_push(fit, best) > best.fit.cost:
            return self._settled(fit, best.fit, best.times_s), True
        if not best.times_s and first.times_s and first.weakest > _MOSTLY * first.fit.cost:
            return first, False
        return Impulses(fit, ()), False

    def _one_more(self, fit: LinearFit, found: Impulses) -> tuple[Impulses | None, float]:
        """With the impulse that mends most, unless it is far from significant; and its χ²."""
        tried, gains, unedited = [], [], []
        least = SIGNIFICANT / (_STANDS_OUT if found.times_s else 1.5)
        for seed in _seeds(found.fit, self._sent_s):
            span_s, gain = self._scan(seed)
            gains.append(gain)
            if gain < max(least, _EXPLAINED * (seed.cost - found.fit.cost)):
                continue
            with suppress(SolutionError):
                if seed is found.fit and gain < _GROSS * seed.cost:
                    t_s = float(np.mean(span_s))
                    tried.append(Impulses(seed.with_columns(self.signatures(t_s)), (*found.times_s, t_s)))
                else:
                    t_s = self._refined_s(seed, span_s)
                    tried.append(self._settled(fit, seed, (*found.times_s, t_s)))
                    if not found.times_s and gain > max(_HUGE, _NEARLY_ALL * seed.cost):
                        unedited.append(Impulses(seed.with_columns(self.signatures(t_s)), (t_s,)))
        better = [each for each in tried if each.fit.misfit < found.fit.misfit and self._is_seen(each)]
        if not (better := better or unedited[-1:]):  # the edit rejects what follows one that is far from linear
            return None, gains[0]
        more = min(better, key=lambda each: each.fit.misfit)
        return more, max(gains[0], chi_square(*more.estimate(len(found.times_s))))

    def signatures(self, *times_s: float) -> FloatArray:
        """(observations, 3 for each time): the partials by an impulse's components. It acts away from the epoch."""
        columns = [np.zeros((len(self._sent_s), 0))]
        for t_s in times_s:
            after = np.clip((self._sent_s - t_s) / self._count_s + 0.5, 0, 1)
            columns.append((after - (t_s < 0))[:, None] * (self._by_state @ self._at_epoch(np.array([t_s]))[0]))
        return np.hstack(columns)

    def _best_time_s(self, fit: LinearFit) -> float:
        return self._refined_s(fit, self._scan(fit)[0])

    def _settled(self, fit: LinearFit, weights: LinearFit, times_s: tuple[float, ...]) -> Impulses:
        """Edited anew, and with each time then found again beside the others."""

        def fitted(*times_s: float) -> LinearFit:
            return fit.weighted(weights.near.used, weights.near.sigma).with_columns(self.signatures(*times_s))

        weights = fitted(*times_s).edited()
        for _ in range(4 if len(times_s) == 2 else len(times_s)):
            times_s = (*times_s[1:], self._best_time_s(fitted(*times_s[1:])))
        return Impulses(fitted(*times_s).edited(), times_s)

    def _is_seen(self, found: Impulses) -> bool:
        """Whether each has data on both sides, before the next."""
        stretches = np.searchsorted(np.sort(found.times_s), self._sent_s[found.fit.near.used])
        return bool(np.bincount(stretches, minlength=len(found.times_s) + 1).min() >= _FEWEST)

    def _at_epoch(self, t_s: FloatArray) -> FloatArray:
        """(times, 6, 3): the change of the state at the epoch that does what a unit impulse does."""
        columns = [self._orbit.names.index(name) for name in STATE]
        return np.asarray(np.linalg.inv(self._orbit.state_partials(t_s)[:, :, columns])[:, :, 3:], float)

    def _grid_s(self, used: BoolArray) -> FloatArray:
        """Times that follow both the data and the orbit, since an impulse may fall between passes."""
        sent_s = np.sort(self._sent_s[used])
        if len(sent_s) < 2 * _FEWEST:
            return np.zeros(0)
        between_s = ((sent_s[1:] + sent_s[:-1]) / 2)[_FEWEST - 1 : 1 - _FEWEST]
        nodes_s = self._nodes_s[(self._nodes_s > between_s[0]) & (self._nodes_s < between_s[-1])]
        evenly_s = np.linspace(between_s[0], between_s[-1], _TIMES // 3)
        thinned = (each[:: 1 + len(each) // most] for each, most in ((between_s, _TIMES), (nodes_s, 3 * _TIMES)))
        return np.unique(np.concatenate([*thinned, evenly_s]))

    def _scan(self, fit: LinearFit) -> tuple[tuple[float, float], float]:
        """The span that holds the best impulse, and by how much that lowers the cost."""
        if not len(t_s := self._grid_s(fit.near.used)):
            return (0.0, 0.0), 0.0
        # Orthonormal, so that the sums round little. With a million rows, each copy of it is worth sparing.
        weighted = np.array([fit.near.whitening.of(column) for column in self._by_state.T]).T
        basis, turn = qr(weighted, overwrite_a=True, mode="economic", check_finite=False)
        gains = self._gains(fit, basis, turn, t_s)
        # The larger an impulse is, the narrower is its peak, which a coarse grid may then rank under a broad one.
        for peaks in _PEAKS if gains.max() > SIGNIFICANT / 2 else ():
            padded = np.pad(gains, 1)
            tops = np.flatnonzero((gains >= padded[:-2]) & (gains >= padded[2:]))
            spans_s = [_around(t_s, top) for top in tops[np.argsort(-gains[tops])[:peaks]]]
            t_s = np.unique([np.linspace(*span_s, _FINE_TIMES) for span_s in spans_s])
            gains = self._gains(fit, basis, turn, t_s)
        return _around(t_s, int(gains.argmax())), float(gains.max())

    def _refined_s(self, fit: LinearFit, span_s: tuple[float, float]) -> float:
        """The scan takes a count as wholly before or after; here it may hold the impulse."""
        middle_s, half_s = float(np.mean(span_s)), np.ptp(span_s) / 2 + _COUNTS * self._count_s.max()
        ends_s = np.clip([middle_s - half_s, middle_s + half_s], *self._nodes_s[[0, -1]]) - middle_s

        def cost(late_s: float) -> float:
            return fit.cost_with(self.signatures(middle_s + late_s))

        late_s = np.linspace(ends_s[0], ends_s[1], 4 * _COUNTS + 1)
        costs = np.array([cost(each_s) for each_s in late_s])
        finest_s = max(0.1 * half_s / np.sqrt(max(np.ptp(costs), 1.0)), 1e-4)  # a weak impulse has no sharp time
        best = minimize_scalar(cost, bounds=_around(late_s, int(costs.argmin())), options={"xatol": finest_s})
        return middle_s + float(best.x)

    def _gains(self, fit: LinearFit, basis: FloatArray, turn: FloatArray, t_s: FloatArray) -> FloatArray:
        """By how much an impulse at each of these times would lower the cost.

        `basis` and `turn` are the QR factors of the whitened partials by the state.
        """
        whitening = fit.near.whitening
        slots = 6 * np.searchsorted(t_s, self._sent_s).astype(np.int32)[:, None] + np.arange(6, dtype=np.int32)
        starts = 6 * np.arange(len(basis) + 1, dtype=np.int32)
        binned = sparse.csr_array((basis.ravel(), slots.ravel(), starts), shape=(len(basis), 6 * len(t_s) + 6))
        impulse = turn @ self._at_epoch(t_s)

        def summed(by_bin: FloatArray) -> FloatArray:
            """(times, 3, columns): over the rows that each impulse reaches. Its sign is of no account."""
            by_bin = np.ascontiguousarray(by_bin).reshape(len(t_s) + 1, 6, -1)
            return _running_sums(by_bin, impulse, int(np.searchsorted(t_s, 0.0)))

        whole, overlaps = summed(binned.T @ basis) @ impulse, summed(fit.overlaps(binned))
        absorbed = (overlaps.reshape(3 * len(t_s), -1) @ fit.information.root).reshape(overlaps.shape)
        rounding = _ROUNDING * np.trace(whole, axis1=1, axis2=2) + np.finfo(float).tiny
        left = whole - absorbed @ absorbed.swapaxes(1, 2) + rounding[:, None, None] * np.eye(3)
        # The parameters' last bits keep a long arc short of its minimum, and a faint signature would claim that rest.
        asked = summed(binned.T @ whitening.of(fit.near.residuals)) - absorbed @ fit.information.step_sigmas[:, None]
        return np.sum(asked * np.linalg.solve(left, asked), axis=(1, 2))

    def _left_by_steady_push(self, fit: LinearFit, rival: Impulses) -> float:
        """The cost, on the same observations, with a constant acceleration in place of these impulses."""
        return fit.weighted(rival.fit.near.used, rival.fit.near.sigma).cost_with(self._by_steady_push)

    @cached_property
    def _by_steady_push(self) -> FloatArray:
        """The partials by a constant acceleration, which is an impulse at every instant."""
        summed = CubicSpline(self._nodes_s, self._at_epoch(self._nodes_s)).antiderivative()
        return np.einsum("ns,nsk->nk", self._by_state, summed(self._sent_s) - summed(0.0))


@kernel
def _running_sums(by_bin: FloatArray, impulse: FloatArray, before_epoch: int) -> FloatArray:
    """Each time's `impulse` (6, 3), applied to the sum of the bins that lie further from the epoch than it."""
    out = np.zeros((len(impulse), 3, by_bin.shape[2]))
    for times, offset in ((range(0, before_epoch, 1), 0), (range(len(impulse) - 1, before_epoch - 1, -1), 1)):
        total = np.zeros(by_bin.shape[1:])
        for time in times:
            for row in range(6):
                x, y, z = impulse[time, row]
                for column in range(by_bin.shape[2]):
                    total[row, column] = own = total[row, column] + by_bin[time + offset, row, column]
                    out[time, 0, column] += x * own
                    out[time, 1, column] += y * own
                    out[time, 2, column] += z * own
    return out


def _around(t_s: FloatArray, best: int) -> tuple[float, float]:
    return float(t_s[max(best - 1, 0)]), float(t_s[min(best + 1, len(t_s) - 1)])


def _seeds(fit: LinearFit, sent_s: FloatArray) -> Iterator[LinearFit]:
    """The fit; and then with some of the smooth stretches that it rejected, as it may all that follow an impulse.

    They are taken by their size, since some may be bad data; and by their time, since a large impulse is linear only
    for a while.
    """
    yield fit
    used, sizes, smooth = fit.near.used, fit.sizes, np.zeros(len(sent_s), bool)
    for rows in rejected_stretches(fit.near):
        if not is_lost_lock(fit.near, rows):
            smooth[rows[1:-1]] = np.abs(np.diff(sizes[rows], 2)) < _JAGGED_SIGMAS + _CURVED * np.abs(sizes[rows[1:-1]])
    for most in _LEVELS:
        more = used | (smooth & (np.abs(sizes) < most))
        if more.sum() >= used.sum() + _FEWEST:
            yield fit.weighted(used := more, fit.near.sigma)
    far = np.flatnonzero(smooth & (np.abs(sizes) > _LEVELS[1]))
    if len(far) > _FIRST:
        first = np.isin(np.arange(len(sizes)), far[np.argsort(np.abs(sent_s[far]))[:_FIRST]])
        yield fit.weighted(fit.near.used | first, fit.near.sigma)
