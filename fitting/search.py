"""The search for an orbit whose first guess is far off, or passes through its centre.

It fits the state alone with a coarse model: first to the data nearest the epoch, and then to an ever longer arc, so
that each fit has only a little further to predict.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from fitting.ambiguity import ambiguous
from fitting.arc import Arc
from fitting.elements import elements_of, stepper
from fitting.linearisation import Linearisation
from models.constants import C
from models.errors import InputError, SolutionError
from models.numerics.vectors import FloatArray, IntArray, cross, norm, unit
from models.propagation.coarse import coarse
from models.solar_system.bodies import EARTH

_FEWEST, _MOST = 12, 200  # observations in one fit
_GROWTH = 3
_REACH = np.repeat([0.2, 0.1], 3)  # of the distance and of the speed: the reach of a step that the data barely ask for
_INDEPENDENT = 30  # errors of a poor orbit are smooth, so this many of its residuals tell as much as all
_FLOOR, FOUND = 1e-5, 3e-3  # of the distance and the speed: what the coarse model may leave at best, and at worst
_MUCH_BETTER, _LOST = 0.05, 0.1  # of the guess's misfit; and a misfit from which no longer arc recovers
_MOST_STEPS, _WORTHWHILE, _MOST_TRUST = 14, 0.03, 20
_CLEARLY = 0.7  # of the misfit, for the mirror image to be preferred


class Found(NamedTuple):
    state: FloatArray
    misfit: float  # the residuals' size, as a share of the orbit's distance and speed


def misfit_of(near: Linearisation) -> float:
    rows = near.arc.eligible & ~ambiguous(near.arc)
    return _size(near.residuals[rows] / _scale(near.arc, near.point)[rows]) if rows.any() else 0.0


def searched(arc: Arc, guess: FloatArray, misfit: float) -> FloatArray | None:
    """The guess with a state that does much better than its misfit, if all of it is estimated and one is found."""
    rows = np.flatnonzero(arc.eligible & ~ambiguous(arc))
    if sum(parameter.is_state for parameter in arc.estimated) < 6 or len(rows) < _FEWEST:
        return None
    windows = list(_windows(arc, guess, rows))
    found = _grown(windows, guess[:6], guess)
    if not elements_of(arc, guess) and arc.propagator.frame.center != EARTH:
        other = _grown(windows, _mirrored(arc, found.state), guess)
        found = other if other.misfit < _CLEARLY * found.misfit else found
    return np.append(found.state, guess[6:]) if found.misfit < max(FOUND, min(_MUCH_BETTER * misfit, _LOST)) else None


def _mirrored(arc: Arc, state: FloatArray) -> FloatArray:
    """The flyby across the plane of its velocity and the line of sight, which has nearly the same Doppler."""
    normal = unit(cross(arc.propagator.frame.position_m(EARTH, np.zeros(1))[0], state[3:]))
    return np.append(state[:3] - 2 * (state[:3] @ normal) * normal, state[3:])


def _windows(arc: Arc, guess: FloatArray, rows: IntArray) -> Iterator[Arc]:
    """Coarse arcs with ever more of these rows, outwards from the epoch."""
    frame, state = arc.propagator.frame, arc.estimated[:6]
    light_s = float(norm(frame.position_m(EARTH, np.zeros(1))[0] - guess[:3])) / C
    tag_s = arc.tracking.time[rows].seconds_since(frame.origin)
    away_s, half_s = np.abs(tag_s - light_s), np.nanmax(arc.tracking.count_time_s, initial=0) / 2
    ordered_s = np.sort(away_s - away_s.min())
    reach_s, count = max(float(norm(guess[:3]) / norm(guess[3:6])), ordered_s[_FEWEST - 1]), 0
    while count < len(rows):
        inside = away_s - away_s.min() <= reach_s
        count = int(inside.sum())
        part = arc.of(rows[inside][:: -(-count // _MOST)])
        start_s, stop_s = tag_s[inside].min() - half_s, tag_s[inside].max() + half_s
        propagator = coarse(arc.propagator, start_s - 2.2 * light_s - 1e-3 * abs(start_s) - 60, stop_s + 60)
        yield replace(part, propagator=propagator, a_priori=arc.values(guess), estimated=state)
        reach_s = max(_GROWTH * reach_s, ordered_s[min(count, len(rows) - 1)])


def _grown(windows: list[Arc], state: FloatArray, guess: FloatArray) -> Found:
    for window in windows:
        state, misfit = _fitted(window, state, _scale(window, guess))
        if misfit > _LOST:
            break
    return Found(state, misfit)


def _fitted(window: Arc, state: FloatArray, scale: FloatArray) -> Found:
    """Damped steps that lower a robust cost. The data's weight grows as their residuals shrink."""

    def evaluated(state: FloatArray) -> tuple[FloatArray, FloatArray]:
        values = window.values(state)
        try:
            orbit = window.propagator.propagate(values, window.names)
            computed, partials = window.observables.evaluate(orbit, values, window.names)
        except (InputError, SolutionError):
            return np.full(len(scale), np.inf), np.zeros((len(scale), 6))
        return (window.observed - computed) / scale, partials / scale[:, None]

    (residuals, jacobian), spent, trust = evaluated(state), 1, 1.0
    while spent < _MOST_STEPS and _FLOOR < (size := _size(residuals)) < np.inf:
        reach = trust * _REACH * np.repeat(norm(state.reshape(2, 3)), 3)
        weight = np.sqrt(_INDEPENDENT / len(scale)) / np.hypot(size, residuals)
        design = np.vstack([jacobian * reach * weight[:, None], np.eye(6)])
        step = reach * np.linalg.lstsq(design, np.append(residuals * weight, np.zeros(6)))[0]
        if _gain(residuals, residuals - jacobian @ step) < _WORTHWHILE:
            if size < FOUND / 10 or not 1 <= trust < _MOST_TRUST:
                break
            trust *= 3
            continue
        there, spent = evaluated(trial := _stepped(window, state, step)), spent + 1
        if _gain(residuals, there[0]) > 0:
            state, (residuals, jacobian), trust = trial, there, min(2 * trust, 1.0)
        else:
            trust *= min(0.4, float(np.linalg.norm(step / reach)) / 6)
    return Found(state, _size(residuals))


