"""The fields of the centre and of third bodies, and what a moon's own mass does to its orbit."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from models.forces.bulge import Bulge, Evaluator, Pull
from models.forces.force import Acceleration, Field, Force, point_mass_gradient
from models.frames import Frame
from models.numerics.vectors import FloatArray, norm
from models.parameters import Parameter, Values
from models.solar_system.bodies import EARTH, Body

_FADED = 1.5  # of a third body's reach: where its field has faded out
_COSTLY_DEGREE = 70
# Over 1e-4 of r/n, a term of degree n strays from linear by 5e-9 of itself. Below degree 360 the far larger J2 sets
# the limit: Earth's strays by 1e-15 of the point mass's pull.
_LINEAR_PHASE, _LEAST_DEGREE = 1e-4, 360


@dataclass(frozen=True)
class GravityField(Force):
    """The centre's. Earth's is defined in the GCRS: the barycentric frame maps there and back."""

    bulge: Bulge
    partners: tuple[Body, ...] = ()  # they pull on the bulge. The Moon accelerates Earth so by 1.5e-11 m/s².
    name = "gravity field"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.bulge.parameters

    @property
    def linear_share(self) -> float:
        degree = self.bulge.degree
        return _LINEAR_PHASE / max(degree, _LEAST_DEGREE) if degree > _COSTLY_DEGREE else 0.0

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        evaluate, gm = self.bulge.at(frame, t_s), frame.gm.name
        earth_map = frame.earth_map(t_s) if frame.center == EARTH and frame.barycentric else None
        terms = [parameter.name for parameter in self.parameters]

        @lru_cache(maxsize=1)  # the spacecraft has no part in them
        def recoils(*coefficients: float) -> dict[Body, Pull]:
            values = dict(zip(terms, coefficients, strict=True))
            return {body: evaluate(frame.position_m(body, t_s), values) for body in self.partners}

        def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
            pull = evaluate(r + earth_map.offset_m(r) if earth_map else r, values)
            by_gm = earth_map.barycentric_acceleration(pull.value, v) if earth_map else pull.value
            value, by_body = values[gm] * by_gm, {}
            by_parameter = {gm: by_gm} | {name: values[gm] * part for name, part in pull.by_term.items()}
            for body, recoil in recoils(*(values[name] for name in terms)).items():
                its_gm = values[body.gm.name]
                value += its_gm * recoil.value
                by_parameter[body.gm.name], by_body[body] = recoil.value, its_gm * recoil.gradient
                for name, part in recoil.by_term.items():
                    by_parameter[name] += its_gm * part
            return Acceleration(value, values[gm] * pull.gradient, by_parameter=by_parameter, by_body=by_body)

        return field


@dataclass(frozen=True)
class DistantFields(Force):
    """Those of third bodies, less their pull on the centre. Each fades out beyond its reach."""

    bulges: tuple[Bulge, ...]
    name = "third bodies' fields"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for bulge in self.bulges for parameter in bulge.parameters)

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        bodies = [bulge.body for bulge in self.bulges]
        bodies_m = frame.ephemeris.states(bodies, t_s, frame.center)[1]
        clear_m = norm(bodies_m) - [[_FADED * body.reach_m] for body in bodies]  # from the centre to each one's field

        @cache  # a field is loaded only when it comes within reach
        def evaluator(index: int) -> Evaluator:
            return _faded(self.bulges[index].at(frame, t_s), bodies[index].reach_m)

        def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
            value, gradient, by_parameter, by_body = np.zeros(r.shape), np.zeros((len(r), 3, 3)), {}, {}
            for index in np.flatnonzero(np.any(clear_m < norm(r), axis=1)).tolist():
                body, body_m = bodies[index], bodies_m[index]
                if min(norm(r - body_m).min(), norm(body_m).min()) < _FADED * body.reach_m:
                    here, there = (evaluator(index)(position_m, values) for position_m in (r - body_m, -body_m))
                    gm, by_parameter[body.gm.name] = values[body.gm.name], here.value - there.value
                    value += gm * (here.value - there.value)
                    gradient += gm * here.gradient
                    by_parameter |= {name: gm * (part - there.by_term[name]) for name, part in here.by_term.items()}
                    by_body[body] = gm * (there.gradient - here.gradient)
            return Acceleration(value, gradient, by_parameter=by_parameter, by_body=by_body)

        return field


def _faded(evaluate: Evaluator, reach_m: float) -> Evaluator:
    def faded(position_m: FloatArray, values: Values) -> Pull:
        x = np.clip((_FADED - norm(position_m) / reach_m) / (_FADED - 1), 0, 1)
        weight, pull = (x**3 * (10 - 15 * x + 6 * x**2))[:, None], evaluate(position_m, values)
        by_term = {name: weight * part for name, part in pull.by_term.items()}
        return Pull(weight * pull.value, weight[..., None] * pull.gradient, by_term)

    return faded


@dataclass(frozen=True)
class Reaction(Force):
    """What a moon adds to the motion of a particle in its place: it pulls on its primary, and has a bulge itself."""

    moon: Body
    primary: Body
    name = "reaction"

    @cached_property
    def _bulges(self) -> dict[Body, Bulge]:
        return {body: Bulge(body) for body in (self.primary, self.moon) if body.reach_m}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (self.moon.gm, *(parameter for bulge in self._bulges.values() for parameter in bulge.parameters))

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        evaluators = {body: bulge.at(frame, t_s) for body, bulge in self._bulges.items()}
        own, primary = self.moon.gm.name, frame.gm.name

        def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
            by_parameter = {own: -r / norm(r)[:, None] ** 3, primary: np.zeros(r.shape)}
            gradient = point_mass_gradient(values[own], r)
            for body, evaluate in evaluators.items():
                sign, masses = (-1, (own, primary)) if body == self.moon else (1, (own,))
                pull, gm = evaluate(sign * r, values), sum(values[name] for name in masses)
                gradient += gm * pull.gradient
                by_parameter |= {name: by_parameter[name] + sign * pull.value for name in masses}
                by_parameter |= {name: sign * gm * part for name, part in pull.by_term.items()}
            value = values[own] * by_parameter[own] + values[primary] * by_parameter[primary]
            return Acceleration(value, gradient, by_parameter=by_parameter)

        return field
