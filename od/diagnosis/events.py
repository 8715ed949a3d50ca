"""What the data show and the scenario does not list: manoeuvres, steps in a pass of range, and lost lock."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fitting.estimator import Estimate
from fitting.linearisation import Linearisation
from models.errors import SolutionError, notices
from models.numerics.vectors import BoolArray, IntArray, norm
from models.propagation.trajectory import Trajectory
from models.signal.bands import Band
from models.signal.tracking import Observable, Tracking
from models.solar_system.bodies import EARTH
from od.diagnosis.finding import described
from od.diagnosis.manoeuvres import Kick, impulse_keys, with_manoeuvres
from od.diagnosis.range_steps import Step
from od.diagnosis.stretches import is_lost_lock, rejected_stretches
from od.keys.tables import Tables
from od.notation import amount
from od.planning.fit_plan import FitPlan
from od.records.events import Event, LostLock, Manoeuvre, RangeStep

_PERIGEE_RATIO = 2


class Events(NamedTuple):
    found: list[Event]
    refit: Linearisation  # with the manoeuvres and the steps
    lost: BoolArray  # the observations that are out of lock


def find_events(plan: FitPlan, fit: Estimate) -> list[Event]:
    """Manoeuvres, then steps, then lost lock; the surest of each first. A refit has confirmed the first two kinds."""
    return events_of(plan, fit).found


def events_of(plan: FitPlan, fit: Estimate) -> Events:
    tracking, is_lost = fit.arc.tracking, np.zeros(len(fit.near.used), bool)
    try:
        with notices.muted():
            refit, kicks, steps = with_manoeuvres(plan, fit)
    except SolutionError:  # the fit has ended where its data do not determine it
        return Events([], fit.near, is_lost)
    near = refit.near if kicks or steps else fit.near
    lost = [rows for rows in rejected_stretches(near) if is_lost_lock(near, rows)] if refit.is_good else []
    for rows in lost:
        is_lost[rows] = True
    found = [
        *(_manoeuvre(kick, fit.trajectory) for kick in sorted(kicks, key=lambda kick: -kick.chi_square)),
        *(_step(tracking, step) for step in sorted(steps, key=lambda step: -abs(step.size_m) / step.sigma_m)),
        *(_lost_lock(near, rows) for rows in sorted(lost, key=len, reverse=True)),
    ]
    return Events(found, near, is_lost)


def modelling(scenario: Tables, events: Sequence[Event]) -> dict[str, Any]:
    """The dotted keys that model these events, beside all that the scenario has of their kinds."""
    given, of_kind = scenario.to_dict(), lambda kind: [event for event in events if event.kind == kind]
    keys = impulse_keys(scenario, [(event["time_utc"], event["delta_v_m_s"]) for event in of_kind("manoeuvre")])
    if steps := [_step_keys(event) for event in of_kind("range_step")]:
        keys["fit.range_steps"] = [*given["fit"]["range_steps"], *steps]
    if spans := [_exclusion_keys(event) for event in of_kind("lost_lock")]:
        keys["data.exclude"] = [*given["data"]["exclude"], *spans]
    return keys


def once_modelled(event: Event) -> str:
    """Its message, for a fit that has those keys."""
    if event.kind == "manoeuvre":
        return f"{_of_manoeuvre(event['time_utc'], event['size_m_s'], event['sigma_m_s'])} The fit models it."
    if event.kind == "range_step":
        return f"{_of_step(event['time_utc'], event['size_m'], event['station'])} The fit models it."
    return f"{event.message} The fit leaves those data out."


def _of_manoeuvre(time: str, size_m_s: float, sigma_m_s: float) -> str:
    return (
        f"The velocity changes by about {amount(size_m_s, 'm/s', 2)} near {time[:19]} UTC "
        f"(± {amount(sigma_m_s, 'm/s', 1)}), from a manoeuvre or a force that the model lacks there."
    )


def _of_step(time: str, size_m: float, station: str) -> str:
    return f"The range of {station} steps by {amount(size_m, 'm', signed=True)} at {time} UTC, within a pass."


def _manoeuvre(kick: Kick, orbit: Trajectory) -> Manoeuvre:
    size, time = float(np.linalg.norm(kick.delta_v_m_s)), kick.time.iso("utc", 3)
    sigma = float(np.linalg.norm(kick.delta_v_m_s @ kick.root) / size)
    components = ", ".join(f"{each:.4g}" for each in kick.delta_v_m_s)
    message = (
        f'{_of_manoeuvre(time, size, sigma)} To model it, add [[forces.impulses]] with time = "{time}" and '
        f"delta_v_m_s = [{components}], and impulse to fit.estimate."
    )
    if _is_at_perigee(kick, orbit):
        message += " If it is the flyby anomaly, add anomaly to fit.estimate instead."
    return Manoeuvre(
        kind="manoeuvre", time=time, size=size, sigma=sigma, delta_v=kick.delta_v_m_s.tolist(), message=message
    )


def _is_at_perigee(kick: Kick, orbit: Trajectory) -> bool:
    """Of a flyby of Earth."""
    distance_m, speed_m_s = norm(orbit.state_vector(float(orbit.times_s(kick.time))).reshape(2, 3))
    is_near = distance_m < _PERIGEE_RATIO * norm(orbit.state(orbit.series.edges_s)[0]).min()
    return bool(orbit.body == EARTH and is_near and speed_m_s**2 > 2 * orbit.gm_m3_s2 / distance_m)


def _step(tracking: Tracking, step: Step) -> RangeStep:
    before, station = tracking.time[step.before], tracking.stations[tracking.receiver[step.before]]
    gap_s = float(tracking.time[step.after].seconds_since(before))
    time = before.shifted(gap_s / 2).iso("utc", 0 if gap_s > 2 else 6)
    side = ' and side = "before"' if step.side == "before" else ""
    message = (
        f"{_of_step(time, step.size_m, station)} To model it, add [[fit.range_steps]] with "
        f'station = "{station}", time = "{time}"{side}.'
    )
    size, sigma = float(step.size_m), float(step.sigma_m)
    return RangeStep(
        kind="range_step", time=time, size=size, sigma=sigma, station=station, side=step.side, message=message
    )


def _lost_lock(near: Linearisation, rows: IntArray) -> LostLock:
    tracking = near.arc.tracking
    first, last = rows[[0, -1]]
    half_s = np.nan_to_num(tracking.count_time_s[[first, last]]) * tracking.is_doppler[first] / 2 + 1e-3
    start, stop = tracking.time[first].shifted(-half_s[0]), tracking.time[last].shifted(half_s[1])
    what = described(tracking, np.isin(np.arange(len(tracking)), rows))
    return LostLock(
        kind="lost_lock",
        time=start.iso("utc", 3),
        stop=stop.iso("utc", 3),
        size=round(float(stop.seconds_since(start)), 3),
        station=tracking.stations[tracking.receiver[first]],
        transmitter=tracking.stations[tracking.transmitter[first]],
        observable=Observable(int(tracking.observable[first])).label,
        band=Band(int(tracking.downlink_band[first])).label,
        observations=len(rows),
        message=f"The {what} is out of lock from {start.iso('utc', 0)} to {stop.iso('utc', 0)} UTC.",
    )


def _step_keys(event: Event) -> dict[str, str]:
    side = {"side": "before"} if event["side"] == "before" else {}
    return {"station": event["station"], "time": event["time_utc"], **side}


def _exclusion_keys(event: Event) -> dict[str, Any]:
    link = {"stations": "station", "transmitters": "transmitter", "observables": "observable", "bands": "band"}
    return {**{key: [event[own]] for key, own in link.items()}, "start": event["time_utc"], "stop": event["stop_utc"]}