def _gain(before: FloatArray, after: FloatArray) -> float:
    """By how much the logarithm of a typical residual falls. Outliers hardly count."""
    return float(np.mean(np.log(np.hypot(size := _size(before), before)) - np.log(np.hypot(size, after))))


def _stepped(window: Arc, state: FloatArray, step: FloatArray) -> FloatArray:
    """Along an ellipse's elements. Of any other orbit's step, the part that is a turn is taken as one."""
    if elements_of(window, state):
        return stepper(window, state)(step)[0]
    vectors, steps = state.reshape(2, 3), step.reshape(2, 3)
    by_turn = np.vstack([cross(np.eye(3), unit(vector)).T for vector in vectors])
    turn = np.linalg.lstsq(by_turn, (steps / norm(vectors)[:, None]).ravel(), rcond=0.05)[0]
    return Rotation.from_rotvec(turn).apply(vectors + steps - cross(turn, vectors)).ravel()


def _scale(arc: Arc, point: FloatArray) -> FloatArray:
    """The orbit's distance or speed, in each observation's unit."""
    values = arc.values(point)
    distance_m, speed_m_s = norm(np.reshape([values[name] for name in ("x", "y", "z", "vx", "vy", "vz")], (2, 3)))
    return np.where(arc.tracking.is_doppler, speed_m_s, distance_m) * arc.observables.units_per_si


def _size(residuals: FloatArray) -> float:
    return float(np.quantile(np.abs(residuals), 0.8, method="lower"))
