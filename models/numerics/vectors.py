"""Arrays of 3-vectors, shaped (..., 3)."""

import erfa
import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.integer]
BoolArray = NDArray[np.bool_]


def dot(a: FloatArray, b: FloatArray) -> FloatArray:
    """Scalar products. Not conjugated, so complex-step derivatives pass through."""
    return np.einsum("...i,...i->...", a, b)


def norm(a: FloatArray) -> FloatArray:
    return np.sqrt(dot(a, a))


def unit(a: FloatArray) -> FloatArray:
    return a / norm(a)[..., None]


def cross(a: ArrayLike, b: ArrayLike) -> FloatArray:
    """Of real vectors only, in a fraction of numpy's time."""
    return erfa.pxp(a, b)


def outer(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.einsum("...i,...j->...ij", a, b)


def rotate(matrix: FloatArray, a: FloatArray) -> FloatArray:
    return erfa.rxp(matrix, a)


def rotate_back(matrix: FloatArray, a: FloatArray) -> FloatArray:
    return np.einsum("...ji,...j->...i", matrix, a)
