"""An arc's problem near one point: its residuals, their partials, and what the weighted rows reduce to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.arc import Arc
from fitting.information import Information, Prior, reduced, triangle_of
from fitting.noise import Whitening
from models.errors import notices
from models.numerics.vectors import BoolArray, FloatArray
from models.signal.partials import Partials

_EPS = np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Linearisation:
    arc: Arc
    point: FloatArray  # the estimated parameters
    origin: FloatArray  # where the model was evaluated; the residuals are carried from there to `point` linearly
    residuals: FloatArray  # observed − computed, in each observation's unit
    partials: Partials  # of the computed values, by `arc.names`
    used: BoolArray
    sigma: FloatArray
    data: Information  # of the observations that are used, without any prior

    @cached_property
    def whitening(self) -> Whitening:
        return self.arc.noise.whitening(self.sigma, self.used)

    def with_prior(self, prior: Prior) -> Information:
        return prior.added_to(self.data, self.point)

    def response(self, prior: Prior, signal: FloatArray) -> Information:
        """Its step is how far this change in the observations would move the solution."""
        return prior.added_to(information_of(self.arc, self.partials, self.whitening, signal), None)

    def cost(self, prior: Prior) -> float:
        return float(np.sum(self.data.matrix[:, -1] ** 2) + np.sum(prior.residuals(self.point) ** 2))

    def weighted(self, used: BoolArray, sigma: FloatArray) -> "Linearisation":
        if np.array_equal(used, self.used) and np.array_equal(sigma, self.sigma):
            return self
        return replace(self, used=used, sigma=sigma).with_residuals(self.residuals)

    def with_residuals(self, residuals: FloatArray) -> "Linearisation":
        return replace(
            self, residuals=residuals, data=information_of(self.arc, self.partials, self.whitening, residuals)
        )

    def moved(self, point: FloatArray) -> "Linearisation":
        if not (step := point - self.point).any():
            return self
        residuals = self.residuals - self.partials.times(step)
        return replace(self, point=point, residuals=residuals, data=self.data.moved(step))

    def again_at(self, point: FloatArray) -> "Linearisation":
        """The model evaluated there, with the same weights."""
        return linearise(self.arc, point, self.used, self.sigma)

    @cached_property
    def lengths(self) -> FloatArray:
        """Of the weighted Jacobian's columns."""
        return np.linalg.norm(self.data.triangle, axis=0)

    @cached_property
    def rounding(self) -> float:
        """The step, in sigmas, that the last bits of the parameters and of the computed values amount to."""
        largest = np.max(np.abs(self.arc.observed - self.residuals) / self.sigma)
        of_values = np.sqrt(len(self.point)) * _EPS * largest
        return max(float(self.lengths @ np.spacing(np.abs(self.point)) + of_values), 1e-300)

    def reach(self, step: FloatArray) -> float:
        """A step as a fraction of the size of the orbit: roughly, how much of itself the Jacobian changes by."""
        return float(self.lengths @ np.abs(step) * _EPS / self.rounding)

    def bend_sigmas(self, step: FloatArray) -> float:
        """Roughly, how far the residuals stray from linear over a step. Its parts cancel only to first order."""
        return float(self.lengths @ np.abs(step)) * self.reach(step)

    @cached_property
    def postfit_rms(self) -> float:
        """What a linear fit of the data alone would leave, in sigmas; but at least one."""
        return max(1.0, self.data.postfit / np.sqrt(max(int(self.used.sum()) - len(self.point), 1)))

    def negligible(self, sigmas: float, tolerance: float) -> bool:
        """The tolerance grows with the residuals, and with the rounding, which at Neptune is 0.01 sigma."""
        return sigmas <= tolerance * self.postfit_rms + min(2 * self.rounding, 0.1)


def linearise(
    arc: Arc, point: FloatArray, used: BoolArray | None = None, sigma: FloatArray | None = None
) -> Linearisation:
    """One evaluation of the model. By default all the eligible observations are used, with the arc's sigmas."""
    values, used, sigma = (
        arc.values(point),
        arc.eligible if used is None else used,
        arc.sigma if sigma is None else sigma,
    )
    computed, partials = arc.observables.linearised(arc.propagator.propagate(values, arc.names), values, arc.names)
    residuals = arc.observables.residuals(arc.observed, computed)
    if notices.watched:
        notices.progress(f"Fitting: the median residual is {np.median(np.abs(residuals / sigma)):.3g} sigma")
    data = information_of(arc, partials, arc.noise.whitening(sigma, used), residuals)
    return Linearisation(arc, point, point, residuals, partials, used, sigma, data)


def information_of(arc: Arc, partials: Partials, whitening: Whitening, residuals: FloatArray) -> Information:
    rows = _reduced_blocks(partials, whitening, whitening.of(residuals))
    return Information(reduced(rows, partials.shape[1] + 1), len(arc.estimated))


def _reduced_blocks(partials: Partials, whitening: Whitening, residuals: FloatArray) -> Iterator[FloatArray]:
    """Each block is reduced in its own few columns, and only then spread over the parameters."""
    earlier, tied = whitening.earlier, whitening.back != 0
    slots, apart = np.full(len(residuals), -1), np.zeros(len(residuals), bool)
    for block in partials.blocks:
        columns, own = block.columns(), block.rows
        rows = np.empty((len(own), columns.shape[1] + 1), order="F")
        np.multiply(columns, whitening.weight[own, None], out=rows[:, :-1])
        rows[:, -1] = residuals[own]
        if tied[own].any():
            slots[own] = np.arange(len(own))
            rows[:, :-1] -= columns[slots[earlier[own]]] * whitening.back[own, None]
            apart[own] = tied[own] & (slots[earlier[own]] < 0)
            rows[apart[own]], slots[own] = 0.0, -1
        triangle = triangle_of(rows)
        spread = np.zeros((len(triangle), partials.shape[1] + 1))
        spread[:, block.places], spread[:, -1] = triangle[:, :-1] @ block.mixing, triangle[:, -1]
        yield spread
    if len(own := np.flatnonzero(apart)):  # each is tied to a count in another block
        rows = partials.matrix(own) * whitening.weight[own, None]
        yield np.column_stack([rows - partials.matrix(earlier[own]) * whitening.back[own, None], residuals[own]])
