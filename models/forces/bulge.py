"""A body's gravity beyond its point mass, on the frame's axes, with chosen coefficients as parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from models.frames import Frame
from models.gravity.field import HarmonicField, parse_term
from models.gravity.harmonics import Harmonics
from models.numerics.compiled import kernel
from models.numerics.vectors import FloatArray, rotate, rotate_back
from models.parameters import Parameter, Values
from models.solar_system.bodies import EARTH, Body


class Pull(NamedTuple):
    """For each unit of the body's GM."""

    value: FloatArray  # (N, 3)
    gradient: FloatArray  # (N, 3, 3)
    by_term: dict[str, FloatArray]


Evaluator = Callable[[FloatArray, Values], Pull]  # of positions from the body


@dataclass(frozen=True)
class Bulge:
    body: Body

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        terms = {name: parse_term(name) for name in self.body.terms}
        return tuple(
            Parameter(name, self._series.field.unnormalised(*term), "", body=self.body.name)
            for name, term in terms.items()
        )

    def at(self, frame: Frame, t_s: FloatArray) -> Evaluator:
        attitude, series = np.ascontiguousarray(frame.attitude(self.body, t_s)), self._series
        terms = {parameter: _term(parameter.kind, series.field.radius_m) for parameter in self.parameters}
        # A field belongs with its own GM, which for a planet that stands for its system is not the body's.
        scale = series.field.gm_m3_s2 / (frame.gm_m3_s2 if self.body == frame.center == EARTH else self.body.gm_m3_s2)

        def evaluate(position_m: FloatArray, values: Values) -> Pull:
            fixed_m = rotate_back(attitude, position_m)
            (value, gradient), by_term = series.with_gradient(fixed_m), {}
            for parameter, term in terms.items():
                (own, own_gradient), change = term.with_gradient(fixed_m), values[parameter.name] - parameter.value
                value, gradient = value + change * own, gradient + change * own_gradient
                by_term[parameter.name] = scale * rotate(attitude, own)
            return Pull(scale * rotate(attitude, value), _turned(attitude, gradient, scale), by_term)

        return evaluate

    @property
    def degree(self) -> int:
        return self._series.field.degree

    @cached_property
    def _series(self) -> Harmonics:
        own_gm = self.body.gm_m3_s2 - self.body.moons_gm_m3_s2
        whole = self.body.whole_field or HarmonicField.from_terms(own_gm, self.body.radius_m, {})
        return _truncated(whole, whole.degree if self.body.degree is None else self.body.degree)


@kernel
def _turned(attitude: FloatArray, gradient: FloatArray, scale: float) -> FloatArray:
    """scale·A·G·Aᵀ at each point."""
    out = np.zeros(gradient.shape)
    for n in range(len(out)):
        a, g = attitude[n], gradient[n]
        for i in range(3):
            for k in range(3):
                half = scale * (a[i, 0] * g[0, k] + a[i, 1] * g[1, k] + a[i, 2] * g[2, k])
                for j in range(3):
                    out[n, i, j] += half * a[j, k]
    return out


@lru_cache(maxsize=16)
def _truncated(field: HarmonicField, degree: int) -> Harmonics:
    return Harmonics(field.truncated(degree if degree >= 2 else 0))


@lru_cache(maxsize=256)
def _term(name: str, radius_m: float) -> Harmonics:
    return Harmonics.of_term(name, radius_m)
