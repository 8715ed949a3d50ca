"""Sunlight on a sphere, with the shadows of the bodies around it."""

from dataclasses import dataclass

import numpy as np

from models.constants import AU_M, C
from models.forces.force import Acceleration, Field, Force, point_mass_gradient
from models.frames import Frame
from models.numerics.vectors import FloatArray, cross, dot, norm, outer, unit
from models.parameters import Parameter, Values
from models.solar_system.bodies import SUN

SOLAR_IRRADIANCE_W_M2 = 1361.0  # at 1 au (IAU 2015, resolution B3)
_NEAR_RAD = 0.5  # a shadow that is farther than this at every node is not met between them
_NEAR_RADII = 1000  # the shadow of a planet that is only passed counts within this; Earth's umbra ends at 217


@dataclass(frozen=True)
class RadiationPressure(Force):
    area_to_mass_m2_kg: float
    coefficient: float = 1.0
    name = "radiation pressure"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("radiation_pressure", self.coefficient, ""),)

    def at(self, frame: Frame, t_s: FloatArray) -> Field:
        bodies = [body for body in (frame.center, *frame.others) if body != SUN]
        _, (sun_m, *bodies_m), (sun_m_s, *bodies_m_s) = frame.ephemeris.states([SUN, *bodies], t_s, frame.center)
        always = {*frame.screens, *(body for body in bodies if not body.segments)}
        # How far from the centre each one's shadow begins to count.
        clear_m = [norm(at_m).min() - _NEAR_RADII * body.radius_m for body, at_m in zip(bodies, bodies_m, strict=True)]
        strength = self.area_to_mass_m2_kg * SOLAR_IRRADIANCE_W_M2 / C * AU_M**2

        def field(r: FloatArray, v: FloatArray, values: Values) -> Acceleration:
            away, farthest_m = r - sun_m, norm(r).max()
            sun_distance_m = norm(away)
            full = away * (strength / sun_distance_m**2 / sun_distance_m)[:, None]
            sun, sun_rate = np.arcsin(SUN.radius_m / sun_distance_m), norm(v - sun_m_s) / sun_distance_m
            switches: list[FloatArray] = []
            pace_per_s, lit, lit_per_m = np.zeros(len(r)), np.ones(len(r)), np.zeros(r.shape)
            for screen, screen_m, screen_m_s, from_m in zip(bodies, bodies_m, bodies_m_s, clear_m, strict=True):
                if screen not in always and farthest_m < from_m:
                    continue
                behind = r - screen_m
                distance_m = norm(behind)
                # An orbit can be inside a planet only if that is left out of the forces, and so is its shadow.
                if screen not in always and not screen.radius_m < distance_m.min() < _NEAR_RADII * screen.radius_m:
                    continue
                body = np.arcsin(np.minimum(screen.radius_m / distance_m, 1))
                apart = np.arctan2(norm(cross(behind, away)), dot(behind, away))
                if screen == frame.center or np.any(apart < sun + body + _NEAR_RAD):
                    own, own_per_m = _shadow(behind, away, sun, body, apart)
                    lit, lit_per_m = lit * own, lit_per_m * own[:, None] + lit[:, None] * own_per_m
                    switches += [apart - (sun + body), apart - np.abs(sun - body)]
                    rate = norm(v - screen_m_s) / distance_m + sun_rate  # the most at which `apart` can change
                    pace_per_s = np.maximum(pace_per_s, rate / np.maximum(apart, sun + body))
            coefficient, push = values["radiation_pressure"], lit[:, None] * full
            return Acceleration(
                coefficient * push,
                outer(full, coefficient * lit_per_m) + point_mass_gradient(-coefficient * strength * lit, away),
                by_parameter={"radiation_pressure": push},
                switches=tuple(switches),
                pace_per_s=pace_per_s,
            )

        return field


def _shadow(
    behind: FloatArray, away: FloatArray, sun: FloatArray, body: FloatArray, apart: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The sunlit fraction and its gradient, at places given from the body and from the Sun.

    Where the orbit enters a shadow sooner, it misses some of the push. Over days that shows in the partials.
    """
    lit, per_m = np.ones(len(apart)), np.zeros(behind.shape)
    rows = np.flatnonzero((apart < sun + body) & (dot(behind, behind) < dot(away, away)))
    if not len(rows):
        return lit, per_m
    behind, away, sun, body, apart = (each[rows] for each in (behind, away, sun, body, np.maximum(apart, 1e-12)))
    lit[rows], (by_sun, by_body, by_apart) = sunlit_fraction(sun, body, apart)
    for own, other, radius, by_radius in ((behind, away, body, by_body), (away, behind, sun, by_sun)):
        # Over the distance, these are the gradients of `apart` and of the disc's radius.
        across = (np.cos(apart)[:, None] * unit(own) - unit(other)) / np.sin(apart)[:, None]
        growth = np.where(radius < np.pi / 2, -np.tan(radius), 0.0)[:, None] * unit(own)  # none inside the body
        per_m[rows] += (by_apart[:, None] * across + by_radius[:, None] * growth) / norm(own)[:, None]
    return lit, per_m


def sunlit_fraction(sun: FloatArray, body: FloatArray, apart: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How much of the Sun's disc shows, from two angular radii and the angle between the centres; and its partials.

    Montenbruck and Gill, section 3.4.2. Clipping the cosines covers full light, umbra and annulus too.
    """
    apart, radii = np.maximum(apart, 1e-12), np.array([sun, body])
    chord = (apart**2 + sun**2 - body**2) / (2 * apart)
    angles = np.arccos(np.clip([chord, apart - chord] / radii, -1, 1))  # half of each rim's arc within the other disc
    disc = np.pi * sun**2
    hidden = np.sum(radii**2 * (angles - np.sin(2 * angles) / 2), axis=0) / disc
    by_sun, by_body = 2 * radii * angles / disc
    return 1 - hidden, np.array([2 * hidden / sun - by_sun, -by_body, 2 * sun * np.sin(angles[0]) / disc])
