"""Least squares in square-root information form (Tapley, Schutz and Born, Statistical Orbit Determination, ch. 5)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from models.errors import SolutionError
from models.numerics.vectors import FloatArray

_ROWS_AT_ONCE = 4000
_PANEL = 16  # columns that LAPACK reduces together


@dataclass(frozen=True, eq=False)
class Information:
    """The triangle to which QR reduces weighted rows. It has the same solution and the same cost as they have.

    Its columns are the partials by `count` estimated parameters, those by the considered ones, and the residuals.
    """

    matrix: FloatArray
    count: int

    @property
    def triangle(self) -> FloatArray:
        return self.matrix[: self.count, : self.count]

    @property
    def step_sigmas(self) -> FloatArray:
        """The least-squares step in sigmas: its length is the step's Mahalanobis length."""
        return self.matrix[: self.count, -1]

    @property
    def step(self) -> FloatArray:
        return self.in_parameters(self.step_sigmas)

    @cached_property
    def postfit(self) -> float:
        """The length of the residuals that no step can take away."""
        return float(np.linalg.norm(self.matrix[self.count :, -1]))

    @cached_property
    def root(self) -> FloatArray:
        """A square root of the covariance."""
        return self.in_parameters(np.eye(self.count))

    @cached_property
    def directions(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The SVD of the triangle with columns of unit length, from the strongest direction to the weakest."""
        return np.linalg.svd(self.triangle / np.linalg.norm(self.triangle, axis=0))

    def in_parameters(self, sigmas: FloatArray) -> FloatArray:
        found, singular = lapack.dtrtrs(self.triangle.T, sigmas, lower=True, trans=True)
        if singular:
            raise SolutionError("the data that are left do not determine the parameters")
        return found

    def moved(self, step: FloatArray) -> "Information":
        """After a step over which the problem is linear."""
        matrix = self.matrix.copy()
        matrix[:, -1] -= matrix[:, : self.count] @ step
        return Information(matrix, self.count)


@dataclass(frozen=True, eq=False)
class Prior:
    """What is known beside an arc's own data: root·(parameters − a priori) = target, with errors of one sigma."""

    root: FloatArray
    target: FloatArray
    a_priori: FloatArray

    def residuals(self, point: FloatArray) -> FloatArray:
        return self.target - self.root @ (point - self.a_priori)

    def with_rows(self, root: FloatArray, target: FloatArray) -> "Prior":
        return Prior(np.vstack([self.root, root]), np.append(self.target, target), self.a_priori)

    def added_to(self, data: Information, point: FloatArray | None) -> Information:
        """At this point. Without one the last column is a change in the data, of which the prior has none."""
        if not len(self.root):
            return data
        rows = np.zeros((len(self.root), len(data.matrix)), order="F")
        rows[:, : data.count], rows[:, -1] = self.root, 0.0 if point is None else self.residuals(point)
        triangle = lapack.dtpqrt(0, min(_PANEL, len(data.matrix)), data.matrix, rows, overwrite_b=True)[0]
        return Information(_unique(triangle), data.count)


def reduced(blocks: Iterable[FloatArray], width: int) -> FloatArray:
    """The square triangle of all these rows, of which only a few thousand are held at a time."""
    held = [np.zeros((0, width))]
    for block in blocks:
        held.append(block)
        if sum(map(len, held)) > max(_ROWS_AT_ONCE, 3 * width):
            held = [triangle_of(np.vstack(held))]
    return _unique(triangle_of(np.vstack([*held, np.zeros((max(width - sum(map(len, held)), 0), width))])))


def _unique(triangle: FloatArray) -> FloatArray:
    """With no negative number on the diagonal."""
    return triangle * np.where(triangle.diagonal() < 0, -1.0, 1.0)[:, None]


def triangle_of(rows: FloatArray) -> FloatArray:
    """R of their QR factorisation. They may be overwritten."""
    factors = lapack.dgeqrf(rows, lwork=64 * rows.shape[1], overwrite_a=True)[0]
    return np.triu(factors[: rows.shape[1]])
