"""A fit made again in its linear problem, with further parameters."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from fitting.editing import edited
from fitting.estimator import Estimate
from fitting.information import Information, Prior
from fitting.linearisation import Linearisation
from fitting.scatter import reweighted
from models.numerics.vectors import BoolArray, FloatArray
from models.parameters import Parameter
from models.signal.partials import Block, Partials

_GOOD_SIGMAS = 10
_TAIL_SIGMAS = 5


@dataclass(frozen=True, eq=False)
class LinearFit:
    """At the minimum of its linear problem."""

    near: Linearisation
    prior: Prior
    outlier_sigmas: float | None

    @classmethod
    def of(cls, fit: Estimate, outlier_sigmas: float | None) -> "LinearFit":
        near = fit.near
        if near.arc.considered:
            partials = near.partials.by(np.arange(len(near.arc.names)) < len(near.point))
            near = replace(near, arc=replace(near.arc, considered=()), partials=partials).with_residuals(near.residuals)
        return cls(near, fit.solution.prior, outlier_sigmas)._at_minimum(near)

    @cached_property
    def information(self) -> Information:
        return self.near.with_prior(self.prior)

    @property
    def cost(self) -> float:
        return self.near.cost(self.prior)

    @property
    def sizes(self) -> FloatArray:
        """The residuals, in sigmas."""
        return self.near.residuals / self.near.sigma

    @cached_property
    def misfit(self) -> float:
        """−2 ln(likelihood) of all the observations, rejected or not. It compares fits that edit and weight apart.

        The noise is a Gaussian, and beyond it falls as 1/|residual|, which owes nothing to the sigma.
        """
        sizes = np.abs(self.sizes)
        tail = 2 * np.log(np.maximum(sizes / _TAIL_SIGMAS, 1))
        each = np.minimum(sizes, _TAIL_SIGMAS) ** 2 + tail + 2 * np.log(self.near.sigma)
        return float(each[self.near.arc.eligible].sum() + np.sum(self.prior.residuals(self.near.point) ** 2))

    @property
    def is_good(self) -> bool:
        """Whether it keeps most of the data, and leaves them near their sigmas."""
        return bool(np.median(np.abs(self.sizes[self.near.arc.eligible])) < _GOOD_SIGMAS)

    @property
    def smooth_cost(self) -> float:
        """The part of the cost that is not noise from point to point."""
        rows = np.flatnonzero(self.near.used)
        sizes = self.near.whitening.of(self.near.residuals)[
            rows[np.argsort(self.near.arc.tracking.link[rows], kind="stable")]
        ]
        return float(sizes[1:] @ sizes[:-1])

    def with_columns(self, columns: FloatArray) -> "LinearFit":
        """With a free parameter for each of these partials (observations, parameters), after the others."""
        if not (count := columns.shape[1]):
            return self
        near, arc, known = self.near, self.near.arc, len(self.near.point)
        added = [Parameter("supposed", 0.0, "", number=len(arc.a_priori) + index) for index in range(count)]
        arc = replace(arc, estimated=(*arc.estimated, *added), a_priori={**arc.a_priori, **{p.name: 0 for p in added}})
        blocks = [_widened(block, columns, known) for block in near.partials.blocks]
        point, origin, a_priori = (np.pad(each, (0, count)) for each in (near.point, near.origin, self.prior.a_priori))
        near = replace(near, arc=arc, point=point, origin=origin, partials=Partials(blocks, (len(columns), len(point))))
        prior = Prior(np.pad(self.prior.root, ((0, 0), (0, count))), self.prior.target, a_priori)
        return replace(self, prior=prior)._at_minimum(near.with_residuals(near.residuals))

    def without(self, names: Collection[str]) -> "LinearFit":
        """With these free parameters held at zero. The partials are still those of the orbit that has them."""
        near, kept = self.near, np.array([name not in names for name in self.near.arc.names])
        arc = replace(near.arc, estimated=tuple(compress(near.arc.estimated, kept)))
        residuals = near.residuals + near.partials.times(~kept * near.point)
        near = replace(near, arc=arc, point=near.point[kept], origin=near.origin[kept], partials=near.partials.by(kept))
        prior = Prior(self.prior.root[:, kept], self.prior.target, self.prior.a_priori[kept])
        return replace(self, prior=prior)._at_minimum(near.with_residuals(residuals))

    def weighted(self, used: BoolArray, sigma: FloatArray) -> "LinearFit":
        near = self.near.weighted(used, sigma)
        return self if near is self.near else self._at_minimum(near)

    def edited(self) -> "LinearFit":
        """With the outliers, and the sigmas that come from the data, found anew."""
        near = edited(self.near, self.prior, self.outlier_sigmas, self.near.arc.eligible)
        return self._at_minimum(reweighted(near, self.prior, self.outlier_sigmas))

    def estimate(self, places: slice) -> tuple[FloatArray, FloatArray]:
        """Of some parameters: their values, and a square root of their covariance."""
        return self.near.point[places], self.information.root[places]

    def overlaps(self, signals: sparse.csr_array) -> FloatArray:
        """(signals, parameters): the products of these whitened signals with the whitened partials."""
        whitening, count = self.near.whitening, len(self.near.used)
        tied = np.flatnonzero(whitening.back)
        back = sparse.csr_array((whitening.back[tied], (whitening.earlier[tied], tied)), shape=(count, count))
        weights = sparse.csr_array(sparse.diags_array(whitening.weight) - back)
        total = np.zeros((signals.shape[1], len(self.near.point)))
        for block in self.near.partials.blocks:
            own = weights[block.rows] @ signals  # all the blocks together would take several copies of the signals
            touched = np.flatnonzero(np.bincount(own.indices))
            total[np.ix_(touched, block.places)] += (own.T @ block.columns())[touched] @ block.mixing
        return total

    def cost_with(self, columns: FloatArray) -> float:
        """That of `with_columns`, for far less work."""
        near, root = self.near, self.information.root
        left = []
        for column in columns.T:
            step = root @ (near.partials.transposed_times(near.whitening.transposed(near.whitening.of(column))) @ root)
            left.append(np.append(near.whitening.of(column - near.partials.times(step)), -self.prior.root @ step))
        design = np.transpose(left)
        residuals = np.append(near.whitening.of(near.residuals), self.prior.residuals(near.point))
        return float(np.sum((residuals - design @ np.linalg.lstsq(design, residuals, rcond=1e-9)[0]) ** 2))

    def _at_minimum(self, near: Linearisation) -> "LinearFit":
        return replace(self, near=near.moved(near.point + near.with_prior(self.prior).step))


def chi_square(values: FloatArray, root: FloatArray) -> float:
    """How far these values are from zero, given a square root of their covariance."""
    return float(np.sum(np.linalg.lstsq(root, values, rcond=None)[0] ** 2))


def _widened(block: Block, columns: FloatArray, known: int) -> Block:
    places = np.append(block.places, known + np.arange(columns.shape[1]))
    mixing = block_diag(block.mixing, np.eye(columns.shape[1]))
    return Block(block.rows, places, mixing, lambda: np.hstack([block.columns(), columns[block.rows]]))
